"""Finding a clear place for each label."""

import numpy as np

from rsrmlib._checks import Array

Box = tuple[float, float, float, float]  # Left, top, right, bottom, in pixels; y runs down.

_CELL = 3  # Pixels to a side of the map's cells: about the width of a line.
_TAKEN = 1e6  # The ink of a label, which no other may cover.
# Above, right, below and left, then the corners; at each of four distances.
_SIDES = np.array([[0, -1], [1, 0], [0, 1], [-1, 0], [1, -1], [-1, -1], [1, 1], [-1, 1]])
_WAYS = np.vstack([[0, 0], *[_SIDES] * 4])
_GAPS = np.append(0, np.outer([7, 18, 36, 64], [1] * 4 + [0.7] * 4))
# What each way costs, in the units of ink: a label moves further out only to be clear of more.
_EFFORT = np.append(0, np.add.outer([2, 9, 16, 26], np.arange(8) / 8))
_MOST_POINTS = 24  # Later points seldom win, and a cloud may have thousands.
_SPECK = 6  # Text on no more ink than this needs no halo.


class Page:
    """A coarse map of where a chart has ink, on which labels are placed one after another."""

    def __init__(self, box: Box) -> None:
        self._corner = np.array(box[:2])
        self._size = np.array(box[2:]) - self._corner
        self._ink = np.zeros((self._size // _CELL + 1).astype(int))

    def cover(self, x: Array, y: Array, radius: float = 0.0) -> None:
        """Record ink at these points, and out to `radius` around them."""
        points = np.column_stack([x, y]) - self._corner
        if radius:
            points = (points[:, None] + radius * _WAYS[:9]).reshape(-1, 2)
        points = points[((points >= 0) & (points < self._size)).all(axis=1)]
        self._ink[tuple((points.T / _CELL).astype(int))] = 2

    def fill(self, box: Box, weight: float) -> None:
        """Record ink all over `box`."""
        (left, top), (right, bottom) = self._cells(np.reshape(box, (2, 2)) - self._corner)
        self._ink[left : right + 1, top : bottom + 1] += weight

    def place(
        self, x: Array, y: Array, size: Array, inside: bool, gap: float
    ) -> tuple[Array, Array, bool] | None:
        """Return the centre for a label of `size`, the point it names, and whether it is on ink.

        The earlier points and the nearer places are preferred. None means that no point is on the
        page, or that every place near one is taken by other labels.
        """
        points = np.column_stack([x, y]) - self._corner
        points = points[((points >= -1) & (points <= self._size + 1)).all(axis=1)][:_MOST_POINTS]
        if not len(points):
            return None
        wanted = points[:, None] + _WAYS * (size / 2 + _GAPS[:, None] + gap)
        centres = np.minimum(np.maximum(wanted, size / 2 + 2), self._size - size / 2)
        # From these sums, the ink in any rectangle takes four look-ups.
        sums = np.zeros(np.add(self._ink.shape, 1))
        sums[1:, 1:] = self._ink.cumsum(axis=0).cumsum(axis=1)

        def ink_around(middles: Array, reach: Array | float) -> Array:
            left, top = self._cells(middles - reach).T
            right, bottom = self._cells(middles + reach).T + 1
            return (sums[right, bottom] - sums[left, bottom] - sums[right, top] + sums[left, top]).T

        ink = ink_around(centres, size / 2)
        cost = ink + _EFFORT + 0.5 * np.arange(len(points))[:, None]
        if not inside:  # Ink between a point and its label, or all around it, leaves a doubt.
            between = points[:, None] + _WAYS * _GAPS[:, None] * 0.8
            cost += 0.7 * (ink_around(between, 1) % _TAKEN)
            cost += 0.15 * (ink_around(points, 12) % _TAKEN)[:, None]
        cost += 0.05 * np.abs(centres - wanted).sum(axis=2)  # The page's edge pushed it aside.
        cost[:, 0] += 0 if inside else np.inf
        point, way = np.unravel_index(cost.argmin(), cost.shape)
        if cost[point, way] >= _TAKEN:
            return None
        centre = centres[point, way] + self._corner
        self.fill((*(centre - size / 2), *(centre + size / 2)), _TAKEN)
        return centre, points[point] + self._corner, bool(ink[point, way] > _SPECK)

    def _cells(self, points: Array) -> np.ndarray:
        return (np.minimum(np.maximum(points, 0), self._size) / _CELL).astype(int)


def along(x: Array, y: Array, n: int) -> tuple[Array, Array]:
    """Return `n` points evenly spaced along a line, from its end back to its start."""
    lengths = np.hypot(np.diff(x), np.diff(y))
    walked = np.append(0, np.where(np.isnan(lengths), 0, lengths).cumsum())
    at = np.linspace(walked[-1] * (1 - 1e-9), 0, n)
    return (np.interp(at, walked, x), np.interp(at, walked, y)) if len(x) else (x, y)
