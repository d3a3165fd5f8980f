"""The table of the paper's claims that closes a notebook."""

import re

from scipy.special import betaincinv

from rsrmlib._checks import count

_MATH_OR_CODE = re.compile(r"((?<!\\)\$\$?.+?(?<!\\)\$\$?|`[^`]+`)")
_DOUBT = 0.001  # So small that a verdict hardly ever depends on the seed.


class Claims:
    """The paper's statements, each with the number just computed and a verdict that follows.

    As a cell's last expression it shows as a Markdown table, with `heading` above the statements.

    Examples
    --------
    >>> claims = Claims()
    >>> claims.add("(2.4)", "The spectrum integrates to 1", "1.000", holds=True)
    >>> claims
    (2.4): The spectrum integrates to 1 | 1.000 | holds
    """

    def __init__(self, heading: str = "The paper says") -> None:
        self._header = ("Where", heading, "Computed here", "Verdict")
        self._rows: list[tuple[str, str, str, str]] = []

    def add(
        self,
        where: str,
        statement: str,
        computed: object,
        holds: bool | None,
        corrected: bool = False,
    ) -> None:
        """Add a row, or replace the one with this `where` and `statement` if a cell is run again.

        Parameters
        ----------
        where : str
            The section, equation or figure.
        statement : str
            What the paper says. Markdown and ``$LaTeX$`` work in every cell.
        computed : str or number
            What was found. A float is shown to four significant digits.
        holds : bool or None
            Whether the statement holds as printed: the verdict is then "holds". None says that the
            evidence cannot decide: "inconclusive".
        corrected : bool
            Whether it holds once corrected: "holds with a correction". If neither, it "differs".
        """
        verdict = "holds" if holds else "holds with a correction" if corrected else "differs"
        if holds is None and not corrected:
            verdict = "inconclusive"
        shown = f"{computed:.4g}" if isinstance(computed, float) else str(computed)
        row = (str(where), str(statement), shown, verdict)
        keys = [old[:2] for old in self._rows]
        if row[:2] in keys:
            self._rows[keys.index(row[:2])] = row
        else:
            self._rows.append(row)

    def __repr__(self) -> str:
        return "\n".join(f"{where}: {' | '.join(rest)}" for where, *rest in self._rows)

    def _repr_markdown_(self) -> str:
        rows = [[*map(_cell, row[:3]), f"**{row[3]}**"] for row in self._rows]
        return "\n".join(f"| {' | '.join(row)} |" for row in [self._header, [":--"] * 4, *rows])


def share_interval(successes: int, runs: int) -> tuple[float, float]:
    """Return Clopper and Pearson's interval for a chance, from `successes` in independent `runs`.

    Whatever the chance is, the interval holds it with a probability of at least 99.9%.

    Examples
    --------
    >>> [round(end, 3) for end in share_interval(20, 20)]
    [0.684, 1.0]
    """
    runs = count("runs", runs)
    if not 0 <= successes <= runs or successes != int(successes):
        raise ValueError(f"successes is {successes}; give a whole number from 0 to {runs}.")
    failures, tail = runs - successes, _DOUBT / 2
    low = betaincinv(successes, failures + 1, tail) if successes else 0.0
    high = 1 - betaincinv(failures, successes + 1, tail) if failures else 1.0
    return float(low), float(high)


def _cell(text: str) -> str:
    """Keep `text` inside one cell of a table, and keep HTML in it as text."""
    parts = _MATH_OR_CODE.split(" ".join(text.split()))
    for i, part in enumerate(parts):
        if i % 2 == 0:
            parts[i] = re.sub(r"\\?\|", r"\\|", part).replace("<", "&lt;")
        elif part.startswith("`"):
            parts[i] = part.replace("|", r"\|")
        else:
            # In a formula, Markdown's escape \| would be LaTeX's double bar.
            parts[i] = part.replace(r"\|", r"\Vert{}").replace("|", r"\vert{}")
    return "".join(parts)
