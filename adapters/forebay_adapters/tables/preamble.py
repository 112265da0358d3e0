"""What the lines above a table state about it."""

import re
from collections.abc import Sequence

import forebay as fb

_UNIT = re.compile(
    r"\W*(?:(\w+) )?(?:units?|unidad(?:es?)?|einheit|unit[ée]s?|enhet|eenheid)(?: of measure(?:ment)?| de medida)?"
    r"\s*[:= ]\s*(.+)",
    re.I,
)
_NAME = re.compile(r"\W*(?:parameter|variable|series|quantity|par[aá]metro)(?: name)?\s*[:= ]\s*(.+)", re.I)
_ABOUT_VALUES = re.compile(r"data.*|values?|parameter|variable|series|measurement", re.I)
_GAP = re.compile(
    r"(?:missing(?: values?| data)?|no[ _]?data(?:[ _]value)?|fehlwert|rinval)(?: [a-z ]{0,25})?[:= ]*(-\d+(?:\.\d+)?)",
    re.I,
)
_CODED_UNIT = re.compile(r"\(([^()]+)\)\s*\((\w+)\s*=\s*(\w+)\)")


def stated_name_and_unit(lines: Sequence[str]) -> tuple[str, str]:
    """From lines such as `Parameter: Flow` and `Unit: m3/s`. Where they differ, nothing is stated."""
    names = {found[1] for line in lines if (found := _NAME.fullmatch(line))}
    units = set()
    for found in filter(None, map(_UNIT.fullmatch, lines)):
        group, unit = found[1], found[2].strip('#;," ')
        beside = {line[len(group) + 6 :] for line in lines if group and line.startswith(f"{group} name ")}
        if fb.is_unit(unit) and not unit.isdecimal() and (not group or beside or _ABOUT_VALUES.fullmatch(group)):
            units.add(unit)
            names = beside or names
    return names.pop() if len(names) == 1 else "", units.pop() if len(units) == 1 else ""


def stated_gaps(lines: Sequence[str]) -> list[str]:
    """The negative numbers that are said to mark a gap."""
    return [found[1] for line in lines if (found := _GAP.search(line))]


def coded_units(lines: Sequence[str]) -> dict[str, dict[str, str]]:
    """From `Discharge (m3/s) (PARAM = 1)`: for each column, the unit of each of its codes."""
    units: dict[str, dict[str, str]] = {}
    for line in lines:
        for unit, column, code in _CODED_UNIT.findall(line):
            if fb.is_unit(unit):
                units.setdefault(fb.fold(column), {})[code] = unit
    return units
