"""Tell one asset's history by its numbers, whatever its columns are called.

Each function takes rows of a table, oldest first, with NaN where a cell holds no number.
"""

from itertools import permutations

import numpy as np
import pandas as pd

# So many rows are enough to tell the fields of a history.
SAMPLE_ROWS = 100
# The fields of a history stand side by side, at most so many columns apart.
REACH = 5
# Hardly a return reaches this, even in percent, so a column that stays above it holds prices.
PRICE_LEVEL = 5
# Little more than half of all returns are positive.
_POSITIVE_SHARE = 0.7
# A history has no more fields than this.
_FIELDS = 16
# An open, a high, a low and a close make a bar. Fewer rows than this show no pattern among them.
_BAR, _LEAST_ROWS = 4, 3
# Without a volume beside them, it takes so many times as many rows to know them.
_WITHOUT_VOLUME = 3
# A capitalisation is looked for only in a table that is no wider than this.
_FIELDS_WITH_CAP = 5
# Prices that wander freely do not bounce between two others for this many rows.
_MANY_ROWS = 50
# With fewer rows than this, the usual size of a move is not known.
FEW_ROWS = 10

# Levels and moves are in logs, so that a difference is a ratio.
# A volume typically moves by more than this in a row, and a price by less.
VOLUME_STEP = 0.1
# Beside the calmest and the lowest column, it moves and stands at least so much higher.
_VOLUME_STEP_RATIO, _ABOVE_A_PRICE = 3, np.log(10)
# A capitalisation is the price times a number of shares that is at least this.
_SHARES = np.log(10_000)
# That number moves by less than this part of the price's move: beside a volume, and without one.
_SHARES_STEP_BY_VOLUME, _SHARES_STEP = 1 / 4, 1 / 25
# Prices this near each other could be taken for one another's range.
_SAME_LEVEL = 0.4
# A row's high is typically no further than this above its low.
_WIDEST_RANGE = 1
# Vendors' errors put the high below the low, or the close outside them, in such a share of rows.
_INVERTED, _OUTSIDE = 0.02, 0.03
# From row to row, a random place in a range changes by a third of it. An open or a close changes
# by more than the first of these, and by more than the second if that is all the evidence.
_SOME_JUMP, _FREE_JUMP = 0.1, 0.25
# The night's move, from close to open, is less than this part of the move over a whole row.
_OVERNIGHT = 0.7
# Two columns move as one if their moves typically differ by less than this part of a move.
_ALIKE = 0.2
# The fields of one asset lie within this of each other, and within so many of its usual moves.
_NEAR, _NEAR_IN_MOVES = np.log(1.5), 3
# No dividend changes an adjustment by this much, and a split of 3 for 2 does.
_BEYOND_DIVIDEND = np.log(1.4)
# Dividends add up to more than this, and to more than so many times the noise of rounding.
_LEAST_DIVIDENDS, _ABOVE_ROUNDING = 1e-3, 8
# The smallest usual split is 5 for 4.
_LEAST_SPLIT = np.log(1.2)
# The day's own move may hide this part of a split's jump, up to this much.
_HIDDEN_PART, _HIDDEN_MOST = 1 / 4, 0.15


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
    jumpy = step > max(_VOLUME_STEP_RATIO * step.min(), VOLUME_STEP)
    volume = (jumpy & (level > level.min() + _ABOVE_A_PRICE)).any()
    numbers, columns = logs.to_numpy(), list(map(int, logs.columns))
    closes: set[int] = set()
    for high in range(len(step)):
        if high > _FIELDS * (len(closes) + 1):
            break
        near = range(max(high - REACH, 0), min(high + REACH + 1, len(step)))
        # The more prices lie at one level, the sooner four of them line up by chance.
        crowd = max(int((np.abs(level - level[high]) < _SAME_LEVEL).sum()) - 1, _BAR)
        for low in near:
            others = [j for j in near if j not in (high, low)]
            close = _close(numbers[:, high], numbers[:, low], numbers[:, others], volume, crowd)
            if close is not None:
                closes.add(columns[others[close]])
    # Among many assets, four may line up for a few rows by chance.
    if len(step) <= _FIELDS * len(closes):
        return sorted(closes)
    if len(step) > _FIELDS_WITH_CAP:
        return []

    # A capitalisation moves with the price, at many thousand times its level.
    price = int(level.argmin())
    above = logs.sub(numbers[:, price], axis=0).drop(columns=columns[price])
    drift = _SHARES_STEP_BY_VOLUME if volume else _SHARES_STEP
    follows = above.diff().abs().median() < drift * step[price]
    cap = (follows & (above.median() > _SHARES)).any() and (volume or len(logs) >= FEW_ROWS)
    return [columns[price]] if cap and above.median().min() > _ABOVE_A_PRICE else []


def _close(
    high: np.ndarray, low: np.ndarray, others: np.ndarray, volume: bool, crowd: int
) -> int | None:
    """Return which of the others is the close, if `high` and `low` are its range. All are logs.

    Enclosure alone proves nothing, since the prices of distinct assets are often in a fixed order.
    But a close lands anywhere in its range, anew in each row, and the next row opens near it.
    """
    ranged = high > low
    rows, width = ranged.sum(), (high - low)[ranged, None]
    if rows < _LEAST_ROWS or (high < low).mean() > _INVERTED or width.mean() > _WIDEST_RANGE:
        return None
    place = (others[ranged] - low[ranged, None]) / width
    # Where two assets cross, the range is tiny, and one row's place could outweigh all the others.
    jumps = np.abs(np.diff(np.nan_to_num(place).clip(0, 1), axis=0)).mean(axis=0)
    enclosed = ((place >= 0) & (place <= 1)).mean(axis=0) >= 1 - _OUTSIDE
    inner = np.flatnonzero(enclosed & (jumps > _SOME_JUMP))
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
    opens_there = gap < min(_OVERNIGHT, (rows / crowd / (1 if volume else _WITHOUT_VOLUME)) ** 2)
    bounces = jumps[close] > _FREE_JUMP and rows >= (FEW_ROWS if volume else _MANY_ROWS)
    return close if opens_there or bounces else None


def move_alike(pair: np.ndarray) -> bool:
    """Tell two columns of prices that move as one, except on a few days."""
    moves = np.diff(_logs(pair), axis=0)
    if len(moves) < 2:
        return False
    return bool(np.median(np.abs(np.diff(moves))) < _ALIKE * np.median(np.abs(moves[:, 0])))


def opens_at_close(pair: np.ndarray) -> bool:
    """Tell two columns of which one begins each row about where the other ended the last."""
    logs = _logs(pair)
    if len(logs) < _MANY_ROWS:
        return False
    gaps = np.median(np.abs(logs[1:] - logs[:-1, ::-1]), axis=0)
    return bool(gaps.min() < _OVERNIGHT * np.median(np.abs(np.diff(logs, axis=0)), axis=0).min())


def stay_close(pair: np.ndarray) -> bool:
    """Tell whether the second column could be the open, high, low or ask of the first."""
    logs = _logs(pair)
    if not len(logs) or (apart := np.median(np.abs(np.diff(logs)))) > _NEAR:
        return False
    if len(logs) < FEW_ROWS:
        return True
    return apart < _NEAR_IN_MOVES * np.abs(np.diff(logs[:, 0])).mean() or move_alike(pair)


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
    if not named and min(abs(factor[0]), abs(factor[-1])) > _NEAR:
        return False
    # A split shows as a jump in the raw price.
    day = events.argmax()
    if events[day] > _BEYOND_DIVIDEND:
        return bool(abs(np.diff(adjusted)[day]) < abs(np.diff(raw)[day]))
    # Dividends add up, whereas rounding, or the spread between two quotes, comes and goes.
    return bool(factor[-1] - factor[0] > max(_LEAST_DIVIDENDS, _ABOVE_ROUNDING * np.median(events)))


def splits(prices: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Tell the rows where a price jumps by the ratio that a mostly constant column gives.

    A vendor's factor may hold for that row alone or accumulate, and multiply or divide.
    """
    factors = np.where(factors > 0, factors, 1)
    logs = np.log([np.where(prices > 0, prices, np.nan), factors])
    jump, ratio = np.abs(np.diff(logs, prepend=np.nan))
    steady = (ratio == 0).mean() > 0.5
    matched = np.abs(jump - ratio) < np.minimum(ratio * _HIDDEN_PART, _HIDDEN_MOST)
    return steady & (ratio > _LEAST_SPLIT) & matched


def _logs(pair: np.ndarray) -> np.ndarray:
    return np.log(pair[(pair > 0).all(axis=1)])
