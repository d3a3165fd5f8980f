"""Turning a figure into bytes that hold no date, version or path."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from rsrmlib._files import csv_bytes, write_atomically


def png_bytes(fig: Figure, quick: bool = False) -> bytes:
    """Draw `fig` once and encode it; `quick` gives a larger file sooner."""
    canvas = fig.canvas if isinstance(fig.canvas, FigureCanvasAgg) else FigureCanvasAgg(fig)
    canvas.draw()
    stream = io.BytesIO()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.save(stream, "png", compress_level=1 if quick else 6)
    return stream.getvalue()


def save(folder: Path, name: str, fig: Figure, png: bytes, table: pd.DataFrame | None) -> None:
    """Write ``name.png``, ``name.csv`` if there is a table, and ``name.pdf`` on request."""
    write_atomically(folder / f"{name}.png", png)
    if table is not None:
        write_atomically(folder / f"{name}.csv", csv_bytes(table))
    # A variable, not a parameter, so that `rsrm reproduce --pdf` needs nothing from a notebook.
    if os.environ.get("RSRMLIB_PDF") == "1":
        stream = io.BytesIO()
        unset = dict.fromkeys(["CreationDate", "Creator", "Producer"])
        fig.savefig(stream, format="pdf", metadata=unset)
        write_atomically(folder / f"{name}.pdf", stream.getvalue())
