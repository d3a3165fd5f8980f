"""Tell prices from returns, and turn either into simple returns."""

import numpy as np
import pandas as pd

from rsrmlib.reading._messages import first, quote, where

_CHOICES = 'kind="prices", kind="returns" (0.01 is 1%) or kind="percent" (1 is 1%)'
# With fewer rows than this, how a column moves says little.
_MANY_ROWS = 20


def infer_kind(
    values: pd.DataFrame,
    percent: pd.DataFrame,
    stamps: pd.Series | None,
    declared: str | None,
    french: bool,
) -> str:
    """Return the kind of the values, oldest first, or raise where it is not clear."""
    if percent.to_numpy().any():
        bare = ~percent & values.notna() & (values != 0)
        if bare.to_numpy().any():
            raise ValueError(
                f"{where(*first(bare))}: the value has no percent sign, though others do; say "
                'what such values are with kind="returns" (0.01 is 1%) or kind="percent" (1 is 1%)'
            )
        return "percent"
    if declared == "prices":
        return "prices"

    # A few thousand rows show the typical size and movement as well as a million.
    sample = values.iloc[:5000]
    size = sample.abs().where(sample != 0).median().fillna(0.0)
    # French prints two decimals. More mean that someone has already divided by 100.
    if french and np.isclose(sample, sample.round(2), rtol=0, atol=1e-9).mean() >= 0.5:
        return "percent"
    small = _fit_fractions(values, size, stamps)
    if declared == "percent" and not small.all():
        return "percent"

    # Prices stay positive and move by a small part of their level. Returns jump about.
    positive = sample.where(sample > 0)
    step = pd.DataFrame(np.log(positive)).ffill().diff().abs().median().fillna(0.0)
    calm = (step < 0.15) | ((size >= 5) & (step < 0.5))
    smooth = calm & ((values > 0).sum() > 0.7 * values.count())
    priced = smooth & (values.min() > 0)
    if declared is None and priced.all():
        if _may_be_gross_returns(sample):
            raise ValueError(
                "the values stay close to 1, so they may be prices or gross returns; pass "
                'kind="prices", or subtract 1 from gross returns'
            )
        if size.max() >= 1:
            return "prices"
        if len(values) < _MANY_ROWS and small.all() and values.max().max() <= 0.2:
            return "returns"
    elif declared is None and small.all():
        return "returns"
    elif (smooth & (size >= 5)).all():
        return "prices"  # With a zero or negative price, which the conversion reports.
    elif (priced & (size >= 1)).any() and small.any():
        price, other = (priced & (size >= 1)).idxmax(), small.idxmax()
        raise ValueError(
            f"column {quote(price)} looks like prices but {quote(other)} like returns; "
            f'choose assets as in columns="{other}", or pass {_CHOICES}'
        )
    column = str(small.idxmin())
    row = values.index[int(values[column].abs().argmax())]
    raise ValueError(
        f"{where(row, column)}: cannot tell what kind of value {values[column][row]:g} is; "
        f"pass {_CHOICES}"
    )


def _fit_fractions(values: pd.DataFrame, size: pd.Series, stamps: pd.Series | None) -> pd.Series:
    """Tell the columns whose median absolute value is believable as a fraction."""
    days = 30.0 if stamps is None else stamps.diff().median() / pd.Timedelta(days=1)
    limit = 0.25 if days >= 200 else 0.15 if days >= 10 else 0.06
    if len(values) < _MANY_ROWS:
        limit = max(limit, 0.2)
    # One volatile asset among ordinary ones may be twice as large.
    limit *= 2 if size.median() <= limit else 1
    return (size <= limit) & (values.min() >= -1) & ((values > 1).mean() <= 0.1)


def _may_be_gross_returns(values: pd.DataFrame) -> bool:
    """Gross returns scatter around 1. Prices near 1 wander, or were rebased to start there."""
    around_one = (values.median() - 1).abs() <= np.maximum(values.std(), 0.03)
    scattered = ~(values.diff().std() < 0.7 * values.std()) | (len(values) < _MANY_ROWS)
    near = values.median().between(0.8, 1.3)
    rebased = (values.iloc[0] == 1).all()
    return bool(near.all() and (around_one & scattered).mean() >= 0.5 and not rebased)


def to_returns(
    values: pd.DataFrame, percent: pd.DataFrame, kind: str, notes: list[str]
) -> pd.DataFrame:
    """Return simple returns. From prices, each stands in the row of its later price."""

    def refuse(mask: pd.DataFrame, problem: str) -> None:
        if mask.to_numpy().any():
            row, column = first(mask)
            raise ValueError(f"{where(row, column)}: {values[column][row]:g} {problem}")

    if kind == "prices":
        refuse(percent, 'has a percent sign, so it is no price; pass kind="percent"')
        refuse(values <= 0, f"is no price, as it is not positive; correct it, or check {_CHOICES}")
        if len(values) < 2:
            raise ValueError("one row of prices gives no return; the file needs at least two")
        returns = values / values.shift() - 1
        refuse(returns == np.inf, "is out of all proportion to the price before it; correct it")
        returns = returns.iloc[1:]
    else:
        # A percent sign means the same whichever kind the bare numbers are.
        returns = values / 100 if kind == "percent" else values.mask(percent, values / 100)
        hint = ', or pass kind="percent" if 1 means 1%' if kind == "returns" else ""
        refuse(returns < -1, f"is a loss of more than 100%; correct it{hint}")
    extreme = (returns > 1) | (returns < -0.8)
    if extreme.to_numpy().any():
        row, column = first(extreme)
        notes.append(f"Check {where(row, column)}: its return is {returns[column][row]:+.0%}.")
    return returns
