"""The ``rsrm`` command.

A subcommand is a module in `_COMMANDS`. The first line of its docstring is its help, and it has
``add_arguments(parser)`` and ``run(args)``, which returns the exit code. For bad input it raises
ValueError or OSError, which becomes one line on standard error and exit code 2.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from rsrmlib.cli import _lab, _optimize, _reproduce

__all__ = ["main"]

_COMMANDS = {
    "reproduce": _reproduce,
    "lab": _lab,
    "optimize": _optimize,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``rsrm`` with the arguments `argv`, and return its exit code."""
    parser = _Parser(prog="rsrm", description="Randomised spectral risk measures.")
    parser.add_argument("--version", action="version", version=f"rsrmlib {version('rsrmlib')}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in _COMMANDS.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        module.add_arguments(commands.add_parser(name, help=summary, description=summary))
    try:
        args = parser.parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    try:
        return _COMMANDS[args.command].run(args)
    except (ValueError, OSError) as error:
        print(f"rsrm {args.command}: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"rsrm {args.command}: interrupted", file=sys.stderr)
        return 130
