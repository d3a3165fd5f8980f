"""The stacked chart of portfolio weights."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from rsrmlib.notebook._colors import asset_colors

# With more assets than this, white edges would cover the areas.
_MOST_WITH_EDGES = 40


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
    >>> len(ax.collections)
    2
    """
    values = weights.to_numpy(dtype=float)
    if values.size == 0 or not np.isfinite(values).all():
        raise ValueError("weights is empty or holds NaN or infinity; give a number in every cell.")
    x = weights.index.to_numpy()
    if len(x) == 1:
        ax.set_xticks([0], [_literal(f"{x[0]:g}" if isinstance(x[0], float) else weights.index[0])])
        x, values = np.array([-0.5, 0.5]), np.repeat(values, 2, axis=0)

    long, short = values.clip(min=0), values.clip(max=0)
    tops, bottoms = long.cumsum(axis=1), short.cumsum(axis=1)
    # A solver's −1e-12 is no short position.
    is_short = short.min(axis=0) < -1e-9
    edge = 0.4 if values.shape[1] <= _MOST_WITH_EDGES else 0.0
    for i, color in enumerate(asset_colors(values.shape[1])):
        style: dict = {"facecolor": color, "edgecolor": "white", "linewidth": edge}
        label = _literal(weights.columns[i])
        ax.fill_between(x, tops[:, i] - long[:, i], tops[:, i], label=label, **style)
        if is_short[i]:
            ax.fill_between(x, bottoms[:, i] - short[:, i], bottoms[:, i], **style)
    if is_short.any():
        ax.axhline(0, color="black", linewidth=0.8)
    ax.margins(0)
    ax.grid(False)
    ax.set_ylabel("weight")
    if weights.index.name is not None:
        ax.set_xlabel(str(weights.index.name))


def _literal(name: object) -> str:
    """Keep matplotlib from reading ``$x$`` as a formula, and from hiding ``_a`` in a legend."""
    text = str(name).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text
