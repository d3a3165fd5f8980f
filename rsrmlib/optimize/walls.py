"""Problems whose bounds are absent or huge, solved within walls that move out as needed.

A proof needs a finite box, and in a huge one rounding swamps it. The problem is convex, so a
solution that keeps well away from the walls of a smaller box is optimal without them too.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rsrmlib.optimize.constraints.feasible import Infeasible
from rsrmlib.optimize.constraints.mandate import Mandate
from rsrmlib.optimize.solution import Solution

# Bounds up to this many times the budget are taken as they are.
_MODERATE = 1e4
# The first wall is this many times the budget, and each of the others this many times further. The
# last is beyond any bound that `bounds` takes for finite.
_STRIDE, _MOVES = 100, 6
# A smaller budget is next to none, and tells nothing of the size of the positions.
_NO_BUDGET = 1e-6
# Two results that differ by less than this share of their size are the same.
_ROUNDING = 1e-9


def within_walls(
    mandate: Mandate,
    solve: Callable[[float, float], list[Solution]],
    by_return: bool,
    is_acceptable: Callable[[Solution], bool],
) -> list[Solution]:
    """Call ``solve(unit, wall)`` until the walls are not in the way of its last solution.

    ``unit`` is the size of a typical position, and ``by_return`` says that the return is maximised.
    Tolerances grow with the unit, so a target that was out of reach may come to seem met.
    ``is_acceptable`` tells whether it really is.
    """
    reach, unit = max(-mandate.lower.min(), mandate.upper.max()), abs(mandate.budget or 0.0)
    if unit < _NO_BUDGET:
        unit = min(reach, 1.0) or 1.0
    walled, refusal = reach > _MODERATE * unit, ""
    before: list[Solution] = []
    for _ in range(_MOVES):
        wall = _STRIDE * unit if walled and reach > _STRIDE * unit else np.inf
        try:
            found = solve(unit, wall)
        except Infeasible as error:
            if conflict := mandate.conflict():
                raise conflict from None
            refusal = str(error) if wall == np.inf or not refusal else refusal
        else:
            if not refusal or is_acceptable(found[0]):
                if np.abs(found[-1].weights).max() <= wall / 2:
                    return found
                # With two identical assets, say, a solution may rest on a wall that is no obstacle.
                if before and not _is_better(found[-1], before[-1], by_return):
                    return before
                before, refusal = found, ""
        if wall == np.inf:
            break
        unit *= _STRIDE
    raise ValueError(
        refusal
        or "the problem is unbounded: the limits allow positions of any size, and larger ones keep "
        f"{'adding return' if by_return else 'lowering the risk'}; give finite bounds, such as "
        "(-1, 2), or a rs.Leverage"
    )


def _is_better(after: Solution, before: Solution, by_return: bool) -> bool:
    """Say whether ``after`` is better by more than the gaps and the rounding of both."""
    gain = after.mean_return - before.mean_return if by_return else before.value - after.value
    size = max(abs(after.value), abs(after.mean_return))
    return gain > before.gap + after.gap + _ROUNDING * size
