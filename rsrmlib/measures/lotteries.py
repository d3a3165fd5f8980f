"""Lotteries, and a decision maker's comparisons of them.

They are here, and not among the preferences, as the comparisons define the Kusuoka set (3.7).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rsrmlib import _checks
from rsrmlib._checks import Array
from rsrmlib.measures.interface import by_parts
from rsrmlib.measures.spectra import Spectrum


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Lottery:
    """A loss with finitely many outcomes, equally likely unless ``probs`` is given.

    A Series or a dict of ``probs`` is matched to the labels of the losses, or to their values.

    Examples
    --------
    >>> Lottery([0, 10], probs=[0.9, 0.1])
    Lottery([0, 10], probs=[0.9, 0.1])
    >>> Lottery(3)
    Lottery([3], probs=[1])
    """

    losses: Array
    probs: Array

    def __init__(self, losses: ArrayLike, probs: ArrayLike | None = None) -> None:
        outcomes, chances = _checks.distribution("losses", losses, probs, ndim=(0, 1))
        vars(self).update(losses=_checks.frozen(outcomes), probs=_checks.frozen(chances))

    def __repr__(self) -> str:
        return f"Lottery({_checks.brief(self.losses)}, probs={_checks.brief(self.probs)})"


# An array stands for equally likely losses, and a number for a sure loss.
Prospect = Lottery | ArrayLike
# Pairs of what was preferred and what was turned down.
Comparisons = tuple[tuple[Lottery, Lottery], ...]


def as_comparisons(pairs: Iterable[tuple[Prospect, Prospect]]) -> Comparisons:
    """Turn both sides of each answer into a `Lottery`."""
    result = []
    for j, pair in enumerate(pairs):
        try:
            a, b = (side if isinstance(side, Lottery) else Lottery(side) for side in pair)
        except (TypeError, ValueError) as error:
            raise ValueError(f"comparison {j} is no pair of lotteries: {error}") from error
        result.append((a, b))
    return tuple(result)


def risk_differences(spectra: Sequence[Spectrum], comparisons: Comparisons) -> Array:
    """Return ``risk(a) - risk(b)`` for each comparison and spectrum, shape (J, V).

    Differences of the size of a rounding error become 0, or they would pose as preferences.
    """
    if not comparisons:
        return np.empty((0, len(spectra)))
    sides = [by_parts(side.losses, side.probs) for pair in comparisons for side in pair]
    tails, drops = zip(*sides, strict=True)
    u, steps = np.concatenate(tails), np.concatenate([(-1) ** i * x for i, x in enumerate(drops)])
    starts = np.cumsum([0, *map(len, tails)])[::2]
    differences = np.empty((len(comparisons), len(spectra)))
    for column, spectrum in zip(differences.T, spectra, strict=True):
        terms = spectrum._distort(u) * steps
        total, size = np.add.reduceat([terms, np.abs(terms)], starts[:-1], axis=1)
        column[:] = np.where(np.abs(total) > 1e-14 * size, total, 0.0)
    return differences
