"""Build the book: run the notebooks, keep their panels' frames, and have Sphinx make the pages."""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import nbformat

import rsrmlib.notebook
from tools.site import anchors, notebooks
from tools.site.frames import MARK
from tools.site.source import repository, write_archive

_HERE = Path(__file__).resolve().parent
ROOT = _HERE.parents[1]
SPHINX = ROOT / ".venv-site" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_MOST_KERNELS = 4  # With more, the start page alone would still take as long.


def build(root: Path, out: Path, draft: bool = False, sections: Sequence[int] = ()) -> None:
    """Make ``out/html`` from the README, notebooks/ and docs/ in `root`, with ``out/cache``.

    If `sections` are given, only those notebooks run. The others appear as they were saved.
    """
    root, out = root.resolve(), out.resolve()
    sources = sorted(root.glob("notebooks/*.ipynb"))
    chosen = _choose(sources, sections)
    cache = out / "cache" / ("draft" if draft else "full")
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".") as scratch:
        stage = Path(scratch)
        (stage / "static" / "frames").mkdir(parents=True)
        _add_painter(stage / "static")
        _add_downloads(root, sources, stage / "downloads")
        for source in sources:
            shutil.copy(source, stage)
        kernels = min(os.cpu_count() or 1, _MOST_KERNELS)
        # The start page and the last chapters take longest. Run late, one would leave cores idle.
        queue = [*chosen[:1], *reversed(chosen[1:])]
        with ProcessPoolExecutor(kernels, get_context("spawn")) as pool:
            jobs = [pool.submit(_prepare, source, stage, cache, draft) for source in queue]
            try:
                used = {path for job in jobs for path in job.result()}
            finally:
                pool.shutdown(cancel_futures=True)
        if not sections:
            for stale in set(cache.glob("*.json")) - used:
                stale.unlink()
        _add_anchors(root, stage)

        command = [SPHINX, "-m", "sphinx", "-q", "-W", "-c", _HERE, "-d", stage / "doctrees"]
        environment = os.environ | {
            "RSRMLIB_BOOK_STAGE": scratch,
            "RSRMLIB_BOOK_REPOSITORY": repository(root),
        }
        subprocess.run([*command, root, stage / "html"], env=environment, check=True)
        # Only now, so that a build that fails leaves the last book as it was.
        shutil.rmtree(out / "html", ignore_errors=True)
        (stage / "html").rename(out / "html")


def _choose(sources: list[Path], sections: Sequence[int]) -> list[Path]:
    """Return the notebooks with the numbers in `sections`, or all if there are none."""
    chosen = []
    for section in sorted(set(sections)):
        found = [source for source in sources if source.name.startswith(f"{section:02}_")]
        if not found:
            raise ValueError(f"There is no notebook {section:02}_*.ipynb.")
        chosen += found
    return chosen or sources


def _prepare(source: Path, stage: Path, cache: Path, draft: bool) -> list[Path]:
    """Write the notebook and its frames into `stage`. Return the files of `cache` that it uses."""
    start = time.monotonic()
    notebook, stored, ran = notebooks.run(source, cache, draft)
    used, panels = [stored], []
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if name := output.get("data", {}).get(MARK):
                used.append(cache / name)
                panels.append(panel := json.loads(used[-1].read_bytes()))
                output.data = {"text/html": _place(panel, used[-1].stem, stage)}
                cell.metadata.mystnb = {"image": {"alt": panel["alt"]}}
    nbformat.write(notebook, stage / source.name)
    took = f"{time.monotonic() - start:.0f} s" if ran else "unchanged"
    print(f"{source.stem}: {sum(panel['frames'] for panel in panels)} frames, {took}", flush=True)
    for panel in panels:
        if found := panel["messages"]:
            print(f"  {len(found)} frames of {panel['name']} warn or fail: {found[0]}", flush=True)
    return used


def _place(panel: dict, key: str, stage: Path) -> str:
    """Write a panel's frames into `stage`, and return the element that panels.js fills."""
    for layout, chunks in panel["chunks"].items():
        for number, chunk in enumerate(chunks):
            # A script, since a page that is opened from disk may load no other kind of file.
            script = f'document.currentScript.frames = "{chunk}";\n'
            (stage / "static" / "frames" / f"{key}-{layout}-{number}.js").write_text(script)
    page = html.escape(json.dumps(panel["page"] | {"key": key}, separators=(",", ":")))
    name = html.escape(panel["name"] or "")
    return f'<div class="book-panel mathjax_ignore" data-name="{name}" data-panel="{page}"></div>'


def _add_anchors(root: Path, stage: Path) -> None:
    """Give the staged notebooks the anchors to which the map of the paper links."""
    items = anchors.read_map(root / "docs" / "paper-map.md")
    for name in {item.notebook for item in items}:
        notebook = nbformat.read(stage / name, as_version=4)
        anchors.add_anchors(notebook, [item for item in items if item.notebook == name])
        nbformat.write(notebook, stage / name)


def _add_downloads(root: Path, sources: list[Path], folder: Path) -> None:
    """Write what a visitor can download: each notebook, and the whole project."""
    (folder / "notebooks").mkdir(parents=True)
    for source in sources:
        shutil.copy(source, folder / "notebooks")
    write_archive(root, folder / "rsrmlib.zip")


def _add_painter(folder: Path) -> None:
    """Copy JupyterLab's painter, as a classic script: a page on disk cannot import a module."""
    library = Path(rsrmlib.notebook.__file__).parent
    body = re.sub(r"(?m)^export ", "", (library / "_charts.js").read_text("utf-8"))
    script = f'const mountCharts = (() => {{\n"use strict";\n{body}\nreturn mountCharts;\n}})();\n'
    (folder / "painter.js").write_text(script, "utf-8")
    shutil.copy(library / "_view.css", folder / "painter.css")
