"""Running several notebooks side by side, with the results of running them one after another."""

import sys
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, TextIO

from tqdm import tqdm

from rsrmlib.cli._execute import Result, execute

# Section 6 takes over a third of the time, so more would gain little and need more memory.
_AT_ONCE = 2


def execute_all(
    notebooks: Mapping[Path, Mapping[str, Any]], timeout: float, pdf: bool
) -> Generator[tuple[Path, Result], None, None]:
    """Run each notebook with its parameters, and yield it with its result, in order.

    The first that fails or is interrupted raises NotebookError. The later ones are stopped then,
    or when the generator is closed.
    """
    stop = threading.Event()
    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        runs = {
            source: pool.submit(execute, source, parameters, timeout, pdf, stop)
            for source, parameters in notebooks.items()
        }
        for source, run in runs.items():
            yield source, _result(run, stop)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def report(line: str, file: TextIO) -> None:
    """Print `line` clear of the notebooks' progress bars."""
    with tqdm.external_write_mode(file):
        if sys.stderr.isatty():
            # When the lower bar closes, it leaves the cursor at the right edge.
            print(end="\r", file=sys.stderr, flush=True)
        print(line, file=file, flush=True)


def _result(run: Future[Result], stop: threading.Event) -> Result:
    """Wait for `run`, which has its own time limit, and pass Ctrl-C on to it."""
    try:
        while not run.done():
            wait([run], timeout=0.2)  # On Windows, Ctrl-C cannot end a wait.
    except KeyboardInterrupt:
        stop.set()
        run.result()  # Its error names the cell.
        raise
    return run.result()
