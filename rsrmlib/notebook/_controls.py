"""Descriptions of controls, which become widgets once a parameter's default is known."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from operator import itemgetter
from typing import Any

import ipywidgets as widgets
import numpy as np

# In pixels. A slider's track grows with its stops, but stays short enough to share a row.
_PER_STOP, _SHORTEST_TRACK, _LONGEST_TRACK = 6, 60, 100


@dataclass(frozen=True)
class Control:
    """What `slider` and `choice` return: `build` makes a widget from a parameter's default."""

    build: Callable[[Any], Any]
    label: str | None

    def widget(self, name: str, default: Any) -> Any:
        """Return the widget for the parameter `name`, set to `default`."""
        try:
            made = self.build(default)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from error
        made.description = self.label or name
        made.style.description_width = "initial"
        made.layout.margin = "2px 10px 2px 0"
        made.layout.width = "auto"
        if hasattr(made, "readout"):
            # The track gets what the label and the readout leave, and may double in a short row.
            stops = len(getattr(made, "options", ())) or (made.max - made.min) / made.step
            track = min(max(_PER_STOP * stops, _SHORTEST_TRACK), _LONGEST_TRACK)
            made.layout.width = f"calc({track + 60:.0f}px + {len(made.description)}ch)"
            made.layout.flex = "1 0 auto"
            made.layout.max_width = f"calc({2 * track + 76:.0f}px + {len(made.description)}ch)"
        return made


def make_widgets(function: Callable[..., Any], controls: dict[str, Control]) -> dict[str, Any]:
    """Return the widget of each control, set to the default that `function` has for it."""
    made = {}
    for key, control in controls.items():
        if not isinstance(control, Control):
            raise ValueError(f"{key} is {control!r}; give a slider(...) or a choice(...).")
        parameter = inspect.signature(function).parameters.get(key)
        if parameter is None or parameter.default is parameter.empty:
            raise ValueError(
                f"{key} has a control; make it a parameter of the function, with a default."
            )
        made[key] = control.widget(key, parameter.default)
    return made


def slider(
    low: float, high: float, step: float | None = None, log: bool = False, label: str | None = None
) -> Control:
    """Describe a slider for a panel.

    It starts at the parameter's default, and its range widens to hold that. Its values are whole
    numbers if `low`, `high`, `step` and the default all are.

    Parameters
    ----------
    low, high : int or float
        The ends.
    step : int or float, optional
        By default 1 for whole numbers, else a hundredth of the range. With `log` it is in powers of
        ten, and 0.1 by default.
    log : bool
        Space the values by equal ratios, rounded to two significant digits.
    label : str, optional
        By default the parameter's name.
    """
    if not -math.inf < low < high < math.inf:
        raise ValueError(f"low is {low} and high is {high}; give finite ends, with low below high.")
    if step is not None and not step > 0:
        raise ValueError(f"step is {step}; give a positive number.")
    if log and low <= 0:
        raise ValueError(f"low is {low}; a logarithmic slider needs a positive one.")

    def build(default: Any) -> Any:
        if not _is_number(default) or not math.isfinite(default):
            raise ValueError(f"the default is {default!r}; a slider needs a number, so use choice.")
        whole = all(isinstance(number, Integral) for number in (low, high, default))
        if log:
            count = math.ceil(math.log10(high / low) / (step or 0.1) - 1e-9) + 1
            inner = [float(f"{value:.2g}") for value in np.geomspace(low, high, count)[1:-1]]
            values = {low, high, *(round(v) if whole else v for v in inner if low < v < high)}
            return _choice_widget(_labelled(sorted(values)), default)
        common = {"value": default, "min": min(low, default), "max": max(high, default)}
        if whole and isinstance(step or 1, Integral):
            return widgets.IntSlider(step=step or 1, **common)
        stride = step or (high - low) / 100
        decimals = max(_decimals(number) for number in (low, stride, default))
        return widgets.FloatSlider(step=stride, readout_format=f".{decimals}f", **common)

    return Control(build, label)


def choice(options: Iterable[Any] | Mapping[str, Any], label: str | None = None) -> Control:
    """Describe a choice for a panel: a slider for numbers, a checkbox for booleans, or a menu.

    It starts at the parameter's default, which is added if the options lack it.

    Parameters
    ----------
    options : iterable or mapping
        The values, or a mapping from the text to show to the value.
    label : str, optional
        By default the parameter's name.
    """
    named = isinstance(options, Mapping)
    pairs = list(options.items()) if isinstance(options, Mapping) else _labelled(options)
    if not pairs:
        raise ValueError("options is empty; give at least one value.")

    def build(default: Any) -> Any:
        if not named and all(isinstance(v, bool) for v in [default, *dict(pairs).values()]):
            return widgets.Checkbox(value=default, indent=False)
        return _choice_widget(pairs, default)

    return Control(build, label)


def _choice_widget(pairs: list[tuple[str, Any]], default: Any) -> Any:
    if not any(value == default for _, value in pairs):
        pairs = [*pairs, *_labelled([default])]
    if all(_is_number(value) for _, value in pairs):
        return widgets.SelectionSlider(options=sorted(pairs, key=itemgetter(1)), value=default)
    index = [value == default for _, value in pairs].index(True)
    return widgets.Dropdown(options=pairs, index=index)


def _labelled(values: Iterable[Any]) -> list[tuple[str, Any]]:
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    return [
        (
            f"{value:g}" if isinstance(value, float) else str(getattr(value, "__name__", value)),
            value,
        )
        for value in plain
    ]


def _decimals(number: float) -> int:
    """Return how many decimals show `number` to three significant digits, less trailing zeros."""
    return len(np.format_float_positional(float(f"{number:.3g}")).partition(".")[2])


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)
