"""A decision maker's answers in a small JSON file. docs/answers-file.md gives the format."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from rsrmlib._files import write_all
from rsrmlib.measures.lotteries import Comparisons, Lottery, Prospect, as_comparisons

_FORMAT, _VERSION = "rsrmlib-answers", 1
_SIDES = ("preferred", "rejected")
_MOST_BYTES = 50_000_000


def save_answers(
    path: str | os.PathLike[str],
    comparisons: Iterable[tuple[Prospect, Prospect]],
    *,
    overwrite: bool = False,
) -> None:
    """Write answers, contradictory or not, so that `load_answers` gives them back.

    Parameters
    ----------
    path : str or path
    comparisons : iterable of pairs
        What was preferred and what was turned down, such as a `KusuokaSet`'s ``comparisons``.
    overwrite : bool
        Whether to replace a file that exists.
    """
    target = Path(path).expanduser()
    if target.exists() and not overwrite:
        raise ValueError(f"{path} exists already; choose another name, or pass overwrite=True")
    answers = [
        {
            side: {"losses": lottery.losses.tolist(), "probs": lottery.probs.tolist()}
            for side, lottery in zip(_SIDES, pair, strict=True)
        }
        for pair in as_comparisons(comparisons)
    ]
    lines = ",\n".join(json.dumps(answer) for answer in answers)  # one answer to a line
    text = f'{{"format": "{_FORMAT}", "version": {_VERSION}, "answers": [\n{lines}\n]}}\n'
    write_all({target: text.encode()})


def load_answers(path: str | os.PathLike[str]) -> Comparisons:
    """Read the pairs ``(preferred, rejected)`` that `save_answers` wrote."""
    document = _read_json(Path(path).expanduser())
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise ValueError(f'{path} is not a file of answers: it lacks "format": "{_FORMAT}"')
    if document.get("version") != _VERSION:
        raise ValueError(
            f"{path} has format version {document.get('version')!r}, and this rsrmlib reads "
            f"version {_VERSION}; if a later release wrote it, upgrade rsrmlib"
        )
    if not isinstance(document.get("answers"), list):
        raise ValueError(f'{path} has no list of "answers"')
    pairs = []
    for j, answer in enumerate(document["answers"], start=1):
        try:
            a, b = (Lottery(answer[side]["losses"], answer[side]["probs"]) for side in _SIDES)
        except KeyError as error:
            raise ValueError(f"{path}: answer {j} lacks {error}") from None
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path}: answer {j} is malformed: {error}") from None
        pairs.append((a, b))
    return tuple(pairs)


def _read_json(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise ValueError(f"{path} cannot be read: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise ValueError(f"{path} is over {_MOST_BYTES // 10**6} MB, too large to hold answers")
    try:
        return json.loads(data)  # from bytes, so that a byte-order mark and UTF-16 are understood
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
