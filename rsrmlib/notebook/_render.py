"""Turning a figure into an output, or into files that hold no date, version or path."""

import base64
import io
import os
from pathlib import Path

import ipywidgets as widgets
import numpy as np
import pandas as pd
from IPython.display import display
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


def show(widget: widgets.Widget | None, png: bytes, text: str) -> None:
    """Display one output in every form: a front end shows the richest that it can."""
    bundle = {} if widget is None else widget._repr_mimebundle_()
    bundle["image/png"] = base64.b64encode(png).decode()
    bundle["text/plain"] = text
    display(bundle, raw=True)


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
