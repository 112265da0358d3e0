"""Which days a figure's `months` and `days` name."""

from __future__ import annotations

import calendar
import re
from typing import Any, NamedTuple

import numpy as np

from forebay.components.objective import Objective, own_choice
from forebay.errors import InputError
from forebay.timeline import parse_date

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_GROUPS = {"weekday": "mon to fri", "weekend": "sat to sun"}


class Range(NamedTuple):
    """Days from the first to the last, both included. It wraps round the end of the week or the year."""

    kind: str  # weekday (0 is Monday), yearly (100 · month + day) or date (days since 1970)
    first: int
    last: int

    def holds(self, days: np.ndarray) -> np.ndarray:
        place = days.astype(int)
        if self.kind == "weekday":
            place = (place + 3) % 7
        elif self.kind == "yearly":
            months = days.astype("M8[M]")
            place = 100 * (months.astype(int) % 12 + 1) + (days - months).astype(int) + 1
        after, before = place >= self.first, place <= self.last
        return after & before if self.first <= self.last else after | before


def conditions(objective: Objective) -> list[list[Range]]:
    """A day is chosen if it is in one range of every list: the months, the days of the week, and the dates."""
    months, days = (_ranges(objective, key) for key in ("months", "days"))
    groups = months, [r for r in days if r.kind == "weekday"], [r for r in days if r.kind != "weekday"]
    return [group for group in groups if group]


def _ranges(objective: Objective, key: str) -> list[Range]:
    given: Any = own_choice(objective, key)
    if given == []:
        raise objective.problem(f"This chooses no {key}. Name some, or remove the key.", key)
    items = given if isinstance(given, list) else [] if given is None else [given]
    ranges = []
    for i, item in enumerate(items):
        try:
            ranges.append(_range(str(item), key))
        except InputError as error:
            raise objective.problem(str(error), key, *[i] * isinstance(given, list)) from None
    return ranges


def _range(written: str, key: str) -> Range:
    text = " ".join(written.lower().split())
    ends = re.split(r" to | ?– ?| - |(?<=[a-z])-", _GROUPS.get(text.removesuffix("s"), text))
    first, last = ((_month if key == "months" else _day)(end) for end in (ends[0], ends[-1]))
    if not (first and last and first.kind == last.kind and len(ends) <= 2):
        raise InputError(
            f"'{written:.40}' is no month. Write 1 to 12, a name, or a range like Jun to Aug."
            if key == "months"
            else f"'{written:.40}' names no days. Write them like Sunday, Mon to Fri, weekends, 25 Dec, "
            "15 Nov to 15 Feb or 2002-01-01 to 2002-06-30."
        )
    if first.kind == "date" and first.first > last.last:
        raise InputError(f"'{written}' ends before it begins. Swap the dates.")
    return Range(first.kind, first.first, last.last)


def _index(word: str, names: str) -> int | None:
    return next((i for i, name in enumerate(names.split()) if len(word) >= 3 and name.startswith(word)), None)


def _month(text: str) -> Range | None:
    index = int(text) - 1 if re.fullmatch("[0-9]{1,2}", text) else _index(text, _MONTHS)
    return Range("yearly", 100 * index + 101, 100 * index + 131) if index is not None and 0 <= index < 12 else None


def _day(text: str) -> Range | None:
    if (weekday := _index(text.removesuffix("s"), _WEEKDAYS)) is not None:
        return Range("weekday", weekday, weekday)
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        date = int(parse_date(text).astype("M8[D]").astype(int))
        return Range("date", date, date)
    if text.isalpha():
        return _month(text)
    found = re.fullmatch("([0-9]{1,2}) ([a-z]+)", " ".join(sorted(text.split())))
    month = _index(found[2], _MONTHS) if found else None
    if found is None or month is None or not 1 <= int(found[1]) <= calendar.monthrange(2000, month + 1)[1]:
        return None
    place = 100 * (month + 1) + int(found[1])
    return Range("yearly", place, place)
