"""The steps from a path to a table of returns."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from rsrmlib.reading._columns import sort_columns
from rsrmlib.reading._dates import parse_dates
from rsrmlib.reading._delimited import split
from rsrmlib.reading._files import decode, load
from rsrmlib.reading._kind import infer_kind, to_returns
from rsrmlib.reading._layout import find_table
from rsrmlib.reading._messages import quote
from rsrmlib.reading._numbers import parse_numbers
from rsrmlib.reading._repair import drop_gaps, fill_gaps, order_dates
from rsrmlib.reading._workbook import read_sheet


def read_returns(
    path: str | os.PathLike[str],
    kind: str = "auto",
    *,
    columns: str | Sequence[str] | None = None,
    sheet: str | None = None,
    table: int | str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    missing: str = "error",
    duplicates: str = "error",
    sort: bool = False,
) -> pd.DataFrame:
    """Read prices or returns from a CSV, TSV or xlsx file, as simple returns.

    The file has a row for each period and a column for each asset. Its layout and spelling are
    detected. Where they are ambiguous, the error names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        A local file of at most 500 MB, 5 million rows and 30 million cells.
    kind : {"auto", "prices", "returns", "percent"}
        What the values are. 1% is 0.01 in "returns" and 1 in "percent".
    columns : str or sequence of str, optional
        The assets to read, in this order. A string holds names separated by commas.
    sheet : str, optional
        The name of the sheet, where several in a workbook hold numbers.
    table : int or str, optional
        Which table, counted from 1, where several stand below one another.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark.
    dates : {"dmy", "mdy", "ymd", "serial", "none"}, optional
        The order of day, month and year; spreadsheet serial numbers; or no dates at all.
    missing : {"error", "drop-rows", "drop-assets", "fill"}
        What to do where a cell is empty or holds text. "fill" takes the price to be unchanged,
        and only between an asset's first and last value.
    duplicates : {"error", "first", "last"}
        Which row of the file to keep where a date is repeated.
    sort : bool
        Whether to sort dates that are in no order. Newest-first files need no option.

    Returns
    -------
    pandas.DataFrame, shape (periods, assets)
        Finite float64 fractions, oldest row first, under a DatetimeIndex if the file has dates
        and a RangeIndex if not. Prices give one row fewer than the file has.
        ``attrs["kind"]`` is what the values were taken for, and ``attrs["notes"]`` lists in
        sentences what else was decided or skipped.

    Raises
    ------
    ValueError
        For any file or option that cannot be used. The message is one line, with the row as
        numbered in the file, the column and the remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "prices.csv")
    ...     _ = path.write_text("Date;Bond;Share\\n2024-01-31;99,0;55\\n2024-01-30;100,0;50\\n")
    ...     returns = read_returns(path)
    >>> returns.round(4).to_dict("list")
    {'Bond': [-0.01], 'Share': [0.1]}
    >>> returns.attrs["kind"]
    'prices'
    >>> returns.attrs["notes"]
    ['Reversed the rows, which ran from newest to oldest.', 'Took the comma for the decimal mark.']
    """
    _check_choice("kind", kind, "auto", "prices", "returns", "percent")
    _check_choice("decimal", decimal, None, ".", ",")
    _check_choice("dates", dates, None, "dmy", "mdy", "ymd", "serial", "none")
    _check_choice("missing", missing, "error", "drop-rows", "drop-assets", "fill")
    _check_choice("duplicates", duplicates, "error", "first", "last")
    if not isinstance(encoding, str | None):
        raise ValueError(f'encoding cannot be {quote(encoding)}; name it, as in encoding="cp1252"')
    if not isinstance(sort, bool):
        raise ValueError(f"sort cannot be {quote(sort)}; pass sort=True or leave it out")
    if table is not None and not (str(table).isdecimal() and int(table) > 0):
        raise ValueError(f'table cannot be {quote(table)}; count from table="1"')
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ValueError(f"path cannot be {quote(path)}; give the path of a CSV, TSV or xlsx file")

    notes: list[str] = []
    content = load(Path(os.path.expanduser(path)))
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        rows, separator = read_sheet(content, sheet, notes), ""
    elif sheet is not None:
        raise ValueError(f"there is no sheet {quote(sheet)}, as the file is text; leave it out")
    else:
        rows, separator = split(decode(content, encoding, notes), decimal)
    del content
    found = find_table(rows, None if table is None else int(table), notes)
    parts = sort_columns(found, _wanted(columns, found.headers), dates, separator, notes)

    cells, stamps = parts.assets, None
    if parts.dates is not None:
        stamps = parse_dates(parts.dates, dates, notes)
        stamps = order_dates(stamps, parts.dates, missing, duplicates, sort, notes)
        cells = cells.loc[stamps.index]
    numbers = parse_numbers(cells, decimal, separator, notes)
    values = drop_gaps(numbers.values, cells, missing, notes)
    percent = numbers.percent.loc[values.index, values.columns] & values.notna()
    if kind == "auto":
        declared = "prices" if numbers.currency else parts.declared
        kind = infer_kind(values, percent, stamps, declared, found.french)
    returns = to_returns(fill_gaps(values, kind), percent, kind, notes)

    if stamps is not None:
        returns.index = pd.DatetimeIndex(stamps.loc[returns.index], name="Date")
    else:
        returns.index = pd.RangeIndex(len(returns))
        if kind == "prices":
            notes.append("Found no dates, so the first price is taken to be the oldest.")
    returns.attrs = {"kind": kind, "notes": notes}
    return returns


def _check_choice(name: str, value: object, *choices: str | None) -> None:
    if not isinstance(value, str | None) or value not in choices:
        listed = ", ".join(f'{name}="{choice}"' for choice in choices if choice)
        raise ValueError(f"{name} cannot be {quote(value)}; pass one of {listed}")


def _wanted(
    columns: str | Sequence[str] | None, headers: list[tuple[str, ...]]
) -> list[str] | None:
    if columns is None:
        return None
    if isinstance(columns, str):
        # A single name may itself hold a comma.
        whole = any(columns in row for row in headers)
        columns = [columns] if whole else columns.split(",")
    if not pd.api.types.is_list_like(columns) or len(columns := list(columns)) == 0:
        raise ValueError(f'columns cannot be {quote(columns)}; list names, as in columns="A,B"')
    return list(dict.fromkeys(str(name).strip() for name in columns))
