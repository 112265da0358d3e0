"""Columns that are the hours of a day, the days of a month or the months of a year."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from forebay_adapters.tables import dates
from forebay_adapters.tables.body import Body
from forebay_adapters.tables.headers import day_families
from forebay_adapters.tables.numbers import Numbers
from forebay_adapters.tables.roles import names_flag

Spread = Callable[[np.ndarray], np.ndarray]


class Across(NamedTuple):
    families: dict[str, list[int]]  # the columns of each series; "" where their headings give no name
    spread: Spread  # from the rows' times to the cells'


def time_across(body: Body, numeric: list[int], numbers: Numbers) -> Across | None:
    names = {j: body.header.names[j] for j in numeric}
    times = body.times
    if len(body.columns) < 12 or times.dtype.kind == "m" or (times != times.astype("M8[D]")).any():
        return None
    months = {j: month for j, name in names.items() if (month := dates.month_number(name))}
    if len(months) == 12 == len(set(months.values())) and (times == times.astype("M8[Y]")).all():
        order = np.array(list(months.values()))
        offsets = order - 1 - 12 * (order > order[-1])  # a water year is named by its end
        return Across({"": list(months)}, lambda starts: (starts.astype("M8[M]")[:, None] + offsets).astype("M8[s]"))
    counted = {
        j: found
        for j, name in names.items()
        if (found := re.fullmatch(r"(h|he|hr|hour|hora|d|day|d[ií]a)?[ _]?(\d\d?)h?", name, re.I))
    }
    counts = [int(found[2]) for found in counted.values()]
    if (times == times.astype("M8[M]")).all():
        families = {"": list(counted)} if counts == list(range(1, 32)) else _named_days(body, numeric, numbers)
        if families:
            return Across(families, _days_of)
    clocks = {j: seconds for j, name in names.items() if (seconds := dates.clock_seconds(name)) is not None}
    if counts in (list(range(24)), list(range(1, 25))):
        clocks = {j: 3600.0 * i for i, j in enumerate(counted)}
    if len(clocks) in (24, 48, 96):
        steps = np.arange(0, 86400, 86400 // len(clocks)).astype("m8[s]")
        return Across({"": list(clocks)}, lambda starts: starts[:, None] + steps)
    return None


def _named_days(body: Body, numeric: list[int], numbers: Numbers) -> dict[str, list[int]]:
    """Flow01 to Flow31 are days, unless they have values for days that do not exist, as 31 gauges would."""
    short = np.isnat(_days_of(body.times)[:, -1])
    families = {}
    for name, places in day_families(body.header.names).items():
        if all(j in body.columns for j in places) and sum(j in numeric for j in places) > 15 and not names_flag(name):
            last, first = (
                np.nan_to_num(numbers.read(body.columns[j][short], body.header.names[j], body.lines[short]))
                for j in (places[-1], places[0])
            )
            if 2 * np.count_nonzero(last) <= np.count_nonzero(first):
                families[name] = places
    return families


def _days_of(starts: np.ndarray) -> np.ndarray:
    year, month = np.divmod(starts[:, None].astype("M8[M]").astype(int), 12)
    return dates.assemble(year + 1970, month + 1, np.arange(1, 32))
