"""Moves every control of every panel in this process. A test appends this file to a notebook."""

import gc
import warnings

import ipywidgets

from rsrmlib.notebook._panel import Panel


def positions_of(control):
    """Return the trait that moves `control`, and its ends, or for a menu every entry."""
    if isinstance(control, ipywidgets.Checkbox):
        return "value", [False, True]
    if isinstance(control, ipywidgets.Dropdown):
        return "index", range(len(control.options))
    if isinstance(control, ipywidgets.SelectionSlider):
        return "index", [0, len(control.options) - 1]
    return "value", [control.min, control.max]


def settle(panel):
    """Wait until `panel` has drawn its last move."""
    if panel._last_move is not None:
        panel._last_move.result(timeout=240)


def drive_panel(panel):
    """Move one control at a time, and return the number of redraws and what went wrong."""
    redraws, problems = 0, []
    for name, control in panel._controls.items():
        trait, positions = positions_of(control)
        start = getattr(control, trait)
        for position in (position for position in positions if position != start):
            panel.error = RuntimeError("the panel did not redraw")
            setattr(control, trait, position)
            if panel._button is not None:
                panel._button.click()
            settle(panel)
            redraws += 1
            if panel.error is not None:
                function = getattr(panel._function, "__name__", panel._function)
                problems.append(f"{function}({name}={control.value!r}): {panel.error!r}")
        # Back to the start, whose picture has been drawn already.
        draw, panel._draw = panel._draw, lambda *_: None
        setattr(control, trait, start)
        settle(panel)
        panel._draw = draw
    return redraws, problems


def drive_all(manual):
    """Drive the panels that have a Run button, or those that have none."""
    panels = [panel for panel in gc.get_objects() if type(panel) is Panel]
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.simplefilter("ignore", ResourceWarning)
        outcomes = [drive_panel(p) for p in panels if (p._button is not None) == manual]
    problems = [problem for _, found in outcomes for problem in found]
    if problems:
        raise AssertionError("; ".join(problems))
    print(f"{sum(redraws for redraws, _ in outcomes)} redraws")
