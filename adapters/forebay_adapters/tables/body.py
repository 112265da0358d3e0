"""The rows of a table that hold data, each with its time."""

import contextlib
import re
from dataclasses import dataclass, field

import numpy as np

import forebay as fb
from forebay_adapters.tables.axis import Axis, looks_like_time, read_times
from forebay_adapters.tables.below import ANOTHER_TABLE, Below, row_texts, table_below, top_rows
from forebay_adapters.tables.dates import read_stamps
from forebay_adapters.tables.headers import Header, day_families, is_summary
from forebay_adapters.tables.numbers import is_missing, looks_numeric
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.roles import role_of
from forebay_adapters.tables.sheet import HEAD, Sheet, clean, is_blank, is_comment, is_label

_FIXED_ZONE = re.compile(r"UTC|GMT|[PMCE]ST")


@dataclass
class Body:
    sheet: Sheet
    header: Header
    times: np.ndarray
    lines: np.ndarray
    columns: dict[int, np.ndarray]  # all but time, by their place on the sheet
    zone: int | None = None
    time_column: int = 0
    literal: Header | None = None  # the row above the data, where that is not the header; its names still answer
    titles: dict[int, list[str]] = field(default_factory=dict)  # the text that stands above later rows, by row
    rejoined: bool = False  # whether the header comes again
    below: Below | None = None

    @property
    def keeps_one_clock(self) -> bool:
        """Whether the times of day are headed by a zone that has no summer time."""
        after = self.time_column + 1
        return after not in self.columns and bool(_FIXED_ZONE.fullmatch("".join(self.header.names[after : after + 1])))


def read_body(sheet: Sheet, axis: Axis, span: range, options: TableOptions) -> Body:
    """`span` is the columns that may belong to this table."""
    time_columns = sorted(axis.columns.values())
    header = Header(sheet, axis.first, time_columns, options.header_row)
    literal = Header(sheet, axis.first, time_columns, literal=True) if header.revised else None
    for i in header.undated:
        sheet.warnings.append(
            f"{'row' if sheet.name else 'line'} {sheet.lines[i]} has '{clean(sheet.cells[i, time_columns[0]]):.40}' "
            "in place of a date, and is left out. If it is part of the record, give it one."
        )
    if "date" in axis.columns and day_families(header.names):
        axis, options = _by_months(sheet, axis, options)
        time_columns = sorted(axis.columns.values())
    columns, lines = sheet.columns(axis.first)
    if options.last_row:
        count = int(np.searchsorted(lines, options.last_row, side="right"))
        columns, lines = [cells[:count] for cells in columns], lines[:count]
    if not len(lines):
        raise sheet.problem("There are no rows of data. Check `header_row` and `last_row`.")
    key = next(iter(axis.columns.values())) if "year" not in axis.columns else axis.columns["year"]
    _name_row_labels(sheet, header, axis)
    heading = f"{header.names[key]} [{header.units[key]}]" if header.units[key] else header.names[key]
    noted, stamps = len(sheet.notes), None
    with contextlib.suppress(fb.InputError):  # the fault may lie in a table below; if not, it comes again
        stamps = read_times(sheet, axis, columns, lines, heading, options)
    below = None
    alone = len(span) == len(columns)  # beside another table, text in a row may be that one's
    if alone and (stamps is None or np.isnat(stamps.times).any()):
        below = table_below(sheet, header, columns, lines, key, None if stamps is None else np.isnat(stamps.times))
    if below:
        columns, lines = [cells[: below.end] for cells in columns], lines[: below.end]
    if below or stamps is None:
        del sheet.notes[noted:]
        stamps = read_times(sheet, axis, columns, lines, heading, options)
    if sheet.stops_at and not below:
        below = Below(len(lines), sheet.stops_at, None)
    times, zone = stamps.settled(options.sampling == "instants", sheet.notes.append)
    own = _own_columns(sheet, header, columns, ~np.isnat(times), span, time_columns)
    titles, titled = _titles_between(sheet, header, times, columns, key) if alone else ({}, set())
    rows = _data_rows(sheet, header, times, columns, lines, key, time_columns, own, titled)
    check_fields(sheet, header, axis.first, rows)
    kept = slice(None) if len(rows) == len(times) else rows
    cells = {j: columns[j][kept] for j in own}
    return Body(sheet, header, times[kept], lines[kept], cells, zone, key, literal, titles, bool(titled), below)


def _by_months(sheet: Sheet, axis: Axis, options: TableOptions) -> tuple[Axis, TableOptions]:
    """With a column a day, each row is dated the first of its month. That settles the order of day and month."""
    date = axis.columns["date"]
    for day_first in (True, False) if options.day_first is None else (options.day_first,):
        tried = options.model_copy(update={"day_first": day_first})
        times = read_stamps(sheet.cells[axis.first : axis.first + HEAD, date], tried, lambda _note: None).times
        times = times[~np.isnat(times)]
        if len(times) > 1 and (times == times.astype("M8[M]")).all():
            return Axis(axis.first, {"date": date}), tried
    return axis, options


def _titles_between(
    sheet: Sheet, header: Header, times: np.ndarray, columns: list[np.ndarray], key: int
) -> tuple[dict[int, list[str]], set[int]]:
    """The text between blocks, by the row of data that follows; and the rows that lead to the header again."""
    untimed = np.isnat(times)
    if not untimed.any() or untimed.all():
        return {}, set()
    timed, known = np.flatnonzero(~untimed), top_rows(sheet, header)
    names = None if header.row is None else [*map(clean, sheet.cells[header.row])]
    gaps: dict[int, list[tuple[int, list[str]]]] = {}
    for i in np.flatnonzero(untimed & (_filled(columns[key]) | _filled(columns[0]))).tolist():
        if timed[0] < i < timed[-1] and not any(map(is_summary, row := row_texts(columns, i))):
            gaps.setdefault(int(np.searchsorted(timed, i)), []).append((i, row))
    titles, titled = {}, set()
    for start, rows in gaps.items():
        again = next((k for k, (_, row) in enumerate(rows) if row == names), None)
        for k, (i, row) in enumerate(rows):
            like_first = any(row[0] == top[0] for top in known) and (is_label(row[0]) or again is not None)
            leading = again is not None and k < again and header.titles and not any(map(looks_numeric, row))
            if row[0] and not looks_like_time(row[key]) and (like_first or leading):
                titled.add(i)
        rows = [
            (i, row) for i, row in rows[:again] if i in titled or not looks_numeric(row[0]) or row[key]
        ]  # not the margin
        if texts := [" ".join(filter(None, row)) for _, row in rows if any(row)]:
            titles[start] = texts
    return titles, titled


def _name_row_labels(sheet: Sheet, header: Header, axis: Axis) -> None:
    """R leaves the first column out of the header."""
    if header.revised or sheet.fields is None or header.row is None:
        return
    if sheet.fields[header.row] != sheet.fields[axis.first] - 1:
        return
    date = axis.columns.get("date")
    if (
        date is not None
        and not role_of(header.names[date])
        and clean(sheet.cells[axis.first, sheet.fields[header.row]])
    ):
        if date == 0 and sheet.separator == "," and sheet.fields[header.row] > 1:
            return  # it could as well be a decimal comma
        header.names = ["", *header.names[:-1]]


def _filled(cells: np.ndarray) -> np.ndarray:
    return ~np.isnan(cells) if cells.dtype == float else cells != ""


def _own_columns(
    sheet: Sheet,
    header: Header,
    columns: list[np.ndarray],
    timed: np.ndarray,
    span: range,
    time_columns: list[int],
) -> list[int]:
    """The table's columns, up to any table of yearly figures or statistics beside it."""
    own: list[int] = []
    after_gap = False
    for j in span:
        if j in time_columns:
            continue
        filled = np.flatnonzero(_filled(columns[j]) & timed)
        if not len(filled):
            own += [j] * bool(header.names[j])
            after_gap = after_gap or not header.names[j]
            continue
        cells = columns[j][filled[:50]]
        short = filled[-1] < np.flatnonzero(timed)[-1] / 2
        texts = [clean(cell) for cell in cells[:5]]
        years = len(texts) > 1 and all(text.isdecimal() and len(text) == 4 for text in texts)
        years = years and (np.diff([int(text) for text in texts]) == 1).all()
        if j < time_columns[0] and years and len(filled) < timed.sum() / 2:
            continue  # labels in the margin
        labels = not any(looks_numeric(cell) or is_missing(cell) for cell in cells)
        repeats = header.heading(j).written in [header.heading(k).written for k in own if header.names[k]]
        if j > time_columns[-1] and own and short and (years or (after_gap and (labels or repeats))):
            sheet.notes.append("a second table beside the first is left out. To read that one, set `time`.")
            return own[:-1] if own[-1] == j - 1 and not _filled(columns[j - 1]).any() else own
        own.append(j)
        after_gap = False
    return own


def _data_rows(
    sheet: Sheet,
    header: Header,
    times: np.ndarray,
    columns: list[np.ndarray],
    lines: np.ndarray,
    key: int,
    time_columns: list[int],
    own: list[int],
    titled: set[int],
) -> np.ndarray:
    """The rows with a time. Any other must be blank, a comment, a summary, a repeated header or a footnote."""
    timed = np.flatnonzero(~np.isnat(times))
    if len(timed) == len(times):
        return timed
    used = sorted([*time_columns, *own])
    untimed = np.isnat(times) & np.any([_filled(columns[j]) for j in used], axis=0)
    for i in np.flatnonzero(untimed):
        row = ["" if (cell := columns[j][i]) != cell else cell for j in used]
        cell = row[used.index(key)]
        has_values = any(looks_numeric(cell) for j, cell in zip(used, row) if j in own)
        if i in titled or is_comment(row) or any(map(is_summary, row)) or all(map(is_blank, row)):
            continue
        below = len(timed) and i > timed[-1]
        adjoining = below and i == timed[-1] + 1 and is_blank(cell) and has_values
        if adjoining:
            sheet.notes.append(f"the row without a date at {lines[i]} is taken for a summary and left out.")
        if not looks_like_time(cell) and (below or not has_values or clean(cell) == header.names[key] != ""):
            if not below and not has_values and sum(not is_blank(cell) for cell in row) > 1:
                _check_repeated_header(sheet, header, row, used, lines[i])
            continue
        shown = " ".join(clean(row[used.index(j)]) for j in time_columns).strip()
        fault = f"'{shown:.40}' is not a date or time" if shown else "This row has values and no time"
        raise sheet.problem(f"{fault}. Correct it, or set `day_first`, `date_format` or `last_row`.", lines[i])
    if not len(timed):
        raise sheet.problem("No row has a time that is recognised. Set `time` or `date_format`.")
    return timed


def _check_repeated_header(sheet: Sheet, header: Header, row: list, used: list[int], line: int) -> None:
    """Files joined end to end repeat their header. Another header means another table."""
    texts = [clean(cell) for cell in row]
    if all(map(is_missing, texts)) or any(
        texts == [clean(cell) for cell in above[used]] for above in sheet.cells[: (header.row or 0) + 3]
    ):
        return
    raise sheet.problem(ANOTHER_TABLE, line)


def check_fields(sheet: Sheet, header: Header, first: int, rows: np.ndarray) -> None:
    """In text, a row with too many or too few cells has its values under the wrong names."""
    if sheet.fields is None:
        return
    rows = rows[rows < len(sheet.fields) - first] + first
    counts = sheet.fields[rows]
    usual = int(np.bincount(counts).argmax())
    if (
        sheet.bulk is None
        and sheet.cut_short
        and rows[-1] == len(sheet.fields) - 1
        and counts[-1] < counts[:-1].min(initial=usual)
    ):
        raise sheet.problem("The file ends in the middle of a row. Export or copy it again.", sheet.lines[-1])
    named = max((j + 1 for j, name in enumerate(header.names) if name), default=usual)
    width = max(named, sheet.fields[header.row]) if header.row is not None and sheet.separator != " " else named
    for row in rows[(counts > width) | ((counts < usual) & (sheet.separator == " "))]:
        if sheet.fields[row] < usual and sheet.separator == " ":
            raise sheet.problem(
                "This row lacks a value, and spaces cannot show which. Mark the gap with NA.",
                sheet.lines[row],
            )
        extra = [cell for cell in sheet.cells[row, width:] if not is_blank(cell)]
        if extra and not is_comment(extra):
            raise sheet.problem(
                f"This row has {sheet.fields[row]} cells, and the table {width} columns. "
                "Look for a separator within a number or a name, and put that cell in quotes.",
                sheet.lines[row],
            )
