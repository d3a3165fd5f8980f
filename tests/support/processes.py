"""A program in a session of its own, for the tests of what it leaves behind when it is stopped."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

STUDY = """
import os, time
from rsrmlib.parallel import repeat

def experiment(rng, busy=os.path.abspath("busy")):
    open(busy, "w").close()
    time.sleep(200)

repeat(experiment, 4, seed=1, n_jobs=2)
"""


def wait_for(condition, seconds=120):
    """Return whether `condition()` came true in time."""
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return bool(condition())


class Run:
    """Runs Python `code`, with `temp` as its folder for temporary files."""

    def __init__(self, code, temp):
        temp.mkdir()
        self.temp, self.log, self.family = temp, temp.with_suffix(".log"), []
        # A background job starts with Ctrl-C ignored.
        code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{code}"
        with self.log.open("w") as log:
            self.process = psutil.Popen(
                [sys.executable, "-c", code],
                env={**os.environ, "TMPDIR": str(temp)},
                stdin=subprocess.DEVNULL,
                stderr=log,
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(psutil.NoSuchProcess):
            self.family += [self.process, *self.process.children(recursive=True)]
        for process in self.family:
            with suppress(psutil.NoSuchProcess):
                process.kill()

    def messages(self):
        return self.log.read_text()

    def wait_until_busy(self):
        """Wait for the file ``busy``, and note which processes there are."""
        assert wait_for(lambda: Path("busy").exists() or self.process.poll() is not None)
        assert self.process.poll() is None, self.messages()
        self.family = [self.process, *self.process.children(recursive=True)]

    def stop_when_busy(self, signal, group=True):
        """Send `signal` once the file ``busy`` is there, and return the exit code."""
        self.wait_until_busy()
        (os.killpg if group else os.kill)(self.process.pid, signal)
        return self.process.wait(60)

    def leftovers(self):
        """Return the processes, temporary files and shared memory that do not go away."""
        wait_for(lambda: not self._left(), seconds=30)
        return self._left()

    def _left(self):
        left = list(self.temp.iterdir())
        for process in self.family:
            left += Path("/dev/shm").glob(f"*[-_]{process.pid}[-_]*")
            with suppress(psutil.NoSuchProcess):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    left.append(process)
        return left
