"""Read returns from files as people really save them."""

from rsrmlib.reading._read import read_returns

__all__ = ["read_returns"]
