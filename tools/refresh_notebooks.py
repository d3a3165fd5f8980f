"""Run the committed notebooks in place at their defaults, and refresh figures/.

``make notebooks`` calls this, with the numbers in SECTIONS or with none for all.
"""

import contextlib
import sys
from pathlib import Path

from rsrmlib.cli import _execute, _reproduce, _results, _sources


def refresh(source: Path) -> None:
    """Replace the outputs of `source`, and the figures in the folder beside its own."""
    before = source.read_bytes()
    defaults = _sources.declared_parameters(source)
    # JupyterLab and nbval run a notebook in its own folder too.
    with contextlib.chdir(source.parent):
        result = _execute.execute(source, {}, _reproduce.TIME_LIMIT)
    if source.read_bytes() != before:
        raise ValueError(f"{source.name} was edited while it ran; run it again.")
    figures = source.parent.parent / "figures"
    _results.write(figures, source, result.notebook, result.files, defaults)
    print(f"{source.stem}: {len(result.files)} files, {result.seconds:.1f} s", flush=True)


if __name__ == "__main__":
    try:
        for path in _sources.choose([int(n) for n in sys.argv[1:]] or list(_sources.by_number())):
            refresh(path)
    except (ValueError, OSError, _execute.NotebookError) as error:
        sys.exit(str(error))
