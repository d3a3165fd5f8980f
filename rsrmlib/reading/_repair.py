"""Report bad dates and gaps, or mend them in the way that the caller chose."""

import pandas as pd

from rsrmlib.reading._cells import is_gap, is_number
from rsrmlib.reading._messages import first, quote, rows_named, some, where


def order_dates(
    stamps: pd.Series, cells: pd.Series, missing: str, duplicates: str, sort: bool, notes: list[str]
) -> pd.Series:
    """Return distinct dates, oldest first, indexed by their row numbers."""
    bad = stamps.index[stamps.isna()]
    if len(bad) == len(stamps) or (len(bad) and missing != "drop-rows"):
        cell = cells[bad[0]]
        what = f"{quote(cell)} is not a date" if cell.strip() else "the date is missing"
        option = 'dates="none"' if len(bad) == len(stamps) else 'missing="drop-rows"'
        raise ValueError(
            f"{where(bad[0], cells.name)}: {what}; write it like 2024-01-31, or pass {option}"
        )
    if len(bad):
        notes.append(f"Dropped {rows_named(bad)} for want of a date.")
        stamps = stamps.dropna()

    repeated = stamps.index[stamps.duplicated(keep="last" if duplicates == "last" else "first")]
    if len(repeated):
        if duplicates == "error":
            row = repeated[0]
            raise ValueError(
                f"{where(row, cells.name)}: the date {quote(cells[row])} is also in row "
                f"{(stamps == stamps[row]).idxmax()}; give each date one row and each asset one "
                'column, or keep one row with duplicates="first" or duplicates="last"'
            )
        notes.append(f"Dropped {rows_named(repeated)}, keeping the {duplicates} of each date.")
        stamps = stamps.drop(repeated)

    if stamps.is_monotonic_increasing:
        return stamps
    if stamps.is_monotonic_decreasing:
        notes.append("Reversed the rows, which ran from newest to oldest.")
    elif sort:
        notes.append("Sorted the rows by date.")
    else:
        # A date out of order is often mistyped, and sorting would move its prices elsewhere.
        rises = (stamps > stamps.shift()).iloc[1:]
        row = rises.index[int((rises != (rises.mean() >= 0.5)).argmax())]
        before = stamps.index[stamps.index < row][-1]
        raise ValueError(
            f"{where(row, cells.name)}: the date {quote(cells[row])} is out of order after "
            f"{quote(cells[before])}; correct it, or pass sort=True"
        )
    return stamps.sort_values()


def drop_gaps(
    values: pd.DataFrame, cells: pd.DataFrame, missing: str, notes: list[str]
) -> pd.DataFrame:
    """Return the values without gaps, except those that `fill_gaps` is to fill."""
    gaps = values.isna()
    if not gaps.to_numpy().any():
        return values
    empty = gaps.columns[gaps.all()]
    if len(empty) == gaps.shape[1] or (len(empty) and missing != "drop-assets"):
        others = ",".join(gaps.columns.drop(empty)[:3])
        raise ValueError(
            f"{_describe(cells, gaps.index[0], empty[0])}, and the column holds no number at all; "
            + (
                f'pass missing="drop-assets", or choose assets as in columns="{others}"'
                if others
                else 'correct the file, or check decimal="." or decimal=","'
            )
        )
    # Before an asset's first value and after its last there is nothing to carry forward.
    outside = gaps.cummin() | gaps[::-1].cummin()[::-1]
    if missing == "error" or (missing == "fill" and outside.to_numpy().any()):
        row, column = first(gaps if missing == "error" else outside)
        problem = _describe(cells, row, column)
        if outside.at[row, column]:
            known = values[column].dropna().index
            late = gaps[column].cummin()[row]
            problem += (
                f", and the asset {'starts' if late else 'ends'} in row {known[0 if late else -1]}"
            )
        count = int(gaps.to_numpy().sum())
        raise ValueError(
            problem
            + (f" ({count:,} cells hold no number)" if count > 1 else "")
            + '; correct it, or pass missing="drop-rows" or missing="drop-assets"'
            + ("" if outside.to_numpy().any() else ' or missing="fill"')
        )

    example = f"(first at {_describe(cells, *first(gaps))})"
    if missing == "drop-rows":
        notes.append(f"Dropped {rows_named(gaps.index[gaps.any(axis=1)])} {example}.")
        values = values.dropna()
    elif missing == "drop-assets":
        notes.append(f"Dropped {some(map(quote, gaps.columns[gaps.any()]))} {example}.")
        values = values.dropna(axis=1)
    else:
        rows = rows_named(gaps.index[gaps.any(axis=1)])
        notes.append(f"Filled the gaps in {rows} as if the price had not moved {example}.")
    if values.empty:
        raise ValueError(
            f'missing="{missing}" leaves nothing {example}; choose assets whose histories '
            f'overlap, as in columns="{gaps.sum().idxmin()}"'
        )
    return values


def fill_gaps(values: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Fill what gaps are left as if the price had not moved."""
    return values.ffill() if kind == "prices" else values.fillna(0.0)


def _describe(cells: pd.DataFrame, row: int, column: str) -> str:
    cell = str(cells.at[row, column]).strip()
    if not cell:
        what = "the cell is empty"
    elif is_gap(cell) or (is_number(cell) and cell.startswith(("-99.99", "-99,99", "-999"))):
        what = f"{quote(cell)} marks a missing value"
    elif is_number(cell):
        what = f"{quote(cell)} is not a number as the rest of the file writes them"
    else:
        what = f"{quote(cell)} is not a number"
    return f"{where(row, column)}: {what}"
