"""A grid of cells, from a workbook or from text."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import forebay as fb

MOST_CELLS = 60_000_000
HEAD = 400  # rows that the layout is worked out from
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060"))
_COMMENT = re.compile(r"\s*(#(?![A-Z/]{3,}[!?0]?)|//|[%;!*](\s|$|[A-Za-z]))")
_TIDY = re.compile(r"[\w.,+-]*", re.ASCII)  # as most cells are


def clean(cell: Any) -> str:
    """A cell as a name: without padding, quotes, line breaks or a spreadsheet's guard."""
    if not isinstance(cell, str):
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    if _TIDY.fullmatch(cell):
        return cell
    text = " ".join(cell.translate(_INVISIBLE).split())
    if quoted := re.fullmatch(r"""=?"(.*)"|'(.*)'""", text):
        text = (quoted[1] or quoted[2] or "").strip()
    return text[1:] if re.match(r"'['=+\-@\d]", text) else text


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not clean(cell)


def is_comment(row: Sequence[Any]) -> bool:
    first = next((cell for cell in row if not is_blank(cell)), "")
    return isinstance(first, str) and bool(_COMMENT.match(first))


def is_label(cell: Any) -> bool:
    return isinstance(cell, str) and clean(cell).endswith((":", "="))


def letter(column: int) -> str:
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


@dataclass
class Sheet:
    """`cells` holds all of a small table and the top of a large one, whose `bulk` reads the rest."""

    name: str  # empty for text
    cells: np.ndarray  # objects, by row and column; a blank is ""
    lines: np.ndarray  # the number of each row in the file
    separator: str = ""
    fields: np.ndarray | None = None  # how many cells each line of text really had
    cut_short: bool = False  # text whose last line has no end
    bulk: Callable[[int, bool], list[np.ndarray]] | None = None
    across: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rest: Callable[[int], Sheet] | None = None  # text from a line on, split afresh
    stops_at: int | None = None  # the line of a wider table's header, at which `bulk` stopped

    @classmethod
    def of_rows(
        cls, name: str, rows: Sequence[Sequence[Any]], lines: Sequence[int] | None = None, **more: Any
    ) -> Sheet:
        width = max(map(len, rows), default=0)
        if width * len(rows) > MOST_CELLS:
            raise fb.InputError(
                f"The table spans {len(rows):,} rows and {width:,} columns, past the limit of {MOST_CELLS:,} cells. "
                "Remove stray cells, or split the file."
            )
        cells = np.full((len(rows), max(width, 1)), "", object)
        for target, row in zip(cells, rows):
            target[: len(row)] = row
        return cls(name, cells, np.arange(len(rows)) + 1 if lines is None else np.array(lines, int), **more)

    @property
    def origin(self) -> str:
        return f"sheet '{self.name}'" if self.name else ""

    def columns(self, first: int, exact: bool = False) -> tuple[list[np.ndarray], np.ndarray]:
        """Every column from a row down, and the rows' numbers. A large file's plain numbers come as floats."""
        if self.bulk is None:
            return list(self.cells[first:].T), self.lines[first:]
        columns = self.bulk(first, exact)
        return columns, self.lines[first] + np.arange(len(columns[0]))

    def from_line(self, line: int) -> Sheet:
        """What is on this line and below, as a sheet with the same numbering."""
        start = int(np.searchsorted(self.lines, line))
        sheet = self.rest(line) if self.rest else Sheet(self.name, self.cells[start:], self.lines[start:])
        sheet.notes = list(self.notes)
        return sheet

    def transposed(self, first: int) -> Sheet:
        cells = self.cells[first:].T
        return Sheet(self.name, cells, np.arange(len(cells)) + 1, self.separator, across=True, notes=self.notes)

    def problem(self, message: str, line: int | None = None) -> fb.InputError:
        word = "column" if self.across else "row" if self.name else "line"
        place = ", ".join(filter(None, [self.origin, f"{word} {line}" if line else ""]))
        return fb.PlaceError(place, message) if place else fb.InputError(message)
