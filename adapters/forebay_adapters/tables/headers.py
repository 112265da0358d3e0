"""Names and units, from the rows above the data."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import forebay as fb
from forebay_adapters.tables.sheet import Sheet, clean, is_blank, is_comment

_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")  # as East Asian keyboards type them
# A word at the end of a name is a unit only if it can hardly be anything else.
_BARE_UNITS = re.compile(
    r"m3/?s|m³/s|cms|cfs|cumecs?|l/s|mm(/d(ay)?)?|m|ft|m3|m³|[hM]m[3³]|mcm|t?af|km2|m2|[kmg]wh?|mmsl|masl|msnm|%"
    r"|°c|degc|[mµu]g/l|[A-Z$€]+/[kmg]wh",
    re.I,
)
_SUMMARY = re.compile(
    r"\W*(sum|suma|summe|(sub|grand )?total(es)?|mean|average|avg|media|promedio|median|min|max"
    r"|m[ií]nim[uo]m?|m[aá]xim[uo]m?|std?\.? ?dev|stand\.? dev|count)\b",
    re.I,
)


class Heading(NamedTuple):
    name: str
    unit: str
    written: str  # as in the file, unit and all


def is_summary(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_SUMMARY.match(cell))


def is_unit(text: str) -> bool:
    """Any three capitals are a currency to Forebay, but in a heading they are more likely a code."""
    if (
        re.fullmatch("[A-Z]{3}", text)
        and text not in ("USD", "EUR", "COP", "NOK", "GBP")
        and not _BARE_UNITS.fullmatch(text)
    ):
        return False
    return bool(text) and not re.fullmatch(r"[\d./ ]+", text) and fb.is_unit(text)


def split_unit(text: str) -> tuple[str, str]:
    """`Flow [m3/s]` and `Flow (cfs)` as a name and a unit. `Flow_cfs` keeps its name."""
    text = text.translate(_WIDE_BRACKETS)
    if square := re.search(r"\s*\[([^\[\]]*)\]", text):
        return (text[: square.start()] + text[square.end() :]).strip(), square[1].strip()
    for round_ in reversed(list(re.finditer(r"\s*\(((?:[^()]|\([^()]*\))*)\)", text[:300]))):
        if is_unit(round_[1].strip()):
            return (text[: round_.start()] + text[round_.end() :]).strip(), round_[1].strip()
    *name, last = re.split(r"[\s_]+", text)
    return text, last if name and _BARE_UNITS.fullmatch(last) and last != "M" and is_unit(last) else ""


def _is_units_row(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    bracketed = [cell for cell in filled if re.fullmatch(r"\[.*\]|\(.*\)|\d+[sdn]", cell)]
    known = [cell for cell in filled if cell in bracketed or is_unit(cell)]
    return bool(filled) and 2 * len(known) > len(filled) - bool(known)


class Header:
    """The rows above `first`: titles, perhaps a row of groups, the names, and perhaps units."""

    def __init__(self, sheet: Sheet, first: int, times: Sequence[int], stated: int | None = None) -> None:
        width = sheet.cells.shape[1]
        above = [i for i in range(first) if not all(re.fullmatch(r"[-=_+: ]*", clean(cell)) for cell in sheet.cells[i])]
        rows = {i: [clean(cell) for cell in sheet.cells[i]] for i in above[-60:]}
        used = [
            j for j in range(width) if j not in times and not all(map(is_blank, sheet.cells[first : first + 400, j]))
        ]
        above, self.groups, self.units = list(rows), [""] * width, [""] * width

        def cover(i: int) -> float:
            return sum(bool(rows[i][j]) for j in used) / max(len(used), 1)

        while (
            above and is_comment(rows[above[-1]]) and not self._hides_names(sheet, above[-1], first, cover(above[-1]))
        ):
            above.pop()
        below_names = len(above) > 1 and cover(above[-2]) >= cover(above[-1]) > 0 and not is_comment(rows[above[-2]])
        if below_names and stated != sheet.lines[above[-1]] and _is_units_row([rows[above[-1]][j] for j in used]):
            self.units = [re.sub(r"^[\[(](.*)[\])]$|^\d+[sdn]$", r"\1", cell).strip() for cell in rows[above.pop()]]
        if stated is not None:
            above = [i for i in above if sheet.lines[i] <= stated]
        self.row = above.pop() if above and (stated or cover(above[-1]) > 0 or not used) else None
        self.names = [""] * width if self.row is None else list(rows[self.row])
        self._shift_names(sheet, first)
        if above and self._is_group_row(rows[above[-1]], used, times):
            self._take_groups(rows[above.pop()], times)
        self.titles = [" ".join(filter(None, rows[i])) for i in above]

    @staticmethod
    def _hides_names(sheet: Sheet, row: int, first: int, cover: float) -> bool:
        """Whether a comment is the header, as NumPy and gnuplot write it."""
        return (
            cover == 1
            and sheet.fields is not None
            and 0 <= sheet.fields[row] - sheet.fields[first] <= (sheet.separator == " ")
        )

    def _shift_names(self, sheet: Sheet, first: int) -> None:
        if self.names and is_comment(self.names):
            self.names[0] = self.names[0].lstrip("#/%;!* ")
            if not self.names[0] and sheet.separator == " ":
                self.names = [*self.names[1:], ""]

    def _is_group_row(self, upper: list[str], used: list[int], times: Sequence[int]) -> bool:
        names = [self.names[j] for j in used]
        if is_comment(upper) or not any(upper[j] for j in used):
            return False
        time_named_above = any(upper[j] and not self.names[j] for j in times)
        spans_groups = sum(bool(upper[j]) for j in used) > 1 and bool(upper[used[0]])
        return (len(set(names)) < len(names) and (spans_groups or time_named_above)) or (
            time_named_above and bool(upper[used[0]]) and not upper[times[0]].endswith(":")
        )

    def _take_groups(self, upper: list[str], times: Sequence[int]) -> None:
        group = ""
        for j, cell in enumerate(upper):
            group = cell or (group if self.names[j] else "")  # a merged cell holds its text on the left
            if j in times:
                self.names[j], group = self.names[j] or cell, ""
            self.groups[j] = group

    def heading(self, column: int) -> Heading:
        name, unit = split_unit(self.names[column])
        group, group_unit = split_unit(self.groups[column])
        whole = f"{self.groups[column]} {self.names[column]}".strip()
        return Heading(f"{group} {name}".strip(), self.units[column] or unit or group_unit, whole)


def common_unit(titles: Sequence[str], sheet_name: str) -> str:
    """A unit for the whole table: on a line of its own, in a title's brackets, or ending the sheet's name."""
    for title in reversed(titles[-8:]):
        text = re.sub(r"^\W*(units?|unidad(es)?)\s*[:=]?\s*", "", title, flags=re.I).strip('#;," ')
        if len(text) > 1 and is_unit(text):
            return text
    for title in (*titles[:3], sheet_name):
        name, unit = split_unit(title)
        if (name != title or title is sheet_name) and is_unit(unit) and not re.search(r"[:=]|\d\s*[(\[]", title):
            return unit
    return ""
