"""The feasible portfolios: weights within bounds that sum to 1 and may have to reach a return."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from rsrmlib import _checks
from rsrmlib._checks import Array, Indices

_ROUNDING = 1e-12


class Portfolios:
    """``lower <= z <= upper``, ``sum(z) = 1`` and ``surplus @ z >= 0``.

    ``surplus`` has one row, each asset's mean return less the target, or none without a target.
    """

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = lower, upper
        self.surplus = np.empty((0, len(lower)))

    def require_return(self, means: Array, target: float, size: float) -> None:
        """Add the constraint ``means @ z >= target``, for returns of typical ``size``."""
        richest = self.cheapest(-means)
        most, noise = float(means @ richest), _ROUNDING * max(np.abs(means).max(), size)
        slack = noise * np.abs(richest).sum()
        if target > most + slack:
            raise ValueError(
                f"no portfolio meets min_return={target:g}: the highest mean return within the "
                f"bounds is {most:.6g}; lower the target or widen the bounds"
            )
        if target >= most - slack:
            # The end of the frontier leaves a solver no room, so say it with the bounds instead:
            # only the assets that tie with the last one to be filled are still free.
            last = means[richest > self.lower].min(initial=np.inf)
            free = np.abs(means - last) <= noise
            self.lower = np.where(free, self.lower, richest)
            self.upper = np.where(free, self.upper, richest)
        elif target > means @ self.cheapest(means):
            self.surplus = (means - target)[None, :] / np.abs(means - target).max()

    def only(self, assets: Indices) -> Portfolios:
        """Return the portfolios of these assets alone."""
        subset = Portfolios(self.lower[assets], self.upper[assets])
        subset.surplus = self.surplus[:, assets]
        return subset

    def cheapest(self, cost: Array) -> Array:
        """Minimise ``cost @ z``, ignoring the return target: fill the cheapest assets first."""
        order = cost.argsort()
        room = (self.upper - self.lower)[order]
        left = 1 - self.lower.sum() - (room.cumsum() - room)
        weights = self.lower.copy()
        weights[order] += np.minimum(np.maximum(left, 0.0), room)
        return weights

    def least(self, cost: Array, price: Array) -> float:
        """Bound ``cost @ z`` from below over the set, given any price on the return target.

        This is weak duality in plain arithmetic, so it does not rest on a solver's tolerances.
        """
        cost = cost - np.maximum(price, 0.0) @ self.surplus
        return float(cost @ self.cheapest(cost))

    def centre(self) -> Array:
        """Return a portfolio well inside the set: equal weights, if nothing is in their way."""
        room = self.upper - self.lower
        weights = self.lower + room * (1 - self.lower.sum()) / (room.sum() or 1)
        return self._reach_target(weights, margin=0.2)

    def repair(self, weights: Array) -> Array:
        """Move weights into the set; those that a solver left just outside move only a little."""
        weights = np.minimum(np.maximum(weights, self.lower), self.upper)
        missing = 1 - weights.sum()
        room = self.upper - weights if missing > 0 else weights - self.lower
        inside = room * ((weights > self.lower) & (weights < self.upper))
        if inside.sum() >= abs(missing):  # an asset at a bound then stays exactly there
            room = inside
        return self._reach_target(weights + room * missing / (room.sum() or 1), margin=0.0)

    def _reach_target(self, weights: Array, margin: float) -> Array:
        """Move towards the highest return until the target is met, and ``margin`` of the rest."""
        for row in self.surplus:
            if (short := -row @ weights) > _ROUNDING:
                richest = self.cheapest(-row)
                share = min(float(short / (short + row @ richest)), 1.0)
                weights = weights + (share + margin * (1 - share)) * (richest - weights)
        return weights


def within(bounds: Any, size: int, names: pd.Index | None) -> Portfolios:
    """Check the ``bounds`` argument of `minimize`."""
    try:
        low, high = bounds
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a pair (lower, upper), each a number or one number for each asset; "
            f"got {bounds!r}"
        ) from None
    lower = per_asset("the lower bounds", -np.inf if low is None else low, size, names)
    upper = per_asset("the upper bounds", np.inf if high is None else high, size, names)
    if (crossed := np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))).size:
        i = crossed[0]
        raise ValueError(
            f"bounds leave no weight for asset {i if names is None else names[i]}: the lower is "
            f"{lower[i]:g} and the upper {upper[i]:g}"
        )
    if lower.sum() > 1 + _ROUNDING or upper.sum() < 1 - _ROUNDING:
        raise ValueError(
            f"no portfolio meets the bounds: weights sum to 1, but the lower bounds sum to "
            f"{lower.sum():g} and the upper to {upper.sum():g}; widen them"
        )
    # The budget bounds each weight by what the others can take, which also makes (0, None) finite.
    upper = np.maximum(np.minimum(upper, 1 - _sum_of_others(lower)), lower)
    lower = np.minimum(np.maximum(lower, 1 - _sum_of_others(upper)), upper)
    if not np.isfinite([lower, upper]).all():
        raise ValueError(
            f"bounds={bounds!r} allow positions of any size; give finite ones, such as (-1, 2)"
        )
    return Portfolios(lower, upper)


def _sum_of_others(limits: Array) -> Array:
    """Sum all entries but each one, without subtracting an infinity."""
    before = np.append(0.0, limits[:-1].cumsum())
    return before + np.append(limits[:0:-1].cumsum()[::-1], 0.0)


def per_asset(name: str, values: Any, size: int, names: pd.Index | None) -> Array:
    """Return one number for each asset. A Series or a dict is matched to the assets by name."""
    if isinstance(values, Mapping):
        values = pd.Series(values)
    array = _checks.floats(name, by_label(name, values, names))
    if array.shape not in ((), (size,)):
        raise ValueError(f"{name} have shape {array.shape} but there are {size} assets")
    if np.isnan(array).any():
        raise ValueError(f"{name} have NaN at index {np.isnan(array).argmax()}; give a number")
    return np.broadcast_to(array, size).copy()


def by_label(name: str, values: Any, labels: pd.Index | None) -> Any:
    """Put a labelled Series in the order of ``labels``; leave anything else as it is."""
    if labels is None or not isinstance(values, pd.Series) or values.index.equals(labels):
        return values
    odd = labels.symmetric_difference(values.index, sort=False)
    if len(odd) and isinstance(values.index, pd.RangeIndex):
        return values
    if len(odd) or not values.index.is_unique:
        raise ValueError(
            f"{name} must carry each label of returns once; unmatched: {list(odd[:5])}"
        )
    return values.reindex(labels)
