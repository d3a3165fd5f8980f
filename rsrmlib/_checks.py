"""Checks that turn a caller's input into clean arrays, or say what is wrong with it."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

# How far a sum of probabilities may be from 1: wide enough for single precision.
SUM_TOLERANCE = 1e-6


class ConvergenceWarning(UserWarning):
    """A solve stopped before its gap closed."""


def number(name: str, value: Any) -> float:
    """Return ``value`` as a finite float."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, (float, numbers.Real)) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, got {value!r}")
    return float(value)


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    """Return ``value`` as a float above zero, or at zero if that is allowed."""
    result = number(name, value)
    if result < 0 and or_zero:
        raise ValueError(f"{name} cannot be negative, got {value}; use 0 or more")
    if result <= 0 and not or_zero:
        raise ValueError(f"{name} must be positive, got {value}")
    return result


def fraction(name: str, value: Any, interval: str = "[0, 1]") -> float:
    """Return ``value`` as a float in ``interval``, a unit interval with open or closed ends."""
    result = number(name, value)
    above = result >= 0 if interval[0] == "[" else result > 0
    below = result <= 1 if interval[-1] == "]" else result < 1
    if not (above and below):
        hint = f"; for {result:g}%, write {result / 100:g}" if 2 <= result < 100 else ""
        raise ValueError(f"{name} must be in {interval}, got {value}{hint}")
    return result


def count(name: str, value: Any, least: int = 1) -> int:
    """Return ``value`` as a whole number of at least ``least``."""
    result = number(name, value)
    if result < least or not result.is_integer():
        raise ValueError(f"{name} must be a whole number of at least {least}, got {value}")
    return int(result)


def floats(name: str, values: Any) -> Array:
    """Return ``values`` as an array of floats, without a copy where it is one already."""
    if hasattr(values, "columns") and hasattr(values, "select_dtypes"):
        for label, dtype in values.dtypes.items():
            if dtype.kind in "mM":
                raise ValueError(f"{name} has dates in column {label!r}; make it the index")
            if dtype.kind not in "fiub":
                floats(f"column {label!r} of {name}", values[label].to_numpy())
    try:
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        elif hasattr(values, "isna"):
            values = values.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(values)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        return array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None


def finite_array(
    name: str, values: Any, ndim: tuple[int, ...] = (1,), empty: bool = False
) -> Array:
    """Return ``values`` as a finite array whose number of dimensions is among ``ndim``."""
    array = floats(name, values)
    if array.size == 0 and not empty:
        raise ValueError(f"{name} is empty (shape {array.shape}); give at least one value")
    if array.ndim not in ndim:
        wanted = " or ".join(f"{n}-D" for n in ndim)
        raise ValueError(f"{name} must be {wanted}, got shape {array.shape}")
    if not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0])
        found = "NaN" if np.isnan(array[place]) else "an infinite value"
        raise ValueError(f"{name} has {found}{_where(values, place)}; remove or replace it")
    return array


def _where(values: Any, place: tuple[int, ...]) -> str:
    """Name a place in an array, by its labels if it has any."""
    words = ("row", "column") if len(place) == 2 else ("index",) * len(place)
    axes = getattr(values, "axes", None)
    labels = [axis[i] for axis, i in zip(axes, place, strict=True)] if axes else place
    parts = [
        f"{word} {label!r}" if isinstance(label, str) else f"{word} {label}"
        for word, label in zip(words, labels, strict=True)
    ]
    return " at " + ", ".join(parts) if parts else ""


def probabilities(probs: Any, size: int, of: str, name: str = "probs") -> Array:
    """Return one probability for each of ``size`` things; None means equally likely."""
    if probs is None:
        return np.full(size, 1 / size)
    array = finite_array(name, probs)
    if len(array) != size:
        raise ValueError(f"{name} has length {len(array)} but there are {size} {of}; give one each")
    if array.min() < 0:
        raise ValueError(
            f"{name} has the negative probability {array.min():g} at index {array.argmin()}"
        )
    total = array.sum()
    if abs(total - 1) > SUM_TOLERANCE:
        raise ValueError(f"{name} must sum to 1 but sum to {total:.9g}; divide them by their sum")
    return array / total


def scenarios(values: Array, probs: Any) -> tuple[Array, Array | None]:
    """Drop the rows of ``values`` that cannot happen; equal probabilities become None."""
    if probs is None:
        return values, None
    probs = probabilities(probs, len(values), "scenarios")
    if probs.min() == 0:
        values, probs = values[probs > 0], probs[probs > 0]
    return values, None if probs.min() == probs.max() else probs


def frozen(array: Array) -> Array:
    """Return a read-only copy, so that neither side can change the other's data."""
    copy = np.array(array, dtype=float)
    copy.flags.writeable = False
    return copy


def brief(array: Array) -> str:
    """Format an array for a ``repr``: one line, the middle left out when it is long."""
    items = [brief(item) if np.ndim(item) else f"{item:.6g}" for item in array[:7]]
    if len(array) > 6:
        items[3:] = ["...", brief(array[-1:])[1:-1]]
    return f"[{', '.join(items)}]"
