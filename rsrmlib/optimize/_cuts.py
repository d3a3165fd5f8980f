"""Stabilised cutting planes: exact for every measure and any probabilities.

The master problem minimises the largest of the cuts found so far. Its minimiser jumps about, so
new cuts are taken between it and the best point (the in-out rule).
"""

from __future__ import annotations

import numpy as np

from rsrmlib import _highs
from rsrmlib._checks import Array
from rsrmlib.optimize._problem import Bracket, Cut, Problem


class _Master:
    """Minimise θ subject to ``θ >= slope @ z`` for each cut, in a model that stays warm."""

    def __init__(self, problem: Problem) -> None:
        portfolios = problem.portfolios
        self._size = size = len(portfolios.lower)
        self._model = _highs.new_model(
            np.append(np.zeros(size), 1.0),
            np.append(portfolios.lower, -np.inf),
            np.append(portfolios.upper, np.inf),
        )
        _highs.add_rows(self._model, np.ones((1, size)), 1, 1)
        _highs.add_rows(self._model, portfolios.surplus, 0, np.inf)
        self._fixed_rows = 1 + len(portfolios.surplus)
        self._columns = np.arange(size + 1, dtype=np.int32)
        self._row = np.ones(size + 1)
        self._cuts: list[Cut] = []
        self._bound_when_pruned = -np.inf

    def add(self, cut: Cut) -> None:
        np.negative(cut.slope, out=self._row[:-1])
        self._model.addRow(0, np.inf, len(self._row), self._columns, self._row)
        self._cuts.append(cut)

    def solve(self) -> tuple[Array, float] | None:
        """Return the minimiser and the minimum, or None if HiGHS fails."""
        if not _highs.solve(self._model):
            return None
        solution = self._model.getSolution()
        values = solution.col_value
        self._solution = solution, self._cuts
        # Slack cuts only slow the solver. Dropping them only after progress rules out a cycle.
        if len(self._cuts) > 4 * self._size + 20 and values[-1] > self._bound_when_pruned + 1e-10:
            self._bound_when_pruned = values[-1]
            slack = np.array(solution.row_value[self._fixed_rows :])
            drop = slack > max(np.median(slack), 1e-9)
            rows = (np.flatnonzero(drop) + self._fixed_rows).astype(np.int32)
            self._model.deleteRows(len(rows), rows)
            self._cuts = [cut for cut, gone in zip(self._cuts, drop, strict=True) if not gone]
        return np.array(values[:-1]), values[-1]

    def certify(self, bracket: Bracket) -> None:
        """Prove a bound by the average of the cuts under the last multipliers."""
        solution, cuts = self._solution
        duals = np.maximum(solution.row_dual, 0.0)
        shares = duals[self._fixed_rows :]
        active = np.flatnonzero(shares)
        shares = shares[active] / shares.sum()
        slope = shares @ [cuts[i].slope for i in active]
        bracket.prove(slope, duals[1 : self._fixed_rows], shares @ [cuts[i].mix for i in active])
        bracket.landmarks = tuple(cuts[i].weights for i in active)


def cutting_planes(bracket: Bracket, max_rounds: int) -> None:
    """Narrow ``bracket`` until it closes, or has used ``max_rounds``.

    Finding the worst mix of states costs more than a cut, and that mix seldom changes. So it is
    held fixed during a stage that takes three digits off the gap. If that misleads twice, the
    optimum lies where mixes tie, and from then on every cut gets its own.
    """
    problem = bracket.problem
    if bracket.closed:
        return
    master = _Master(problem)
    master.add(bracket.best)
    for weights in bracket.landmarks:
        master.add(problem.cut(weights, bracket.best.mix))
    misses, progress = 0, True
    while progress and not bracket.closed and bracket.rounds < max_rounds:
        before = bracket.gap
        goal = max(before / 3000, problem.tolerance / 2)
        mix = bracket.best.mix if misses < 2 else None
        centre, solved = _stage(bracket, master, mix, goal, max_rounds)
        if solved:
            master.certify(bracket)
        master.add(bracket.offer(centre.weights))
        misses += bracket.gap > 3 * goal or bracket.gap >= before
        progress = solved and (mix is not None or bracket.gap < before)


def _stage(
    bracket: Bracket, master: _Master, mix: Array | None, goal: float, max_rounds: int
) -> tuple[Cut, bool]:
    """Cut until the gap is ``goal``; return the best point and whether the master was solved."""
    problem, centre = bracket.problem, bracket.best
    # The more assets, the wilder the master's corner, and the shorter the step towards it.
    pull = min(max(4.5 / len(centre.weights), 0.1), 0.5)
    # While a cut costs much less than a master solve, it pays to take several in each round.
    cheap = problem.losses.size < 50_000
    tries = 3 if cheap and mix is not None else 1
    while bracket.rounds < max_rounds:
        bracket.rounds += 1
        if (answer := master.solve()) is None:
            return centre, False
        corner, bound = answer
        if centre.value - bound <= goal:
            break
        for _ in range(tries):
            cut = problem.cut(centre.weights + pull * (corner - centre.weights), mix)
            master.add(cut)
            if cut.value >= centre.value:
                break
            centre = cut
        # A cut that leaves the corner standing would repeat the round. Besides, the optimum is a
        # vertex, and only a corner lands on it exactly.
        if cut.slope @ corner <= bound + goal / 2 or (cheap and cut is centre):
            cut = problem.cut(corner, mix)
            master.add(cut)
            centre = min(centre, cut, key=lambda candidate: candidate.value)
    return centre, True
