"""Cutting planes that know the curvature: a proximal bundle method (Kiwiel, 1990).

For elliptical returns the Hessian of a spectral risk is a multiple of their covariance, and for
others it is close to one. So each step minimises the largest of the cuts plus that quadratic: it is
Newton's method where the risk is smooth, and cutting planes at its corners. Only the variables that
are held, or that would like to be, take part in a step.

The sharpest corners come from the few worst losses. The risk is a sum of CVaRs, so those of the
worst ranks are split off in *bands*, each with cuts of its own. Any cut of one band then combines
with any cut of another, and a few rounds do the work of very many.

It is the first method on most problems. It goes on to the proof unless `choice` knows a faster end.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import daqp
import numpy as np

from rsrmlib._checks import Array, Indices
from rsrmlib.optimize.constraints.feasible import ROUNDING
from rsrmlib.optimize.problem import WORST_KEPT, Bracket, Cut, Problem, unless_rounding_fails

# The last rank of each band. A further or finer band costs more in a step than it saves in rounds.
_BANDS = (1, 3, 9, 27, WORST_KEPT)
# A band with a smaller share of the risk than this makes no corner worth its cuts.
_LIGHT = 1e-6
# A start has about this many assets off their bounds, and a step has this many variables to spare.
_SPARSE, _SPARE = 24, 8
# The covariance is only a guide, so this many scenarios are enough, or this many for each variable.
_SAMPLE, _SAMPLE_EACH = 600, 6
# The covariance gets this share of its mean variance, to be regular. A small sample understates the
# least variances, so each also grows by the second number times variables ÷ scenarios.
_RIDGE, _SHRINK = 1e-7, 0.1
# The curvature grows with the risk's premium over the mean, taken as at least so many deviations.
_LEAST_PREMIUM = 0.01
# A step asks for this many times the last promise, so that it is seldom held back by asking little.
_AMBITION = 3
# The share of the tolerance that a proof aims for. The rest allows for the error of a step.
_AIM = 0.8
# In a proof the trust is this ÷ the aim: the step then falls short only if no point is that good.
_PROOF = 0.2
# The bound loses the box's width times the slope that is left, and more trust leaves less. So that
# number grows by this factor whenever a proof falls short, up to the second.
_BOLDER, _BOLDEST = 30, 1e6
# A step is stuck if it promises under this share of the aim, or in a proof under the second.
_STUCK, _SHORT = 0.1, 0.99
# The trust grows after a step that keeps this share of its promise, and shrinks after such a loss.
_GOOD, _BAD, _MORE_TRUST, _LESS_TRUST = 0.6, -1.0, 1.3, 0.8
# Outside this range of trust the steps are too short to gain, or as wild as Kelley's.
_TRUST = 0.3, 1e4
# A step's squared length in y is at most this times the trust, and never above the second number.
_LONGEST_EACH, _LONGEST = 2.25, 67.5
# A mild spectrum is proven in so many rounds, however many assets are held.
_GRACE = 25
# Rounds for each variable that may go by without halving the promise, before the method gives up.
_PATIENCE = 5
# Idle cuts slow a step down. This share goes at so many rows, and so many for each variable.
_IDLE, _ROWS, _ROWS_EACH = 1 / 3, 100, 4
# A band with no active cut gets this multiplier on each, so that they can be scaled up.
_TRACE = 1e-100
# A step in y should be of order 1. It may then miss a row by this much.
_MISS = 1e-7
# DAQP takes rows for dependent if it finds a pivot below this. Its default spoils proofs.
_PIVOT = 1e-13
# Steps for each row. DAQP needs fewer unless it cycles, and the slower solver is the last resort.
_STEPS_EACH, _LAST_STEPS_EACH = 2, 20
# A limit that is further off than this cannot bind.
_FAR = 1e6


def newton_cuts(bracket: Bracket, max_rounds: int, most_held: float = np.inf) -> None:
    """Narrow ``bracket``; give up early if over ``most_held`` variables take part in a step.

    Finding the worst mix of states costs more than a cut, and that mix seldom changes. So it is
    held fixed until its problem is solved. If another is then worse, every cut gets its own.
    """
    if not bracket.closed and bracket.rounds < max_rounds:
        with unless_rounding_fails():
            _descend(bracket, max_rounds, most_held)
        bracket.is_warm = True


def _descend(bracket: Bracket, max_rounds: int, most_held: float) -> None:
    problem, model = bracket.problem, _Model(bracket.problem, _sparse_start(bracket))
    mix: Array | None = model.best.mix
    enough, depth = _AIM * problem.tolerance, min(model.best.value - bracket.lower, 1.0)
    trust, bold, record, idle, late = 1.0, _PROOF, np.inf, 0, bracket.rounds + _GRACE
    while bracket.rounds < max_rounds and idle <= _PATIENCE * (len(model.variables) + 2):
        bracket.rounds += 1
        proving = depth <= enough
        point, promise = model.step(max(depth, enough), bold / enough if proving else trust)
        record, idle = (promise, 0) if enough < promise < record / 2 else (record, idle + 1)
        # The cuts leave no room for a gain. Either they prove that, or other variables are needed.
        if stuck := promise < enough * (_SHORT if proving else _STUCK):
            bracket.prove(*model.certificate())
            if model.best.value - bracket.lower <= problem.tolerance:
                worst = bracket.offer(model.best.weights)
                if bracket.closed or mix is None:
                    return
                model.add(worst, is_best=True)
                mix, depth, record = None, bracket.gap, np.inf
                continue
            bold = min(bold * _BOLDER, _BOLDEST) if proving else bold
        model.review(point)
        if bracket.rounds > late and len(model.variables) > most_held:
            break
        if stuck and not proving:
            depth = enough
            continue
        cut = problem.cut(point, mix)
        kept = (model.best.value - cut.value) / max(promise, _STUCK * enough)
        model.add(cut, is_best=kept > 0)
        if not proving:
            trust *= _MORE_TRUST if kept > _GOOD else _LESS_TRUST if kept < _BAD else 1.0
            trust = min(max(trust, _TRUST[0]), _TRUST[1])
        # Once the promise is small, ask only whether any point is better by the tolerance.
        progress = kept > _GOOD if proving else promise > enough / 2
        depth = _AMBITION * promise if progress else enough
    bracket.offer(model.best.weights)


def _sparse_start(bracket: Bracket) -> Cut:
    """Return a start that holds few assets: it is cheaper to take some in than to drop many."""
    weights, feasible = bracket.best.weights, bracket.problem.feasible
    idle = feasible.inside(weights) & (feasible.lower >= 0)
    if idle.sum() <= 2 * _SPARSE or bracket.is_warm:
        return bracket.best
    low = np.where(idle, feasible.lower, weights)
    high = np.minimum(feasible.upper, low + idle * (weights - low).sum() / _SPARSE)
    box = replace(feasible, lower=low, upper=high)
    return bracket.offer(box.cheapest(bracket.best.slope))


class _Bands:
    """The CVaRs of the worst ranks under one mix of states, summed into a few small risks."""

    def __init__(self, problem: Problem, mix: Array) -> None:
        self._problem, self._mix = problem, mix
        falls = problem.ranks.falls(mix, _BANDS[-1])
        ranks = np.arange(1, len(falls) + 1)
        falls = falls * (np.searchsorted(_BANDS, ranks) == np.arange(len(_BANDS))[:, None])
        masses = falls @ ranks
        self._falls, self.masses = falls[masses > _LIGHT], masses[masses > _LIGHT]
        self._weights = self._falls[:, ::-1].cumsum(axis=1)[:, ::-1].copy()
        count = len(self.masses)
        self._rows = -np.eye(count + 1, count + 1 + (n := problem.losses.shape[1]), n)
        self._rows[-1, n:-1] = 1.0

    def rows(self, cut: Cut) -> Array:
        """Return a cut as inequalities ``rows @ (z, η, τ) <= 0``: one for each band, then the rest.

        η are the risks of the bands, and τ is the whole risk.
        """
        rows, n, depth = self._rows, len(cut.weights), self._weights.shape[1]
        if cut.mix is not self._mix:  # it holds as much of each band as leaves the rest a spectrum
            self._mix, falls = cut.mix, self._problem.ranks.falls(cut.mix, _BANDS[-1])
            ratios = np.divide(falls, self._falls, out=self._falls + np.inf, where=self._falls > 0)
            rows[-1, n:-1] = ratios.min(axis=1)
        worst = self._problem.near(cut.weights)[cut.worst[:depth]]
        rows[:-1, :n] = parts = self._weights[:, : len(worst)] @ worst
        # The rest of a steep cut can be all rounding, which must not lift a bound. So it sinks.
        rows[-1, :n] = cut.slope - rows[-1, n:-1] @ parts - np.spacing(np.abs(cut.slope).max())
        return rows


class _Model:
    """The cuts around the best point, in coordinates y in which the quadratic is ``y @ y``.

    A step is the shortest y that keeps the limits and brings the cuts down by a given depth. Its
    last entry lets it fall short of that depth. ``_table`` has a row in y for each variable, then
    for each limit, and then for each of ``_rows``, which are the cuts.
    """

    def __init__(self, problem: Problem, start: Cut) -> None:
        self._problem, self.best, self._bands = problem, start, _Bands(problem, start.mix)
        self._mixes: list[Array] = []
        self._centre = np.zeros(len(start.weights) + len(self._bands.masses) + 1)
        self._rows, self._duals = np.empty((0, len(self._centre))), np.empty(0)
        feasible, point, self._limits = problem.feasible, start.weights, 0
        self._focus(feasible.likeliest(point, feasible.centred(point, start.slope), _SPARE))
        self.add(start, is_best=True)

    def _focus(self, variables: Indices) -> None:
        """Let only ``variables`` move from now on."""
        problem, size, n = self._problem, len(variables), len(self.best.weights)
        self.variables, self._basis = variables, _whitening(problem, self.best, variables)
        self._columns = np.concatenate([variables, np.arange(n, len(self._centre))])
        self._change = np.diag(np.concatenate([np.zeros(size), self._bands.masses**0.5, [1.0]]))
        self._change[:size, :size] = self._basis
        moves, limits = self._change[:size], problem.feasible.rows[:, variables]
        cuts = self._rows[:, self._columns] @ self._change
        self._table = np.concatenate([moves, limits @ moves, cuts])
        self._duals = np.concatenate([np.zeros(size + len(limits)), self._duals[self._limits :]])
        self._limits = size + len(limits)
        self._floors = np.concatenate([problem.feasible.lower[variables], problem.feasible.floors])
        self._ceilings = np.append(problem.feasible.upper[variables], np.full(len(limits), np.inf))

    def add(self, cut: Cut, is_best: bool) -> None:
        """Add a cut. If there are many, forget those that are furthest from playing a part."""
        if len(self._rows) > _ROWS + _ROWS_EACH * len(self.variables):
            heights = self._rows @ self._centre
            keep = (heights >= np.quantile(heights, _IDLE)) | (self._duals[self._limits :] > 0)
            self._mixes = list(compress(self._mixes, keep[self._rows[:, -1] < 0]))
            self._rows, keep = self._rows[keep], np.append(np.ones(self._limits, bool), keep)
            self._table, self._duals = self._table[keep], self._duals[keep]
        rows, n = self._bands.rows(cut), len(cut.weights)
        self._mixes.append(cut.mix)
        self._rows = np.concatenate([self._rows, rows])
        self._table = np.concatenate([self._table, rows.take(self._columns, axis=1) @ self._change])
        self._duals = np.concatenate([self._duals, np.zeros(len(rows))])
        if is_best:
            self.best = cut
            self._centre[:n], self._centre[n:-1] = cut.weights, rows[:-1, :n] @ cut.weights

    def step(self, depth: float, trust: float) -> tuple[Array, float]:
        """Return the next point and the gain that the cuts promise there, which is below ``depth``.

        The step is at most ``trust`` times as long as Newton's.
        """
        point, limits, unit = self.best.weights.copy(), self._limits, depth**0.5
        self._centre[-1], give = self.best.value - depth, unit / trust**0.5
        self._table[limits:, -1] = give * self._rows[:, -1]
        here = np.concatenate([point[self.variables], self._problem.feasible.rows @ point])
        high = np.concatenate([np.maximum(self._ceilings - here, 0.0), -self._rows @ self._centre])
        low = np.full(len(high), -np.inf)
        low[:limits] = np.minimum(self._floors - here, 0.0)
        y, self._duals = shortest(self._table, low / unit, high / unit, self._duals)
        move = y[: len(self.variables)]
        longest = min(_LONGEST_EACH * trust, _LONGEST)
        shorter = (longest / max(float(move @ move), longest)) ** 0.5
        point[self.variables] += self._basis @ move * (unit * shorter)
        return point, depth - give * unit * y[-1]

    def certificate(self) -> tuple[Array, Array, Array]:
        """Return the slope, the prices and the mix that the last step's multipliers give."""
        rows, n = self._rows, len(self.best.weights)
        shares, whole = np.maximum(self._duals[self._limits :], _TRACE), rows[:, -1] < 0
        total = shares @ whole
        # A band's cuts must add up to exactly as much of it as the other cuts hold.
        held, owned = shares[whole] @ rows[whole, n:-1], rows[:, n:-1] < 0
        shares *= (whole + owned @ (held / (shares @ owned))) / total
        prices = self._duals[len(self.variables) : self._limits] / -total
        return shares @ rows[:, :n], prices, shares[whole] @ self._mixes

    def review(self, point: Array) -> None:
        """Change the variables if the last step's multipliers ask for it."""
        size, limits, feasible = len(self.variables), self._limits, self._problem.feasible
        duals, best = self._duals, self.best.weights
        sums = duals[limits:] @ self._rows
        reduced = sums[: len(best)] + duals[size:limits] @ feasible.rows
        reduced -= (reduced[self.variables] + duals[:size]).sum() / size
        urge = feasible.urge(best, reduced)
        urge[self.variables] = 0.0
        if urge.max() <= -sums[-1] * ROUNDING:
            return
        moving = (np.abs(point - best) > ROUNDING) | feasible.inside(best)
        moving[feasible.likeliest(point, reduced, _SPARE)] = True
        self._focus(moving.nonzero()[0])


def _whitening(problem: Problem, best: Cut, variables: Indices) -> Array:
    """Return B, for which the step ``B @ y`` keeps the budget and has the curvature ``y @ y``."""
    n = len(variables)
    step = len(problem.losses) // max(_SAMPLE, _SAMPLE_EACH * n) or 1
    table = problem.near(best.weights)[::step]
    sample, losses = table.T[variables], table @ best.weights
    K = len(losses)
    sample -= sample.sum(axis=1, keepdims=True) / K
    covariance, mean = sample @ sample.T / K, losses.sum() / K
    ridge = _RIDGE * covariance.trace() / n + ROUNDING
    covariance.flat[:: n + 1] += ridge + covariance.diagonal() * (_SHRINK * n / K)
    variance = (losses - mean) @ (losses - mean) / K + ridge
    covariance *= max(best.value - mean, _LEAST_PREMIUM * variance**0.5) / variance
    basis = np.linalg.inv(np.linalg.cholesky(covariance).T)  # SciPy's threads would fight NumPy's
    total = basis.sum(axis=0)
    return basis - (basis @ total)[:, None] * (total / (total @ total))


def shortest(rows: Array, low: Array, high: Array, guess: Array) -> tuple[Array, Array]:
    """Minimise ``y @ y`` subject to ``low <= rows @ y <= high``, and return y and the multipliers.

    A multiplier is positive at an upper limit and negative at a lower one. ``guess`` holds those of
    a similar problem.
    """
    height, width = rows.shape
    y, _, status, details = daqp.solve(
        np.eye(width), np.zeros(width), rows, high, low,
        dual_start=guess, primal_tol=_MISS, sing_tol=_PIVOT, iter_limit=_STEPS_EACH * height,
    )  # fmt: skip
    if status > 0:
        return y, details["lam"]

    # DAQP squares the rows' condition. Non-negative least squares takes five times as long, but
    # does not (Lawson and Hanson, Solving Least Squares Problems, 1974).
    from scipy.optimize import nnls  # slow to import

    table = np.column_stack([np.concatenate([-rows, rows]), np.concatenate([-high, low])])
    near, shares = table[:, -1] > -_FAR, np.zeros(2 * height)
    shares[near] = nnls(table[near].T, np.eye(width + 1)[-1], maxiter=_LAST_STEPS_EACH * height)[0]
    residual = shares[near] @ table[near]
    scale = max(1 - residual[-1], np.finfo(float).eps)
    return residual[:-1] / scale, (shares[:height] - shares[height:]) / scale
