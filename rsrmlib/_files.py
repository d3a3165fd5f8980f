"""Writing files that are never half there, and that are safe to open in a spreadsheet."""

import os
import uuid
from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace `path` with `data` in one step, making its folder if need be."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Beside the target, as a rename is atomic only within one file system. Not from `tempfile`,
    # whose files only their owner can read.
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(data)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return `table` as UTF-8 CSV, with an apostrophe before text that a spreadsheet would run.

    An index that only counts the rows is left out.
    """
    counts_rows = table.index.names == [None] and table.index.equals(pd.RangeIndex(len(table)))
    guarded = table.astype(object).map(_guard)
    guarded.index = _guard_labels(table.index)
    guarded.columns = _guard_labels(table.columns)
    return guarded.to_csv(index=not counts_rows, lineterminator="\n").encode()


def _guard(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def _guard_labels(labels: pd.Index) -> pd.Index:
    levels = [labels.get_level_values(i).map(_guard) for i in range(labels.nlevels)]
    guarded = pd.MultiIndex.from_arrays(levels) if len(levels) > 1 else levels[0]
    return guarded.set_names([_guard(name) for name in labels.names])
