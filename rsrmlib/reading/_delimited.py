"""Cut text into rows and cells. pandas' C parser takes a clean body, or its clean blocks."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice, zip_longest
from typing import IO, Any

import pandas as pd

from rsrmlib.reading._bytes import pieces
from rsrmlib.reading._cells import DOTTED, Row, filled, is_number, is_value
from rsrmlib.reading._grid import SHORTEST_FOLD, Grid, check_shape
from rsrmlib.reading._job import Job, quote
from rsrmlib.reading._numbers import proven_mark

# Splitting at a character that decoded text cannot hold leaves one column.
_ONE_COLUMN = "\0"
# In order of preference, where several explain the file equally well.
_SEPARATORS = ("\t", ";", "|", ",", _ONE_COLUMN, " ")
_END = "end of file"
_GAPS = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "."]
# Characters. The head shows the layout, and a block is large enough to hide the cost of a call.
HEAD, BLOCK = 10_000, 4_000_000
# Lines that stay text at the end of the head and of each block, where a header or footer may be.
MARGIN = 60
# Each separator is tried on the first lines and on an even sample of the others. The first
# characters or cells of a line say as much as all of them.
_FIRST_LINES, _OTHER_LINES, _FIRST_CHARACTERS, _FIRST_CELLS = 30, 50, 500, 20
# So many rows of the head vote on the decimal mark.
_MARK_ROWS = 5
_Template = tuple[dict[str, Any], list[int]]
_ALWAYS: dict[str, Any] = {
    "header": None,
    "keep_default_na": False,
    "skip_blank_lines": False,
    "compression": None,
}
# From version 3.1 pandas always reads a number exactly, and warns of this option.
if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):
    _ALWAYS["float_precision"] = "round_trip"


def split(text: IO[str], job: Job) -> Grid:
    """Return the grid of a CSV file or its like."""
    head = _lines(text, HEAD, MARGIN).lstrip("\ufeff")
    declared = re.match(r'"?sep=([^"\n])"?[,;\t ]*$', head, re.IGNORECASE | re.MULTILINE)
    if declared:
        grid, head = Grid({}, separator=declared[1]), head[declared.end() :]
    else:
        grid = Grid({}, separator=_separator(head.split("\n"), job.decimal))
    done = _add_text(grid, head, 1)
    template = _template(grid, job.decimal)
    if template and done == head.count("\n") and _fold_file(grid, text, done, template):
        return grid
    while block := _lines(text, BLOCK, 1):
        # Each block begins and ends with rows of text, which place it in the layout.
        lines, *bottom = block.rsplit("\n", MARGIN)
        if template and len(bottom) == MARGIN and lines[-1:] != "\n":
            frame = _fold(io.BytesIO(lines.encode()), '"' in lines, 0, *template)
            if frame is not None and len(frame) > SHORTEST_FOLD:
                _add_text(grid, lines[: lines.index("\n", lines.index("\n") + 1) + 1], done + 1)
                frame.index += done + 1
                grid.folded.append(frame.iloc[2:])
                grid.decimal = template[0]["decimal"]
                block, done = "\n".join(bottom), frame.index[-1]
        done = _add_text(grid, block, done + 1)
    return grid


def _fold_file(grid: Grid, text: IO[str], done: int, template: _Template) -> bool:
    """Fold all the remaining rows at once, if they are clean and lie in a plain file.

    pandas parses on several threads only when it is given a path.
    """
    path = getattr(text, "name", None)
    if not isinstance(path, str) or getattr(text, "encoding", None) != "utf-8":
        return False
    with open(path, "rb") as file:
        if file.seek(0, io.SEEK_END) <= BLOCK:
            return False
        file.seek(-BLOCK, io.SEEK_END)
        tail = file.read().splitlines()[1:][-MARGIN:]
        file.seek(0)
        quoted = any(b'"' in piece for piece in pieces(file))
    # The last lines stay text, so each must be one row. A blank one would spoil the whole call.
    if len(tail) < MARGIN or not all(tail) or any(line.count(b'"') % 2 for line in tail):
        return False
    frame = _fold(path, quoted, done, *template)
    if frame is None or len(frame) <= MARGIN:
        return False
    frame.index += done + 1
    grid.folded.append(frame.iloc[:-MARGIN])
    grid.decimal = template[0]["decimal"]
    _add_text(grid, b"\n".join([*tail, b""]).decode(), frame.index[-MARGIN])
    return True


def _lines(text: IO[str], characters: int, more_lines: int) -> str:
    """Read on to the end of a line, or of the file if that line ends inside a quoted cell."""
    block = text.read(characters) + "".join(islice(text, more_lines))
    return block + text.read() if block.count('"') % 2 else block


def _add_text(grid: Grid, text: str, number: int) -> int:
    """Add lines as rows of text from the given row number on, and return the last number."""
    count, width = text.count("\n"), len(next(reversed(grid.rows.values()), ()))
    cells = count + text.count(grid.separator) * (grid.separator != " ")
    check_shape(number + count - 1, number * width + cells)
    # Old Windows programs end a file with Ctrl-Z.
    lines = text.rstrip("\x1a").removesuffix("\n").split("\n")
    if grid.separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    rows: list[Row] = []
    try:
        # An unclosed quote swallows the rest of the text, and the extra line with it.
        rows.extend(map(tuple, _reader([*lines, _END], grid.separator)))
    except csv.Error:
        rows.append(())
    if "".join(rows.pop()) != "".join(next(_reader([_END], grid.separator))):
        raise ValueError(
            f"row {number + len(rows)} has an unclosed quotation mark or an overlong cell; "
            "correct it"
        )
    grid.rows.update(enumerate(rows, number))
    return number + len(rows) - 1


def _reader(lines: list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)


def _template(grid: Grid, decimal: str | None) -> _Template | None:
    """Return the options that read rows like the last of the head, and the columns never used."""
    rows = list(grid.rows.values())
    columns = list(zip_longest(*rows[-MARGIN // 2 :], fillvalue=""))
    mark = decimal or proven_mark(cell for column in columns for cell in column[:_MARK_ROWS])
    if not mark and grid.separator != ",":
        return None
    plain = re.compile(rf"[-+]?\d*[{mark or '.'}]?\d+([eE][-+]?\d+)?").fullmatch

    def is_plain(column: Row) -> bool:
        cells = [cell.strip() for cell in column if cell not in _GAPS]
        # The spelling matters in a code such as 0700, or a date such as 2024.10.
        coded = all(re.fullmatch(r"\d{4,8}", cell) or DOTTED.fullmatch(cell) for cell in cells)
        return all(map(plain, cells)) and not (coded and len(set(map(len, cells))) == 1)

    numeric = [j for j, column in enumerate(columns) if is_plain(column)]
    options = _ALWAYS | {
        "sep": {" ": r"\s+", _ONE_COLUMN: "\x1f"}.get(grid.separator, grid.separator),
        "decimal": mark or ".",
        "na_values": dict.fromkeys(numeric, _GAPS),
        "dtype": dict.fromkeys(set(range(len(columns))).difference(numeric), object),
    }
    return options, [j for j in numeric if not any(any(row[j : j + 1]) for row in rows)]


def _fold(
    source: str | IO[bytes], quoted: bool, skip: int, options: dict[str, Any], unused: list[int]
) -> pd.DataFrame | None:
    """Return the parsed lines, or None unless each is a row of data like those of the head."""
    try:
        # Text among the numbers draws a warning. Skipping spaces is slow, and only quotes need it.
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            frame = pd.read_csv(source, skiprows=skip, skipinitialspace=quoted, **options)
    except ValueError:
        return None
    if frame.shape[1] != len(options["na_values"]) + len(options["dtype"]):
        return None
    numbers = frame[list(options["na_values"])]
    if not all(dtype.kind in "iuf" for dtype in numbers.dtypes):
        return None
    full = any(not column.hasnans for _, column in numbers.items())
    clean = (full or numbers.notna().any(axis=1).all()) and frame[unused].isna().all(axis=None)
    return frame if clean else None


def _separator(lines: list[str], decimal: str | None) -> str:
    """Choose the separator that leaves the fewest digits outside numbers and dates.

    csv.Sniffer looks for a regular character instead, which titles and decimal commas defeat.
    """
    tried = lines[:_FIRST_LINES] + lines[_FIRST_LINES :: len(lines) // _OTHER_LINES + 1]
    sample = [line[:_FIRST_CHARACTERS] for line in tried]
    numeric = [line for line in sample if not _is_prose(line)] or sample

    def unexplained(separator: str) -> int:
        rows = [next(_reader([line], separator)) for line in numeric]
        cells = [cell for row in rows for cell in row if not is_value(cell)]
        return sum(character.isdigit() for cell in cells for character in cell)

    # A separator that only a title holds would explain a single column just as well.
    present = [s for s in _SEPARATORS if s == _ONE_COLUMN or any(s in line for line in numeric)]
    scores = {separator: unexplained(separator) for separator in present}
    best = min(present, key=scores.__getitem__)
    if best == "," and scores[_ONE_COLUMN] == scores[","]:
        return _comma_or_one_column(sample, decimal)
    return best


def _is_prose(line: str) -> bool:
    """Tell a title or header, whose digits (S&P 500) say nothing about the separator."""
    return not any(map(is_value, re.split(r'[\t;|, "]+', line)[:_FIRST_CELLS])) or bool(
        re.match(r"\W*[^\W\d]{2,}[ :]+[^\W\d]", line)
    )


def _comma_or_one_column(sample: list[str], decimal: str | None) -> str:
    """Decide whether a line such as 0,25 is one number or two."""
    rows = [(line, tuple(next(_reader([line], ",")))) for line in sample if line.strip()]
    start = next((i for i, (line, _) in enumerate(rows) if is_number(line)), None)
    if start is None:
        return ","
    if start > 0:
        return "," if len(rows[start - 1][1]) > 1 else _ONE_COLUMN
    widths = {len(filled(row)) for line, row in rows if is_number(line)}
    if decimal == "," or 1 in widths:
        return _ONE_COLUMN
    if decimal is None and all(re.fullmatch(r"[-+]?\d+,\d+ ?%?", line) for line, _ in rows):
        raise ValueError(
            f"row 1 holds {quote(rows[0][0])}, which may be one number or two; "
            'pass decimal="," for one or decimal="." for two'
        )
    return ","
