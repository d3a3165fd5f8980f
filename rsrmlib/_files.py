"""Writing files that are never half there, and that are safe to open in a spreadsheet."""

import os
import shutil
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_all(files: Mapping[Path, bytes]) -> None:
    """Replace each file in one step, making its folder. If one cannot be replaced, none is."""
    # Beside the target, as a rename is atomic only within one file system. Not from `tempfile`,
    # whose files only their owner can read.
    new = {path: path.with_name(f".{uuid.uuid4().hex}.new") for path in files}
    old = {path: new[path].with_suffix(".old") for path in files}
    staged = []
    try:
        for path, data in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            new[path].write_bytes(data)
            if path.exists():
                shutil.copy2(path, old[path])
            staged.append(path)
        for path in files:
            os.replace(new[path], path)
    except BaseException as error:
        for replaced in (each for each in staged if not new[each].exists()):
            if old[replaced].exists():
                os.replace(old[replaced], replaced)
            else:
                replaced.unlink()
        if isinstance(error, PermissionError):  # On Windows, also for a file that is open.
            raise PermissionError(
                f"{path} cannot be written, so no file was changed; close it if it is open in "
                "another program, or else choose a folder in which you may write."
            ) from error
        raise
    finally:
        for spare in filter(os.path.exists, [*new.values(), *old.values()]):
            spare.unlink()


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Return `table` as UTF-8 CSV, with an apostrophe before text that a spreadsheet would run.

    An index that only counts the rows is left out.
    """
    counts_rows = table.index.names == [None] and table.index.equals(pd.RangeIndex(len(table)))
    guarded = table.astype(object).map(_guard).rename(index=_guard, columns=_guard)
    guarded = guarded.rename_axis(index=_guard, columns=_guard)
    text = guarded.to_csv(index=not counts_rows, lineterminator="\n")
    # Excel takes a file for UTF-8 only if it has a byte-order mark. Plain ASCII needs none, and
    # some programs would read the mark as part of the first name.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _guard(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return "'" + value
    return value
