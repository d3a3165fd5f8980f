"""Run the notebooks, and write their figures, numbers and a record of the run."""

import argparse
import ast
import difflib
import math
import sys
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from rsrmlib.cli import _sources

TIME_LIMIT = 1800.0  # Seconds: far more than any notebook needs, so it stops only one that hangs.
_PAPER = range(1, 9)
_WORDS = {"true": True, "false": False, "none": None}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sections",
        nargs="*",
        type=int,
        metavar="SECTION",
        help="notebooks to run, by number (default: 1 to 8, the sections of the paper)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default="figures",
        metavar="DIR",
        help="where to write (default: figures)",
    )
    parser.add_argument(
        "-p",
        "--parameter",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a parameter in each chosen notebook that declares it; may be repeated",
    )
    parser.add_argument("--pdf", action="store_true", help="also write each figure as PDF")
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run the Monte Carlo studies on this Dask cluster"
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=TIME_LIMIT,
        metavar="SECONDS",
        help=f"time limit for each notebook (default: {TIME_LIMIT:g})",
    )


def run(args: argparse.Namespace) -> int:
    if not 0 < args.timeout < math.inf:
        raise ValueError(f"--timeout is {args.timeout:g}; give a positive number of seconds.")
    sections = args.sections or [n for n in _sources.by_number() if n in _PAPER]
    defaults = {path: _sources.declared_parameters(path) for path in _sources.choose(sections)}
    given = dict(args.parameter)
    if args.scheduler is not None:
        given["scheduler"] = args.scheduler
    changes = _share_out(given, defaults)

    # Imported here, so that the other commands and --help do not wait for papermill.
    from rsrmlib.cli import _batch, _execute, _results

    # Whatever can be refused is refused before the first notebook runs.
    out = args.out.expanduser()
    targets = {source: out / "notebooks" / source.name for source in defaults}
    for target in targets.values():
        _results.check_replaceable(target)
        _results.check_writable(out, target)

    try:
        with closing(_batch.execute_all(changes, args.timeout, args.pdf)) as results:
            for source, result in results:
                target = targets[source]
                _results.check_replaceable(target)  # Again, as the run may have been long.
                _results.mark(result.notebook)
                parameters = defaults[source] | changes[source]
                _results.write(out, target, result.notebook, result.files, parameters)
                summary = f"{source.stem}: {len(result.files)} files, {result.seconds:.1f} s"
                _batch.report(summary, sys.stdout)
    except _execute.NotebookError as error:
        _batch.report(f"rsrm reproduce: {error}", sys.stderr)
        return error.exit_code
    print(f"The results are in {out}")
    return 0


def _share_out(
    given: dict[str, str], defaults: dict[Path, dict[str, Any]]
) -> dict[Path, dict[str, Any]]:
    """Return, for each notebook, the values of the given parameters that it declares."""
    known = sorted({name for declared in defaults.values() for name in declared} - {"out_dir"})
    for name in given:
        if name == "out_dir":
            raise ValueError("out_dir is set by this command; use --out.")
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"they have: {', '.join(known)}."
            raise ValueError(f"No chosen notebook has the parameter {name}; {hint}")
    return {
        path: {k: _parse(k, text, declared[k]) for k, text in given.items() if k in declared}
        for path, declared in defaults.items()
    }


def _parse(name: str, text: str, default: Any) -> Any:
    """Read `text` as a Python literal, or else as text, and check it against the default's kind."""
    value: Any = _WORDS.get(text.lower(), text)
    if isinstance(default, str):
        return None if value is None else text
    with suppress(ValueError, SyntaxError, TypeError):
        value = ast.literal_eval(text)
    if default is not None and value is not None and _kind(value) != _kind(default):
        raise ValueError(f"{name} is {text!r}; give {_kind(default)}, such as {default!r}.")
    return value


def _kind(value: Any) -> str:
    match value:
        case bool():
            return "True or False"
        case int() | float():
            return "a number"
        case list() | tuple():
            return "a list"
    return f"a {type(value).__name__}"
