"""Choose the path that is fastest for a problem's shape.

Every path narrows the same bracket, and cutting planes finish whatever another leaves open. So the
sizes below decide only how long a solve takes, never whether it is right.
"""

from __future__ import annotations

from rsrmlib.optimize._cuts import cutting_planes
from rsrmlib.optimize._descent import descend
from rsrmlib.optimize._passes import passes_from_afar, passes_nearby
from rsrmlib.optimize._problem import Bracket
from rsrmlib.optimize._sample import start_from_sample

# Cutting planes need a few rounds for each asset, and each round grows dearer with their number.
_MANY_ASSETS = 30
# With more weight than this on the single worst loss, the risk has sharp corners. Cutting planes
# find those quickly, and a method that takes the risk for smooth does not.
_STEEP = 0.1
# From here on, a whole solve on a sample costs no more than a few cuts.
_MANY_SCENARIOS = 300_000


def fastest(bracket: Bracket, max_rounds: int) -> None:
    """Narrow ``bracket`` until it closes, or has used ``max_rounds``."""
    if bracket.closed:
        return
    K, n = bracket.problem.losses.shape
    if n > _MANY_ASSETS:
        if n < K:  # else the covariance is singular, and the windows hold every scenario anyway
            descend(bracket, min(30, max_rounds))
        passes_from_afar(bracket, max_rounds)
    elif not _suits_cuts(bracket):
        descend(bracket, min(16, max_rounds))
        passes_nearby(bracket, max_rounds)
    elif _MANY_SCENARIOS <= K and not bracket.landmarks:
        for _ in range(2):  # the first finds out which scenarios are the worst near the optimum
            start_from_sample(bracket)
    cutting_planes(bracket, max_rounds)


def _suits_cuts(bracket: Bracket) -> bool:
    K, n = bracket.problem.losses.shape
    small = n <= 5 or (n <= 12 and (K <= 250 or bool(bracket.landmarks)))
    return small or bracket.problem.ranks.weight_of_worst(bracket.best.mix) > _STEEP
