"""Running one notebook through papermill, in this environment and within a time limit."""

import logging
import math
import os
import tempfile
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import CellTimeoutError
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell

from rsrmlib.cli._clean import assignments, clean

_KERNEL_OPTIONS = [
    # A file in the caller's folder must not stand in for a module.
    "--InteractiveShellApp.ignore_cwd=True",
    "--HistoryManager.enabled=False",
    "--IPKernelApp.log_level=CRITICAL",
]
# A NotebookError says what went wrong, so papermill need not print it too.
logging.getLogger("papermill").addHandler(logging.NullHandler())


class NotebookError(Exception):
    """A run that did not finish. Its message names the notebook and the cell."""

    def __init__(self, message: str, exit_code: int = 1) -> None:
        super().__init__(message)
        self.exit_code = exit_code


@dataclass(frozen=True)
class Result:
    """A cleaned, executed notebook, the files that it saved, by name, and the time it took."""

    notebook: NotebookNode
    files: dict[str, bytes]
    seconds: float


def execute(
    source: Path,
    parameters: Mapping[str, Any],
    timeout: float,
    pdf: bool = False,
    stop: threading.Event | None = None,
) -> Result:
    """Run `source` in the current folder. Its figures are returned, and not left anywhere.

    Ctrl-C reaches only the main thread. To interrupt a run in another thread, set `stop`.
    """
    stop = stop or threading.Event()
    notebook = nbformat.v4.upgrade(nbformat.read(source, as_version=4))  # Gives each cell an id.
    cells = list(notebook.cells)
    numbers = {cell.id: number for number, cell in enumerate(cells, start=1)}
    current = 0
    start = time.monotonic()
    deadline = start + timeout

    def on_cell_start(cell: NotebookNode, cell_index: int) -> None:
        nonlocal current
        current = numbers.get(cell.id, current)  # The injected cell has no number of its own.
        if stop.is_set():
            raise RuntimeError("The run was stopped.")

    def stopped(how: str, why: str = "", exit_code: int = 1) -> NotebookError:
        first_line = cells[current - 1].source.strip().partition("\n")[0]
        where = f"in cell {current} (`{first_line[:50]}`)" if current else "before its first cell"
        return NotebookError(f"{source.name} {how} {where}{why}", exit_code)

    with tempfile.TemporaryDirectory() as staging:
        _inject(notebook, {**parameters, "out_dir": staging})
        try:
            executed = papermill.execute_notebook(
                notebook,
                None,
                kernel_name="python3",
                language="python",
                progress_bar={"desc": source.stem, "leave": False, "disable": None},
                kernel_manager_class=_kernel_manager(pdf, stop),
                extra_arguments=_KERNEL_OPTIONS,
                timeout_func=lambda cell: max(1, math.ceil(deadline - time.monotonic())),
                on_cell_start=on_cell_start,
                coalesce_streams=True,
            )
        except papermill.PapermillExecutionError as error:
            raise stopped("failed", f": {error.ename}: {' '.join(error.evalue.split())}") from error
        except CellTimeoutError as error:
            raise stopped(f"reached the time limit of {timeout:g} s") from error
        except RuntimeError as error:  # It was stopped, died, or never started.
            if stop.is_set():
                raise stopped("was interrupted", exit_code=130) from error
            raise stopped("lost its kernel", f": {error}") from error
        except KeyboardInterrupt as error:
            raise stopped("was interrupted", exit_code=130) from error
        # papermill stops quietly at sys.exit(0), which would pass for a whole run.
        if any(out.output_type == "error" for c in executed.cells for out in c.get("outputs", [])):
            raise stopped("exited")
        files = {path.name: path.read_bytes() for path in sorted(Path(staging).glob("*.*"))}
        return Result(clean(executed, parameters, Path(staging)), files, time.monotonic() - start)


def _inject(notebook: NotebookNode, parameters: Mapping[str, Any]) -> None:
    """Add a cell that sets `parameters`. papermill's own would make text of a tuple or a set."""
    tags = [cell.metadata.get("tags", []) for cell in notebook.cells]
    place = next(i for i, found in enumerate(tags, start=1) if "parameters" in found)
    cell = new_code_cell(assignments(parameters), metadata={"tags": ["injected-parameters"]})
    notebook.cells.insert(place, cell)


def _kernel_manager(pdf: bool, stop: threading.Event) -> type[AsyncKernelManager]:
    class Stoppable(AsyncKernelClient):
        # Asked every second while a cell runs. On a no, papermill shuts the kernel down.
        async def is_alive(self) -> bool:
            return not stop.is_set() and await super().is_alive()

    class ThisEnvironment(AsyncKernelManager):
        def __init__(self, **kwargs: Any) -> None:
            # With no folder to search, "python3" is the running interpreter.
            specs = KernelSpecManager(kernel_dirs=[])
            super().__init__(kernel_spec_manager=specs, client_factory=Stoppable, **kwargs)

        def start_kernel(self, *args: Any, **kwargs: Any) -> Any:
            kwargs["env"] = {**os.environ, "RSRMLIB_PDF": "1" if pdf else "0"}
            return super().start_kernel(*args, **kwargs)

    return ThisEnvironment
