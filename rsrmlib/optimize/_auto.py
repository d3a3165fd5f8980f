"""Choose the path that is fastest for a problem's shape."""

from __future__ import annotations

from rsrmlib.optimize._cuts import cutting_planes
from rsrmlib.optimize._problem import Bracket


def fastest(bracket: Bracket, max_rounds: int) -> None:
    """Close ``bracket``."""
    cutting_planes(bracket, max_rounds)
