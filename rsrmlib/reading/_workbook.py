"""Turn a sheet of an xlsx workbook into rows of text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from rsrmlib.reading import _limits
from rsrmlib.reading._cells import Row, is_number
from rsrmlib.reading._messages import quote, some


def read_sheet(content: bytes, sheet: str | None, notes: list[str]) -> list[Row]:
    """Return every row of the chosen sheet, or of the only one with numbers."""
    _check_archive(content)
    with warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it skips, none of which hold values.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _open(content, results=False) as book:
            sheet = _choose(book, sheet, notes)
            rows = _all_rows(book[sheet])
        if not any(cell.startswith("=") for row in rows for cell in row):
            return rows
        with _open(content, results=True) as book:
            results = _all_rows(book[sheet])
    # A formula with no saved result keeps its text. That is how a name such as =1+1 gets stored.
    return [
        tuple(result or text for result, text in zip(*pair, strict=True))
        for pair in zip(results, rows, strict=True)
    ]


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # Damage surfaces as nearly any exception from the zip, XML and workbook layers.
        raise ValueError("the workbook is damaged; save it again as xlsx or CSV") from error


def _check_archive(content: bytes) -> None:
    with _damage_reported(), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    if not any(member.filename == "xl/workbook.xml" for member in members):
        raise ValueError("the file is a zip archive but no xlsx; unpack it, or save it as xlsx")
    # zipfile never yields more than a member's declared size, so these sizes can be trusted.
    unpacked = sum(member.file_size for member in members)
    allowed = max(_limits.HARMLESS_BYTES, _limits.MAX_UNPACK_RATIO * len(content))
    if unpacked > allowed:
        raise ValueError(
            f"the workbook unpacks to {unpacked:,} bytes, beyond the limit of "
            f"{_limits.MAX_UNPACK_RATIO} times its size; save the table as CSV"
        )
    _limits.check_bytes(unpacked)


def _open(content: bytes, results: bool) -> Any:
    from openpyxl import load_workbook

    with _damage_reported():
        return closing(load_workbook(io.BytesIO(content), read_only=True, data_only=results))


def _choose(book: Any, sheet: str | None, notes: list[str]) -> str:
    names = [page.title for page in book.worksheets]
    listed = some(map(quote, names))
    if sheet is None:
        visible = [page for page in book.worksheets if page.sheet_state == "visible"]
        tables = [page.title for page in visible if len(visible) == 1 or _has_numbers(page)]
        if len(tables) > 1:
            raise ValueError(
                f"several sheets hold numbers ({some(map(quote, tables))}); "
                f'choose one, as in sheet="{" ".join(tables[0].split())}"'
            )
        sheet = (tables or names or [""])[0]
    if sheet not in names:
        raise ValueError(f"there is no sheet {quote(sheet)}; the workbook has {listed}")
    if len(names) > 1:
        notes.append(f"Read sheet {quote(sheet)} out of {listed}.")
    return sheet


def _has_numbers(page: Any) -> bool:
    top = islice(_rows(page), 200)
    return sum(any(is_number(cell) or cell.startswith("=") for cell in row) for row in top) > 1


def _rows(page: Any) -> Iterator[Row]:
    # The declared extent is often wrong, and openpyxl would cut or pad the rows to fit it.
    page.reset_dimensions()
    with _damage_reported():
        for row in page.iter_rows():
            yield tuple(map(_text, row))


def _all_rows(page: Any) -> list[Row]:
    rows, cells = [], 0
    for row in _rows(page):
        rows.append(row)
        cells += len(row)
        _limits.check_shape(len(rows), cells)
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if type(value) not in (int, float):
        return str(getattr(value, "text", value))  # An array formula is an object with a text.
    # A quoted or escaped percent sign is only decoration: it does not scale the number.
    style = cell.number_format
    percent = "%" in style and not any(mark in style for mark in ('"%', '%"', "\\%"))
    if not percent and value == int(value):
        return str(int(value))
    # 0.25 becomes 25e-2: exact, and valid whichever decimal mark the sheet's text cells use.
    mantissa, _, power = repr(value).partition("e")
    whole, _, decimals = mantissa.partition(".")
    digits, exponent = int(whole + decimals), int(power or 0) - len(decimals)
    return f"{digits}e{exponent + 2}%" if percent else f"{digits}e{exponent}"
