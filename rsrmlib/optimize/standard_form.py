"""A portfolio problem in the methods' terms, and their answer back in the caller's."""

from __future__ import annotations

import math
from dataclasses import replace
from decimal import ROUND_FLOOR, Context
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from rsrmlib._checks import Array
from rsrmlib.optimize.arguments import Request
from rsrmlib.optimize.constraints.feasible import ROUNDING, TIE, FeasibleSet, Infeasible
from rsrmlib.optimize.constraints.stated import per_asset
from rsrmlib.optimize.methods import choice
from rsrmlib.optimize.methods.alternating import period
from rsrmlib.optimize.problem import Bracket, Problem
from rsrmlib.optimize.ranking import Ranks
from rsrmlib.optimize.solution import Iterate, Solution

# A tenth of the tolerance is kept for the rounding on the way back to the caller's units.
_MARGIN = 0.9
# With fewer assets than this, both products with the losses are fastest by columns.
_NARROW = 16
# So many rows stay in the processor's cache, so a large table is scaled in blocks of this size.
_BLOCK = 2**13


class StandardForm:
    """The request as a `Problem` whose variables and losses are of order 1.

    The weights are ``unit * pieces.join(x)``, and their losses ``stretch * (losses @ x) + offset``.
    A risk and a mean loss shift and scale in the same way.
    """

    def __init__(self, request: Request, unit: float, wall: float = np.inf) -> None:
        self.request, self.unit, mandate = request, unit, request.mandate
        feasible, self.pieces = mandate.feasible_set(unit, wall)
        losses, self._shift, self._scale, size = _rescaled(request.returns)
        if len(self.pieces.owner) > losses.shape[1]:
            losses = losses[:, self.pieces.owner]
        self._charges, fixed = np.zeros(len(self.pieces.owner)), 0.0
        if mandate.current is not None:
            self._charges, fixed = self.pieces.distance(mandate.current / unit, mandate.rates)
            losses += self._charges / self._scale
        self.stretch = unit * self._scale
        self.offset = unit * (self._shift * feasible.budget + fixed)
        self.allowed_gap = request.tol * size * unit
        self._noise = ROUNDING * max(size / self._scale, 1.0)

        ranks = Ranks(request.measure._spectra, len(losses), request.probs)
        tolerance = _MARGIN * request.tol * min(size / self._scale, 1.0)
        self.problem = Problem(request.measure, losses, ranks, feasible, tolerance)
        try:
            self.first = self._start()
        except Infeasible as error:
            raise mandate.conflict() or error from None
        if request.min_return is not None:
            self._require(request.min_return)

    def _start(self) -> Array:
        """Return a feasible first point."""
        start, mandate, feasible = self.request.start, self.request.mandate, self.problem.feasible
        if start is not None:
            given = start.weights if isinstance(start, Solution) else start
            start = per_asset("start", given, mandate.assets, fill=0.0)
        else:
            start = next((centre for centre in mandate.centres() if centre.any()), None)
        first = feasible.centre() if start is None else self.pieces.split(start / self.unit)
        return feasible.repair(first) if start is not None or len(feasible.rows) else first

    @cached_property
    def _gains(self) -> tuple[Array, float]:
        """Minus the variables' mean losses, as a row whose entries are at most 1, and its unit."""
        losses, probs = self.problem.losses, self.request.probs
        gains = -(np.full(len(losses), 1 / len(losses)) if probs is None else probs) @ losses
        unit = float(np.abs(gains).max() + self._noise / TIE)
        return gains / unit, unit

    def gain(self, point: Array) -> float:
        """Return the mean return of a point, in the units of the losses."""
        return float(self._gains[0] @ point) * self._gains[1]

    @cached_property
    def summit(self) -> tuple[FeasibleSet, Array, float]:
        """The portfolios of the highest mean return, one of them, and a bound on their gain."""
        face, richest, bound = self.problem.feasible.face(-self._gains[0])
        return face, richest, -bound * self._gains[1]

    def reaching(self, target: float, point: Array) -> tuple[FeasibleSet, Array]:
        """Return the set of the points with a gain of ``target``, and ``point`` moved into it."""
        (face, richest, _), (row, unit) = self.summit, self._gains
        short, room = target - self.gain(point), self.gain(richest - point)
        if room - short <= self._noise * np.abs(richest).sum():
            return face, richest  # a row would leave a solver no room
        feasible = self.problem.feasible.requiring(row, target / unit)
        return feasible, point + (richest - point) * (short / room) if short > 0 else point

    def price_of_target(self, bracket: Bracket) -> float:
        """Return the risk that a unit of gain costs, by the proof of a set from `reaching`."""
        is_face = bracket.problem.feasible is self.summit[0]
        return 0.0 if is_face else float(bracket.price[-1]) / self._gains[1]

    def _require(self, min_return: float) -> None:
        target, richest = (min_return + self.offset) / self.stretch, self.summit[1]
        if target > self.gain(richest) + self._noise * np.abs(richest).sum():
            weights, most = self.weights(richest), -self.in_caller_units(-self.gain(richest))
            mandate = self.request.mandate
            binding = [x.words(mandate.assets) for x in mandate.limits if x.binds(weights)]
            limits = f", with {' and '.join(binding)}," if binding else ""
            # Rounded down, so that the number shown can be asked for.
            most = float(Context(6, ROUND_FLOOR).create_decimal(most + ROUNDING * abs(most) / 10))
            raise Infeasible(
                f"no portfolio meets min_return={min_return:g}: the highest mean return within the "
                f"bounds{limits} is {most:.6g}; lower the target or widen the limits"
            )
        feasible, self.first = self.reaching(target, self.first)
        self.problem = replace(self.problem, feasible=feasible)
        del self.summit  # it belongs to the set without the target

    def in_caller_units(self, loss: Any) -> float:
        return float(self.stretch * loss + self.offset)

    def weights(self, point: Array) -> Array:
        return self.unit * self.pieces.join(point) + 0.0  # no -0.0

    def solve(self, problem: Problem, start: Array, is_warm: bool = True) -> Bracket:
        """Solve ``problem``, this form's own or one with another target, as the caller asked."""
        bracket = Bracket(problem, start, is_warm)
        return choice.solve(bracket, self.request.method, self.request.max_rounds)

    def least_risk(self) -> Bracket:
        return self.solve(self.problem, self.first, isinstance(self.request.start, Solution))

    def solution(self, bracket: Bracket) -> Solution:
        """Judge the best portfolio afresh on the caller's own returns, and report it."""
        request, mandate = self.request, self.request.mandate
        weights = self.weights(bracket.best.weights)
        charges = np.zeros(len(weights))
        if mandate.current is not None:
            charges = mandate.rates * np.abs(weights - mandate.current)
        losses = charges.sum() - request.returns @ weights
        risks = self.problem.ranks.risks(losses)
        value = float(bracket.best.mix @ risks)
        lower_bound = min(self.in_caller_units(bracket.lower), value)
        # Scenarios tie at the optimum, where only the proof's slope shares the risk fairly.
        slope = bracket.slope if bracket.closed else bracket.best.slope
        marginal = np.empty(len(weights))
        marginal[self.pieces.owner] = self._scale * slope + self._shift - self._charges
        parts, sizes = weights * marginal + charges, np.abs(weights)
        parts += sizes * ((value - parts.sum()) / (sizes.sum() or 1))
        mean_loss = losses.sum() / len(losses) if request.probs is None else request.probs @ losses
        closed = bracket.closed or value - lower_bound <= self.allowed_gap
        cycled = period([cut.mix for cut in bracket.iterates]) > 1
        return Solution(
            weights=self._labelled(weights),
            value=value,
            mean_return=-float(mean_loss),
            lower_bound=lower_bound,
            converged=closed and not cycled,
            worst_case=bracket.worst_case(risks),
            contributions=self._labelled(parts + 0.0, "contribution"),
            iterations=bracket.rounds,
            iterates=tuple(
                Iterate(self._labelled(self.weights(x)), mix, self.in_caller_units(risk))
                for x, risk, _, mix, _ in bracket.iterates
            ),
        )

    def _labelled(self, values: Array, name: str = "weight") -> Any:
        names = self.request.names
        return values if names is None else pd.Series(values, index=names, name=name)


def _rescaled(returns: Array) -> tuple[Array, float, float, float]:
    """Return ``losses`` of order 1, ``shift`` and ``scale`` to undo that, and the mean |return|.

    The mean is taken out, as only the differences count, and returns may be gross ones like 1.01.
    """
    losses = np.empty_like(returns, order="F" if returns.shape[1] < _NARROW else "K")
    with np.errstate(over="ignore", invalid="ignore"):
        shift, size, scale = -float(returns.mean()), 0.0, 0.0
        for rows in (slice(first, first + _BLOCK) for first in range(0, len(returns), _BLOCK)):
            block = np.subtract(-shift, returns[rows], out=losses[rows])
            size += np.abs(returns[rows]).sum() / returns.size
            scale += np.abs(block).sum() / returns.size
    if not math.isfinite(size + scale):
        raise ValueError("returns are too large to add up in double precision; rescale them")
    losses /= (scale := scale or 1.0)
    return losses, shift, float(scale), float(size)
