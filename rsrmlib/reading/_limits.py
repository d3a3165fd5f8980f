"""Size limits, which keep a wrong file from exhausting the memory."""

MAX_BYTES = 500_000_000
MAX_CELLS = 30_000_000
MAX_ROWS = 5_000_000
# Real workbooks unpack to 3 to 20 times their size. Small ones may exceed that harmlessly.
MAX_UNPACK_RATIO = 100
HARMLESS_BYTES = 10_000_000


def check_bytes(size: int) -> None:
    """Refuse a file, or an unpacked workbook, that is too large."""
    if size > MAX_BYTES:
        raise ValueError(
            f"the file holds {size:,} bytes, beyond the limit of {MAX_BYTES // 10**6} MB; "
            "save fewer rows or columns"
        )


def check_shape(rows: int, cells: int) -> None:
    """Refuse a table with too many rows or cells."""
    if rows > MAX_ROWS or cells > MAX_CELLS:
        raise ValueError(
            f"the file is beyond the limit of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells; "
            "save fewer rows or columns"
        )
