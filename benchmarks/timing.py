"""How our own solves are timed, and how a result is written down."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rsrmlib as rs
from rsrmlib._files import write_all

DOCS = Path(__file__).resolve().parents[1] / "docs"


def median_time(call: Callable[[], Any], budget: float = 1.0, least: int = 3) -> tuple[Any, float]:
    """Return the result and the median time of up to 201 calls: as many as fit the budget."""
    times: list[float] = []
    while len(times) < least or (sum(times) < budget and len(times) < 201):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return result, statistics.median(times)


def side_by_side(*calls: Callable[[], Any], budget: float = 1.0) -> list[float]:
    """Return the median time of each call. They take turns, so that noise falls on all alike."""
    laps: list[list[float]] = []
    while len(laps) < 3 or (sum(map(sum, laps)) < budget and len(laps) < 41):
        laps.append([median_time(call, budget / 200, least=1)[1] for call in calls])
    return [statistics.median(times) for times in zip(*laps, strict=True)]


def proven(measure: rs.Measure, returns: Any) -> rs.Solution:
    """Solve by the default method at the default gap, or raise."""
    solution = rs.minimize(measure, returns)
    if not solution.converged:
        raise RuntimeError(f"{measure} did not converge, so its time means nothing")
    return solution


def solve(measure: rs.Measure, returns: Any) -> tuple[rs.Solution, float]:
    """Time a proven solve."""
    return median_time(lambda: proven(measure, returns))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def verdict(target: float | None, is_met: bool) -> str:
    return "" if target is None else f"{target:g}×, {'met' if is_met else 'missed'}"


def markdown(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def write_sections(sections: dict[str, str]) -> None:
    """Replace the text between ``<!-- name -->`` and ``<!-- /name -->`` on the performance page."""
    page = (DOCS / "performance.md").read_text(encoding="utf-8")
    for name, text in sections.items():
        before, rest = page.split(f"<!-- {name} -->")
        after = rest.split(f"<!-- /{name} -->")[1]
        page = f"{before}<!-- {name} -->\n\n{text}\n\n<!-- /{name} -->{after}"
    write_all({DOCS / "performance.md": page.encode()})
