"""The rows of a layout's table, under their headings."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

import forebay as fb
from forebay_adapters.tables.sheet import Sheet, clean
from forebay_adapters.tables.text import split


@dataclass(frozen=True)
class Grid:
    names: list[str]
    cells: np.ndarray  # text, by row and column
    lines: np.ndarray

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, pattern: str) -> list[int]:
        """The columns whose whole heading matches."""
        return [j for j, name in enumerate(self.names) if re.fullmatch(pattern, name, re.I)]

    def column(self, pattern: str) -> np.ndarray:
        """The first such column, or blanks if there is none."""
        found = self.find(pattern)
        return self.cells[:, found[0]] if found else np.full(len(self), "", object)

    def take(self, rows: np.ndarray) -> Grid:
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def groups(self, keys: Sequence[Sequence[str]]) -> Iterator[tuple[list[list[str]], np.ndarray]]:
        """The labels and rows of each series. Of a key's columns the first groups, and the rest name it too."""
        present = [found for key in keys if (found := [j for name in key for j in self.find(name)])]
        rows: dict[tuple[str, ...], list[int]] = {}
        for i, key in enumerate(self.cells[:, [found[0] for found in present]].tolist()):
            rows.setdefault(tuple(key), []).append(i)
        for own in rows.values():
            yield [list(self.cells[own[0], found]) for found in present], np.array(own)


def read_grid(text: str, start: int, end: int, separator: str | None = None, headings: Sequence[str] = ()) -> Grid:
    """The table between two places in the text. Without `headings`, its first line holds them."""
    start = text.rfind("\n", 0, start) + 1
    above, lines = text.count("\n", 0, start), text[start:end].split("\n")
    mark = {"tab": "\t", "space": " "}.get(separator or "", separator) or _separator(lines[0])
    rows, numbers = split([""] * above + lines, mark)
    rows, numbers = [[cell.strip() for cell in row] for row in rows[above:]], numbers[above:]
    top = [] if headings else rows[0]
    names = list(headings) or [clean(cell).lstrip("/# ") for cell in top]
    kept = [i for i, row in enumerate(rows) if row != top and _is_data(row)]
    # The last of the given headings may be a flag that few rows have.
    least = min((len(rows[i]) for i in kept[:-1]), default=0)
    if kept and kept[-1] == len(rows) - 1 and len(rows[-1]) < min(least, len(names) - bool(headings)):
        raise fb.PlaceError(f"line {numbers[-1]}", "The file ends in the middle of a row. Export or copy it again.")
    for i in kept:
        if any(rows[i][len(names) :]):
            raise fb.PlaceError(
                f"line {numbers[i]}",
                f"This row has {len(rows[i])} cells, and the table {len(names)} columns. "
                "Look for a separator within a number or a name, and put that cell in quotes.",
            )
    cells = Sheet.of_rows("", [names, *(rows[i][: len(names)] for i in kept)]).cells[1:]
    return Grid(names, cells, np.array([numbers[i] for i in kept], int))


def _separator(line: str) -> str:
    """Not always the agency's, since a spreadsheet saves with its own."""
    line = re.sub(r'"[^"]*"', "", line)
    spaced = re.fullmatch(r"[\d\s.:/-]+\s-?\d+,\d+\s*", line)  # its only comma is a decimal sign
    return next((mark for mark in "\t;|," if mark in line and not spaced), " ")


def _is_data(row: list[str]) -> bool:
    """Not a blank line, a comment or a footnote."""
    filled = [cell for cell in row if cell]
    if not filled or filled[0].startswith(("#", "//")):
        return False
    return filled[0][0].isdigit() or (len(filled) > 1 and any(c.isdigit() for cell in filled for c in cell))
