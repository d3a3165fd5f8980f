"""Tell one asset's history by its numbers, whatever its columns are called.

Each function takes rows of a table, oldest first, with NaN where a cell holds no number.
"""

from itertools import permutations

import numpy as np
import pandas as pd

# The fields of a history stand side by side, at most so many columns apart.
REACH = 5
# Hardly a return reaches this, even in percent, so a column that stays above it holds prices.
PRICE_LEVEL = 5
# Little more than half of all returns are positive.
_POSITIVE_SHARE = 0.7
# A history has no more fields than this.
_FIELDS = 16
# Prices that wander freely do not bounce between two others for this many rows.
_MANY_ROWS = 50


def mostly_positive(sample: pd.DataFrame) -> pd.Series:
    """Tell the columns that could be prices, if a few of their cells are mistyped."""
    return (sample > 0).sum() > _POSITIVE_SHARE * sample.count()


def find_closes(sample: pd.DataFrame) -> list[int]:
    """Return the closing price of each history, and nothing for a table of distinct assets."""
    positive = sample.where(sample > 0)
    logs = pd.DataFrame(np.log(positive.loc[:, positive.count() > len(sample) / 2]))
    if min(logs.shape) < 2:
        return []
    # A volume is large, and moves far more than a price. Beside one, less evidence will do.
    level, step = logs.median().to_numpy(), logs.diff().abs().median().to_numpy()
    volume = ((step > max(3 * step.min(), 0.1)) & (level > level.min() + np.log(10))).any()
    numbers, columns = logs.to_numpy(), list(map(int, logs.columns))
    closes: set[int] = set()
    for high in range(len(step)):
        if high > _FIELDS * (len(closes) + 1):
            break
        near = range(max(high - REACH, 0), min(high + REACH + 1, len(step)))
        # The more prices lie at one level, the sooner four of them line up by chance.
        crowd = max(int((np.abs(level - level[high]) < 0.4).sum()) - 1, 4)
        for low in near:
            others = [j for j in near if j not in (high, low)]
            close = _close(numbers[:, high], numbers[:, low], numbers[:, others], volume, crowd)
            if close is not None:
                closes.add(columns[others[close]])
    # Among many assets, four may line up for a few rows by chance.
    if len(step) <= _FIELDS * len(closes):
        return sorted(closes)
    if len(step) > 5:
        return []

    # A capitalisation moves with the price, at many thousand times its level.
    price = int(level.argmin())
    above = logs.sub(numbers[:, price], axis=0).drop(columns=columns[price])
    follows = above.diff().abs().median() < step[price] / (4 if volume else 25)
    cap = (follows & (above.median() > np.log(10_000))).any() and (volume or len(logs) >= 10)
    return [columns[price]] if cap and above.median().min() > np.log(10) else []


def _close(
    high: np.ndarray, low: np.ndarray, others: np.ndarray, volume: bool, crowd: int
) -> int | None:
    """Return which of the others is the close, if `high` and `low` are its range. All are logs.

    Enclosure alone proves nothing, since the prices of distinct assets are often in a fixed order.
    But a close lands anywhere in its range, anew in each row, and the next row opens near it.
    """
    ranged = high > low
    rows, width = ranged.sum(), (high - low)[ranged, None]
    if rows < 3 or (high < low).mean() > 0.02 or width.mean() > 1:
        return None
    place = (others[ranged] - low[ranged, None]) / width
    # Where two assets cross, the range is tiny, and one row's place could outweigh all the others.
    jumps = np.abs(np.diff(np.nan_to_num(place).clip(0, 1), axis=0)).mean(axis=0)
    inner = np.flatnonzero((((place >= 0) & (place <= 1)).mean(axis=0) >= 0.97) & (jumps > 0.1))
    if not len(inner):
        return None

    def distance(later: int, earlier: int) -> float:
        """How far one column is from another a row before. A split counts as a large move only."""
        return np.nansum(np.abs(others[1:, later] - others[:-1, earlier]).clip(max=width.max()))

    pairs = [
        (distance(o, c) / (distance(o, o) or 1), c) for o, c in permutations(inner.tolist(), 2)
    ]
    gap, close = min(pairs, default=(1, int(inner[0])))
    # The fewer the rows, the nearer must the open be to the last close, against the last open.
    opens_there = gap < min(0.7, (rows / crowd / (1 if volume else 3)) ** 2)
    bounces = jumps[close] > 0.25 and rows >= (10 if volume else _MANY_ROWS)
    return close if opens_there or bounces else None


def move_alike(pair: np.ndarray) -> bool:
    """Tell two columns of prices that move as one, except on a few days."""
    moves = np.diff(_logs(pair), axis=0)
    if len(moves) < 2:
        return False
    return bool(np.median(np.abs(np.diff(moves))) < 0.2 * np.median(np.abs(moves[:, 0])))


def opens_at_close(pair: np.ndarray) -> bool:
    """Tell two columns of which one begins each row about where the other ended the last."""
    logs = _logs(pair)
    if len(logs) < _MANY_ROWS:
        return False
    gaps = np.median(np.abs(logs[1:] - logs[:-1, ::-1]), axis=0)
    return bool(gaps.min() < 0.7 * np.median(np.abs(np.diff(logs, axis=0)), axis=0).min())


def stay_close(pair: np.ndarray) -> bool:
    """Tell whether the second column could be the open, high, low or ask of the first."""
    logs = _logs(pair)
    if not len(logs) or (apart := np.median(np.abs(np.diff(logs)))) > np.log(1.5):
        return False
    return len(logs) < 10 or apart < 3 * np.abs(np.diff(logs[:, 0])).mean() or move_alike(pair)


def is_adjusted(pair: np.ndarray, named: bool) -> bool:
    """Tell whether the second column is the first, adjusted for dividends or splits.

    The two move alike, and meet at one end, or nearly. A column that is `named` as adjusted need
    not meet it.
    """
    if not move_alike(pair):
        return False
    raw, adjusted = _logs(pair).T
    factor = adjusted - raw
    events = np.abs(np.diff(factor))
    if not named and min(abs(factor[0]), abs(factor[-1])) > np.log(1.5):
        return False
    # A split shows as a jump in the raw price.
    day = events.argmax()
    if events[day] > np.log(1.4):
        return bool(abs(np.diff(adjusted)[day]) < abs(np.diff(raw)[day]))
    # Dividends add up, whereas rounding, or the spread between two quotes, comes and goes.
    return bool(factor[-1] - factor[0] > max(1e-3, 8 * np.median(events)))


def splits(prices: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Tell the rows where a price jumps by the ratio that a mostly constant column gives.

    A vendor's factor may hold for that row alone or accumulate, and multiply or divide.
    """
    factors = np.where(factors > 0, factors, 1)
    logs = np.log([np.where(prices > 0, prices, np.nan), factors])
    jump, ratio = np.abs(np.diff(logs, prepend=np.nan))
    steady = (ratio == 0).mean() > 0.5
    return steady & (ratio > np.log(1.2)) & (np.abs(jump - ratio) < np.minimum(ratio / 4, 0.15))


def _logs(pair: np.ndarray) -> np.ndarray:
    return np.log(pair[(pair > 0).all(axis=1)])
