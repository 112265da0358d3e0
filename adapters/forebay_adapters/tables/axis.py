"""Finding where a table keeps its time, and reading it."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters.tables import dates
from forebay_adapters.tables.advancing import Dated, past_preamble, time_columns
from forebay_adapters.tables.compact import compact_column, is_bare_clock
from forebay_adapters.tables.headers import split_unit
from forebay_adapters.tables.numbers import Numbers, bare, looks_numeric
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.roles import role_of as role_of
from forebay_adapters.tables.sheet import HEAD, Sheet, clean, is_blank, is_comment, is_label, letter
from forebay_adapters.tables.stamps import Stamps

# Hours ahead of UTC. Only a file that has both of a pair shows which zone it means.
_SUMMER_ZONES = {
    ("EST", "EDT"): -5, ("CST", "CDT"): -6, ("MST", "MDT"): -7, ("PST", "PDT"): -8, ("AKST", "AKDT"): -9,
    ("GMT", "BST"): 0, ("WET", "WEST"): 0, ("CET", "CEST"): 1, ("EET", "EEST"): 2,
}  # fmt: skip
_ELAPSED_UNITS = {"day": "day", "hour": "hour", "minute": "minute"}


class Axis(NamedTuple):
    """The first row of data, and the column that plays each role: date, number, year, month, day, hour…"""

    first: int
    columns: dict[str, int]


def _whole(cell: Any, low: int, high: int) -> bool:
    text = clean(cell)
    return bool(re.fullmatch(r"\d{1,14}(\.0*)?", text, re.ASCII)) and low <= float(text) <= high


def is_date(cell: Any, options: TableOptions) -> bool:
    if options.date_format:
        return not is_blank(cell) and not np.isnat(dates.read_stamps(np.array([cell], object), options, print).times[0])
    return dates.written(cell) is not None


def looks_like_time(cell: Any) -> bool:
    """Meant as a time, if perhaps a wrong one; not a label or a footnote."""
    text = clean(cell)
    return bool(
        re.match(r"[-+]?\d", text) and not re.search(r"[^\W\d_]{4}|^\d{4}\s*-\s*\d{4}$|^\d\d?[sdn]$", text)
    ) or bool(dates.written(cell))


def find_axes(sheet: Sheet, options: TableOptions) -> list[Axis]:
    """An axis for each table on the sheet, from left to right."""
    start = int(np.searchsorted(sheet.lines, options.header_row or 0, side="right"))
    head = sheet.cells[: start + HEAD, :2000]
    if options.last_row and options.last_row >= sheet.lines[min(start, len(head) - 1)]:
        head = head[: np.searchsorted(sheet.lines, options.last_row, side="right")]
    rows = [i for i in range(start, len(head)) if not is_comment(head[i])]
    if options.time is not None:
        return [_stated(sheet, head, rows, options)]
    found = time_columns(head, list(_date_columns(head, rows, options)), options)
    axes = [Axis(a.first, {"date": a.column} | _clock_beside(head, a.first, a.column)) for a in found]
    named = _named_columns(head, rows)
    if not axes and (not named or "number" in named.columns) and (yearly := _years_by_months(head, rows)):
        return [yearly]
    stuck = all(len(set(head[a.rows, a.column])) == 1 and len(axis.columns) == 1 for a, axis in zip(found, axes))
    doubtful = stuck or all(len(a.rows) <= 10 for a in found)
    if doubtful and not (options.time_unit or options.date_format) and (compact := compact_column(head, rows)):
        unrivalled = not named or (_is_vague(head, named) and compact.column not in named.columns.values())
        if unrivalled and (stuck or all(a.rows[-1] < compact.first for a in found)):
            return [
                Axis(compact.first, {"number": compact.column} | _clock_beside(head, compact.first, compact.column))
            ]
    if named and (not axes or _count(head, named) > 2 * max(_count(head, axis) for axis in axes)):
        return [named]
    if named and stuck and "year" in named.columns and len(found[0].rows) > 1 and _advances(head, named):
        return [named]
    unnamed = None if axes else _unnamed_columns(head, rows, options)
    return [unnamed] if unnamed else axes


def _advances(head: np.ndarray, axis: Axis) -> bool:
    return len({tuple(row) for row in head[axis.first :, list(axis.columns.values())] if looks_numeric(row[0])}) > 1


def _is_vague(head: np.ndarray, axis: Axis) -> bool:
    """A lone year or hour, which comes again and again, and so is not the whole of the time."""
    cells = [cell for cell in head[axis.first :, min(axis.columns.values())] if not is_blank(cell)]
    return len(axis.columns) == 1 and (len(set(cells)) < len(cells) or all(_whole(cell, 0, 2400) for cell in cells))


def _count(head: np.ndarray, axis: Axis) -> int:
    cells = head[axis.first :, next(iter(axis.columns.values()))]
    return sum(dates.written(cell) is not None if "date" in axis.columns else looks_numeric(cell) for cell in cells)


def _date_columns(head: np.ndarray, rows: list[int], options: TableOptions) -> Iterator[Dated]:
    for j in range(head.shape[1]):
        probes = [i for i in rows if isinstance(head[i, j], str) or not isinstance(head[i, j], int | float)]
        if not any(is_date(head[i, j], options) for i in probes[:: max(len(probes) // 25, 1)] + probes[:25]):
            continue
        dated = past_preamble(head, [i for i in probes if is_date(head[i, j], options)])
        first = next((i for i in dated if any(map(looks_numeric, np.delete(head[i], j)[:300]))), dated[0])
        for i in reversed(rows[: rows.index(first)]):  # earlier rows may have no values, or a faulty date
            if looks_like_time(head[i, j]) and not (j and is_label(head[i, 0])):
                first = i
            elif not all(map(is_blank, head[i])):
                break
        below = [i for i in rows if i >= first and not is_blank(head[i, j])]
        if 2 * sum(i >= first for i in dated) < len(below) - 8 or (
            len(dated) == 1 and len(rows) - rows.index(first) > 30
        ):
            continue
        yield Dated(j, first, [i for i in dated if i >= first])


def _clock_beside(head: np.ndarray, first: int, date: int) -> dict[str, int]:
    found: dict[str, int] = {}
    for j in range(max(date - 1, 0), min(date + 4, head.shape[1])):
        cells = [cell for cell in head[first : first + 30, j] if not is_blank(cell)]
        roles = {
            role_of(cell)
            for cell in head[max(first - 3, 0) : first, j]
            if not re.search(r"[(\[]|^min$", str(cell), re.I)
        }
        if j == date or not cells:
            continue
        if 2 * sum(dates.clock_seconds(cell) is not None for cell in cells) > len(cells):
            found.setdefault("hour", j)
        elif roles & {"hour", "minute"} and all(_whole(cell, 0, 2400) for cell in cells):
            found.setdefault("hour" if "hour" in roles else "minute", j)
    if "hour" not in found:
        return {"hour": date + 1} if is_bare_clock(head, first, date) else {}
    return found


def _named_columns(head: np.ndarray, rows: list[int]) -> Axis | None:
    """Time in columns whose headings say what they are."""
    for i in range(min(len(head), 120)):
        cells = head[i, 1:] if clean(head[i, 0]) == "#" else head[i]
        columns: dict[str, int] = {}
        for j, cell in enumerate(cells):
            if (role := role_of(cell)) and not (columns and j > max(columns.values()) + 1):
                columns.setdefault(
                    "minute" if role == "month" and "hour" in columns and "month" in columns else role, j
                )
        if "year" in columns:
            columns.pop("date", None)
            columns = {role: j for role, j in columns.items() if role != "minute" or "hour" in columns}
        elif columns:
            columns = {"number": min(columns.values())}
        if (key := columns.get("year", columns.get("number"))) is None:
            continue
        for k in islice((k for k in rows if k > i and not all(map(is_blank, head[k]))), 4):
            if (
                _whole(head[k, key], 0, 9999)
                if "year" in columns
                else looks_numeric(head[k, key]) or _duration(head[k, key]) is not None
            ):
                clock = _clock_beside(head, k, columns["number"]) if "number" in columns else {}
                return Axis(k, columns | clock)
    return None


def _years_by_months(head: np.ndarray, rows: list[int]) -> Axis | None:
    """Years under no known heading, before twelve months."""
    for i in rows[:60]:
        months = [j for j, cell in enumerate(head[i, :40]) if isinstance(cell, str) and dates.month_number(cell)]
        if len(months) == 12 and months[0]:
            below = [k for k in rows if i < k < i + 6]
            years = (
                Axis(k, {"year": j}) for k in below for j in range(months[0])[::-1] if _whole(head[k, j], 1700, 2300)
            )
            return next(years, None)
    return None


def _unnamed_columns(head: np.ndarray, rows: list[int], options: TableOptions) -> Axis | None:
    """Year, month and day in the first columns, or after a station's code, known by their values alone."""
    left = next((j for j in range(head.shape[1]) if any(looks_numeric(head[i, j]) for i in rows)), 0)
    numeric = [
        i
        for i in rows
        if head.shape[1] > left + 1 and looks_numeric(head[i, left]) and looks_numeric(head[i, left + 1])
    ]
    if numeric and options.time_unit:
        return Axis(numeric[0], {"number": left})
    if len(numeric) < 2:
        return None
    for start in range(left, min(left + 4, head.shape[1])):
        axis = _split_date(head, numeric, start)
        if axis and (start == left or "month" in axis.columns):
            return axis
        if 2 * len(set(head[numeric, start])) > len(numeric):
            break  # no code
    compact = all(_whole(head[i, left], 18000101, 22001231) for i in numeric)
    return Axis(numeric[0], {"number": left} | _clock_beside(head, numeric[0], left)) if compact else None


def _split_date(head: np.ndarray, numeric: list[int], left: int) -> Axis | None:
    if not all(_whole(head[i, left], 1000, 2500) for i in numeric):
        return None
    if any(split_unit(clean(cell))[1] for cell in head[max(numeric[0] - 1, 0) : numeric[0], left]):
        return None  # levels in metres can look like years
    codes = [j for j in range(left) if 2 * len(set(head[numeric, j])) <= len(numeric)]
    columns: dict[str, int] = {}
    for role, low, high in (
        ("year", 1000, 2500),
        ("month", 1, 12),
        ("day", 1, 31),
        ("hour", 0, 24),
        ("minute", 0, 59),
    ):
        j = left + len(columns)
        if j + 1 >= head.shape[1] or not all(_whole(head[i, j], low, high) for i in numeric):
            return None
        columns[role] = j
        if len({tuple(head[i, [*codes, *columns.values()]]) for i in numeric}) > 0.8 * len(numeric):
            return Axis(numeric[0], columns)
    return None


def find_column(sheet: Sheet, rows: np.ndarray, name: str) -> int:
    """A column by its heading, or else by its letter."""
    for row in rows[::-1]:
        for j, cell in enumerate(row):
            if isinstance(cell, str) and fb.fold(name) in (
                fb.fold(clean(cell)),
                fb.fold(split_unit(clean(cell))[0]),
            ):
                return j
    letters = [letter(j) for j in range(rows.shape[1])]
    if name in letters:
        return letters.index(name)
    known = [
        clean(cell)
        for row in rows[:30]
        for cell in row
        if isinstance(cell, str) and not looks_like_time(cell) and clean(cell)
    ]
    raise sheet.problem(f"There is no column '{name}'. {fb.suggest(name, dict.fromkeys(known))}")


def _stated(sheet: Sheet, head: np.ndarray, rows: list[int], options: TableOptions) -> Axis:
    names = [options.time] if isinstance(options.time, str) else options.time or []
    found = [find_column(sheet, head, name) for name in names]
    if not 1 <= len(found) <= 5:
        raise sheet.problem("`time` names from one to five columns. Correct it.")
    headings = [i for i in rows if fb.fold(clean(head[i, found[0]])) == fb.fold(names[0])]
    rows = [i for i in rows if i > headings[0]] if headings else rows  # a preamble may have numbers and dates
    first = next((i for i in rows if is_date(head[i, found[0]], options) or looks_numeric(head[i, found[0]])), None)
    if first is None:
        raise sheet.problem(f"The column '{names[0]}' holds no dates that are recognised. Set `date_format`.")
    if is_date(head[first, found[0]], options):
        return Axis(first, dict(zip(("date", "hour", "minute"), found)))
    if len(found) > 1 and _whole(head[first, found[0]], 10_000, 22001231):
        return Axis(first, dict(zip(("number", "hour", "minute"), found)))
    yearly = len(found) > 1 or (not options.time_unit and _whole(head[first, found[0]], 1000, 2500))
    return Axis(first, dict(zip(("year", "month", "day", "hour", "minute") if yearly else ("number",), found)))


def _duration(cell: Any) -> float | None:
    """The minutes of `PT90M`, as `forebay read --csv` prints elapsed time."""
    found = re.fullmatch(r"PT(\d+(?:\.\d+)?)M", cell) if isinstance(cell, str) else None
    return float(found[1]) if found else None


def _each(cells: np.ndarray, read: Callable[[Any], float | None]) -> np.ndarray:
    if cells.dtype == float:
        return cells
    codes, kinds = pd.factorize(cells, use_na_sentinel=False)
    return np.array([read(cell) for cell in kinds], float)[codes]


def _integer(cell: Any) -> float | None:
    return float(clean(cell)) if _whole(cell, 0, 10**14) else None


def read_times(
    sheet: Sheet,
    axis: Axis,
    columns: list[np.ndarray],
    lines: np.ndarray,
    heading: str,
    options: TableOptions,
) -> Stamps:
    """A time for each row, or NaT. Elapsed time without a reference date stays a span."""
    cells = {role: columns[j] for role, j in axis.columns.items()}
    if "date" in cells:
        stamps = dates.read_stamps(cells["date"], options, sheet.notes.append)
        stamps = _with_clock(sheet, stamps, cells) if "hour" in cells else stamps
        after = max(axis.columns.values()) + 1
        return _with_zone_names(stamps, columns[after]) if after < len(columns) else stamps
    if "number" in cells:
        times = _from_numbers(sheet, cells["number"], lines, heading, options)
    else:
        year = _each(cells["year"], _integer)
        if np.nanmax(year, initial=0) < 100:
            if options.century is None:
                raise sheet.problem("The years have two digits. Set `century`, such as 1900.", lines[0])
            year = year + options.century + 100 * np.cumsum(np.diff(year, prepend=year[0]) < -50)
        month = _each(cells["month"], lambda c: _integer(c) or dates.month_number(c)) if "month" in cells else 1
        by_day_of_year = "doy" in cells or ("day" in cells and "month" not in cells)
        if by_day_of_year and not {"month", "day"} <= cells.keys():
            day = _each(cells.get("doy", cells.get("day", year)), _integer)
            times = dates.seconds_later(
                dates.assemble(year), np.where((day >= 1) & (day <= 366), day - 1, np.nan) * 86400
            )
        else:
            times = dates.assemble(year, month, _each(cells["day"], _integer) if "day" in cells else 1)
    return _with_clock(sheet, Stamps.plain(times), cells) if "hour" in cells else Stamps.plain(times)


def _with_zone_names(stamps: Stamps, cells: np.ndarray) -> Stamps:
    """The offsets, from a column that says PST in winter and PDT in summer."""
    for (winter, summer), hours in _SUMMER_ZONES.items():
        if cells[0] in (winter, summer) and np.isnan(stamps.zones).all():
            ahead = cells == summer
            if ahead.any() and (cells == winter).any():
                return stamps._replace(zones=(hours + ahead) * 3600.0)
    return stamps


def _with_clock(sheet: Sheet, stamps: Stamps, cells: dict[str, np.ndarray]) -> Stamps:
    days = stamps.times
    clock, hours = _each(cells["hour"].astype(object), dates.clock_seconds), _each(cells["hour"], _integer)
    if "date" in cells:  # a day's date may be written on its first row only
        blank = (cells["date"] == "") & ~(np.isnan(clock) & np.isnan(hours))
        days = days[np.maximum.accumulate(np.where(blank, 0, np.arange(len(days))))]
    if np.nanmax(hours, initial=0) >= 100 or re.fullmatch(r"00\d\d", str(cells["hour"][0])):
        hours = np.where(hours % 100 < 60, hours // 100 + hours % 100 / 60, np.nan)
    elif np.nanmax(hours, initial=0) == 24 and np.nanmin(hours) == 1:
        hours = hours - 1
        sheet.notes.append("hours run from 1 to 24, so each is read as the hour that ends then.")
    seconds = np.where(np.isnan(clock), np.where(hours <= 24, hours, np.nan) * 3600, clock)
    seconds = seconds + (60 * _each(cells["minute"], _integer) if "minute" in cells else 0)
    dated = ~np.isnat(days)
    if dated.any() and (
        (seconds[dated] == seconds[dated][0]).all() or (days[dated] != days[dated].astype("M8[D]")).any()
    ):
        return stamps._replace(times=days)  # one reading a day stands for the day; or the date already has its hour
    return Stamps(
        dates.seconds_later(days, seconds), _each(cells["hour"].astype(object), dates.clock_zone), seconds == 86400
    )


def _from_numbers(
    sheet: Sheet, cells: np.ndarray, lines: np.ndarray, heading: str, options: TableOptions
) -> np.ndarray:
    name, unit = split_unit(heading)
    if cells.dtype != float and _duration(cells[0]) is not None:
        numbers, unit = _each(cells, _duration), "min"
    else:
        if cells.dtype != float:
            cells = np.array(
                [bare(c) if isinstance(c, str) and looks_numeric(c) else c if looks_numeric(c) else "" for c in cells],
                object,
            )
        numbers = Numbers(sheet, [cells], options.decimal_sign).read(cells, name, lines)
    since = re.search(r"(\w+) since (\d[^\])]*)", heading)
    unit = options.time_unit or (since[1] if since else unit)
    low, high = np.nanmin(numbers, initial=np.inf), np.nanmax(numbers, initial=0)
    if not (unit and fb.is_unit(unit)):
        for digits in (0, 2, 4, 6):
            if 1e7 <= low / 10**digits <= high / 10**digits < 3e7:
                return dates.from_digits(numbers, 8 + digits)
        if 1e5 <= low <= high < 3e5:
            return dates.from_digits(numbers, 6)
        if 1000 <= low <= high <= 2500 and not np.nansum(numbers % 1):
            return dates.assemble(numbers)
        if 2500 < low <= high < 80_000:
            sheet.notes.append(f"'{name}' is read as Excel's day numbers. For elapsed time, set `time_unit`.")
            return dates.from_serial(numbers)
        if (unit := _ELAPSED_UNITS.get(role_of(name) or "", "s" if fb.fold(name) == "seconds" else "")) == "":
            raise sheet.problem(
                f"'{name}' holds plain numbers. If they are elapsed time, set `time_unit`, such as min.",
                lines[0],
            )
    return elapsed(fb.convert(numbers, unit, "s"), options.reference_date or (since[2] if since else None))


def elapsed(seconds: np.ndarray, reference: str | None) -> np.ndarray:
    if reference is None:
        return dates.seconds_later(np.timedelta64(0, "s"), seconds)  # type: ignore[arg-type]
    parts = dates.written(reference)
    if (
        parts is None
        or parts.open_order
        or parts.seconds == 25 * 3600
        or np.isnat(origin := dates.assemble(np.array(parts.year), parts.month, parts.day))
    ):
        raise fb.InputError(f"'{reference}' is not a reference date. Write it like 2002-01-31.")
    return dates.seconds_later(origin, seconds + parts.seconds)
