"""Lottery questions that the reader answers with buttons."""

import html
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from rsrmlib.measures.lotteries import Comparisons, Lottery, Prospect, as_comparisons
from rsrmlib.notebook._chart import Chart
from rsrmlib.notebook._render import image, png_bytes, show
from rsrmlib.notebook._view import View
from rsrmlib.preferences.answers import load_answers, save_answers
from rsrmlib.preferences.elicitation import Question

Ask = Callable[[Comparisons], Question]
Review = Callable[[Comparisons], tuple[Figure | Chart | list[Chart], str]]


class Questionnaire:
    """What `questionnaire` returns.

    Attributes
    ----------
    error : Exception or None
        What the last button raised; None after one that worked.
    """

    def __init__(self, ask: Ask, review: Review, answers: Comparisons, path: str) -> None:
        self.error: Exception | None = None
        self._ask, self._review = ask, review
        # The answers after each step, so that Undo also takes back a Load.
        self._history = [answers[:j] for j in range(len(answers))]
        self._known_files: dict[Path, bytes] = {}
        self._prompt, self._note, self._message = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self._view: Any = None
        self._path = widgets.Text(path, description="file")
        self._buttons = {
            name: self._button(name, action)
            for name, action in [
                ("Take the gamble", lambda: self._answer(True)),
                ("Take the sure loss", lambda: self._answer(False)),
                ("Undo", self._undo),
                ("Save", self._save),
                ("Load", self._load),
            ]
        }
        gamble, sure, undo, save, load = self._buttons.values()
        gamble.button_style = sure.button_style = "primary"
        rows = widgets.HBox([gamble, sure, undo]), widgets.HBox([self._path, save, load])
        self._show([*self._history, answers])
        self._box = widgets.VBox(
            [self._prompt, rows[0], self._view, self._note, rows[1], self._message]
        )

    @property
    def answers(self) -> Comparisons:
        """The pairs ``(preferred, rejected)`` so far."""
        return self._history[-1]

    def _ipython_display_(self) -> None:
        """Show nothing: `questionnaire` has, and may be a cell's last expression."""

    def _button(self, name: str, action: Callable[[], str | None]) -> widgets.Button:
        def press(_button: object) -> None:
            try:
                text, self.error = action() or "", None
            except Exception as error:  # A widget would swallow it.
                text, self.error = str(error), error
            role = "status" if self.error is None else "alert"
            self._message.value = text and f'<b role="{role}">{html.escape(text)}</b>'

        button = widgets.Button(description=name)
        button.on_click(press)
        return button

    def _show(self, history: list[Comparisons]) -> None:
        """Move to the last entry of `history`; if that cannot be drawn, nothing changes."""
        question, (picture, note) = self._ask(history[-1]), self._review(history[-1])
        if isinstance(picture, Figure):
            self._view = self._view or image()
            self._view.value = png_bytes(picture)
        else:
            self._view = self._view or View()
            self._view.show(picture)
        self._history, self._question = history, question
        self._note.value = html.escape(note)
        self._prompt.value = (
            f"<b>Question {len(self.answers) + 1}.</b> Which would you rather face?<br>"
            f"<b>The gamble:</b> {_in_words(question.lottery)}.<br>"
            f"<b>The sure loss:</b> lose {question.sure_loss:,.6g} for certain."
        )
        self._buttons["Undo"].disabled = len(history) == 1

    def _answer(self, prefers_lottery: bool) -> None:
        self._show([*self._history, (*self.answers, self._question.answer(prefers_lottery))])

    def _undo(self) -> None:
        self._show(self._history[:-1] or self._history)

    def _save(self) -> str:
        path = Path(self._path.value).expanduser()
        # Only a file that is still as this panel last saved or loaded it may be replaced.
        if path.exists() and self._known_files.get(path) != path.read_bytes():
            raise ValueError(f"{self._path.value} holds other work; load it, or pick a new name.")
        save_answers(path, self.answers, overwrite=True)
        self._known_files[path] = path.read_bytes()
        return f"Saved {len(self.answers)} answers to {self._path.value}."

    def _load(self) -> str:
        path = Path(self._path.value).expanduser()
        self._show([*self._history, load_answers(path)])
        self._known_files[path] = path.read_bytes()
        return f"Loaded {len(self.answers)} answers. Undo brings back the ones you had."


def _in_words(lottery: Lottery) -> str:
    outcomes = zip(lottery.losses, lottery.probs, strict=True)
    return ", or ".join(f"lose {loss:,.6g} with a chance of {100 * p:.4g}%" for loss, p in outcomes)


def questionnaire(
    ask: Ask,
    review: Review,
    answers: Iterable[tuple[Prospect, Prospect]] = (),
    path: str = "answers.json",
) -> Questionnaire:
    """Show a question, buttons to answer, undo, save and load, and a picture of the answers so far.

    Parameters
    ----------
    ask : callable
        Maps the answers so far to the next `rsrmlib.Question`.
    review : callable
        Maps them to a figure, a `Chart` or a list of charts, and a sentence to show below it.
    answers : iterable of pairs
        The answers to start from.
    path : str
        The file name that is first offered. Nothing is read or written until a button is pressed.

    Returns
    -------
    Questionnaire
        Its ``answers`` follow the buttons.
    """
    panel = Questionnaire(ask, review, as_comparisons(answers), path)
    view = panel._view
    png = png_bytes(view.figure()) if isinstance(view, View) else view.value
    show(panel._box, png, None, "Questionnaire")
    return panel
