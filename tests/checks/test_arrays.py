import datetime
import decimal
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

import rsrmlib as rs
from rsrmlib import _checks

DAYS = pd.date_range("2024-01-01", periods=3)
DATES = [day.date() for day in DAYS]
NUMBERS = {"a": [0.1, -0.2, 0.3], "b": [1, 0, -1]}


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(NUMBERS, DAYS),
        pd.DataFrame({"day": DAYS, **NUMBERS}),
        pd.DataFrame({**NUMBERS, "day": DAYS.tz_localize("Asia/Tokyo")}),
        pd.DataFrame({"day": DAYS.to_period(), **NUMBERS}),
        pd.DataFrame({"day": DATES, **NUMBERS}),
        pd.DataFrame({"day": pd.Categorical(DAYS), **NUMBERS}),
        pd.DataFrame({"day": DAYS.astype(str), **NUMBERS}).convert_dtypes(),
        pl.DataFrame({"day": DATES, **NUMBERS}),
        pl.DataFrame({**NUMBERS, "day": list(DAYS.to_pydatetime())}),
        pl.DataFrame({"day": map(str, DATES), **NUMBERS}),
        pl.LazyFrame({"day": DATES, **NUMBERS, "a": map(decimal.Decimal, ["0.1", "-0.2", "0.3"])}),
    ],
)
def test_any_frame_is_read_by_its_names_with_its_dates_as_rows(frame):
    array, rows, columns = _checks.labelled("returns", frame)
    assert array.tolist() == [[0.1, 1], [-0.2, 0], [0.3, -1]]
    assert [str(row)[:10] for row in rows] == ["2024-01-01", "2024-01-02", "2024-01-03"]
    assert list(columns) == ["a", "b"]


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        DAYS.to_numpy(),
        DAYS.to_period(),
        DATES,
        pd.Series(DAYS),
        pd.Series(DAYS.tz_localize("UTC")),
        pd.Series(DAYS - DAYS[0]),
        pd.Series(DAYS, dtype="category"),
        pl.Series(DATES),
        pl.Series([datetime.timedelta(1)]),
        [np.datetime64("2024-01-01", "ns"), 0.5],
    ],
)
def test_dates_are_never_numbers(dates):
    with pytest.raises(ValueError, match="real numbers"):
        rs.CVaR(0.5).risk(dates)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pl.DataFrame({"from": DATES, "to": DATES, **NUMBERS}), r"columns \['from', 'to'\]"),
        (pl.DataFrame({"ticker": list("xyz"), **NUMBERS}), "column 'ticker' of returns"),
        (pd.DataFrame({"held": DAYS - DAYS[0], **NUMBERS}), "column 'held'.*dates or times"),
        (pl.DataFrame({"day": DATES, "a": [1, None, 2]}), "NaN at row 2024-01-02.*column 'a'"),
        (pd.DataFrame({"a": pd.array([1, None], "Int64")}), "NaN at row 1, column 'a'"),
        (pd.DataFrame({"a": [1, pd.NA]}), "NaN at row 1, column 'a'"),
        (pl.DataFrame({"day": DATES}), "empty"),
        ([[1, 2], [3]], "rectangular"),
    ],
)
def test_a_refusal_names_the_place(frame, message):
    with pytest.raises(ValueError, match=message):
        _checks.labelled("returns", frame)


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/New_York", "UTC"])
@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_dates_keep_their_time_zone(zone, library):
    days = DAYS.tz_localize(ZoneInfo(zone))  # older polars cannot take pytz's zones
    build = pl.DataFrame if library == "polars" else pytest.importorskip("pyarrow").table
    frame = build({"day": list(days.to_pydatetime()), **NUMBERS})
    if library == "polars":  # which may have turned them into UTC
        frame = frame.with_columns(pl.col("day").dt.convert_time_zone(zone))
    rows = _checks.labelled("returns", frame)[1]
    assert list(rows) == list(days)
    assert [row.date() for row in rows] == DATES


@pytest.mark.parametrize("index", [[5, 17, 40], ["x", "y", "z"], list(DAYS.to_pydatetime())])
def test_a_stored_pandas_index_labels_the_rows(index):
    frame = pl.DataFrame({**NUMBERS, "__index_level_0__": index})
    array, rows, columns = _checks.labelled("returns", frame)
    assert (array.shape, list(rows), list(columns)) == ((3, 2), index, ["a", "b"])


@pytest.mark.parametrize("name", [None, "draw"])
def test_arrow_gives_back_the_pandas_frame_that_it_stored(name):
    frame = pd.DataFrame(NUMBERS, pd.Index([5, 17, 40], name=name))
    table = pytest.importorskip("pyarrow").Table.from_pandas(frame)
    _, rows, columns = _checks.labelled("returns", table)
    assert (list(rows), list(columns)) == ([5, 17, 40], ["a", "b"])


def test_an_array_is_not_copied():
    array = np.ones((3, 2))
    assert _checks.labelled("returns", array)[0] is array
