"""Section 5's general problem: the least risk of any loss that is convex in the decision.

A tangent to each scenario's loss is nowhere above it. Weighted as the worst preference weights the
scenarios, the tangents add up to a cut, so cutting planes solve this problem as they stand.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rsrmlib import _checks
from rsrmlib._checks import Array
from rsrmlib.measures import _highs
from rsrmlib.measures.interface import Measure
from rsrmlib.optimize.constraints.bounds import sides
from rsrmlib.optimize.constraints.feasible import FeasibleSet
from rsrmlib.optimize.constraints.mandate import Mandate
from rsrmlib.optimize.constraints.stated import Constraint, listed, per_asset
from rsrmlib.optimize.effort import Effort
from rsrmlib.optimize.methods.cutting_planes import cutting_planes
from rsrmlib.optimize.problem import TINY, Bracket, Cut, Problem
from rsrmlib.optimize.ranking import Ranks
from rsrmlib.optimize.solution import Solution

Loss = Callable[[Array], tuple[ArrayLike, ArrayLike]]

_NOT_CONVEX = "loss is not convex, or its subgradients are wrong"
# A concave loss can look optimal at the very first point, so some others are tried beforehand.
_PROBES = 6
# Each new point is checked against as many earlier ones as fit in this many numbers, but no fewer
# than the second.
_MEMORY, _FEWEST = 100_000, 4
# A tangent may lie above the loss by this share of the terms that it is summed from, or by the
# second if the function computes in single precision.
_ROUNDING, _SINGLE_ROUNDING = 1e-9, 1e-6
# Those terms are up to about this many times the size of the losses.
_CUT_TERMS = 10
# HiGHS cannot resolve losses that are smaller than this share of their change across the box.
_RESOLUTION = 1e-5
# The losses near the optimum can be far smaller than at the start. The solve is then repeated in
# their units, at most this often.
_RESCALINGS = 12


def minimize_convex(
    measure: Measure,
    loss: Loss,
    bounds: Any,
    constraints: Iterable[Constraint] = (),
    probs: ArrayLike | None = None,
    *,
    tol: float = 1e-7,
    max_iter: int | None = None,
    start: ArrayLike | Solution | None = None,
) -> Solution:
    """Find the decision ``z`` whose losses ``loss(z)`` have least risk: (5.2). There is no budget.

    Parameters
    ----------
    measure : Measure
        A spectrum, an `Average`, a `KantorovichBall` or a `KusuokaSet`.
    loss : callable
        ``loss(z)`` takes an array of shape (n,), within the bounds. It returns the loss in each
        scenario, shape (K,), and a subgradient of each, shape (K, n).
    bounds : (lower, upper)
        As for `minimize`, but every variable needs a finite range, from here or from the
        constraints. Their length is n, and two plain numbers mean one variable. A Series or a dict
        names all the variables, in the order of ``z``.
    constraints, probs, max_iter, start
        As for `minimize`.
    tol : float
        The gap at which to stop, as a fraction of the mean absolute loss at the solution. Bounds
        that are many orders too wide can put that out of reach.

    Raises
    ------
    ValueError
        If a tangent is found above the loss: it is not convex, or a subgradient is wrong. The bound
        rests on convexity, which no finite number of points can confirm.

    Examples
    --------
    >>> import numpy as np, rsrmlib as rs
    >>> demand = np.array([0, 2, 4, 10])
    >>> def miss(order):
    ...     return np.abs(order - demand), np.sign(order - demand)[:, None]
    >>> round(rs.minimize_convex(rs.CVaR(0.5), miss, bounds=(0, 10)).value, 6)
    5.0
    """
    effort = Effort.checked(measure, "cuts", tol, max_iter)
    if not callable(loss):
        raise ValueError(f"loss must be a function of the decision, got {loss!r}")
    start = start.weights if isinstance(start, Solution) else start
    bounds = list(bounds) if isinstance(bounds, Iterator) else bounds
    constraints = listed(constraints)
    vectors = [getattr(x, "coefficients", getattr(x, "current", None)) for x in constraints]
    variables, named = _variables([*sides(bounds, None), start, *vectors])
    mandate = Mandate(variables, bounds, constraints, budget=None)
    if conflict := mandate.conflict():
        raise conflict
    _make_finite(mandate)
    first = None if start is None else per_asset("start", start, variables, fill=0.0)
    solution = _solve(measure, _Tangents(loss, probs), mandate, first, effort)
    if not solution.converged:
        remedy = (
            "raise max_iter" if solution.iterations >= effort.max_rounds else "narrow the bounds"
        )
        message = (
            f"minimize_convex did not converge (gap {solution.gap:.3g}); {remedy}, or raise tol"
        )
        _checks.warn(message, _checks.ConvergenceWarning)
    return replace(solution, weights=pd.Series(solution.weights, variables)) if named else solution


def _variables(givens: list[Any]) -> tuple[pd.Index, bool]:
    """Return the variables that the arguments imply, bounds first, and whether they have names."""
    named = [list(given.keys()) for given in givens[:2] if isinstance(given, (dict, pd.Series))]
    if any(names != named[0] for names in named):
        raise ValueError(
            "the lower and the upper bounds must name the same variables, in the order of z"
        )
    if named:
        return pd.Index(named[0]), True
    lengths = [len(given) for given in givens if np.ndim(given)]
    return pd.RangeIndex(lengths[0] if lengths else 1), False


def _make_finite(mandate: Mandate) -> None:
    """Replace each infinite bound by the one that the constraints imply."""
    box, pieces = mandate.feasible_set(1.0, np.inf)
    for sign, side in ((1, mandate.lower), (-1, mandate.upper)):
        for i in np.flatnonzero(np.isinf(side)).tolist():
            model = _highs.new_model(sign * (pieces.owner == i).astype(float), box.lower, box.upper)
            _highs.add_rows(model, box.rows, box.floors, np.inf)
            if not _highs.solve(model):
                raise ValueError(
                    f"variable {mandate.assets[i]} is unbounded, and a proof needs a finite range; "
                    "give bounds that are sure to hold the optimum"
                )
            side[i] = sign * model.getObjectiveValue()


class _Tangents:
    """The caller's function, with each answer checked for its form and for convexity."""

    def __init__(self, loss: Loss, probs: ArrayLike | None) -> None:
        self._loss, self._probs, self._size = loss, probs, 0
        self._earlier: list[Array] = []
        self.probs: Array | None = None
        self.rounding = _ROUNDING

    def __call__(self, z: Array) -> tuple[Array, Array]:
        answer, where = self._loss(z.copy()), f"loss({_checks.brief(z)})"
        if not isinstance(answer, (tuple, list)) or len(answer) != 2:
            raise ValueError(
                "loss must return a pair: the losses (K,) and their subgradients (K, n)"
            )
        values, labels, _ = _checks.labelled(f"the first result of {where}", answer[0], (1,))
        slopes = _checks.finite_array(f"the second result of {where}", answer[1], (1, 2))
        self._size = self._size or len(values)
        shapes = values.shape, slopes.reshape(len(slopes), -1).shape
        if shapes != ((self._size,), (self._size, len(z))):
            raise ValueError(
                f"{where} gave the shapes {values.shape} and {slopes.shape}, not ({self._size},) "
                f"and ({self._size}, {len(z)}); give bounds with one entry for each variable"
            )
        both, self.probs = _checks.scenarios(np.column_stack([values, slopes]), self._probs, labels)
        new, kept = (
            [z[None], both[None, :, 0], both[None, :, 1:]],
            max(_MEMORY // both.size, _FEWEST),
        )
        old = self._earlier or new
        single = any(np.asarray(part).dtype == np.float32 for part in answer)
        self.rounding = _SINGLE_ROUNDING if single else _ROUNDING
        _check_below(old, new, self.rounding)
        _check_below(new, old, self.rounding)
        self._earlier = [np.concatenate([a, b[:kept]]) for a, b in zip(new, old, strict=True)]
        return both[:, 0], both[:, 1:]


def _check_below(first: list[Array], second: list[Array], rounding: float) -> None:
    """Raise if the tangents at the ``first`` points are above the losses at the ``second``.

    Each lists points, losses and slopes. Their first axis counts points, and one side has only one.
    """
    (at, heights, slopes), (there, values, _) = first, second
    at, there = np.broadcast_arrays(at, there)
    excess = heights + (slopes @ (there - at)[:, :, None])[..., 0] - values
    terms = (np.abs(slopes) @ (np.abs(there) + np.abs(at))[:, :, None])[..., 0]
    sizes = np.abs(heights) + np.abs(values) + terms
    if (wrong := (excess > rounding * (sizes + sizes.mean())).any(axis=1)).any():
        i = wrong.argmax()
        raise ValueError(
            f"{_NOT_CONVEX}: a tangent at {_checks.brief(at[i])} is {excess[i].max():.3g} above "
            f"the loss at {_checks.brief(there[i])}, so no bound is proven"
        )


def _solve(
    measure: Measure,
    tangents: _Tangents,
    mandate: Mandate,
    first: Array | None,
    effort: Effort,
) -> Solution:
    """Run cutting planes on ``x``: the variables scaled to a unit box, a slack, and a constant 1.

    The slack takes up the budget that the methods expect, and the constant carries a cut's height.
    """
    box, pieces = mandate.feasible_set(1.0, np.inf)
    widths = np.where(box.upper > box.lower, box.upper - box.lower, 1.0)
    rows, n = box.rows * widths, len(widths)
    sizes = np.abs(rows).max(axis=1, initial=TINY)
    feasible = FeasibleSet(
        lower=np.append(np.zeros(n + 1), 1.0),
        upper=np.append(box.upper > box.lower, [n + 1.0, 1.0]),
        budget=n + 1.5,
        rows=np.pad(rows / sizes[:, None], [(0, 0), (0, 2)]),
        floors=(box.floors - box.rows @ box.lower) / sizes,
    )

    def decision(x: Array) -> Array:
        return pieces.join(np.clip(box.lower + widths * x[:n], box.lower, box.upper))

    def lifted(shares: Array) -> Array:
        return feasible.repair(np.append(shares, [n + 0.5 - shares.sum(), 1.0]))

    def linearised(x: Array) -> tuple[Array, Array]:
        values, slopes = tangents(decision(x))
        slopes = slopes[:, pieces.owner] * widths
        return values, np.column_stack([slopes, np.zeros(len(values)), values - slopes @ x[:n]])

    best = lifted(np.full(n, 0.5) if first is None else (pieces.split(first) - box.lower) / widths)
    values, matrix = linearised(best)
    for shares in np.random.default_rng(0).uniform(size=(_PROBES, n)):
        linearised(lifted(shares))
    ranks, scale, rounds = Ranks(measure._spectra, len(values), tangents.probs), np.inf, 0
    for _ in range(_RESCALINGS):
        size = max(np.abs(values).mean(), _RESOLUTION * np.abs(matrix[:, :n]).sum(axis=1).mean())
        if size > scale / 2 or (scale < np.inf and size == 0):
            break
        scale = size or 1.0
        problem = _ConvexProblem(
            measure, matrix, ranks, feasible, effort.tol / 2, linearised, scale
        )
        bracket = Bracket(problem, best)
        bracket.rounds = rounds
        cutting_planes(bracket, effort.max_rounds)
        bracket.tidy()
        best, rounds = bracket.best.weights, bracket.rounds
        values, matrix = linearised(best)
    if bracket.gap < -max(problem.tolerance, _CUT_TERMS * tangents.rounding):
        raise ValueError(f"{_NOT_CONVEX}: its cuts pass above its value, so no bound is proven")
    risks, size = ranks.risks(*ranks.sort(values)), np.abs(values).mean()
    value = float(bracket.best.mix @ risks)
    lower_bound = min(float(bracket.lower * scale), value)
    # Where the losses vanish, no gap is a small fraction of them.
    vanishes = bracket.closed and size <= effort.tol * scale
    return Solution(
        weights=decision(best) + 0.0,
        value=value,
        mean_return=-float(np.average(values, weights=ranks.probs)),
        lower_bound=lower_bound,
        converged=bool(value - lower_bound <= effort.tol * size or vanishes),
        worst_case=bracket.worst_case(risks),
        contributions=None,
        iterations=rounds,
        iterates=(),
        _landmarks=(),
    )


@dataclass(frozen=True)
class _ConvexProblem(Problem):
    """A problem whose matrix of losses is made afresh at each point, from the tangents there."""

    linearised: Callable[[Array], tuple[Array, Array]]
    scale: float

    def cut(self, weights: Array, mix: Array | None = None) -> Cut:
        matrix = self.linearised(weights)[1]
        local = Problem(
            self.measure, matrix / self.scale, self.ranks, self.feasible, self.tolerance
        )
        return local.cut(weights, mix)
