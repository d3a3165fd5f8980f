"""An anchor and an entry for the search, at each numbered item of the paper.

docs/paper-map.md links each item to a cell, which is as close as JupyterLab can go. In the book the
anchor stands at the paragraph or formula within that cell. conf.py points the links at it.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from tools.site.items import anchor, is_tagged, names

_ROW = re.compile(
    r"^\| \[(.+?)\]\(\.\./notebooks/(\S+?)#cell-id=(\S+?)\) \| (.+?) \|", re.MULTILINE
)


@dataclass(frozen=True)
class Item:
    name: str  # Such as "(5.7)" or "Figure 8".
    notebook: str
    cell_id: str
    summary: str


def read_map(path: Path) -> list[Item]:
    """Return the rows of the map of the paper."""
    return [Item(*row) for row in _ROW.findall(path.read_text("utf-8"))]


def add_anchors(notebook: NotebookNode, items: list[Item]) -> None:
    """Put an anchor into `notebook` for each of `items`."""
    for item in items:
        ids = [cell.id for cell in notebook.cells]
        if item.cell_id not in ids:
            raise ValueError(
                f"docs/paper-map.md links {item.name} to the cell {item.cell_id}, which "
                f"{item.notebook} lacks. tests/project/test_paper_map.py names the cells that fit."
            )
        place = ids.index(item.cell_id)
        cell = notebook.cells[place]
        if cell.cell_type == "markdown":
            blocks = cell.source.split("\n\n")
            blocks.insert(_block_of(item.name, blocks), _marker(item))
            cell.source = "\n\n".join(blocks)
        else:
            notebook.cells.insert(place, new_markdown_cell(_marker(item)))


def _block_of(name: str, blocks: list[str]) -> int:
    """Return the number of the formula that has `name` as its tag, or else of its first mention."""
    # An indented block continues a list, and one that opens with a fence is another item's marker.
    free = [i for i, block in enumerate(blocks) if not block.startswith((" ", "```{index}"))]
    tagged = [i for i in free if is_tagged(blocks[i], name)]
    naming = [i for i in free if names(blocks[i], name)]
    return (tagged or naming or [0])[0]


def _marker(item: Item) -> str:
    """Return MyST for the anchor, with the text that a search result quotes."""
    entries = ", ".join(f"! {spelling}" for spelling in _spellings(item.name))
    return (
        f"```{{index}} {entries}\n:name: {anchor(item.name)}\n```\n"
        f"```{{container}} book-item\n**{item.name}** {item.summary}\n```"
    )


def _spellings(name: str) -> list[str]:
    """Return the ways in which a reader may type `name`."""
    if name.startswith("("):
        numbers = (name, name.strip("()"))
        return [name, *(f"{word} {n}" for word in ("equation", "eq.", "eq") for n in numbers)]
    kind, number = name.split()
    short = {"Figure": "Fig", "Proposition": "Prop", "Theorem": "Thm", "Algorithm": "Alg"}
    if kind not in short:
        return [name]
    return [name, f"{short[kind]}. {number}", f"{short[kind]} {number}"]
