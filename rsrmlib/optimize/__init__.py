"""The decision of least risk (Section 5).

``calls`` holds the public functions. They check the ``request``, make a feasible set of its
``constraints``, put the ``problem`` into ``standard_form``, and hand it to ``choice``, which runs
some of the ``methods``. The result is a ``solution``.
"""

from rsrmlib.optimize.calls import frontier, maximize_return, minimize
from rsrmlib.optimize.constraints.stated import Leverage, Linear, TradingCosts, Turnover
from rsrmlib.optimize.convex import minimize_convex
from rsrmlib.optimize.solution import Solution

__all__ = [
    "Leverage",
    "Linear",
    "Solution",
    "TradingCosts",
    "Turnover",
    "frontier",
    "maximize_return",
    "minimize",
    "minimize_convex",
]
