"""Sifting: the dual of the linear programme (5.7), on just the scenarios and assets that matter.

Rank the scenarios at a good portfolio, and give them the spectrum's weights. At each jump of the
spectrum one scenario, the *pivot*, lies on the threshold. Any other may trade weight with it, up to
the size of the jump, and the weights stay admissible. The dual chooses these swaps so as to make
the lower bound greatest. It has a row for each asset and each jump, and a column for each swap.

Few swaps and assets are ever needed. So one warm HiGHS model starts with the likeliest, and takes
in those that its own portfolio shows to be missing. It is chosen when the spectrum has few jumps.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from rsrmlib._checks import Array, Indices
from rsrmlib.measures import _highs
from rsrmlib.optimize.problem import TINY, Bracket, Cut, Problem
from rsrmlib.optimize.ranking import worst_first

# The swaps to start with, and to add in a round: this many for each asset that is held, and more.
_SWAPS_EACH, _SWAPS_MORE = 2.5, 100
# A later round adds twice the swaps that are missing, and this many more.
_NEAR_MISSES = 10
# After a round that finds more missing than it may add, the next may add this many times as many.
_GROWTH = 1.3
# The assets to add in a round: this many for each that is held, and more.
_ASSETS_EACH, _ASSETS_MORE = 0.3, 40
# A later mix of states may have more jumps than the one that sifting was chosen for.
_MOST_JUMPS = 30
# Below this, a reduced cost or a threshold's excess is rounding.
_ZERO = 1e-11


def sift(bracket: Bracket, max_rounds: int, centre: Cut) -> Array | None:
    """Solve for the mix of ``centre``, and return the portfolio, or None if that fails."""
    problem, feasible = bracket.problem, bracket.problem.feasible
    if (jumps := problem.ranks.jumps(centre.mix, _MOST_JUMPS)) is None:
        return None
    dual, point = _Dual(problem, centre, *jumps), centre.weights
    held = feasible.inside(point)
    urge = feasible.urge(point, feasible.centred(point, centre.slope))
    urge[held] = np.inf
    dual.add_assets(_largest(urge, held.sum() + _ASSETS_MORE))
    excess = dual.excess(dual.losses, 0.0)
    batch = _SWAPS_EACH * held.sum() + _SWAPS_MORE * len(jumps[0]) ** 0.5
    dual.add_swaps(_largest(excess, batch))
    while bracket.rounds < max_rounds and dual.solve():
        bracket.rounds += 1
        excess = dual.excess(problem.losses @ dual.point, dual.shifts)
        urge = feasible.urge(centre.weights, dual.reduced)
        urge[dual.assets] = 0.0
        missing, assets = int((excess > _ZERO).sum()), np.flatnonzero(urge > _ZERO)
        if not missing + len(assets):
            bracket.prove(*dual.certificate(), centre.mix)
            bracket.landmarks = (bracket.offer(dual.point).weights,)
            return bracket.landmarks[0]
        if len(assets):
            count = _ASSETS_EACH * feasible.inside(dual.point).sum() + _ASSETS_MORE
            dual.add_assets(assets[_largest(urge[assets], count)])
        if missing:  # the near misses come along, or they would each cost another round
            dual.add_swaps(_largest(excess, min(batch, _NEAR_MISSES + 2 * missing)))
            batch *= _GROWTH if missing > batch else 1.0
    return None


def _largest(values: Array, count: float) -> Indices:
    """Return the places of the ``count`` largest values, but for those that are -inf."""
    places = values.argpartition(-min(int(count), len(values)))[-int(count) :]
    return places[values[places] > -np.inf]


class _Dual:
    """The dual programme. Each column adds a multiple of its *vector* to the slope of a cut.

    The first columns are the prices of the budget and the limits. The portfolio is ``centre`` plus
    the duals of the assets' rows, so the first basis is already near the optimum. The swap between
    scenario i and the pivot of jump j has the number ``j * K + i``. Weights are multiplied by K, to
    be of order 1.
    """

    def __init__(self, problem: Problem, centre: Cut, tails: Array, sizes: Array) -> None:
        self._problem, self._centre, self._sizes = problem, centre.weights, sizes
        feasible, probs, K = problem.feasible, problem.ranks.probs, len(problem.losses)
        self.losses = problem.losses @ centre.weights
        count = None
        if probs is None:  # only the ranks that have weight, and one more, need be in order
            count = len(problem.ranks.weights(centre.mix, problem.ranks.even)) + 1
        order = worst_first(self.losses, count)
        before = np.concatenate([[0.0], problem.ranks.tails(order)])
        ranks = np.searchsorted(before[1:], tails)
        self._pivots, self._probs = order[ranks], np.ones(K) if probs is None else K * probs
        # A scenario above a threshold can only give weight, and one below it can only take some.
        self._signs = np.ones((len(tails), K))
        for signs, rank in zip(self._signs, ranks, strict=True):
            signs[order[:rank]] = -1.0
        psi = problem.ranks.weights(centre.mix, before[1:])
        self._slope = problem.slope(order, psi)
        self._used = np.arange(len(tails)) * K + self._pivots

        self._model = _highs.new_model(np.empty(0), np.empty(0), np.empty(0))
        own = K * sizes * (tails - before[ranks])
        self._pivot_range = own - sizes * self._probs[self._pivots], own
        self._model.addRows(len(tails), *self._pivot_range, 0, [], [], [])
        self.assets = self._columns = np.empty(0, np.int32)
        self._vectors = np.empty((0, len(self._centre)))
        vectors = -np.concatenate([np.ones((1, len(self._centre))), feasible.rows])
        low = np.zeros(len(vectors))
        low[0] = -np.inf
        constants = np.concatenate([[feasible.budget], feasible.floors])
        self._add_columns(vectors, constants, low, np.full(len(low), np.inf), None)

    def excess(self, losses: Array, shifts: Array | float) -> Array:
        """Return how far each swap's scenario is on the wrong side of its threshold."""
        excess = (losses - (losses[self._pivots] - shifts)[:, None]) * self._signs
        excess.flat[self._used] = -np.inf
        return excess.ravel()

    def add_swaps(self, swaps: Indices) -> None:
        losses = self._problem.losses
        jumps, scenarios = np.divmod(swaps, len(losses))
        most = self._signs.flat[swaps] * self._sizes[jumps] * self._probs[scenarios]
        vectors = losses[scenarios] - losses[self._pivots[jumps]]
        self._add_columns(vectors, 0.0, np.minimum(most, 0.0), np.maximum(most, 0.0), jumps)
        self._used = np.concatenate([self._used, swaps])

    def _add_columns(
        self,
        vectors: Array,
        constants: Array | float,
        low: Array,
        high: Array,
        jumps: Indices | None,
    ) -> None:
        count, width, first = len(vectors), self._model.getNumCol(), len(self._sizes)
        block = np.zeros((count, first + len(self.assets)))
        block[:, first:] = vectors[:, self.assets]
        if jumps is not None:
            block[np.arange(count), jumps] = 1.0
        cost = -(vectors @ self._centre + constants)
        self._model.addCols(
            count, cost, low, high, *_entries(block, np.arange(block.shape[1], dtype=np.int32))
        )
        self._columns = np.concatenate(
            [self._columns, np.arange(width, width + count, dtype=np.int32)]
        )
        self._vectors = np.concatenate([self._vectors, vectors])

    def add_assets(self, assets: Indices) -> None:
        """Add a row for each asset, and a column for each of its bounds that it is not at."""
        feasible, count, height = self._problem.feasible, len(assets), self._model.getNumRow()
        down, up = (self._centre - feasible.lower)[assets], (feasible.upper - self._centre)[assets]
        side = -len(self._probs) * self._slope[assets]
        low, high = np.where(up > 0, side, -np.inf), np.where(down > 0, side, np.inf)
        self._model.addRows(count, low, high, *_entries(self._vectors.T[assets], self._columns))
        room = np.concatenate([down, up])
        (real,) = room.nonzero()
        size, signs = len(real), np.where(real < count, -1.0, 1.0)
        limits = np.zeros(size), np.full(size, np.inf)
        self._model.addCols(
            size, room[real], *limits, size, np.arange(size), height + real % count, signs
        )
        self.assets = np.concatenate([self.assets, assets])

    def solve(self) -> bool:
        """Find ``point``, the ``shifts`` of the thresholds and the ``reduced`` costs, or fail."""
        if not _highs.solve(self._model):
            return False
        solution, first = self._model.getSolution(), len(self._sizes)
        self._values, duals = (
            np.array(solution.col_value)[self._columns],
            np.array(solution.row_dual),
        )
        self.point, self.shifts = self._centre.copy(), duals[:first]
        self.point[self.assets] += duals[first:]
        self.reduced = self._slope + self._values @ self._vectors / len(self._probs)
        return True

    def certificate(self) -> tuple[Array, Array]:
        """Make the swaps exactly admissible, and return the slope and the prices that they give."""
        prices, K, first = 1 + len(self._problem.feasible.rows), len(self._probs), len(self._sizes)
        swaps = self._used[first:]
        jumps, signs = swaps // K, self._signs.flat[swaps]
        moved = np.clip(
            signs * self._values[prices:], 0.0, self._sizes[jumps] * self._probs[swaps % K]
        )
        taken, given = (np.bincount(jumps, moved * side, first) for side in (signs > 0, signs < 0))
        low, high = self._pivot_range
        shares = np.where(
            signs > 0,
            ((given + high) / (taken + TINY))[jumps],
            ((taken - low) / (given + TINY))[jumps],
        )
        moved *= signs * np.minimum(shares, 1.0)
        return self._slope + moved @ self._vectors[prices:] / K, self._values[1:prices] / K


def _entries(block: Array, places: Any) -> tuple[Any, ...]:
    """Return a dense block as HiGHS takes it, a row of ``block`` at a time. It drops the zeros."""
    starts = np.arange(len(block), dtype=np.int32) * len(places)
    return block.size, starts, places[None].repeat(len(block), axis=0).ravel(), block.ravel()
