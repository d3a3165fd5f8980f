"""Sifting: the linear programme (5.7), on just the scenarios and assets that matter.

Rank the scenarios at a good portfolio, the *centre*, and give them the spectrum's weights. At each
jump of the spectrum one scenario, the *pivot*, lies on the threshold. Any other may *swap* weight
with it, up to the size of the jump. The swap between scenario i and the pivot of jump j has the
number ``j * K + i``.

The dual of (5.7) chooses the swaps that make the lower bound greatest. Few swaps and assets are
ever needed. So the programme starts with the likeliest, and takes in those that its own portfolio
shows to be missing. It is chosen when the spectrum has few jumps.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from rsrmlib._checks import Array, Indices
from rsrmlib.measures import _highs
from rsrmlib.optimize.problem import TINY, Bracket, Cut, Problem

# The swaps to start with, and to add in a round: this many for each asset that is held, and more.
_SWAPS_EACH, _SWAPS_MORE = 2.5, 150
# A later round adds twice the swaps that are missing, and this many more.
_NEAR_MISSES = 10
# After a round that finds more missing than it may add, the next may add this many times as many.
_GROWTH = 1.3
# The assets to add in a round: this many for each that is held, and more.
_ASSETS_EACH, _ASSETS_MORE = 0.3, 40
# Below this, a reduced cost or a threshold's excess is rounding.
_ZERO = 1e-11


def sift(bracket: Bracket, max_rounds: int, most_jumps: int) -> None:
    """Solve for the best portfolio's mix of states, unless that has over ``most_jumps``."""
    problem, feasible, centre = bracket.problem, bracket.problem.feasible, bracket.best
    if bracket.closed or (jumps := problem.ranks.jumps(centre.mix, most_jumps)) is None:
        return
    dual, reduced = _Dual(problem, centre, *jumps), feasible.centred(centre.weights, centre.slope)
    size = _SWAPS_EACH * bracket.held() + _SWAPS_MORE * len(jumps[0]) ** 0.5
    dual.add_assets(feasible.likeliest(centre.weights, reduced, _ASSETS_MORE))
    dual.add_swaps(_largest(dual.excess(), size))
    while bracket.rounds < max_rounds and (answer := dual.solve()) is not None:
        bracket.rounds += 1
        (point, slope, prices), excess = answer, dual.excess()
        urge = feasible.urge(centre.weights, slope - prices[0] - prices[1:] @ feasible.rows)
        urge[dual.assets] = 0.0
        missing, (wanted,) = int(np.count_nonzero(excess > _ZERO)), (urge > _ZERO).nonzero()
        if not missing + len(wanted):
            bracket.prove(slope, prices[1:], centre.mix)
            bracket.landmarks = (bracket.offer(point).weights,)
            return
        if len(wanted):
            count = _ASSETS_EACH * feasible.inside(point).sum() + _ASSETS_MORE
            dual.add_assets(wanted[_largest(urge[wanted], count)])
        if missing:  # the near misses come along, or they would each cost another round
            dual.add_swaps(_largest(excess, min(size, _NEAR_MISSES + 2 * missing)))
            size *= _GROWTH if missing > size else 1.0


def _largest(values: Array, count: float) -> Indices:
    """Return the places of the ``count`` largest values, but for those that are -inf."""
    places = values.argpartition(-min(int(count), len(values)))[-int(count) :]
    return places[values[places] > -np.inf]


class _Dual:
    """The dual programme in one HiGHS model that grows. Weights are multiplied by K, to be near 1.

    Each column adds a multiple of a vector to the slope of the centre's cut. It is the price of the
    budget, a limit or a bound, or else a swap. There is a row for each pivot, which has ``_spare``
    weight to give and ``_room`` to take, and then one for each of the ``assets``. The portfolio is
    the centre plus the duals of those, so the first basis is already near the optimum.
    """

    def __init__(self, problem: Problem, centre: Cut, tails: Array, sizes: Array) -> None:
        self._problem, self._centre, self._sizes = problem, centre.weights, sizes
        self._losses, order, _, self._slope = problem.ranking(centre.weights, centre.mix)
        K, J, before = len(self._losses), len(tails), problem.ranks.tails(order)
        places = before.searchsorted(tails)
        self._pivots, self._shifts = order[places], np.zeros(J)
        self._signs = np.ones((J, K))  # 1 if a scenario is below the threshold, and so may take
        for signs, place in zip(self._signs, places, strict=True):
            signs[order[:place]] = -1.0
        self._spare = K * sizes * (tails - before[places - 1] * (places > 0))
        self._room = sizes * self._shares(self._pivots) - self._spare
        self._used, self.assets = self._pivots + K * np.arange(J), np.empty(0, int)

        feasible = problem.feasible
        vectors = np.vstack([-np.ones(len(self._centre)), -feasible.rows])
        cost = -vectors @ self._centre - np.append(feasible.budget, feasible.floors)
        self._vectors, self._trades = vectors, np.zeros((len(cost), J))
        self._most = np.full(len(cost), np.inf)
        self._model = _highs.new_model(cost, np.append(-np.inf, 0 * feasible.floors), self._most)
        _highs.add_rows(self._model, self._trades.T, -self._room, self._spare)

    def _shares(self, scenarios: Indices) -> Any:
        probs = self._problem.ranks.probs
        return 1.0 if probs is None else len(probs) * probs[scenarios]

    def _add(self, cost: Array, most: Array, vectors: Array, trades: Array) -> None:
        _highs.add_columns(self._model, np.hstack([trades, vectors[:, self.assets]]), cost, most)
        self._vectors = np.concatenate([self._vectors, vectors])
        self._trades, self._most = (
            np.concatenate([self._trades, trades]),
            np.append(self._most, most),
        )

    def add_assets(self, assets: Indices) -> None:
        """Add a row for each, and a column for each of its bounds that the centre is not at."""
        feasible, side = self._problem.feasible, -len(self._losses) * self._slope[assets]
        gaps = np.array([self._centre - feasible.lower, feasible.upper - self._centre])[:, assets]
        floors, ceilings = np.where(gaps[::-1] > 0, side, [[-np.inf], [np.inf]])
        _highs.add_rows(self._model, self._vectors.T[assets], floors, ceilings)
        self.assets, (is_upper, which) = np.append(self.assets, assets), (gaps > 0).nonzero()
        vectors = (2.0 * is_upper[:, None] - 1) * (
            assets[which, None] == np.arange(len(self._centre))
        )
        trades = np.zeros((len(which), len(self._sizes)))
        self._add(gaps[gaps > 0], np.full(len(which), np.inf), vectors, trades)

    def add_swaps(self, numbers: Indices) -> None:
        losses, signs = self._problem.losses, self._signs.take(numbers)[:, None]
        jumps, scenarios = np.divmod(numbers, len(losses))
        vectors = signs * (losses[scenarios] - losses[self._pivots].take(jumps, axis=0))
        most, self._used = (
            self._sizes[jumps] * self._shares(scenarios),
            np.append(self._used, numbers),
        )
        self._add(-vectors @ self._centre, most, vectors, signs * np.eye(len(self._sizes))[jumps])

    def excess(self) -> Array:
        """Return how far each unused swap's scenario is past its threshold, at the last answer."""
        excess = self._losses - (self._losses[self._pivots] + self._shifts)[:, None]
        excess *= self._signs
        excess.put(self._used, -np.inf)
        return excess.ravel()

    def solve(self) -> tuple[Array, Array, Array] | None:
        """Return the portfolio, the slope after the swaps, and the prices of budget and limits.

        The swaps are first cut back to what is really allowed. None means that HiGHS failed.
        """
        if not _highs.solve(self._model):
            return None
        solution, K, J = self._model.getSolution(), len(self._losses), len(self._sizes)
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        point = self._centre + np.bincount(self.assets, duals[J:], len(self._centre))
        self._losses, self._shifts = self._problem.losses @ point, -duals[:J]
        moved, takes, gives = values.clip(0.0, self._most), self._trades > 0, self._trades < 0
        taken, given = moved @ takes + TINY, moved @ gives + TINY
        allowed = takes @ np.minimum((given + self._spare) / taken, 1.0)
        allowed += gives @ np.minimum((taken + self._room) / given, 1.0)
        slope = self._slope + (moved * allowed / K) @ self._vectors
        return point, slope, values[: 1 + len(self._problem.feasible.rows)] / K
