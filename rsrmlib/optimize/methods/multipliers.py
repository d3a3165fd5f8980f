"""The method of multipliers (Hestenes, 1969), with Newton's method in each round.

Sifting and Newton cuts need steps in proportion to the assets that are held. This needs one or two
hundred however many there are, so it is chosen when the portfolio holds many.

The risk of the losses x is the largest ``E[d x]`` over a convex set of densities d. Charge
``E[(d - d₀)²] / 2μ`` for leaving the last round's density, and that largest value is smooth in x.
Its slope is the admissible density nearest to ``d₀ + μ x``, which takes a sort and an isotonic
regression. The scenarios that the regression pools give its curvature (Luo, Sun, Toh and Xiu,
2019). The prices of the limits are treated alike. A round minimises this smooth function, and hands
its density and prices to the next. They are always admissible, so each round proves a bound.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrs
from scipy.optimize import brentq, isotonic_regression

from rsrmlib._checks import Array, Indices
from rsrmlib.optimize.problem import Bracket, Cut, Problem, unless_rounding_fails

# About 20 rounds are usual for each mix of states. A round stops after the second number of steps.
_MAX_ROUNDS, _MAX_STEPS = 100, 20
# μ is multiplied by this number ÷ the last round's steps, but by no more than the second number.
_USUAL_STEPS, _GROWTH = 10, 4
# A round ends when a step gains less than this share of the charge for the new multipliers.
_ENOUGH = 0.1
# The length of a step is found to within this share.
_ROUGHLY = 0.2
# Variables at a bound that take part in a round, beyond those that would move.
_SPARE = 20
# Once a mix's own gap is this share of the whole, the next mix starts with this share of its μ.
_SOLVED = 0.1
# This much curvature keeps the system regular if two assets are the same.
_RIDGE = 1e-13


def multipliers(bracket: Bracket, max_rounds: int) -> None:
    """Narrow ``bracket`` for the worst mix of states, and for the next while that halves the gap.

    That is Algorithm 1, which can cycle, so Newton cuts may have to finish.
    """
    problem, cut, gap = bracket.problem, bracket.best, np.inf
    smooth, last = _Smoothed(problem, cut), min(bracket.rounds + _MAX_ROUNDS, max_rounds)
    with unless_rounding_fails():
        while not bracket.closed and bracket.rounds < last:
            bracket.rounds += 1
            point, slope, prices = smooth.minimise(cut.weights)
            bracket.prove(slope, prices, smooth.mix)
            cut = bracket.offer(point)
            own = problem.cut(cut.weights, smooth.mix).value - problem.feasible.least(slope, prices)
            if own < _SOLVED * bracket.gap:
                if bracket.gap > gap / 2:
                    return
                gap, smooth.mix, smooth.mu = bracket.gap, cut.mix, smooth.mu * _SOLVED


class _Reply(NamedTuple):
    """The best multipliers at a point. ``sizes`` cuts the ranks in ``order`` into pools.

    ``prices`` are those of the variables and then the rows: negative at a floor, else positive.
    """

    density: Array
    order: Indices
    sizes: Indices
    prices: Array


class _Smoothed:
    """The augmented Lagrangian: the risk for one mix, and the limits, smoothed by ``1 / mu``."""

    def __init__(self, problem: Problem, start: Cut) -> None:
        self._problem, self.mix, self.mu = problem, start.mix, 1.0
        K, feasible, probs = len(problem.losses), problem.feasible, problem.ranks.probs
        self._probs, self._density = np.full(K, 1 / K) if probs is None else probs, np.ones(K)
        self._low = np.append(feasible.lower, feasible.floors)
        self._high = np.append(feasible.upper, feasible.floors + np.inf)
        self._prices = np.append(-feasible.centred(start.weights, start.slope), 0 * feasible.floors)

    def minimise(self, point: Array) -> tuple[Array, Array, Array]:
        """Make a round from ``point``. Return its end, and the slope and prices of its bound."""
        problem, feasible, n = self._problem, self._problem.feasible, len(point)
        variables = feasible.likeliest(point, -self._prices[:n], _SPARE)
        table, losses = problem.losses.take(variables, axis=1), problem.losses @ point
        reply, steps, gain, charge = self._reply(losses, point), 0, 1.0, 0.0
        while steps < _MAX_STEPS and gain > _ENOUGH * charge / self.mu:
            charge = float(self._probs @ (reply.density - self._density) ** 2)
            charge += np.sum((reply.prices - self._prices) ** 2)
            step, gain = self._newton(reply, table, variables, point)
            change, move = table @ step, np.bincount(variables, step, n).astype(float)
            length, reply = self._search(reply, losses, change, point, move)
            point, losses, steps = point + length * move, losses + length * change, steps + 1
        self.mu *= min(_USUAL_STEPS / steps, _GROWTH)
        # A second projection takes off the rounding, which grows with μ.
        self._density, self._prices = self._nearest(reply.density)[0], reply.prices
        slope, prices = (self._probs * self._density) @ problem.losses, -reply.prices[n:]
        # Each bound is priced at its reduced cost, which also gives one to those that sat out.
        reduced = slope - prices @ feasible.rows
        self._prices[:n] = (reduced + reply.prices[:n])[variables].mean() - reduced
        return point, slope, prices

    def _nearest(self, target: Array) -> tuple[Array, Indices, Indices]:
        """Make ``target`` the nearest admissible density, and return it, its order and pools."""
        ranks, order = self._problem.ranks, target.argsort()[::-1]
        psi, probs = ranks.weights(self.mix, ranks.tails(order)), self._probs[order]
        excess = target[order]
        excess[: len(psi)] -= psi / probs[: len(psi)]
        fit = isotonic_regression(excess, weights=probs, increasing=False)
        target[order] -= fit.x
        return target, order, np.diff(fit.blocks)

    def _reply(self, losses: Array, point: Array) -> _Reply:
        levels = np.append(point, self._problem.feasible.rows @ point) + self._prices / self.mu
        prices = self.mu * (levels - levels.clip(self._low, self._high))
        return _Reply(*self._nearest(self._density + self.mu * losses), prices)

    def _newton(
        self, reply: _Reply, table: Array, variables: Indices, point: Array
    ) -> tuple[Array, float]:
        """Return a step that keeps the budget, and the gain that the slope promises for it."""
        rows, n = self._problem.feasible.rows, len(variables)
        bounds, prices = reply.prices[variables], reply.prices[rows.shape[1] :]
        rows = rows[:, variables]
        slope = (self._probs * reply.density) @ table + bounds + prices @ rows
        slope -= slope.mean()

        pooled = reply.order[(reply.sizes > 1).repeat(reply.sizes)]
        sizes, probs, sample = reply.sizes[reply.sizes > 1], self._probs[pooled], table[pooled]
        sums = np.add.reduceat(sample * probs[:, None], firsts := sizes.cumsum() - sizes)
        sample -= (sums / np.add.reduceat(probs, firsts)[:, None]).repeat(sizes, axis=0)
        sample *= np.sqrt(probs)[:, None]
        curvature = sample.T @ sample + (rows.T * (prices != 0)) @ rows
        # Corners just ahead are unseen, so a step is damped: by the slope, over the point's size.
        damping = np.linalg.norm(slope) / np.sqrt(self.mu * np.linalg.norm(point).clip(1.0))
        curvature.flat[:: n + 1] += (bounds != 0) + damping + _RIDGE
        # A risk is linear along rays. A constant cures that, and is unseen within the budget.
        curvature += curvature.trace() / n**2
        factor = np.linalg.cholesky(curvature).T  # SciPy's threads would fight NumPy's
        newton, spread = dpotrs(factor, np.column_stack([slope, np.ones(n)]))[0].T / self.mu
        step = spread * (newton.sum() / spread.sum()) - newton
        return step, -float(slope @ step)

    def _search(
        self, here: _Reply, losses: Array, change: Array, point: Array, move: Array
    ) -> tuple[float, _Reply]:
        """Return the share of a step at which the function stops falling, and the reply there."""
        levels = np.append(move, self._problem.feasible.rows @ move)

        @cache
        def reply(t: float) -> _Reply:
            return self._reply(losses + t * change, point + t * move) if t else here

        def rate(t: float) -> float:
            return float((self._probs * reply(t).density) @ change + reply(t).prices @ levels)

        length = brentq(rate, 0.0, 1.0, rtol=_ROUGHLY) if rate(0.0) < 0 < rate(1.0) else 1.0
        return length, reply(length)
