"""Mehrotra's interior-point method, on the structure of the windowed programme.

The hinges and the thresholds η are eliminated from each Newton step. What is left is one n×n
system, so a step costs two matrix products however many hinges there are. A general LP solver,
given the same programme, does not find this and takes many times as long.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rsrmlib._checks import Array
from rsrmlib.optimize import _newton
from rsrmlib.optimize._portfolios import Portfolios
from rsrmlib.optimize._windows import Windows

_MAX_STEPS = 80


class Answer(NamedTuple):
    """A nearly optimal portfolio, with the multipliers that prove a lower bound."""

    weights: Array
    scenario_weights: Array
    price: Array


def solve_windows(
    windows: Windows, losses: Array, portfolios: Portfolios, start: Array, goal: float
) -> Answer:
    """Solve to a gap of ``goal``, or as near to it as rounding allows. The proof holds anyway."""
    path = _Path(windows, losses, portfolios, start)
    trouble = suppress(np.linalg.LinAlgError, FloatingPointError)
    with trouble, np.errstate(all="raise", under="ignore"):
        for _ in range(_MAX_STEPS):
            if not path.advance(goal):
                break
    return Answer(path.weights, *path.certificate())


class _Path:
    """The iterate: ``slack`` and ``dual`` are positive, and their products are driven to zero.

    Each has three parts. For the E hinges: the distance below the threshold with the hinge's
    weight, then the distance above it with the unused cap. Last come the portfolio's inequalities.
    """

    def __init__(
        self, windows: Windows, losses: Array, portfolios: Portfolios, start: Array
    ) -> None:
        self.windows, self.portfolios, self.weights = windows, portfolios, start
        self.E, n, caps = len(windows.caps), len(start), windows.caps
        used = np.bincount(windows.scenarios, minlength=len(losses)) > 0
        self._losses = np.ascontiguousarray(losses[used])
        self._rows = (used.cumsum() - 1)[windows.scenarios]
        self._slope = windows.fixed @ losses
        edges = np.append(0, windows.sizes.cumsum())
        self._firsts = edges[:-1]
        self._by_window = csr_array((caps, self._rows, edges))

        # Give half of each window's weight to its worst scenarios, and share the rest evenly.
        earlier = caps.cumsum() - caps
        earlier -= self._per_hinge(earlier[self._firsts])
        taken = np.clip(self._per_hinge(windows.needs) - earlier, 0.0, caps) / 2
        taken += caps * self._per_hinge(windows.needs / self._per_window(caps)) / 2
        # Then keep every slack in step with the gap that this leaves.
        excess = self._excess(start, windows.thresholds)
        below, above = np.maximum(-excess, 0.0), np.maximum(excess, 0.0)
        slope = self._slope + self._per_asset(taken)
        gap = below @ taken + above @ (caps - taken) + slope @ (start - portfolios.cheapest(slope))
        gap = np.maximum(gap, 1e-9)
        margin = 0.3 * gap / caps.sum()
        inside = np.maximum(_newton.slacks(portfolios, start), 0.003 / n)
        prices = 0.01 * gap / n / inside
        prices[:n] += np.maximum(slope - slope @ start, 0.0)
        self.slack = np.concatenate([below + margin, above + margin, inside])
        self.dual = np.maximum(np.concatenate([taken, caps - taken, prices]), 1e-30)

    def _per_asset(self, hinge_weights: Array) -> Array:
        return np.bincount(self._rows, hinge_weights) @ self._losses

    def _per_window(self, values: Array) -> Array:
        return np.add.reduceat(values, self._firsts)

    def _per_hinge(self, values: Array) -> Array:
        return values.repeat(self.windows.sizes)

    def _excess(self, weights: Array, thresholds: Array) -> Array:
        return (self._losses @ weights).take(self._rows) - self._per_hinge(thresholds)

    def advance(self, goal: float) -> bool:
        """Take one predictor-corrector step; False if the goal is already met."""
        E, slack, dual = self.E, self.slack, self.dual
        portfolios, losses = self.portfolios, self._losses
        force = _newton.push(portfolios, dual[2 * E :]) - self._per_asset(dual[:E]) - self._slope
        force -= force.sum() / len(force)
        outside = _newton.slacks(portfolios, self.weights) - slack[2 * E :]
        gap = slack @ dual
        if gap < goal / 1000 or gap + np.abs(force).max() + np.abs(outside).max() < goal:
            return False
        unmet = self.windows.needs - self._per_window(dual[:E])

        give = slack / dual
        stiffness, bound_stiffness = 1 / (give[:E] + give[E : 2 * E]), 1 / give[2 * E :]
        total = self._per_window(stiffness)
        self._by_window.data = stiffness
        sums = self._by_window @ losses
        scaled = losses * np.sqrt(np.bincount(self._rows, stiffness))[:, None]
        centres = sums / np.sqrt(total)[:, None]
        curvature = scaled.T @ scaled - centres.T @ centres
        system = _newton.NewtonSystem(curvature, portfolios, bound_stiffness)

        def direction(wanted: Array) -> tuple[Array, Array, Array]:
            """Solve for the step with ``slack_change + give * dual_change = wanted``."""
            hinge = stiffness * (wanted[:E] - wanted[E : 2 * E])
            bound = bound_stiffness * (wanted[2 * E :] - outside)
            shift = (self._per_window(hinge) - unmet) / total
            pull = _newton.push(portfolios, bound) - self._per_asset(hinge) + shift @ sums
            step = system.step(force + pull)
            hinge += stiffness * self._excess(step, sums @ step / total + shift)
            bound -= bound_stiffness * _newton.slack_changes(portfolios, step)
            dual_change = np.concatenate([hinge, -hinge, bound])
            return step, wanted - give * dual_change, dual_change

        _, slack_change, dual_change = direction(-slack)
        reached = (slack + _newton.step_length(slack, slack_change) * slack_change) @ (
            dual + _newton.step_length(dual, dual_change) * dual_change
        )
        centre = (reached / gap) ** 2 * gap / len(slack)
        step, slack_change, dual_change = direction(
            (centre - slack_change * dual_change) / dual - slack
        )
        length = _newton.step_length(slack, slack_change)
        self.weights = self.weights + length * step
        slack += length * slack_change
        dual += _newton.step_length(dual, dual_change) * dual_change
        return True

    def certificate(self) -> tuple[Array, Array]:
        """Make the hinges' weights exactly admissible; return the scenarios' weights and price."""
        windows = self.windows
        taken = np.clip(self.dual[: self.E], 0.0, windows.caps)
        unmet = windows.needs - self._per_window(taken)
        room = np.where(self._per_hinge(unmet) > 0, windows.caps - taken, taken)
        taken += room * self._per_hinge(unmet / np.maximum(self._per_window(room), 1e-300))
        weights = windows.fixed + np.bincount(windows.scenarios, taken, len(windows.fixed))
        return weights, self.dual[2 * self.E + 2 * len(self.weights) :]
