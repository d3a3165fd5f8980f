"""The stacked chart of portfolio weights."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Rectangle

from rsrmlib.notebook._style import asset_colors

# With more assets than this, white edges would cover the areas.
_MOST_WITH_EDGES = 40
_ROUNDING = 1e-9  # A solver's −1e-12 is no short position.


def stack_weights(ax: Axes, weights: pd.DataFrame) -> None:
    """Draw portfolio weights as stacked areas, with short positions below zero.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Its x label becomes the name of the index, if there is one, and its y label "weight".
    weights : pandas.DataFrame
        The index is x, and the columns are assets. One row is drawn as one bar. The legend shows
        the column names as they are, with no markup.

    Examples
    --------
    >>> from rsrmlib.notebook import figure
    >>> fig, ax = figure()
    >>> stack_weights(ax, pd.DataFrame({"bonds": [0.2, 0.7], "shares": [0.8, 0.3]}))
    >>> ax.get_legend_handles_labels()[1]
    ['bonds', 'shares']
    """
    values = weights.to_numpy(dtype=float)
    if values.size == 0 or not np.isfinite(values).all():
        raise ValueError("weights is empty or holds NaN or infinity; give a number in every cell.")
    if len(weights) == 1:
        only = weights.index[0]
        ax.set_xticks([0], [f"{only:g}" if isinstance(only, float) else _literal(only)])
        x, values = np.array([-0.5, 0.5]), np.repeat(values, 2, axis=0)
    else:
        ax.xaxis.update_units(weights.index.to_numpy())
        x = np.asarray(ax.convert_xunits(weights.index.to_numpy()), dtype=float)

    colors = np.array(asset_colors(values.shape[1]))
    is_short = values.min(axis=0) < -_ROUNDING
    # `stackplot` makes a collection for each asset, which is several times slower for hundreds.
    areas = PolyCollection(
        [*_bands(x, values.clip(min=0)), *_bands(x, values[:, is_short].clip(max=0))],
        facecolors=[*colors, *colors[is_short]],
        edgecolors="white",
        linewidths=0.4 if len(colors) <= _MOST_WITH_EDGES else 0.0,
    )
    ax.add_collection(areas)
    for name, color in zip(weights.columns, colors, strict=True):
        # Of no size: it is there for the legend.
        ax.add_artist(Rectangle((0, 0), 0, 0, facecolor=color, linewidth=0, label=_literal(name)))
    if is_short.any():
        ax.axhline(0, color="black", linewidth=0.8)
    ax.margins(0)
    ax.autoscale_view()
    ax.grid(False)
    ax.set_ylabel("weight")
    if weights.index.name is not None:
        ax.set_xlabel(str(weights.index.name))


def _bands(x: np.ndarray, heights: np.ndarray) -> list[np.ndarray]:
    """Return the outline of each column of `heights`, stacked on the columns before it."""
    ends = heights.cumsum(axis=1)
    there_and_back = np.concatenate([x, x[::-1]])
    outlines = np.concatenate([ends - heights, ends[::-1]])
    return [np.column_stack([there_and_back, outline]) for outline in outlines.T]


def _literal(name: object) -> str:
    """Keep matplotlib from reading ``$x$`` as a formula, and from hiding ``_a`` in a legend."""
    text = str(name).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text
