"""Showing how far a long computation has come, without leaving a trace in a notebook's outputs."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

# A panel that has a bar of its own sets this, and is then told (done, total).
listener: ContextVar[Callable[[int, int], None] | None] = ContextVar("listener", default=None)


class _CellLine:
    """A file for tqdm that rewrites one output of the running cell.

    The output starts and ends empty, and only updates carry text. nbval does not compare updates,
    and a saved notebook holds only the last.
    """

    encoding = "utf-8"

    def __init__(self) -> None:
        from IPython.display import display

        self._handle = display({}, raw=True, display_id=True)

    def write(self, text: str) -> None:
        line = text.strip()
        self._handle.update({"text/plain": line} if line else {}, raw=True)

    def flush(self) -> None:
        pass


def _in_kernel() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def progress_bar(total: int, show: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of runs that are done."""
    tell = listener.get()
    if not show:
        yield lambda done: None
    elif tell is not None:
        tell(0, total)
        yield lambda done: tell(done, total)
    else:
        # disable=None keeps the bar out of log files and pipes.
        where: dict[str, Any] = (
            {"file": _CellLine(), "ncols": 80} if _in_kernel() else {"disable": None}
        )
        with tqdm(total=total, unit="run", leave=False, mininterval=0.2, **where) as bar:
            yield lambda done: bar.update(done - bar.n)
