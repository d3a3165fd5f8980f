"""Choose the path that is fastest for a problem's shape.

Every path narrows the same bracket, and cutting planes finish whatever another leaves open. So the
sizes below decide only how long a solve takes, never whether it is right.
"""

from __future__ import annotations

from rsrmlib.optimize._cuts import cutting_planes
from rsrmlib.optimize._descent import descend
from rsrmlib.optimize._passes import passes_from_afar, passes_nearby
from rsrmlib.optimize._pooled import pooled_steps
from rsrmlib.optimize._problem import Bracket

# Cutting planes need a few rounds for each asset, and each round grows dearer with their number.
_MANY_ASSETS = 30
# With more weight than this on the single worst loss, the risk has sharp corners. Cutting planes
# find those quickly, and a method that takes the risk for smooth does not.
_STEEP = 0.1
# From here on, a whole solve on a smaller stand-in costs no more than a few cuts.
_MANY_SCENARIOS = 250_000


def fastest(bracket: Bracket, max_rounds: int) -> None:
    """Narrow ``bracket`` until it closes, or has used ``max_rounds``."""
    if bracket.closed:
        return
    K, n = bracket.problem.losses.shape
    steep = bracket.problem.ranks.weight_of_worst(bracket.best.mix) > _STEEP
    if n > _MANY_ASSETS:
        if n < K:  # else the covariance is singular, and the windows hold every scenario anyway
            descend(bracket, min(30, max_rounds))
        passes_from_afar(bracket, max_rounds)
    elif K < _MANY_SCENARIOS:
        if not (steep or _is_small(bracket)):
            descend(bracket, min(16, max_rounds))
            if not _is_smooth(bracket):
                passes_nearby(bracket, max_rounds)
    elif steep or _is_smooth(bracket):
        pooled_steps(bracket, max_rounds)
    else:  # at a jump of the spectrum, a proof needs single scenarios
        descend(bracket, min(12, max_rounds), on_a_sample=5)
        passes_nearby(bracket, max_rounds)
    cutting_planes(bracket, max_rounds)


def _is_smooth(bracket: Bracket) -> bool:
    """Say whether any spectrum in the present mix is no step."""
    parts = zip(bracket.problem.ranks.spectra, bracket.best.mix, strict=True)
    return any(share > 0 and spectrum._as_step() is None for spectrum, share in parts)


def _is_small(bracket: Bracket) -> bool:
    """Say whether cutting planes alone would be done before a descent has paid for itself."""
    K, n = bracket.problem.losses.shape
    return n <= 5 or (n <= 12 and (K <= 500 or bool(bracket.landmarks))) or (n <= 20 and K <= 120)
