"""From a table's body to its series: wide, long, or with hours, days or months as columns."""

import functools
import itertools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters.catalogue import Catalogue, distinct
from forebay_adapters.tables import dates
from forebay_adapters.tables.axis import find_column
from forebay_adapters.tables.body import Body
from forebay_adapters.tables.headers import Heading, common_unit, split_unit
from forebay_adapters.tables.numbers import Numbers, unit_in_cells
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.sheet import clean
from forebay_adapters.tables.summer_time import standard_time

_NUMERIC_KEYS = re.compile(r"depth|profundidad|station|estacion|site|gauge|code|codigo|layer|member|scenario|^id|id$")


class Column(NamedTuple):
    """Values for some rows of the body: a row of them for each, if time also runs across."""

    heading: Heading
    read: Callable[[np.ndarray], np.ndarray]


def add_series(catalogue: Catalogue, body: Body, options: TableOptions, titles: list[str]) -> None:
    sheet = body.sheet
    numbers = Numbers(sheet, list(body.columns.values()), options.decimal_sign, options.missing)
    numeric = [j for j, cells in body.columns.items() if numbers.is_numeric(cells)]
    unit = common_unit(titles, sheet.name)

    def read(j: int, rows: np.ndarray) -> np.ndarray:
        return numbers.read(body.columns[j][rows], body.header.heading(j).name or f"column {j + 1}", body.lines[rows])

    across, spread = _time_across(body, numeric)
    keys = _key_columns(body, [j for j in body.columns if j not in across], numeric, options)
    if across:
        title = re.sub(r"\s*\b\d{4}\b", "", split_unit(next(iter(titles), ""))[0]).strip() or "value"
        columns = [Column(Heading(title, "", "value"), lambda rows: np.column_stack([read(j, rows) for j in across]))]
    else:
        typed = {j: unit_in_cells(cells) for j, cells in body.columns.items() if j not in keys}
        kept = [j for j in typed if (j in numeric or typed[j]) and not _is_clutter(body, j)]
        headings = [(h := body.header.heading(j))._replace(unit=typed[j] or h.unit) for j in kept]
        names = (
            [h.name if [o.name for o in headings].count(h.name) == 1 else h.written for h in headings]
            if len(kept) < 2000
            else [h.name for h in headings]
        )
        names = distinct([name or f"column {j + 1}" for name, j in zip(names, kept)])
        columns = [
            Column(h._replace(name=name), functools.partial(read, j)) for j, h, name in zip(kept, headings, names)
        ]
        if keys:
            columns = _main_first(body, columns, kept, keys, options)
    if not columns:
        raise sheet.problem("There is no column of numbers beside the time. Check `separator` and `decimal`.")

    for label, rows in _groups(body, keys).items():
        blank = functools.cache(functools.partial(_blank_rows, columns, rows))
        for i, column in enumerate(columns):
            name, own_unit, written = column.heading
            own_unit = own_unit or _unit_in_rows(body, rows) or unit
            reader = functools.partial(_series, body, column, rows, own_unit, spread, blank, options)
            if not keys:
                catalogue.add(name, reader, written)
            elif i == 0 and not all(j in numeric for j in keys):
                catalogue.add(label, reader, f"{name}@{label}", f"{written}@{label}")
            else:
                catalogue.add(f"{name}@{label}", reader, f"{written}@{label}")
    if keys and len(columns) > 1:
        sheet.notes.append(
            f"a plain name stands for '{columns[0].heading.name}'. For another column write column@name."
        )


def _is_clutter(body: Body, j: int) -> bool:
    """A row counter, or a total."""
    name, cells = body.header.names[j], body.columns[j]
    if not name or name.startswith("Unnamed:"):
        counts = [clean(cell) for cell in cells[:20]]
        return j == 0 and any(counts == [str(i) for i in range(start, start + len(counts))] for start in (0, 1))
    return name == "Sum"


def _time_across(body: Body, numeric: list[int]) -> tuple[list[int], Callable[[np.ndarray], np.ndarray] | None]:
    """Columns that are the hours of a day, the days of a month or the months of a year, and their times."""
    names = {j: body.header.names[j] for j in numeric}
    times = body.times
    if times.dtype.kind == "m" or (times != times.astype("M8[D]")).any():
        return [], None
    months = {j: month for j, name in names.items() if (month := dates.month_number(name))}
    if len(months) == 12 == len(set(months.values())) and (times == times.astype("M8[Y]")).all():
        order = np.array(list(months.values()))
        offsets = order - 1 - 12 * (order > order[-1])  # a water year is named by its end
        return list(months), lambda starts: (starts.astype("M8[M]")[:, None] + offsets).astype("M8[s]")
    counted = {
        j: found
        for j, name in names.items()
        if (found := re.fullmatch(r"(h|he|hr|hour|hora|d|day|d[ií]a)?[ _]?(\d\d?)h?", name, re.I))
    }
    numbers = [int(found[2]) for found in counted.values()]
    if numbers == list(range(1, 32)) and (times == times.astype("M8[M]")).all():
        return list(counted), lambda starts: dates.assemble(*_year_and_month(starts[:, None]), np.arange(1, 32))
    clocks = {j: seconds for j, name in names.items() if (seconds := dates.clock_seconds(name)) is not None}
    if numbers in (list(range(24)), list(range(1, 25))):
        clocks = {j: 3600.0 * i for i, j in enumerate(counted)}
    if len(clocks) in (24, 48, 96):
        return list(clocks), lambda starts: starts[:, None] + np.arange(0, 86400, 86400 // len(clocks)).astype("m8[s]")
    return [], None


def _year_and_month(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    year, month = np.divmod(times.astype("M8[M]").astype(int), 12)
    return year + 1970, month + 1


def _key_columns(body: Body, others: list[int], numeric: list[int], options: TableOptions) -> list[int]:
    """In long form, the fewest columns that tell apart the rows of one time."""
    if options.names_from is not None:
        names = [options.names_from] if isinstance(options.names_from, str) else options.names_from
        return [_column(body, name) for name in names]
    times = body.times.astype(np.int64)
    if (np.diff(times) > 0).all() or pd.Series(times).duplicated().mean() < 0.25:
        return []
    candidates = [j for j in others if j not in numeric or _NUMERIC_KEYS.search(fb.fold(body.header.names[j]))][:8]
    frame = pd.DataFrame({j: pd.factorize(body.columns[j])[0] for j in candidates}).assign(time=times)
    candidates = [j for j in candidates if frame[j].max() < len(frame) / 2]
    least = frame[[*candidates, "time"]].duplicated().sum()
    if least > len(frame) / 5:
        return []
    by_preference = sorted(candidates, key=lambda j: j in numeric)
    subsets = (keys for size in range(1, len(candidates) + 1) for keys in itertools.combinations(by_preference, size))
    return sorted(
        next(keys for keys in subsets if frame[[*keys, "time"]].duplicated().sum() <= least + len(frame) // 100)
    )


def _column(body: Body, name: str) -> int:
    column = find_column(body.sheet, np.array([body.header.names], object), name)
    if column not in body.columns:
        raise body.sheet.problem(f"The column '{name}' is the time, or not part of this table. Name another.")
    return column


def _main_first(
    body: Body, columns: list[Column], places: list[int], keys: list[int], options: TableOptions
) -> list[Column]:
    """First the column that a plain name stands for. Not a station's code or position, which never changes."""
    if options.values_from:
        if (main := _column(body, options.values_from)) not in places:
            raise body.sheet.problem(f"The column '{options.values_from}' holds no numbers. Name another.")
    else:
        rows = next(iter(_groups(body, keys).values()))
        main = next((j for j in places if len(set(body.columns[j][rows])) > 1), next(iter(places), 0))
    return sorted(columns, key=lambda column: places[columns.index(column)] != main)


def _groups(body: Body, keys: list[int]) -> dict[str, np.ndarray]:
    if not keys:
        return {"": np.arange(len(body.times))}
    labels = []
    for j in keys:
        codes, kinds = pd.factorize(body.columns[j], use_na_sentinel=False)
        spelling: dict[str, str] = {}  # one station, however its name was typed
        labels.append(np.array([spelling.setdefault(fb.fold(clean(k)), clean(k)) for k in kinds], object)[codes])
    joined = functools.reduce(lambda a, b: a + " " + b, labels)
    return {
        str(label).strip() or "(blank)": rows
        for label, rows in pd.Series(joined).groupby(joined, sort=False).indices.items()
    }


def _unit_in_rows(body: Body, rows: np.ndarray) -> str:
    for j, cells in body.columns.items():
        if fb.fold(body.header.names[j]) in ("unit", "units", "unidad", "unidades"):
            found = {clean(cell) for cell in set(cells[rows])} - {""}
            if len(found) > 1:
                raise body.sheet.problem(f"One series has the units {' and '.join(sorted(found))}. Convert it to one.")
            return "".join(found)
    return ""


def _blank_rows(columns: list[Column], rows: np.ndarray) -> np.ndarray:
    """Where no column has a value, as in the hour that summer time skips."""
    blank: Any = True
    for column in columns:
        try:
            blank = blank & np.isnan(column.read(rows)).ravel()
        except fb.InputError:  # that column reports its own fault when it is read
            continue
        if not blank.any():
            break
    return blank


def _series(
    body: Body,
    column: Column,
    rows: np.ndarray,
    unit: str,
    spread: Callable[[np.ndarray], np.ndarray] | None,
    blank: Callable[[], np.ndarray],
    options: TableOptions,
) -> fb.Series:
    values, times, lines = column.read(rows), body.times[rows], body.lines[rows]
    if spread:
        times, lines, values = spread(times).ravel(), np.repeat(lines, values.shape[1]), values.ravel()
    notes, keep = list(body.sheet.notes), ~np.isnat(times)
    if times.dtype.kind == "M" and body.zone is None and keep.all() and (times != times.astype("M8[D]")).any():
        times, keep = standard_time(times, blank(), options.summer_time, notes.append)
    kept_lines = None if body.sheet.across else lines[keep]
    return fb.Series(
        times[keep],
        values[keep],
        unit,
        origin=body.sheet.origin,
        lines=kept_lines,
        notes=tuple(dict.fromkeys(notes)),
        zone=body.zone,
    )
