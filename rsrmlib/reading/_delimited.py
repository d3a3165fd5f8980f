"""Split text into rows and cells."""

import csv
import re
from collections.abc import Iterator

from rsrmlib.reading._cells import Row, filled, is_number, is_value
from rsrmlib.reading._limits import check_shape

# Splitting at a character that decoded text cannot hold leaves one column.
_ONE_COLUMN = "\0"
# In order of preference, where several explain the file equally well.
_SEPARATORS = ("\t", ";", "|", ",", _ONE_COLUMN, " ")
_END = "end of file"


def split(text: str, decimal: str | None) -> tuple[list[Row], str]:
    """Return every row, empty ones too so that rows keep their numbers, and the separator."""
    count = text.count("\n")
    check_shape(count, count)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[,;\t ]*', lines[0], re.IGNORECASE)
    if declared and declared[1] != '"':
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator(lines, decimal)
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    check_shape(count, count + sum(line.count(separator) for line in lines))

    rows: list[Row] = []
    try:
        # An unclosed quote swallows the rest of the file, and the extra line with it.
        rows.extend(map(tuple, _reader([*lines, _END], separator)))
    except csv.Error:
        rows.append(())
    if "".join(rows.pop()) != "".join(next(_reader([_END], separator))):
        raise ValueError(
            f"row {len(rows) + 1} has an unclosed quotation mark or an overlong cell; correct it"
        )
    return rows, separator


def _reader(lines: list[str], separator: str) -> Iterator[list[str]]:
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=separator, skipinitialspace=True)


def _separator(lines: list[str], decimal: str | None) -> str:
    """Choose the separator that leaves the fewest digits outside numbers and dates.

    csv.Sniffer looks for a regular character instead, which titles and decimal commas defeat.
    """
    sample = [line[:500] for line in lines[:30] + lines[30 :: len(lines) // 50 + 1]]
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
    return not any(map(is_value, re.split(r'[\t;|, "]+', line)[:20])) or bool(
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
            f"row 1 holds {rows[0][0][:60]!r}, which may be one number or two; "
            'pass decimal="," for one or decimal="." for two'
        )
    return ","
