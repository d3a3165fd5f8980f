"""Open the notebooks in JupyterLab."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from rsrmlib._files import write_atomically
from rsrmlib.cli import _sources

_WORKING_COPY = Path("rsrmlib-notebooks")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        metavar="DIR",
        help="folder for a working copy; files already there are kept "
        f"(default: {_WORKING_COPY}, or in a checkout its own notebooks)",
    )
    parser.add_argument("--port", type=int, help="port to listen on (default: JupyterLab's)")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> int:
    if args.port is not None and not 0 <= args.port <= 65535:
        raise ValueError(f"--port is {args.port}; give a number from 0 to 65535.")
    first = next(iter(_sources.by_number().values())).name
    if args.folder is None and _sources.in_checkout():
        # The whole checkout is served, so that links from the notebooks to the docs work.
        root, first = _sources.folder().parent, f"{_sources.folder().name}/{first}"
    else:
        root = (args.folder or _WORKING_COPY).expanduser()
        _copy_missing(root)

    command = [
        *(sys.executable, "-m", "jupyterlab"),
        f"--ServerApp.root_dir={root.resolve()}",
        f"--LabApp.default_url=/lab/tree/{first}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # In a container, root is often the only user.
    if args.port is not None:
        command.append(f"--port={args.port}")
    if args.no_browser:
        command.append("--no-browser")
    # Searched first, so that "python3" is this environment's kernel and not one of the user's.
    search = [str(Path(sys.prefix, "share", "jupyter")), os.environ.get("JUPYTER_PATH")]
    return _hand_over(
        command, {**os.environ, "JUPYTER_PATH": os.pathsep.join(filter(None, search))}
    )


def _copy_missing(root: Path) -> None:
    """Copy the notebooks into `root`, leaving every file that is there as it is."""
    kept = []
    for source in _sources.by_number().values():
        target, data = root / source.name, source.read_bytes()
        if not target.exists():
            write_atomically(target, data)
        elif target.read_bytes() != data:
            kept.append(source.name)
    print(f"Your working copy is in {root}", flush=True)
    if kept:
        print(f"Kept your version of {', '.join(kept)}; delete one for a fresh copy.", flush=True)


def _hand_over(command: list[str], env: dict[str, str]) -> int:
    """Become the server where the system allows it, so that Ctrl-C reaches it directly."""
    if os.name == "posix":
        os.execve(command[0], command, env)
    return subprocess.run(command, env=env, check=False).returncode
