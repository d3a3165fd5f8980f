"""Repeating a random experiment, with the same numbers on one core, many cores or a cluster."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

import joblib
import numpy as np
import psutil
from tqdm import tqdm

__all__ = ["repeat"]

_Result = TypeVar("_Result")
_Seeds = Sequence[np.random.SeedSequence]
_CONNECT_SECONDS = 10.0  # Time for a cluster that is just starting, and no long wait for a typo.
# A task costs Dask milliseconds. This many for each thread share the work out evenly enough.
_TASKS_PER_THREAD = 20

# A panel that has a bar of its own sets this, and is then told the share that is done.
_listener: ContextVar[Callable[[float], None] | None] = ContextVar("listener", default=None)


def repeat(
    experiment: Callable[[np.random.Generator], _Result],
    runs: int,
    *,
    seed: int | Sequence[int],
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = True,
) -> list[_Result]:
    """Call ``experiment(rng)`` `runs` times, each time with a generator of its own.

    Run ``i`` gets child ``i`` of ``SeedSequence(seed)``. So the results do not depend on where the
    runs take place, and those of fewer runs are the first of those of more.

    Parameters
    ----------
    experiment : callable
        Takes a `numpy.random.Generator`, and draws from nothing else. It may be a closure.
    runs : int
        The number of calls, at least 1.
    seed : int or sequence of int
        Non-negative.
    n_jobs : int
        The number of processes on this machine; -1 means one for each core. They end when
        this process does.
    scheduler : str, optional
        The address of a Dask scheduler, such as ``"tcp://127.0.0.1:8786"``. All its workers are
        used, whatever `n_jobs` is. It needs the ``dask`` extra, and rsrmlib on the workers.
    progress : bool
        Whether to show a bar, which goes away at the end.

    Returns
    -------
    list
        What each run returned, in order.

    Raises
    ------
    ImportError
        If `scheduler` is given and Dask is not installed.
    ConnectionError
        If the scheduler does not answer, or has no worker, within 10 seconds.

    Examples
    --------
    >>> def toss(rng):
    ...     return rng.random()
    >>> repeat(toss, 2, seed=1) == repeat(toss, 5, seed=1)[:2]
    True
    """
    if not isinstance(runs, Integral) or runs < 1:
        raise ValueError(f"runs is {runs!r}; give a whole number of at least 1.")
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs is {n_jobs!r}; give a number of processes, or -1 for all cores.")
    if not all(isinstance(part, Integral) and int(part) >= 0 for part in np.ravel([seed]).tolist()):
        raise ValueError(f"seed is {seed!r}; give a whole number of at least 0.")

    children = np.random.SeedSequence(seed).spawn(runs)
    run = partial(_run, experiment)
    work = _here(run, children, n_jobs) if scheduler is None else _on_dask(run, children, scheduler)
    results = []
    with closing(work), _progress_bar(runs, progress) as report:
        for result in work:
            results.append(result)
            report(len(results))
    return results


def _run(experiment: Callable[[np.random.Generator], _Result], seeds: _Seeds) -> list[_Result]:
    # The generators are made here, so a run that is started again elsewhere draws the same numbers.
    return [experiment(np.random.default_rng(seed)) for seed in seeds]


def _here(run: Callable[[_Seeds], list], seeds: _Seeds, n_jobs: int) -> Generator:
    """Yield the results in order, from `n_jobs` processes on this machine."""
    pool = joblib.Parallel(
        n_jobs, return_as="generator", initializer=_start_worker, initargs=(os.getpid(),)
    )
    with ExitStack() as starting:
        # Inherited by joblib's process that frees shared memory, which must outlive a hang-up.
        if hasattr(signal, "SIGHUP"):
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
            starting.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        batches = pool(joblib.delayed(run)([seed]) for seed in seeds)
    for batch in batches:
        yield from batch


def _start_worker(owner: int) -> None:
    """End with the process `owner`, however that ends."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(owner)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_dask(run: Callable[[_Seeds], list], seeds: _Seeds, address: str) -> Generator:
    """Yield the results in order, from the cluster at `address`.

    Not through joblib, which would quietly keep the work here if the cluster had one thread.
    """
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            f"scheduler is {address!r}, but Dask is not installed; "
            'run pip install "dask[distributed]", which is the extra "dask" of rsrmlib.'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS:g} s; "
            "start one with `dask scheduler`, or leave scheduler out."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError as error:
            raise ConnectionError(
                f"The Dask scheduler at {address} has no worker; "
                f"start one with `dask worker {address}`."
            ) from error
        size = 1 + len(seeds) // (_TASKS_PER_THREAD * sum(client.nthreads().values()))
        batches = [seeds[start : start + size] for start in range(0, len(seeds), size)]
        for task in client.map(run, batches, pure=False):
            yield from task.result()


class _Bar(tqdm):
    """A bar for one process. tqdm's own lock is a semaphore, which can outlive a hang-up."""


_Bar.set_lock(threading.RLock())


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


@contextmanager
def _progress_bar(total: int, show: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with the number of runs that are done."""
    if show and (tell := _listener.get()):
        yield lambda done: tell(done / total)
        return
    ipython = sys.modules.get("IPython")
    where: dict[str, Any] = {"disable": None if show else True}  # None keeps it out of log files.
    if show and ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        where = {"file": _CellLine(), "ncols": 80}
    with _Bar(total=total, unit="run", leave=False, mininterval=0.2, **where) as bar:
        yield lambda done: bar.update(done - bar.n)
