"""The ways to write the ``bounds`` argument."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsrmlib import _checks
from rsrmlib._checks import Array
from rsrmlib.optimize.constraints.stated import per_asset

_FORMS = (
    "bounds must be a pair (lower, upper), each a number or one number for each asset, or else a "
    "list or a dict with a pair for each asset"
)
# Beside a bound this many times the budget, the budget is lost in rounding. It means "no bound".
_INFINITE = 1e12


def read_bounds(bounds: Any, assets: pd.Index, budget: float | None) -> tuple[Array, Array]:
    """Return the lower and the upper bound of each asset.

    Those that a dict leaves out are held long only: from 0 to 1, or to the budget if that is more.
    Without a budget there is no such default.
    """
    low, high = sides(bounds, len(assets))
    size = max(abs(budget or 0.0), 1.0)
    defaults = (None, None) if budget is None else (0.0, size)
    lower = _side("the lower bounds", low, assets, defaults[0], -np.inf)
    upper = _side("the upper bounds", high, assets, defaults[1], np.inf)
    lower[lower <= -_INFINITE * size], upper[upper >= _INFINITE * size] = -np.inf, np.inf
    if (crossed := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
        i = crossed.argmax()
        raise ValueError(
            f"bounds leave no weight for asset {assets[i]}: the lower is {lower[i]:g} and the "
            f"upper {upper[i]:g}"
        )
    return lower, upper


def sides(bounds: Any, size: int | None) -> tuple[Any, Any]:
    """Split any form of ``bounds`` into its lower and its upper side."""
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        return np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    low: Any
    high: Any
    try:
        if isinstance(bounds, pd.DataFrame):
            low, high = (side for _, side in bounds.items())
        elif isinstance(bounds, Mapping) or (
            isinstance(bounds, pd.Series) and isinstance(bounds.iloc[0], (tuple, list))
        ):
            low = {name: lower for name, (lower, _) in bounds.items()}
            high = {name: upper for name, (_, upper) in bounds.items()}
        elif len(bounds := list(bounds)) != 2:
            low, high = zip(*bounds, strict=True)
        else:
            low, high = bounds
            if size == 2:
                _warn_if_ambiguous(low, high)
    except (TypeError, ValueError):
        raise ValueError(f"{_FORMS}; got {bounds!r}") from None
    return low, high


def _warn_if_ambiguous(first: Any, second: Any) -> None:
    """With two assets, two pairs could be the two sides, or the two assets."""
    if all(isinstance(x, (list, tuple, np.ndarray)) and np.size(x) == 2 for x in (first, second)):
        could_be_pairs = all(a is None or b is None or a <= b for a, b in (first, second))
        # Nobody writes ([0, 0], [1, 1]) to fix both weights.
        leaves_a_choice = any(a != b for a, b in (first, second))
        if could_be_pairs and leaves_a_choice and (first[1] != second[0] or first[1] is None):
            _checks.warn(
                f"with two assets, bounds is read as the lower bounds {first} and the upper bounds "
                f"{second}, not as a pair for each asset; to be clear, give a dict "
                "{asset: (lower, upper)}, or scipy.optimize.Bounds(lower, upper)"
            )


def _side(name: str, given: Any, assets: pd.Index, default: float | None, absent: float) -> Array:
    """Return one side of the bounds, with the infinity ``absent`` where there is no bound."""
    if isinstance(given, Mapping):
        named = {asset: absent if x is None else x for asset, x in given.items()}
        whole = len(named) == len(assets)  # and so usable in its own order, if assets have no names
        return per_asset(name, pd.Series(named) if whole else named, assets, default, finite=False)
    if isinstance(given, (list, tuple)) or (isinstance(given, np.ndarray) and given.ndim == 1):
        given = [absent if x is None else x for x in given]
    # A Series that lacks assets is more likely to be the wrong one than a short one.
    return per_asset(name, absent if given is None else given, assets, finite=False)
