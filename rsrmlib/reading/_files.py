"""Open a file, tell its format from its content, and decode text."""

import codecs
import re
from pathlib import Path

from rsrmlib.reading._limits import check_bytes
from rsrmlib.reading._messages import quote

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"PAR1": "in Parquet format",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]


def load(path: Path) -> bytes:
    """Return the content of an ordinary file that is within the size limit."""
    name = repr(str(path))
    try:
        if path.is_dir():
            raise ValueError(f"{name} is a folder; give the path of a CSV, TSV or xlsx file")
        check_bytes(path.stat().st_size)
        # A pipe or a device has no size to check, and may never end.
        if not path.is_file():
            raise ValueError(f"{name} is not an ordinary file; save the data to one")
        content = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot open {name}: {error.strerror}; check the path") from None
    for start, what in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise ValueError(f"{name} is {what}; save it as a plain xlsx or CSV file")
    return content


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Return the text, with "\\n" for every line ending."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = encoding or marked or _unmarked_utf16(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f'encoding {quote(encoding)} is unknown; use a name such as encoding="cp1252"'
        ) from None
    except UnicodeError:
        if encoding:
            raise ValueError(
                f"the file is not valid {quote(encoding)} text; save it again as CSV or xlsx, "
                'or name its encoding, as in encoding="cp1252"'
            ) from None
        encoding = _code_page(content)
        text = content.decode(encoding, errors="replace")
        notes.append(
            f'The text is not UTF-8: assumed encoding="{encoding}". Check the asset names.'
        )
    # Old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text or re.search(r"[\x01-\x08\x0e-\x19]", text[:10_000]):
        raise ValueError("the file is binary or damaged; save it as CSV or xlsx")
    if re.match(r'\s*(<!doctype|<html|<\?xml|<table|[\[{]\s*["\[{])', text[:1000], re.IGNORECASE):
        raise ValueError("the file is HTML, XML or JSON; save it as CSV or xlsx")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(content: bytes) -> str | None:
    """A table is mostly digits, and in UTF-16 each of them has a zero byte."""
    head = content[:4000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    return None


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about the language and would drown the few words that do.
    words = [word for word in re.split(rb"[\t\r\n,;]", content[:200_000]) if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words))
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    # A few accents fit many code pages equally well, and the Western one is the most common.
    # Other alphabets show as runs of high bytes.
    return best.encoding if best and re.search(rb"[\x80-\xff]{3}", sample) else "cp1252"
