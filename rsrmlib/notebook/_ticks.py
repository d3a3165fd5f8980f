"""Few ticks, since making them is most of the time that a figure takes."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis


class _Few(ticker.MaxNLocator):
    """Up to six round values, and none beyond the ends, where a tick is made but not drawn."""

    def __init__(self) -> None:
        super().__init__(nbins=5, steps=[1, 2, 2.5, 5, 10], min_n_ticks=3)

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted([vmin, vmax])
        slack = 1e-9 * (high - low)
        values = np.asarray(super().tick_values(vmin, vmax))
        return values[(low - slack <= values) & (values <= high + slack)]


def use_few_ticks(axis: Axis) -> None:
    """Give `axis` few ticks, if it still has matplotlib's default ones."""
    if type(axis.get_major_locator()) is ticker.AutoLocator:
        axis.set_major_locator(_Few())
        axis.isDefault_majloc = True  # So that dates and categories still bring their own.


def drop_minor_ticks(axis: Axis) -> None:
    """Remove the default minor ticks of a logarithmic `axis` that can do without them."""
    if axis.get_scale() == "log" and axis.isDefault_minloc:
        low, high = sorted(axis.get_view_interval())
        # A short axis may hold no power of ten to label.
        if high >= 20 * low or not axis.isDefault_majloc:
            axis.set_minor_locator(ticker.NullLocator())
