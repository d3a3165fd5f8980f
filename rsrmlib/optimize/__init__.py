"""The portfolio of least risk (Section 5)."""

from rsrmlib.optimize._minimize import minimize
from rsrmlib.optimize._solution import ConvergenceWarning, Solution

__all__ = ["ConvergenceWarning", "Solution", "minimize"]
