"""The problem as the solvers see it, and the record of what they have found."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rsrmlib._checks import Array, Indices, frozen
from rsrmlib.measures.interface import Measure, WorstCase
from rsrmlib.measures.spectra import CERTAIN
from rsrmlib.optimize.constraints.feasible import FeasibleSet, Infeasible
from rsrmlib.optimize.ranking import Ranks, worst_first

# Weights that differ by less than the first have the same risk. Those within the second of a bound
# are probably at it.
_SAME, _TOUCHING = 2e-15, 1e-6
# A cut remembers this many of its worst scenarios. Beyond them a spectrum has no sharp corners.
WORST_KEPT = 81
# Keeps a divisor from being zero.
TINY = 1e-300


class Cut(NamedTuple):
    """A linear function ``slope @ z`` that is nowhere above the risk.

    It is the risk under the distribution ``mix`` of states, with the scenarios held in the order
    that they have at ``weights``. There it equals ``value``, and ``worst`` begins that order.
    """

    weights: Array
    value: float
    slope: Array
    mix: Array
    worst: Indices


@dataclass(frozen=True)
class Problem:
    """Minimise the risk of ``losses @ z`` to within ``tolerance``. The losses are of order 1.

    Where they are not linear, ``tangents`` makes their matrix afresh at each point.
    """

    measure: Measure
    losses: Array
    ranks: Ranks
    feasible: FeasibleSet
    tolerance: float
    tangents: Callable[[tuple[float, ...]], Array] | None = None

    def near(self, weights: Array) -> Array:
        """Return the matrix that gives the losses at ``weights``, and never too much elsewhere."""
        return self.tangents(tuple(weights.tolist())) if self.tangents else self.losses

    def cut(self, weights: Array, mix: Array | None = None) -> Cut:
        """Return the cut at ``weights``, for the given ``mix`` or else for the worst one there."""
        _, order, mix, slope = self.ranking(weights, mix)
        return Cut(weights, float(slope @ weights), slope, mix, order[:WORST_KEPT].copy())

    def ranking(self, weights: Array, mix: Array | None) -> tuple[Array, Indices, Array, Array]:
        """Return the losses at ``weights``, their order, and the mix and the slope of `cut`.

        The order may end one rank after the last that has weight, but not before `WORST_KEPT`.
        """
        table, ranks = self.near(weights), self.ranks
        losses = table @ weights
        if mix is None:
            mix = CERTAIN if len(ranks.spectra) == 1 else self.measure._worst(ranks.risks(losses))
        count = len(ranks.weights(mix, ranks.even)) + 1 if ranks.probs is None else np.inf
        order = worst_first(losses, max(count, WORST_KEPT))
        psi = ranks.weights(mix, ranks.tails(order))
        shares = np.zeros(len(table))
        shares[order[: len(psi)]] = psi
        return losses, order, mix, shares @ table


class Bracket:
    """The best portfolio so far, and the best lower bound with the multipliers that prove it.

    The start ``is_warm`` if it solves a similar problem. ``iterates`` are those of Algorithm 1.
    """

    def __init__(self, problem: Problem, start: Array, is_warm: bool = False) -> None:
        self.problem, self.is_warm = problem, is_warm
        self.best = problem.cut(start)
        self.lower, self.slope, self.mix = -np.inf, self.best.slope, self.best.mix
        self.price = np.zeros(len(problem.feasible.rows))
        self.rounds = 0
        self.iterates: list[Cut] = []
        self.prove(self.slope, self.price, self.mix)

    @property
    def gap(self) -> float:
        return self.best.value - self.lower

    @property
    def closed(self) -> bool:
        return self.gap <= self.problem.tolerance

    def held(self) -> int:
        """Count the best portfolio's variables that are at neither bound."""
        return int(self.problem.feasible.inside(self.best.weights).sum())

    def worst_case(self, risks: Array) -> WorstCase:
        """Return the preference that proves the bound, given the risk in each state."""
        measure = self.problem.measure
        return WorstCase(
            float(self.mix @ risks), frozen(self.mix), measure._spectra, measure._states
        )

    def offer(self, weights: Array) -> Cut:
        """Find the true risk of a portfolio, and keep it if it is the best."""
        try:
            cut = self.problem.cut(self.problem.feasible.repair(weights))
        except Infeasible:  # the set is so thin that rounding hides it from there
            return self.best
        if cut.value <= self.best.value:
            self.best = cut
        return cut

    def tidy(self) -> None:
        """Move weights that all but touch a bound onto it, if the bracket stays closed."""
        feasible, weights = self.problem.feasible, self.best.weights
        for limit in (feasible.lower, feasible.upper):
            weights = np.where(np.abs(weights - limit) < _TOUCHING, limit, weights)
        if np.abs(weights - self.best.weights).max() < _SAME:
            self.best = self.best._replace(weights=weights)
        elif self.closed:
            cut = self.offer(weights)
            if cut.value - self.lower <= self.problem.tolerance:
                self.best = cut

    def prove(self, slope: Array, price: Array, mix: Array) -> None:
        """Raise the bound by a ``slope`` for which ``slope @ z`` never exceeds ``mix``'s risk."""
        price = np.maximum(price, 0.0)
        bound = self.problem.feasible.least(slope, price)
        if bound > self.lower:
            self.lower, self.slope, self.price, self.mix = bound, slope, price, mix


@contextmanager
def unless_rounding_fails() -> Iterator[None]:
    """End a method quietly if rounding spoils a step. Another goes on from its bracket."""
    trouble = suppress(FloatingPointError, RuntimeError, np.linalg.LinAlgError)
    with trouble, np.errstate(all="raise", under="ignore"):
        yield
