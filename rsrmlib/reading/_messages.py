"""Wording that errors and notes share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def quote(text: object) -> str:
    """Show text from the file on one short line, with control characters escaped."""
    plain = str(text).strip()
    return repr(plain if len(plain) <= 60 else plain[:57] + "...")


def some(items: Iterable[object]) -> str:
    """List the first few items."""
    shown = [str(item) for item in items]
    return ", ".join(shown[:6]) + (f" and {len(shown) - 6:,} more" if len(shown) > 6 else "")


def rows_named(numbers: Iterable[object]) -> str:
    """Say "row 3" or "rows 3, 8"."""
    listed = list(numbers)
    return f"{'row' if len(listed) == 1 else 'rows'} {some(listed)}"


def where(row: object, column: object) -> str:
    """Name a cell."""
    return f"row {row}, column {quote(column)}"


def first(mask: pd.DataFrame) -> tuple[Any, Any]:
    """Return the row and column labels of the first true cell."""
    row, column = divmod(int(np.argmax(mask.to_numpy())), mask.shape[1])
    return mask.index[row], mask.columns[column]
