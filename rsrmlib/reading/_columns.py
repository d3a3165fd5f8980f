"""Tell the columns apart: dates, row numbers, remarks and assets."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rsrmlib.reading._cells import DATE_NAME, Row, filled, is_date, is_number, is_value, tidy
from rsrmlib.reading._dates import COMPACT, DOTTED, YEAR
from rsrmlib.reading._layout import Table
from rsrmlib.reading._limits import check_shape
from rsrmlib.reading._messages import quote, some, where

_COUNTER = re.compile(
    r"|#|n[or]\.?|n°|row( ?n\w+)?|id|idx|index|obs\w*|scenario|unnamed: \d+|\.\.\.1", re.IGNORECASE
)
_REMARKS = re.compile(
    r"|remarks?|notes?|comments?|source|currency|scenario|state|label|(week)?day", re.IGNORECASE
)
_PERCENT = re.compile(r"^(in )?(%|percent|pct)$|[(\[](in )?(%|percent)[)\]]|\bin %", re.IGNORECASE)
# The fields of a price history that are worth reading, best first, and the others.
_CLOSES = ("adj close", "adj. close", "adjusted close", "adj_close", "close", "close/last", "price")
_FIELDS = {*_CLOSES, "open", "high", "low", "volume", "dividends", "stock splits", "capital gains"}


@dataclass(frozen=True)
class Columns:
    """The cells that matter, indexed by their row number in the file."""

    assets: pd.DataFrame
    dates: pd.Series | None
    declared: str | None  # The kind of value, where the header tells it.


def sort_columns(
    table: Table, wanted: Sequence[str] | None, dates: str | None, separator: str, notes: list[str]
) -> Columns:
    """Name the columns, and note each one that is left out."""
    cells = _grid(table)
    names = _names(table, cells)
    fields = _fields(table, names)
    cells = cells[
        [j for j in _positions(cells) if names[j] or any(map(str.strip, cells[j].to_numpy()))]
    ]
    labels = [name or f"column {j + 1}" for j, name in enumerate(names)]

    stamps, taken = _find_dates(cells, names, labels, dates, notes)
    assets: list[int] = []
    for j in _positions(cells):
        if j in taken:
            continue
        # Right of the dates, a column that runs 1, 2, 3 is an asset unless its name says not.
        placed = j < min(taken, default=len(names)) or _COUNTER.fullmatch(names[j])
        leading = not assets and j != cells.columns[-1] and placed
        if names[j] and names[j] in (wanted or ()):
            assets.append(j)
        elif leading and _counts_rows(cells[j], names[j], bool(table.headers)):
            notes.append(f"Skipped the row numbers in {quote(labels[j])}.")
        elif _REMARKS.fullmatch(names[j]) and not any(map(is_value, cells[j].to_numpy())):
            notes.append(f"Skipped the text in {quote(labels[j])}.")
        elif names[j] or not table.headers:
            assets.append(j)
        # An unquoted comma shifts the rest of its row, so no choice of columns is safe from it.
        elif wanted is None or separator == ",":
            row = next(row for row, cell in cells[j].items() if cell.strip())
            raise ValueError(
                f"row {row}, column {j + 1}: {quote(cells.at[row, j])} has no name in the header; "
                "name the column, or put quotation marks around numbers that contain a comma"
            )
    if not table.headers:
        notes.append("Found no header, so the assets are numbered.")
        for count, j in enumerate(assets, 1):
            names[j] = f"Asset {count}"

    declared = None
    lowered = {j: fields[j].lower() for j in assets}
    close = next((field for field in _CLOSES if field in lowered.values()), None)
    stacked = fields != names
    if close and (stacked or (wanted is None and {"open", "volume"} & set(lowered.values()))):
        assets, declared = [j for j in assets if lowered[j] == close], "prices"
        notes.append(f"Read only {quote(fields[assets[0]])} out of the price history.")
    if wanted is not None:
        assets = _select(assets, names, wanted)
    _check_names([names[j] for j in assets])
    if assets and all(_says_percent(table, names[j], j) for j in assets):
        declared = "percent"
    return Columns(cells[assets].set_axis([names[j] for j in assets], axis=1), stamps, declared)


def _grid(table: Table) -> pd.DataFrame:
    width = max(map(len, [*table.headers[:1], *table.body]))
    check_shape(len(table.body), len(table.body) * width)
    padded = [row + ("",) * (width - len(row)) for row in table.body]
    array = np.array(padded, dtype=object)
    return pd.DataFrame(array, np.array(table.row_numbers), dtype=object, copy=False)


def _positions(cells: pd.DataFrame) -> list[int]:
    return cells.columns.to_numpy().tolist()


def _padded(row: Row, width: int) -> list[str]:
    # A CSV writer puts an apostrophe before a name that a spreadsheet would run as a formula.
    names = [re.sub(r"^'(?=[-=+@])", "", " ".join(cell.split())) for cell in row]
    return (names + [""] * width)[:width]


def _names(table: Table, cells: pd.DataFrame) -> list[str]:
    width = cells.shape[1]
    if not table.headers:
        return [""] * width
    header = table.headers[0]
    # numpy.savetxt writes the header as a comment.
    if header[0] == "#" and len(header) == len(table.body[0]) + 1:
        header = header[1:]
    elif header[0].startswith("# "):
        header = (header[0][2:], *header[1:])
    # R and French's text files leave out the cell above the dates or row numbers.
    short = len(header) == width - 1 and all(len(filled(row)) == width for row in table.body[:50])
    unnamed = short and not DATE_NAME.fullmatch(tidy(header[0]))
    if unnamed and (_mostly(cells[0], _is_stamp) or _counts_rows(cells[0], "", False)):
        header = ("", *header)
    return _padded(header, width)


def _fields(table: Table, names: list[str]) -> list[str]:
    """Return what each column holds (Open, Close...), and put yfinance's tickers in `names`."""
    # In a workbook, equal neighbours are merged, which leaves all but the first empty.
    rows = [_padded(row, len(names)) for row in table.headers]
    for row in rows:
        for j in range(2, len(row)):
            row[j] = row[j] or row[j - 1]
    rows = [row for row in rows if all(row[1:]) and row[1:]]
    fields = [row for row in rows if {cell.lower() for cell in row[1:]} <= _FIELDS]
    tickers = [row for row in rows if row not in fields]
    if not fields or not tickers:
        return list(names)
    names[:] = ["Date", *tickers[0][1:]]
    return fields[0]


def _says_percent(table: Table, name: str, j: int) -> bool:
    labels = [name, *(tidy(row[j]) for row in table.headers[1:] if j < len(row))]
    return any(map(_PERCENT.search, labels))


def _mostly(column: pd.Series, test: Callable[[str], object]) -> bool:
    sample = filled(tuple(column.iloc[:: len(column) // 50 + 1]))
    return 2 * sum(bool(test(cell)) for cell in sample) > len(sample)


def _is_stamp(cell: str) -> bool:
    return bool(is_date(cell) or COMPACT.fullmatch(cell) or YEAR.fullmatch(cell))


def _steps(column: pd.Series) -> np.ndarray | None:
    """Return the differences down a column of whole numbers, and None for any other column."""
    if not _mostly(column, str.isdecimal):
        return None
    numbers = pd.to_numeric(column, errors="coerce").dropna().to_numpy(dtype=float)
    return np.diff(numbers)


def _counts_rows(column: pd.Series, name: str, has_header: bool) -> bool:
    steps = _steps(column)
    if steps is None:
        return False
    consecutive = bool((np.abs(steps) == 1).all()) and len(set(steps)) <= 1
    if has_header and (not name or DATE_NAME.fullmatch(name)):
        return True
    from_start = min(tidy(column.iloc[0]), tidy(column.iloc[-1]), key=lambda c: (len(c), c))
    if name and _COUNTER.fullmatch(name):
        # "Index" may also be a price index, so its values must look like a count.
        rising = bool((steps > 0).all()) and from_start in ("0", "1")
        return rising or (consecutive and name.lower() != "index")
    return consecutive and len(steps) > 0 and from_start in ("0", "1")


def _find_dates(
    cells: pd.DataFrame, names: list[str], labels: list[str], dates: str | None, notes: list[str]
) -> tuple[pd.Series | None, list[int]]:
    """Return the cells of the dates, and the columns that they came from."""
    found = [j for j in _positions(cells) if _mostly(cells[j], is_date)]
    if not found:
        found = [
            j for j in _positions(cells) if _numeric_dates(cells, j, names[j], labels[j], dates)
        ]
    if not found:
        if dates not in (None, "none"):
            raise ValueError(f'dates="{dates}" was given, but no column holds dates; leave it out')
        return None, []
    j = found[0]
    by_name = {names[k].lower(): k for k in _positions(cells)}
    stamps, taken = cells[j], [j]
    if names[j].lower() == "year" and "month" in by_name:
        taken += [by_name[part] for part in ("month", "day") if part in by_name]
        for k in taken[1:]:
            stamps = stamps.str.strip() + "-" + cells[k].str.strip()
    elif by_name.get("time", j) != j and _mostly(cells[by_name["time"]], lambda cell: ":" in cell):
        taken.append(by_name["time"])
        stamps = stamps.str.strip() + " " + cells[by_name["time"]].str.strip()
    if dates == "none":
        notes.append(f'Skipped {quote(labels[j])}, as dates="none" asks.')
        return None, taken
    return stamps.rename(labels[j]), taken


def _numeric_dates(cells: pd.DataFrame, j: int, name: str, label: str, dates: str | None) -> bool:
    """Tell dates that look like numbers or text, from their name, place and values."""
    column = cells[j]
    if DATE_NAME.fullmatch(name):
        # "Day" may head 1, 2, 3 or the days of the week, and a ticker may be spelled DAY.
        dated = re.compile(rf"\d{{4,}}|\d{{5}}\.\d+|\d{{6,}}e-\d+|{DOTTED.pattern}")
        if _mostly(column, lambda cell: re.search(r"\d", cell) and not is_number(cell)):
            return True
        counted = _counts_rows(column, "", False)
        return j in cells.columns[:2] and not counted and _mostly(column, dated.fullmatch)
    if j not in cells.columns[: min(2, cells.shape[1] - 1)]:
        return False
    if j != cells.columns[0] and not _counts_rows(cells.iloc[:, 0], "", False):
        return False
    steps = _steps(column)
    if steps is None:
        # Dates in an unknown spelling must not pass for labels: their order would be lost.
        return _mostly(column, lambda cell: YEAR.search(cell) and not is_number(cell))
    if _counts_rows(column, "", False):
        return False
    ordered = bool((steps > 0).all() or (steps < 0).all())
    if _mostly(column, COMPACT.fullmatch):
        return ordered or not name or all(map(COMPACT.fullmatch, filled(tuple(column))))
    if not name and _mostly(column, YEAR.fullmatch):
        return ordered and bool((np.abs(steps) == 1).all())
    if _mostly(column, re.compile(r"[2-5]\d{4}").fullmatch):
        if dates in ("serial", "none"):
            return dates == "serial"
        if ordered and len(steps) > 1 and np.abs(steps).max() <= 35:
            raise ValueError(
                f"{where(column.index[0], label)}: {quote(column.iloc[0])} may be a spreadsheet "
                'date or a price; pass dates="serial" for a date or dates="none" for a price'
            )
    return False


def _select(assets: list[int], names: list[str], wanted: Sequence[str]) -> list[int]:
    available = [names[j] for j in assets]
    for name in wanted:
        if name not in available:
            raise ValueError(
                f"there is no asset {quote(name)}; the columns are {some(map(quote, available))}"
            )
    return [j for name in wanted for j in assets if names[j] == name]


def _check_names(names: list[str]) -> None:
    if not names:
        raise ValueError("the table has no column of prices or returns")
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} columns are named {quote(name)}; give each its own name")
