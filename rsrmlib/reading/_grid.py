"""What the steps hand on: a file's cells, the table among them, and its values."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from rsrmlib.reading._cells import Row

MAX_CELLS = 30_000_000
MAX_ROWS = 5_000_000
# Rows of text that lie this far apart may have folded rows between them.
SHORTEST_FOLD = 5
# Titles, the header and the first rows of data lie within so many rows.
TOP_ROWS = 50


@dataclass
class Grid:
    """Rows of text, and what the file's format says about them.

    A large file has long runs of clean rows, which tell nothing more about its layout. They are
    `folded` away, ready parsed, so every later decision looks at a few hundred `rows` only.
    """

    rows: dict[int, Row]  # By their number in the file, empty ones too.
    folded: list[pd.DataFrame] = field(default_factory=list)  # Indexed in the same way.
    separator: str = ""
    decimal: str | None = None  # The mark that the folded rows were read with.
    epoch: str = "1899-12-30"  # Day 0 of serial dates.
    percent_labels: set[int] = field(default_factory=set)  # Columns that show "%" as a unit.


@dataclass(frozen=True)
class Table:
    """The part of a grid that holds the data."""

    grid: Grid
    headers: list[Row]  # The row of names, then any other row of labels that touches it.
    cells: pd.DataFrame  # The body's text rows, by row number and column position.
    folded: list[pd.DataFrame]  # The rest of its rows.
    french: bool  # Whether this is a table of returns in one of Kenneth French's files.

    @cached_property
    def rows(self) -> pd.Index:
        """The number of every row, in the order of the file."""
        numbers = np.concatenate([block.index for block in (self.cells, *self.folded)])
        return pd.Index(np.sort(numbers, kind="stable"))

    def read(
        self, j: int, rows: pd.Index, convert: Callable[[np.ndarray], np.ndarray], dtype: type
    ) -> np.ndarray:
        """Convert a column's cells in these rows. Folded ones may be numbers and not text."""
        by_row: np.ndarray = np.empty(self.rows[-1] + 1, dtype)
        by_row[self.cells.index] = convert(self.cells[j].to_numpy())
        for block in self.folded:
            cells = block[j].to_numpy() if j in block else np.full(len(block), "", object)
            by_row[block.index[0] : block.index[-1] + 1] = convert(cells)
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows) and rows.is_monotonic_increasing:
            return by_row[rows[0] : rows[-1] + 1]  # the same without a copy
        return by_row[rows]

    def column(self, j: int) -> pd.Series:
        """Return a whole column as it stands."""
        return pd.Series(self.read(j, self.rows, np.asarray, object), self.rows, dtype=object)


@dataclass(frozen=True)
class Values:
    """A column of numbers for each asset, oldest first, with NaN for a gap."""

    numbers: pd.DataFrame  # By row number in the file, or by date once assets are lined up.
    percent: pd.DataFrame  # Which of them had a percent sign.
    stamps: pd.Series | None  # The date of each row.
    text: pd.DataFrame  # Some of the cells as they were written, for messages.
    declared: str | None  # What the file says they are: "prices", "percent" or "french".
    kind: str | None = None  # What they were taken for. From then on, returns are fractions.
    present: pd.DataFrame | None = None  # Which dates each asset had, if it had its own.


def check_shape(rows: int, cells: int) -> None:
    """Refuse a table that would exhaust the memory."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise ValueError(
            f"the file is beyond the limit of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells; "
            "save fewer rows or columns"
        )
