"""Along the efficient frontier: the least risk as a function of the mean return that is asked for.

That function is convex. So a blend of two portfolios on it has at most their blended risk, and the
price of the return target in one solve gives a line that the whole frontier stays above.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rsrmlib._checks import Array
from rsrmlib.optimize.constraints.feasible import ROUNDING, Infeasible
from rsrmlib.optimize.problem import Bracket
from rsrmlib.optimize.solution import Solution
from rsrmlib.optimize.standard_form import StandardForm

# Newton's method needs about five solves, and at the flat start of the frontier about thirty.
_MAX_SOLVES = 60
# If so many solves leave more than this share of the gap, rounding is in the way.
_PATIENCE, _PROGRESS = 5, 0.9
# Two risks or returns that differ by this share of the tolerance are taken for the same.
_SLIVER = 0.1
# One solve may use this share of the tolerance, as the errors of a chord and a line add up.
_EACH_SOLVE = 1 / 3


def trace(form: StandardForm, points: int) -> list[Solution]:
    """Solve for evenly spaced mean returns, each solve starting from those before it."""
    first = form.least_risk()
    brackets = _along(form, first, points)
    if brackets[1].best.value <= first.lower + 2 * form.problem.tolerance:
        # The frontier begins flat, and only the richest of the portfolios that tie is efficient.
        first = _search(form, first, first.best.value)[0]
        brackets = _along(form, first, points)
    return [form.solution(bracket) for bracket in brackets]


def _along(form: StandardForm, first: Bracket, points: int) -> list[Bracket]:
    brackets, ends = [first], (form.gain(first.best.weights), form.gain(form.summit[1]))
    for target in np.linspace(*ends, points)[1:]:
        brackets.append(_at(form, target, brackets[-1].best.weights, form.problem.tolerance))
    return brackets


def most_return(form: StandardForm, max_risk: float) -> Solution:
    """Return the portfolio of the highest mean return whose risk is at most ``max_risk``."""
    tolerance, safe = form.problem.tolerance, form.least_risk()
    limit = (max_risk - form.offset) / form.stretch
    if not safe.closed and limit < safe.best.value:
        raise ValueError(
            f"the solve stopped before it found a portfolio that meets max_risk={max_risk:g}; "
            'raise max_iter or tol, or use method="auto"'
        )
    if limit < safe.lower - _SLIVER * tolerance:
        raise Infeasible(
            f"no portfolio meets max_risk={max_risk:g}: the least risk within the limits is "
            f"{form.in_caller_units(safe.best.value):.10g}; raise max_risk to that or more"
        )
    if limit < safe.best.value:  # it is within the gap, so close that as far as rounding allows
        tight = replace(form.problem, tolerance=ROUNDING)
        safe = form.solve(tight, safe.best.weights)
    bracket, upper = _search(form, safe, max(limit, safe.best.value))
    solution, closed = form.solution(bracket), upper - form.gain(bracket.best.weights) <= tolerance
    bound = max(-form.in_caller_units(-upper), solution.mean_return)
    return replace(solution, upper_bound=bound, converged=bool(closed))


def _search(form: StandardForm, safe: Bracket, limit: float) -> tuple[Bracket, float]:
    """Find where the frontier reaches the risk ``limit``, and a proven bound on the gain there.

    The chord between a safe portfolio and a risky one gives a feasible portfolio, and the lines
    under the frontier bound the gain from above. The next solve is at that bound: this is Newton's
    method.
    """
    tolerance, rounds, gaps = form.problem.tolerance, safe.rounds, [np.inf] * _PATIENCE
    _, point, upper = form.summit
    last = risky = _at(form, upper, point, tolerance)
    lines = [_Line(0.0, safe.lower, 0.0)]
    if risky.best.value <= limit + ROUNDING:
        safe, lines = risky, [_Line(0.0, risky.lower, 0.0)]
    for _ in range(_MAX_SOLVES):
        low, high, rise = safe.best.weights, risky.best.weights, risky.best.value - safe.best.value
        point = low + (high - low) * (max(limit - safe.best.value, 0.0) / rise) if rise > 0 else low
        gain, most = form.gain(point), form.gain(high)
        gaps.append(upper - gain)
        stalled = gaps[-1] > _PROGRESS * gaps[-1 - _PATIENCE]
        if gaps[-1] <= tolerance or stalled or not last.closed:
            break
        target = upper if upper < most - _SLIVER * tolerance else (gain + most) / 2
        # An error in risk becomes one in return through the chord's slope.
        accuracy = tolerance * min(rise / (most - form.gain(low)), 1.0) * _EACH_SOLVE
        last = _at(form, target, point, max(accuracy, ROUNDING))
        rounds += last.rounds
        lines.append(line := _Line(target, last.lower, form.price_of_target(last)))
        if line.slope > 0:
            upper = min(upper, target + (limit - line.risk) / line.slope)
        safe, risky = (last, risky) if last.best.value <= limit + ROUNDING else (safe, last)
    last.best, last.rounds = form.problem.cut(point), rounds
    last.lower = max(line.risk + line.slope * (gain - line.gain) for line in lines)
    return last, upper


class _Line(NamedTuple):
    """A line through ``(gain, risk)`` that is nowhere above the frontier."""

    gain: float
    risk: float
    slope: float


def _at(form: StandardForm, target: float, point: Array, tolerance: float) -> Bracket:
    """Find the least risk at a return of ``target``, starting from ``point``."""
    feasible, start = form.reaching(target, point)
    problem = replace(form.problem, feasible=feasible, tolerance=tolerance)
    return form.solve(problem, start)
