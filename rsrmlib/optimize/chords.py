"""Many spectra on very many scenarios, without evaluating each spectrum at each rank.

A distortion is concave, so the chords between some of its points are a distortion too, and one
that never gives more risk. A lower bound for the chords is therefore a lower bound for the measure.
An upper bound is not: the portfolio found has to be judged by the spectra themselves.

They are chosen when the spectra cannot be tabulated: the probabilities are unequal, or the table
would be too large.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rsrmlib._checks import Array
from rsrmlib.measures.spectra import Spectrum
from rsrmlib.optimize.ranking import Ranks

# With this many, the chords of a smooth distortion lose about 1e-8 of a heavy-tailed risk.
_NODES = 20_000
# Below these sizes, evaluating the spectra themselves costs no more than building the chords.
_MANY_SCENARIOS = 50_000
_MANY_STATES = 4
# Unequal probabilities can be tiny, so between these two the nodes are spread evenly by their logs.
_FAR_TAIL, _NEAR_TAIL = 1e-12, 1e-3


def _spread() -> Array:
    """Return tail probabilities up to 1, dense at the ends, where losses and weights vary most."""
    return np.sin(np.linspace(0, np.pi / 2, _NODES + 1)[1:]) ** 6


class Chords(Ranks):
    """Spectra that are tabulated at the tail probabilities ``nodes``, and linear in between."""

    def __init__(
        self, spectra: Sequence[Spectrum], size: int, probs: Array | None, nodes: Array
    ) -> None:
        super().__init__(spectra, size, probs)
        self._nodes = np.append(0.0, nodes)
        self._heights = np.zeros((len(spectra), len(self._nodes)))
        for row, spectrum in zip(self._heights, spectra, strict=True):
            row[1:] = spectrum._distort(nodes)
        self._mixed = np.empty(0), np.empty(0)

    def risks(self, ranked: Array, tails: Array) -> Array:
        """Return each spectrum's risk, from the mean loss between each node and the next."""
        edges = np.append(0.0, tails)
        totals = np.append(0.0, (np.diff(edges) * ranked).cumsum())
        means = np.diff(np.interp(self._nodes, edges, totals)) / np.diff(self._nodes)
        return self._heights[:, 1:] @ -np.diff(means, append=0.0)

    def distortion(self, mix: Array, tails: Array) -> Array:
        if mix is not self._mixed[0]:
            self._mixed = mix, mix @ self._heights
        return np.interp(tails, self._nodes, self._mixed[1])


def chords(ranks: Ranks, room: int) -> Chords | None:
    """Return the chords if they save time, and their table has at most ``room`` entries."""
    spectra, K, probs = ranks.spectra, len(ranks.even), ranks.probs
    if K < _MANY_SCENARIOS or len(spectra) < _MANY_STATES:
        return None
    if probs is None:
        nodes = np.ceil(K * _spread()) / K
    else:  # the tails can be anywhere
        nodes = np.append(np.geomspace(max(probs.min(), _FAR_TAIL), _NEAR_TAIL, _NODES), _spread())
    steps = [spectrum._as_step() for spectrum in spectra]
    corners = np.unique(np.concatenate([[1.0], *(s._tails[1:] for s in steps if s is not None)]))
    if len(corners) <= _NODES:
        nodes = np.append(nodes, corners) if None in steps else corners
    nodes = np.unique(nodes)
    return Chords(spectra, K, probs, nodes) if len(spectra) * len(nodes) <= room else None
