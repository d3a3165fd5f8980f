"""Choose the methods that are fastest for a problem's shape.

Every method narrows the same bracket, and cutting planes finish whatever another leaves open. So
the sizes below decide only how long a solve takes, never whether it is right.
"""

from __future__ import annotations

import math
from functools import partial

from rsrmlib.optimize.methods.alternating import alternate
from rsrmlib.optimize.methods.cutting_planes import cutting_planes
from rsrmlib.optimize.methods.newton_cuts import newton_cuts
from rsrmlib.optimize.methods.sifting import sift
from rsrmlib.optimize.problem import Bracket

MAX_ROUNDS = 20_000
# With so few scenarios × assets held, sifting needs no better start. Each time that this product
# grows by the second number, one more round of Newton cuts beforehand pays, up to the third.
_TINY, _GROWTH, _MOST_WARM_UP = 5000, 1.75, 10
# Sifting and Newton cuts need steps for each asset that is held, and multipliers do not. They win
# beyond the first number of assets if the spectrum has few jumps, and else beyond the second.
_MANY_HELD, _VERY_MANY_HELD, _FEW_JUMPS = 70, 150, 12
# Their steps pass over every scenario, so beyond this many those numbers grow with the square root.
_USUAL_SCENARIOS = 1000
# They are also tried if Newton cuts have not finished in so many rounds.
_LONG = 1000


def solve(bracket: Bracket, method: str, max_rounds: int) -> Bracket:
    """Narrow ``bracket`` by the method that was asked for, and return it."""
    if method == "alternating":
        alternate(bracket, partial(fastest, max_rounds=MAX_ROUNDS), max_rounds)
        return bracket
    if method == "lp":
        from rsrmlib.optimize.methods.one_lp import one_lp  # keeps cvxpy out of `import rsrmlib`

        one_lp(bracket, max_rounds)
    else:
        (fastest if method == "auto" else cutting_planes)(bracket, max_rounds)
    bracket.tidy()
    return bracket


def fastest(bracket: Bracket, max_rounds: int) -> None:
    """Narrow ``bracket`` until it closes, or has used ``max_rounds``."""
    if bracket.closed:
        return
    K, mix, is_sifted = len(bracket.problem.losses), bracket.best.mix, False
    jumps = bracket.problem.ranks.jumps(mix, _FEW_JUMPS)
    many = (_VERY_MANY_HELD if jumps is None else _MANY_HELD) * max(K / _USUAL_SCENARIOS, 1) ** 0.5
    if jumps is not None and len(jumps) == 0:  # the risk is the mean, so one cut is all of it
        cutting_planes(bracket, 1)
    if jumps is not None and len(jumps) == 1:
        warm_up = round(math.log(K * (bracket.held() + 1) / _TINY, _GROWTH))
        newton_cuts(bracket, min(warm_up, _MOST_WARM_UP, max_rounds))
        is_few = not bracket.closed and (warm_up <= 0 or bracket.held() <= many)
        is_sifted = is_few and sift(bracket, mix, jumps[0], max_rounds, most_held=many)
    else:
        newton_cuts(bracket, min(_LONG, max_rounds), most_held=many)
    if not bracket.closed and not is_sifted:
        from rsrmlib.optimize.methods.multipliers import multipliers  # SciPy's parts load slowly

        multipliers(bracket, max_rounds)
    newton_cuts(bracket, max_rounds)
    cutting_planes(bracket, max_rounds)
