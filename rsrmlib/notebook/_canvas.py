"""A canvas that remembers its text, which is much the same from one redraw to the next."""

import functools
import math
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.font_manager import FontProperties


class Canvas(FigureCanvasAgg):
    """A canvas that shares its renderer with every other of its size.

    matplotlib keeps measured text and parsed formulas with the renderer, so a redraw finds them.
    """

    def get_renderer(self) -> RendererAgg:
        self.renderer = _renderer(*self.get_width_height(physical=True), self.figure.dpi)
        return self.renderer


class _Renderer(RendererAgg):
    """Draws each piece of text once, and then copies its pixels."""

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        color = tuple(gc.get_rgb())
        if color[3] < 1 or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        pixels, margin = _stamp(s, prop.copy(), ismath, color, self.dpi)
        left, bottom = round(x) - margin, round(self.height - y) - margin
        if angle == 90:
            pixels, left = np.rot90(pixels), round(x) + margin - len(pixels)
        self.draw_image(gc, left, bottom, np.ascontiguousarray(pixels[::-1]))


_renderer = functools.lru_cache(maxsize=8)(_Renderer)


@functools.lru_cache(maxsize=1024)
def _stamp(
    text: str, font: FontProperties, ismath: bool, color: tuple[Any, ...], dpi: float
) -> tuple[np.ndarray, int]:
    """Return the pixels of `text`, and how far its origin is from their left and bottom edges."""
    width, height, descent = _renderer(1, 1, dpi).get_text_width_height_descent(text, font, ismath)
    margin = math.ceil(max(descent, 0) + font.get_size_in_points() * dpi / 72 / 2)
    rows = math.ceil(height - min(descent, 0)) + 2 * margin
    scratch = RendererAgg(math.ceil(width) + 2 * margin, rows, dpi)
    gc = scratch.new_gc()
    gc.set_foreground(color)
    scratch.draw_text(gc, margin, rows - margin, text, font, 0, ismath)
    return np.array(scratch.buffer_rgba()), margin
