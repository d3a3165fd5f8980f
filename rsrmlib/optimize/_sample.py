"""A head start for very many scenarios, from the solution on a sample of them."""

from __future__ import annotations

import numpy as np

from rsrmlib._ranks import Ranks, worst_first
from rsrmlib.optimize._cuts import cutting_planes
from rsrmlib.optimize._problem import Bracket
from rsrmlib.spectra import average_spectrum

_TAIL, _BODY = 4_000, 8_000


def start_from_sample(bracket: Bracket) -> None:
    """Solve on a sample, and pass on the portfolio and its landmarks. This proves nothing.

    A steep spectrum dwells on the very worst scenarios, which a plain sample would miss. So those
    are all kept, and each of the others that is kept stands for its neighbours in rank.
    """
    problem, best = bracket.problem, bracket.best
    order = worst_first(problem.losses @ best.weights)
    ends = np.append(np.arange(_TAIL), np.linspace(_TAIL, len(order) - 1, _BODY).astype(int))
    probs = np.diff(problem.ranks.tails(order)[ends], prepend=0.0)
    middles = (np.append(-1, ends[:-1]) + ends + 1) // 2
    spectrum = average_spectrum(problem.ranks.spectra, best.mix)
    small = problem._replace(
        measure=spectrum,
        losses=np.asfortranarray(problem.losses[order[middles]]),
        ranks=Ranks([spectrum], len(probs), probs),
        tolerance=max(problem.tolerance, 1e-5),
    )
    sample = Bracket(small, best.weights)
    cutting_planes(sample, 300)
    bracket.offer(sample.best.weights)
    bracket.landmarks = sample.landmarks
