"""The portfolio of least risk (Section 5)."""

from rsrmlib.optimize._minimize import minimize
from rsrmlib.optimize._solution import Solution

__all__ = ["Solution", "minimize"]
