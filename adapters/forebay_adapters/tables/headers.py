"""Names and units, from the rows above the data."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import forebay as fb
from forebay_adapters.tables.dates import written
from forebay_adapters.tables.numbers import is_missing, looks_numeric
from forebay_adapters.tables.preamble import stated_name_and_unit
from forebay_adapters.tables.roles import role_of
from forebay_adapters.tables.sheet import Sheet, clean, is_blank, is_comment, is_label

_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")  # as East Asian keyboards type them
# A word at the end of a name is a unit only if it can hardly be anything else.
_BARE_UNITS = re.compile(
    r"m3/?s|m³/s|cms|cfs|cumecs?|l/s|mm(/d(ay)?)?|m|ft|m3|m³|[hM]m[3³]|mcm|t?af|km2|m2|[kmg]wh?|mmsl|masl|msnm|%"
    r"|°c|degc|[mµu]g/l|[A-Z$€]+/[kmg]wh",
    re.I,
)
_FACT = re.compile(r"[:=]|\d\s*[(\[]|[)\]] (?!(1[89]|20)\d\d$)[\d.,]+$")  # such as an area, with its own unit
_SUMMARY = re.compile(
    r"\W*(sum|suma|summe|(sub|grand )?total(es)?|mean|average|avg|promedio|median|med|m[eé]dia|min|max"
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


def day_families(names: Sequence[str]) -> dict[str, list[int]]:
    """The columns whose headings differ only in a number that runs from 1 to 31, by the rest of the heading."""
    families: dict[str, dict[int, int]] = {}
    for j, name in enumerate(names if len(names) > 31 else ()):
        if found := re.fullmatch(r"(\D*|.*[_ ])(\d\d?)(\D*|\s*[(\[].*)", name):
            families.setdefault((found[1].rstrip("_-. ") + found[3]).strip("_ "), {})[int(found[2])] = j
    return {name: list(days.values()) for name, days in families.items() if list(days) == list(range(1, 32))}


def _is_value(cell: str) -> bool:
    return looks_numeric(cell) or bool(re.match(r"\d+[.,．]\d", cell))  # perhaps with its unit


def _undated_rows(rows: dict[int, list[str]], above: list[int], used: list[int], time: int) -> list[int]:
    """Rows of numbers between the names and the first date, such as one labelled `Initial`."""
    count = 0
    for i in reversed(above):
        cells = [rows[i][j] for j in used if not is_missing(rows[i][j])]
        if role_of(rows[i][time]) or not rows[i][time] or 2 * sum(map(_is_value, cells)) <= len(cells):
            break
        count += 1
    if not 0 < count < len(above):
        return []
    undated, upper = above[-count:], [rows[i] for i in above[:-count][-2:]]
    names = upper[0] if _is_units_row([upper[-1][j] for j in used]) else upper[-1]
    measured = not all(rows[i][j].isdecimal() for i in undated for j in used)  # whole numbers may be stations
    named = len({names[j] for j in used} - {""}) == len(used) and not is_label(names[time]) and not is_comment(names)
    return undated if named and (role_of(names[time]) or (measured and count == 1)) else []


def _is_listing(last: list[list[str]], used: list[int], time: int) -> bool:
    """Whether the last two rows above a lone series are keys with their values, and so no header."""
    if len(last) < 2 or not used or time or len(used) > 2 or (role_of(last[1][0]) and last[0][0] != last[1][0]):
        return False
    (before, row), value = last, last[1][used[0]]
    if is_comment(row) or not row[0] or is_unit(value) or (role_of(row[0]) and len(set(before) & set(row) - {""}) > 1):
        return False
    if is_label(row[0]) and is_label(before[0]):
        return len(used) == 1 and (not value or looks_numeric(value) or written(value) is not None)
    if len(used) == 1 and len(row) > 2 and written(row[2]) is not None and not role_of(row[0]):
        return True
    # As in `data,first,1970-07-01`: a group, a key and a value.
    return row[0] == before[0] and len(row) > 2 and (len(used) == 1 or written(row[2]) is not None or not row[2])


class Header:
    """The rows above `first`: titles, perhaps a row of groups, the names, and perhaps units."""

    def __init__(
        self, sheet: Sheet, first: int, times: Sequence[int], stated: int | None = None, literal: bool = False
    ) -> None:
        """If `literal`, the last row above the data is the header, whatever it looks like."""
        width, self.first = sheet.cells.shape[1], first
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
        self.undated: list[int] = []  # rows of data, with a word in place of the time
        listing = False
        if times and stated is None and not literal:
            self.undated = _undated_rows(rows, above, used, times[0])
            above = [i for i in above if i not in self.undated]
            listing = _is_listing([rows[i] for i in above[-2:]], used, times[0])
        self.revised = listing or bool(self.undated)
        if listing:
            self.row: int | None = above[-1]
            self._from_listing([" ".join(filter(None, row)) for row in rows.values()], rows[above[-1]], used, width)
            return
        if not literal and stated is None and sheet.separator == " " and sheet.fields is not None:
            wordy = [i for i in above if rows[i][0].startswith("#") and sheet.fields[i] > 2 * sheet.fields[first] + 1]
            if wordy and wordy[-1] == above[-1]:  # a remark, with far more words than there are columns
                above, self.revised = [i for i in above if not rows[i][0].startswith("#")], True
        candidates = set(above)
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
        comments = [i for i in rows if i not in candidates and i not in self.undated]
        self.preamble = [*self.titles, *(" ".join(filter(None, rows[i])) for i in comments)]

    def _from_listing(self, lines: list[str], last: list[str], used: list[int], width: int) -> None:
        """Keys and values stand where a header would. They name a lone column only if they say so."""
        self.names, self.titles, self.preamble = [""] * width, lines, lines
        caption = last[0].rstrip(":= ") if not any(last[1:]) else ""
        self.names[used[0]] = stated_name_and_unit(lines)[0] or caption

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
        beneath = "" if unit and self.units[column] == "-" else self.units[column]
        return Heading(f"{group} {name}".strip(), beneath or unit or group_unit, whole)


def common_unit(titles: Sequence[str], sheet_name: str) -> str:
    """A unit for the whole table: on a line of its own, in a title's brackets, or ending the sheet's name."""
    for title in reversed(titles[-8:]):
        text = re.sub(r"^\W*(units?|unidad(es)?)\s*[:=]?\s*", "", title, flags=re.I).strip('#;," ')
        if len(text) > 1 and is_unit(text):
            return text
    endings = {
        found[2]: found[1] for title in titles if (found := re.fullmatch(r"([A-Z]\w? )?[^:=]*\(([^()]+)\)", title))
    }
    legend = sum(bool(code) or is_unit(text) for text, code in endings.items()) > 1  # it lists several quantities
    for title in (*([] if legend else titles[:3]), sheet_name):
        name, unit = split_unit(title)
        if (name != title or title is sheet_name) and is_unit(unit) and not _FACT.search(title):
            return unit
    return ""
