"""Figures in the shared style.

Margins are fixed in inches. An automatic layout draws everything twice to measure it, and lets the
axes jump about while a slider moves.
"""

import math
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.text import Text

from rsrmlib.notebook._render import png_bytes

_DPI = 110
# In inches, around each panel. _LEFT holds an axis label and a tick label such as −0.10125.
_LEFT, _RIGHT, _TOP, _BOTTOM = 0.95, 0.2, 0.45, 0.55
_LEGEND_ROW, _LEGEND_KEY = 0.2, 0.6
_MOST_ENTRIES = 24  # A longer legend would take more room than the panels.


class _Figure(Figure):
    """A figure that a notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        return png_bytes(self)

    def __repr__(self) -> str:
        return "<Figure>"


def figure(
    ncols: int = 1,
    nrows: int = 1,
    width: float | None = None,
    height: float | None = None,
    legend: bool = False,
    twin: bool = False,
    **subplots_kw: Any,
) -> tuple[Figure, Any]:
    """Make a figure and its axes, unknown to pyplot so that it never shows twice.

    Parameters
    ----------
    ncols, nrows : int
        The grid of panels. Each has room for a title of two lines and for both axis labels.
    width, height : float, optional
        Of the whole figure, in inches. The defaults suit the grid.
    legend : bool
        Keep a strip below the panels for `legend`.
    twin : bool
        Keep room on the right of each panel for an axis made by ``ax.twinx()``.
    **subplots_kw
        For `matplotlib.figure.Figure.subplots`: ``sharey``, ``width_ratios`` and so on.

    Returns
    -------
    fig : matplotlib.figure.Figure
    axes : matplotlib.axes.Axes, or an array of them

    Examples
    --------
    >>> fig, (left, right) = figure(2)
    >>> fig.axes == [left, right]
    True
    """
    if ncols < 1 or nrows < 1:
        raise ValueError(f"ncols is {ncols} and nrows is {nrows}; both must be at least 1.")
    strip = 2 * _LEGEND_ROW if legend else 0.0
    right = _LEFT if twin else _RIGHT
    if width is None:
        width = {1: 6.5, 2: 9.0}.get(ncols, 10.0)
    if height is None:
        height = (3.5 if nrows == 1 else 2.9 * nrows) + strip
    panel_width = width / ncols - _LEFT - right
    panel_height = (height - strip) / nrows - _TOP - _BOTTOM
    if min(panel_width, panel_height) <= 0:
        raise ValueError(
            f"width {width} and height {height} leave no room for {nrows} × {ncols} panels; "
            "make the figure larger."
        )

    fig = _Figure(figsize=(width, height), dpi=_DPI)
    fig.set_layout_engine("none")
    FigureCanvasAgg(fig)
    fig.subplots_adjust(
        left=_LEFT / width,
        right=1 - right / width,
        bottom=(_BOTTOM + strip) / height,
        top=1 - _TOP / height,
        wspace=(_LEFT + right) / panel_width,
        hspace=(_TOP + _BOTTOM) / panel_height,
    )
    has_spine = twin or mpl.rcParams["axes.spines.right"]
    # The grid is set here only, or a twin axis would double it.
    with mpl.rc_context({"axes.grid": True, "axes.spines.right": has_spine}):
        axes = fig.subplots(nrows, ncols, **subplots_kw)
    return fig, axes


def legend(fig: Figure) -> Legend | None:
    """Put one legend below the panels, with each label of any panel once.

    The figure grows if the entries need more rows than its strip has. Entries beyond 24 are counted
    and not listed.

    Parameters
    ----------
    fig : matplotlib.figure.Figure
        From `figure`.

    Returns
    -------
    matplotlib.legend.Legend or None
        None if nothing has a label.
    """
    entries: dict[str, Any] = {}
    for ax in fig.axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    if not entries:
        return None
    if len(entries) > _MOST_ENTRIES:
        listed = list(entries.items())[: _MOST_ENTRIES - 1]
        entries = dict([*listed, (f"and {len(entries) - len(listed)} more", Patch(color="none"))])

    size = mpl.rcParams["legend.fontsize"]
    widest = max(
        Text(text=label, size=size, figure=fig).get_window_extent().width for label in entries
    )
    fitting = max(1, int(fig.get_figwidth() / (widest / fig.dpi + _LEGEND_KEY)))
    rows = math.ceil(len(entries) / fitting)
    height, margins = fig.get_figheight(), fig.subplotpars
    bottom, top = margins.bottom * height, margins.top * height
    extra = max(_BOTTOM + max(rows, 1.5) * _LEGEND_ROW - bottom, 0.0)
    if extra > 1 / fig.dpi:  # The panels keep their size.
        fig.set_figheight(height := height + extra)
        fig.subplots_adjust(bottom=(bottom + extra) / height, top=(top + extra) / height)
    return fig.legend(
        entries.values(),
        entries.keys(),
        loc="center",
        bbox_to_anchor=(0.5, ((bottom + extra - _BOTTOM) / 2 + 0.03) / height),
        ncols=math.ceil(len(entries) / rows),
        columnspacing=1.4,
        handlelength=1.8,
        handletextpad=0.6,
    )
