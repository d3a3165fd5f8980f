import io
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rsrmlib import parallel
from rsrmlib.parallel import repeat
from tests.support.jupyter_lab import free_port
from tests.support.processes import STUDY, Run


def draw(rng):
    return rng.normal(size=3).tolist()


def test_each_run_has_its_own_child_of_the_seed():
    children = np.random.SeedSequence(5).spawn(4)
    assert repeat(draw, 4, seed=5) == [draw(np.random.default_rng(child)) for child in children]
    assert repeat(draw, 2, seed=5) == repeat(draw, 4, seed=5)[:2]
    assert repeat(draw, 2, seed=[5, 1]) != repeat(draw, 2, seed=[5, 2])


@pytest.mark.slow
def test_processes_give_the_serial_numbers_for_a_closure():
    scale = np.arange(3.0)

    def experiment(rng):
        return float(scale @ rng.normal(size=3))

    assert repeat(experiment, 9, seed=1, n_jobs=2) == repeat(experiment, 9, seed=1)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="reads POSIX signal masks")
def test_the_caller_hears_the_signals_that_it_heard():
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    repeat(draw, 4, seed=0, n_jobs=2)
    assert signal.pthread_sigmask(signal.SIG_BLOCK, []) == blocked


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "group"), [("SIGKILL", False), ("SIGHUP", True)])
def test_nothing_outlives_a_killed_kernel_or_a_closed_terminal(tmp_path, monkeypatch, stop, group):
    monkeypatch.chdir(tmp_path)
    # Under "spawn", as on macOS, or Python 3.14's default, every lock has a name in the system.
    code = (
        "import multiprocessing, signal; multiprocessing.set_start_method('spawn')\n"
        f"signal.signal(signal.SIGHUP, signal.SIG_DFL)\n{STUDY}"
    )
    with Run(code, tmp_path / "temp") as run:
        assert run.stop_when_busy(getattr(signal, stop), group) == -getattr(signal, stop)
        assert run.leftovers() == []


@pytest.mark.parametrize(
    "bad", [{"runs": 0}, {"runs": 2.5}, {"seed": None}, {"seed": -1}, {"seed": 0.5}, {"n_jobs": 0}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} is"):
        repeat(draw, **{"runs": 2, "seed": 0, **bad})


@pytest.mark.parametrize(("terminal", "progress"), [(True, True), (True, False), (False, True)])
def test_the_bar_shows_in_a_terminal_only(monkeypatch, terminal, progress):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    repeat(draw, 3, seed=0, progress=progress)
    assert ("0/3" in sys.stderr.getvalue()) == (terminal and progress)


@pytest.mark.slow
def test_neither_the_package_nor_repeat_loads_the_presentation():
    code = (
        "import sys, rsrmlib.parallel as p; p.repeat(id, 1, seed=0); "
        "print([m for m in ('rsrmlib.notebook', 'ipywidgets', 'matplotlib') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True, timeout=120) == "[]\n"


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match='extra "dask"'):
        repeat(draw, 2, seed=0, scheduler="tcp://127.0.0.1:8786")


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.5)
    with pytest.raises(ConnectionError, match="No Dask scheduler answered"):
        repeat(draw, 2, seed=0, scheduler=f"tcp://127.0.0.1:{free_port()}")


def local_cluster(workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    )


@pytest.mark.slow
def test_a_scheduler_without_workers(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 3)
    with local_cluster(0) as cluster, pytest.raises(ConnectionError, match="has no worker"):
        repeat(draw, 2, seed=0, scheduler=cluster.scheduler_address)


@pytest.mark.slow
def test_a_cluster_of_one_thread_does_the_work():
    def experiment(rng):
        return os.getpid(), rng.random()

    with local_cluster(1) as cluster:
        address = cluster.scheduler_address
        pids, values = zip(*repeat(experiment, 47, seed=2, scheduler=address), strict=True)
        assert set(pids) == {cluster.workers[0].pid}
        assert list(values) == repeat(lambda rng: rng.random(), 47, seed=2)
        with pytest.raises(ZeroDivisionError):
            repeat(lambda rng: 1 / 0, 3, seed=2, scheduler=address)


@pytest.mark.slow
def test_dask_gives_the_serial_numbers_also_when_a_worker_is_stopped(tmp_path):
    market = np.random.default_rng(0).normal(size=(500, 10))
    hold = tmp_path / "hold"

    def experiment(rng):
        value = float(market[rng.integers(500)].sum())
        if hold.exists():
            from distributed import get_worker

            (tmp_path / f"busy-{get_worker().name}").touch()
        for _ in range(1200):
            if not hold.exists():
                break
            time.sleep(0.05)
        return value

    serial = repeat(experiment, 12, seed=3)
    with local_cluster(2) as cluster, ThreadPoolExecutor(1) as thread:
        address = cluster.scheduler_address
        assert repeat(experiment, 12, seed=3, scheduler=address) == serial

        hold.touch()
        results = thread.submit(repeat, experiment, 12, seed=3, scheduler=address)
        for _ in range(1200):
            if (tmp_path / "busy-0").exists():
                break
            time.sleep(0.05)
        assert (tmp_path / "busy-0").exists()
        # Worker 0 is inside a run, which is lost with it.
        cluster.sync(cluster.workers[0].close, timeout=1)
        assert not results.done()
        hold.unlink()
        assert results.result(timeout=120) == serial
        assert len(cluster.scheduler.workers) == 1
