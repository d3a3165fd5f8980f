"""Turn a column of cells into dates."""

import datetime
import re

import numpy as np
import pandas as pd

from rsrmlib.reading._cells import DATE, MONTHS, tidy
from rsrmlib.reading._messages import quote, where

# Dates that would pass for numbers: 2024, 202401, 20240131, 2024.01 and 01.2024.
_YEAR = r"(?:1[89]|2[01])\d\d"
COMPACT = re.compile(rf"({_YEAR})(0[1-9]|1[0-2])([0-3]\d)?")
YEAR = re.compile(_YEAR)
DOTTED = re.compile(rf"{_YEAR}\.\d\d|\d\d\.{_YEAR}")
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def parse_dates(cells: pd.Series, order: str | None, notes: list[str]) -> pd.Series:
    """Return a date for each cell, or NaT. `order` is a value of the `dates` option."""
    sample = [tidy(cell) for cell in cells.iloc[:: len(cells) // 50 + 1]]

    def mostly(pattern: str) -> bool:
        return 2 * sum(re.fullmatch(pattern, cell) is not None for cell in sample) > len(sample)

    if order == "serial" or mostly(r"\d{5}(\.\d+)?|\d+e-\d+"):
        notes.append(f"Took column {quote(cells.name)} for spreadsheet serial dates.")
        days = pd.to_numeric(cells, errors="coerce")
        # 25569 is the serial number of 1970-01-01.
        return _from_seconds((days.where(days.between(61, 110_000)) - 25569) * 86400)
    if mostly(r"\d{9,10}|\d{12,13}") and not mostly(_YEAR + r"\d{8}"):
        notes.append(f"Took column {quote(cells.name)} for Unix times.")
        ticks = pd.to_numeric(cells, errors="coerce")
        return _from_seconds(ticks.where(ticks < 1e11, ticks / 1000).where(ticks.between(0, 5e12)))
    if mostly(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?") and cells.str.len().nunique() == 1:
        # Much faster than the general path, for the one spelling that large files use.
        try:
            stamps = pd.to_datetime(cells, format="ISO8601")
        except ValueError:
            pass
        else:
            if stamps.dt.tz is None:
                return stamps.dt.as_unit("us")

    parts = pd.DataFrame(map(_split, cells), cells.index, ["day", "time", "zone"], dtype=object)
    days = _days(parts["day"].rename(str(cells.name)), order, notes)
    if not parts["time"].any():
        return days
    clock = _clock(parts["time"])
    if parts["zone"].any():
        # Daily bars are stamped with local midnight, which in UTC may be the day before.
        if (clock == pd.Timedelta(0)).all():
            notes.append("Kept the local dates and left out their time zones.")
        else:
            notes.append("Converted the times to UTC.")
            clock -= pd.to_timedelta(parts["zone"].map(_offset_minutes), unit="min")
    return (days + clock).dt.as_unit("us")


def _from_seconds(seconds: pd.Series) -> pd.Series:
    return pd.to_datetime(seconds.round(), unit="s").dt.as_unit("us")


def _split(cell: str) -> tuple[str, str, str]:
    cell = tidy(cell)
    match = DATE.fullmatch(cell)
    return (match["day"], match["time"] or "", match["zone"] or "") if match else (cell, "", "")


def _clock(times: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(times)
    stamps = pd.to_datetime("2000-01-01 " + distinct, format="mixed", errors="coerce")
    return pd.Series((stamps - pd.Timestamp("2000-01-01"))[codes], times.index)


def _offset_minutes(zone: str) -> int:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    return (-1 if zone.startswith("-") else 1) * (60 * int(digits[:2]) + int(digits[2:]))


def _days(cells: pd.Series, order: str | None, notes: list[str]) -> pd.Series:
    """Read the whole column in each order, and keep the one that fits."""
    codes, distinct = pd.factorize(cells)
    readings = {
        name: np.array([_day(cell, name) for cell in distinct], dtype="datetime64[us]")
        for name in ([order] if order else _ORDERS)
    }
    failures = {name: int(np.isnat(days).sum()) for name, days in readings.items()}
    fitting = [name for name in readings if failures[name] == min(failures.values())]
    best = readings[fitting[0]]
    rivals = [name for name in fitting if not np.array_equal(readings[name], best, equal_nan=True)]
    # 29/01/24, 30/01/24 could be one day of 2029 and of 2030, but nobody means that.
    if "ymd" in rivals and _extent(readings["ymd"]) >= _extent(best):
        rivals.remove("ymd")
    # No country writes 01.02.2024 with the month first.
    if "mdy" in rivals and fitting[0] == "dmy" and not any(re.search("[-/]", c) for c in distinct):
        rivals.remove("mdy")
    if rivals:
        differs = (readings[rivals[0]] != best) & ~np.isnat(best)
        row = cells.index[int(np.argmax(differs[codes]))]
        choices = " or ".join(f'dates="{name}" ({_ORDERS[name]})' for name in [fitting[0], *rivals])
        raise ValueError(
            f"{where(row, cells.name)}: the date {quote(cells[row])} can be read in more than "
            f"one way; pass {choices}"
        )
    if not all(np.array_equal(days, best, equal_nan=True) for days in readings.values()):
        notes.append(f"Read the dates {_ORDERS[fitting[0]]}.")
    return pd.Series(best[codes], cells.index, name=cells.name)


def _extent(days: np.ndarray) -> np.timedelta64:
    return np.nanmax(days) - np.nanmin(days)


def _day(cell: str, order: str) -> datetime.date | None:
    """Read one date. A month, a quarter or a year stands for its first day."""
    fields = _fields(cell.lower(), order)
    if fields is None or len(fields[0]) not in (2, 4):
        return None
    year, month, day = map(int, fields)
    if len(fields[0]) == 2:
        year += 1900 if year >= 69 else 2000
    try:
        return datetime.date(year, month, day)
    except ValueError:
        return None


def _fields(cell: str, order: str) -> tuple[str, str | int, str | int] | None:
    """Return the year, month and day."""
    if compact := COMPACT.fullmatch(cell):
        return compact[1], compact[2], compact[3] or 1
    if YEAR.fullmatch(cell):
        return cell, 1, 1
    match = DATE.fullmatch(cell)
    if match is None and not DOTTED.fullmatch(cell):
        return None
    numbers = re.findall(r"\d+", cell)
    if match and match["month"]:
        month = MONTHS.get(match["month"])
        if month is None or len(numbers) not in (1, 2):
            return None
        if len(numbers) == 1:
            return numbers[0], month, 1
        if len(numbers[0]) == 4 or (order == "ymd" and len(numbers[1]) != 4):
            return numbers[0], month, numbers[1]
        return numbers[1], month, numbers[0]
    if len(numbers) == 2:
        part, year = sorted(numbers, key=len)
        return year, 3 * int(part) - 2 if "q" in cell else part, 1
    if len(numbers) != 3:
        return None
    fields = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    return fields["y"], fields["m"], fields["d"]
