"""What the optimiser returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rsrmlib import _display
from rsrmlib._checks import Array
from rsrmlib.measures.interface import WorstCase

# A weight below this share of the largest is left out of the table and the plot.
_VISIBLE = 1e-4
_MOST_BARS = 30


class Iterate(NamedTuple):
    """A portfolio that Algorithm 1 visited, the worst distribution there, and its risk."""

    weights: Any
    probs: Array
    value: float


@dataclass(frozen=True, eq=False)
class Solution:
    """A portfolio or other decision, with a proof of how near to optimal it is.

    Attributes
    ----------
    weights : ndarray or pandas.Series, shape (n,)
        They sum to the budget. A Series with the assets' names if ``returns`` was a data frame.
    value : float
        The measure's risk of exactly these weights, trading costs included.
    mean_return : float
        Their mean return net of costs; from `minimize_convex`, minus the mean loss.
    lower_bound : float
        No feasible portfolio has less risk, whether or not the solve converged. From `frontier` and
        `maximize_return`: none that has this mean return.
    upper_bound : float or None
        From `maximize_return` only: no portfolio within the limit on risk has more mean return.
    converged : bool
        Whether `gap` is within the tolerance, and Algorithm 1 did not cycle.
    worst_case : WorstCase
        The saddle point's preference: worst for this portfolio, which in turn is optimal for it,
        both to within `gap`. Where several tie, it can differ from ``measure.worst_case``.
    contributions : ndarray or pandas.Series, shape (n,)
        Each weight times its asset's marginal risk at the saddle point, plus the cost of trading
        it. They sum to `value`. None from `minimize_convex`, whose risk has no such parts.
    iterations : int
        The rounds that the method took.
    iterates : tuple of Iterate
        For ``method="alternating"``, each step from the starting portfolio on; else empty.
    """

    weights: Any
    value: float
    lower_bound: float
    converged: bool
    worst_case: WorstCase = field(repr=False)
    contributions: Any = field(repr=False)
    iterations: int = field(repr=False)
    iterates: tuple[Iterate, ...] = field(repr=False)
    _landmarks: tuple[Array, ...] = field(default=(), repr=False)  # unused; a released argument
    # Older pickles lack these two, and fall back on the defaults.
    mean_return: float = field(default=math.nan, repr=False)
    upper_bound: float | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """The most by which any portfolio could do better: in risk, or if maximised in return."""
        if self.upper_bound is not None:
            return self.upper_bound - self.mean_return
        return self.value - self.lower_bound

    def plot(self, ax: Any = None) -> Any:
        """Draw the 30 largest weights as bars on ``ax`` or in a new figure, and return the axes."""
        held, ax = self._held()["weight"], _display.axes(ax)
        shown, places = held.iloc[:_MOST_BARS], range(min(len(held), _MOST_BARS))
        ax.bar_label(ax.barh(places, shown, color="#0072B2"), fmt="{:.3g}", padding=3)
        ax.set_yticks(places, map(str, shown.index), parse_math=False)
        rest = f"; {len(held) - len(shown)} smaller weights not shown" * (len(held) > len(shown))
        ax.set(xlabel="weight", title=f"risk {self.value:.4g}{rest}", xmargin=0.15)
        ax.yaxis.set_inverted(True)
        return ax

    def _held(self) -> pd.DataFrame:
        """Return the visible weights and their contributions, the largest first."""
        table = pd.DataFrame({"weight": self.weights, "contribution": self.contributions})
        sizes = np.abs(np.asarray(self.weights))
        order = np.argsort(-sizes.round(6), kind="stable")
        return table.iloc[order[sizes[order] >= _VISIBLE * sizes.max()]].dropna(axis=1)

    def _repr_html_(self) -> str:
        facts = {"risk": self.value, "mean return": self.mean_return}
        title = "Optimal solution" if self.converged else f"Not converged: gap {self.gap:.2g}"
        return _display.html_table(title, facts, self._held())
