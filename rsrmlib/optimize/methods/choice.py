"""Choose the methods that are fastest for a problem's shape.

Every method narrows the same bracket, and cutting planes finish whatever another leaves open. So
the sizes below decide only how long a solve takes, never whether it is right.
"""

from __future__ import annotations

import math
from functools import partial

from rsrmlib._checks import Array
from rsrmlib.optimize.methods.alternating import alternate
from rsrmlib.optimize.methods.cutting_planes import cutting_planes
from rsrmlib.optimize.methods.newton_cuts import newton_cuts
from rsrmlib.optimize.methods.sifting import sift
from rsrmlib.optimize.problem import Bracket, Problem

MAX_ROUNDS = 20_000
# Sifting keeps an array of jumps × scenarios, and beyond this many jumps Newton cuts are faster.
_FEW_JUMPS = 4
# On a table of losses this small, sifting needs no better start than equal weights. Each time that
# the table grows by this factor, one more round of Newton cuts beforehand pays for itself.
_TINY, _GROWTH = 15_000, 1.75
# A round costs as much as if this many more assets were held.
_FIXED_COST = 30
# After this many, sifting seldom needs more than one round, however large the table is.
_MOST_WARM_UP = 10
# Holdings that will mostly be kept are a good enough start, up to so many scenarios.
_FEW_SCENARIOS = 5000
# Sifting and Newton cuts need steps for each asset that is held, and multipliers do not. They win
# beyond the first number of assets if the spectrum has few levels, and else beyond the second.
_MANY_HELD, _VERY_MANY_HELD, _FEW_LEVELS = 70, 150, 12
# Their steps pass over every scenario, so beyond this many those numbers grow with the square root.
_USUAL_SCENARIOS = 1000


def solve(
    problem: Problem, start: Array, landmarks: tuple[Array, ...], method: str, max_rounds: int
) -> Bracket:
    """Run the method that was asked for, from a feasible ``start``."""
    bracket = Bracket(problem, start, landmarks)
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
    jumps = bracket.problem.ranks.jumps(bracket.best.mix, _FEW_LEVELS)
    is_sifted = jumps is not None and len(jumps[0]) <= _FEW_JUMPS
    K, many = len(bracket.problem.losses), _VERY_MANY_HELD if jumps is None else _MANY_HELD
    many, approach = many * max(K / _USUAL_SCENARIOS, 1) ** 0.5, max_rounds
    if is_sifted:  # a few Newton cuts approach the optimum, and sifting finishes
        held = bracket.held()
        approach = round(math.log(K * (held + _FIXED_COST) / _TINY, _GROWTH))
        is_good = not held and K <= _FEW_SCENARIOS
        approach = 0 if is_good else min(approach, _MOST_WARM_UP, max_rounds)
    newton_cuts(bracket, approach, most_held=many)
    if approach > 0 and bracket.held() > many:
        from rsrmlib.optimize.methods.multipliers import multipliers  # SciPy's parts load slowly

        multipliers(bracket, max_rounds)
    if is_sifted:
        sift(bracket, max_rounds, _FEW_LEVELS)
    newton_cuts(bracket, max_rounds)
    cutting_planes(bracket, max_rounds)
