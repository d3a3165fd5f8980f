"""Turn cells into numbers."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rsrmlib.reading._cells import CURRENCY, NUMBER, is_number, tidy
from rsrmlib.reading._messages import first, quote, where

# Thousands come in threes, or in India in twos before the last three, and never after a zero.
_DIGITS = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}([{group}' ])(?:\d{{3}}\1|\d\d\1)*\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, group in (".,", ",.")
}
_BARE = {mark: str.maketrans(mark, ".", group + "' ") for mark, group in (".,", ",.")}
_PLAIN = {mark: str.maketrans("", "", f"0123456789eE+-% \0{mark}") for mark in ".,"}
_MISSING_CODES = [-99.99, -999.0]


@dataclass(frozen=True)
class Numbers:
    """Values as written, with NaN where a cell holds no number."""

    values: pd.DataFrame
    percent: pd.DataFrame  # Which cells carry a percent sign.
    currency: bool  # Whether every column carries a currency.


def parse_numbers(
    cells: pd.DataFrame, decimal: str | None, separator: str, notes: list[str]
) -> Numbers:
    """Parse every cell, with one decimal mark for the whole table."""
    mark = decimal or _decimal_mark(cells, separator)
    if mark == "," and decimal is None:
        notes.append("Took the comma for the decimal mark.")
    array = cells.to_numpy()
    # Short blocks of whole rows stay in the processor's cache, and confine the slow path.
    blocks = np.array_split(array, min(len(array), array.size // 20_000 + 1))
    parsed = [_block(block.ravel().tolist(), mark) for block in blocks]
    values, percent = (
        np.concatenate(part).reshape(array.shape) for part in zip(*parsed, strict=True)
    )
    currency = all(re.search(CURRENCY, cell) and is_number(cell) for cell in array[-1])
    values[~np.isfinite(values) | (np.isin(values, _MISSING_CODES) & ~percent)] = np.nan
    return Numbers(
        pd.DataFrame(values, cells.index, cells.columns),
        pd.DataFrame(percent, cells.index, cells.columns),
        currency,
    )


def _block(cells: list[str], mark: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the value of each cell, and whether it has a percent sign."""
    text = "\0".join(cells) + "\0"
    percent = np.zeros(len(cells), dtype=bool)
    if "%" in (tidied := tidy(text)):
        percent[:] = ["%" in cell for cell in tidied.split("\0")[:-1]]
    bare = cells
    if mark == "," or "%" in text:
        bare = text.replace("%\0", "\0").replace(mark, ".").split("\0")[:-1]
    # float() also takes "inf" and "1_0", so it only gets cells made of plain characters.
    if not text.translate(_PLAIN[mark]):
        with suppress(ValueError):
            return np.array(bare, dtype=float), percent
    plain = re.compile(rf" *-?[0-9]+(?:[{mark}][0-9]+)?%?").fullmatch
    pairs = zip(cells, bare, strict=True)
    values = [float(short) if plain(cell) else _number(cell, mark) for cell, short in pairs]
    return np.array(values), percent


def _number(cell: str, mark: str) -> float:
    match = NUMBER.fullmatch(tidy(cell))
    if match is None or not _DIGITS[mark].fullmatch(match["digits"]):
        return math.nan
    before, digits, exponent, after = match.groups("")
    signs = before.count("-") + before.count("+") + before.count("(")
    if signs > 1 or before.count("(") != after.count(")"):
        return math.nan
    value = float(digits.translate(_BARE[mark]) + exponent)
    return -value if "-" in before or "(" in before else value


def _votes(cells: Iterable[str]) -> Counter[str]:
    """Count the cells that are numbers under one decimal mark only, and under "?" the unclear."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark in ".," if not math.isnan(_number(cell, mark))]
            votes.update(["?"] if len(marks) == 2 else marks)
    return votes


def _decimal_mark(cells: pd.DataFrame, separator: str) -> str:
    array = cells.to_numpy()
    for sample in (array[:: array.size // 5000 + 1], array):
        votes = _votes(sample.flat)
        if votes["."] or votes[","]:
            return "." if votes["."] >= votes[","] else ","
    if not votes["?"]:
        return "."
    # Only the likes of 1.234 or 1,234 are left. A point is a decimal point unless the file hints
    # at a European origin: by semicolons, or by a column that runs from 987 to 1.012.
    unclear = cells.map(lambda cell: bool(_votes([cell])["?"]))
    row, column = first(unclear)
    if not any("," in cell for cell in array[unclear.to_numpy()]):
        hundreds = cells.map(lambda cell: re.fullmatch(r"\d{3}", tidy(cell)) is not None)
        units = cells.map(lambda cell: re.fullmatch(r"\d\.\d{3}", tidy(cell)) is not None)
        if separator != ";" and not (hundreds.any() & units.any()).any():
            return "."
    raise ValueError(
        f"{where(row, column)}: {quote(cells.at[row, column])} may have a decimal mark or a "
        'thousands separator; name the decimal mark with decimal="." or decimal=","'
    )
