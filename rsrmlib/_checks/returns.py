"""A table of returns, and the signs that one of its columns is something else.

An optimiser puts everything into a column of prices, and proves that to be optimal. Returns may be
in any unit, so no single value gives prices away. They are never negative, they dwarf the columns
that do change sign, and each is near the one before.
"""

from typing import Any

import numpy as np

from rsrmlib._checks.alerts import warn
from rsrmlib._checks.arrays import Array, Labels, labelled

# Real returns are all but sure to show a loss within the first rows, which ends the matter.
_LOOK = 250
# In fewer rows than this, a count or a trend may be a small example made by hand.
_PATTERN = 10


def returns_table(returns: Any) -> tuple[Array, Labels, Labels]:
    """Return what `labelled` does, and warn of columns that look like prices or a row counter."""
    table, rows, columns = labelled("returns", returns)
    if len(table) > 2 and table[:_LOOK].min(axis=0).max() >= 0:
        counters, prices = _suspects(table[:_LOOK])
        for found, what, remedy in (
            (counters, "a row counter", "drop it"),
            (prices, "prices", "turn prices into returns with .pct_change(), and drop all else"),
        ):
            if found.any():
                names = (np.arange(len(found)) if columns is None else columns)[found].tolist()
                more = f" (and {len(names) - 1} more)" * (len(names) > 1)
                warn(f"column {names[0]!r} of returns{more} looks like {what}; {remedy}")
    return table, rows, columns


def _suspects(table: Array) -> tuple[Any, Any]:
    """Return, for each column, whether it looks like a row counter, and whether like prices."""
    lowest, level = table.min(axis=0), np.abs(table).mean(axis=0)
    usual = level[lowest < 0].max(initial=0.0)
    # A deposit rate is positive and slow too, but no larger than the risky returns beside it.
    large = (lowest >= 0) & (level > max(0.5, 3 * usual))
    dwarfs = large & (level > 50 * usual) & (usual > 0)
    steps, long = np.diff(table, axis=0), len(table) >= _PATTERN
    counters = (lowest >= 0) & (steps == 1).all(axis=0) & (long | (large & (usual > 0)))
    # Independent draws have a mean squared step of twice their variance; a random walk, far less.
    wanders = long & ((steps**2).mean(axis=0) < table.var(axis=0) / 2)
    # A table too short to show that still holds prices if most columns are high and hardly move.
    creeps = (lowest > 10) & steps.any(axis=0) & (np.abs(steps).max(axis=0) < level / 5)
    creeps &= creeps.mean() > 0.5
    gross_rate = (lowest >= 1) & (table.max(axis=0) < 1.02)
    return counters, large & (dwarfs | creeps | (wanders & ~gross_rate)) & ~counters
