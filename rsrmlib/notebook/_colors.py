"""Colours that colour-blind readers can tell apart."""

from itertools import cycle, islice

#: Okabe and Ito's palette: blue, orange, green, vermilion, purple, sky blue, yellow, black.
COLORS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442", "#000000"]

# Black is too heavy for an area. The five added colours differ from the rest mainly in lightness,
# which every kind of colour blindness keeps.
_ASSET_COLORS = [*COLORS[:7], "#332288", "#DDDDDD", "#663300", "#AAEEAA", "#222222"]


def asset_colors(n: int) -> list[str]:
    """Return the colours of the first `n` assets.

    Asset ``i`` has the same colour whatever `n` is. The colours repeat after 12 assets.

    Examples
    --------
    >>> asset_colors(500)[:2] == asset_colors(2)
    True
    """
    if n < 0:
        raise ValueError(f"n is {n}; give the number of assets.")
    return list(islice(cycle(_ASSET_COLORS), n))
