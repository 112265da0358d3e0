"""Of several columns that look like times, the one that advances."""

import itertools
from typing import NamedTuple

import numpy as np

from forebay_adapters.tables import dates
from forebay_adapters.tables.numbers import looks_numeric
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.roles import role_of
from forebay_adapters.tables.sheet import clean, is_blank, is_comment, is_label


class Dated(NamedTuple):
    """A column of dates near the top of a sheet."""

    column: int
    first: int  # the row where its table begins
    rows: list[int]  # those that hold a date


class _Pace(NamedTuple):
    steps: int
    distinct: int
    repeats: bool
    titled: bool  # headed plainly as the date


def even_steps(times: np.ndarray) -> int:
    """How many steps between the distinct times have the commonest length. All months are as long."""
    spans = np.diff(np.unique(times[~np.isnat(times)])).astype(float) / 86400
    spans = np.where(spans >= 28, -np.round(spans / 30.44), spans)
    return int(np.unique(spans, return_counts=True)[1].max(initial=0))


def past_preamble(head: np.ndarray, dated: list[int]) -> list[int]:
    """The dated rows, less short lists among labelled lines, such as the history of a gauge's datum."""

    def labelled(rows: np.ndarray) -> bool:
        return any(is_label(row[0]) and not is_comment(row) for row in rows)

    starts = [0, *(k for k in range(1, len(dated)) if labelled(head[dated[k - 1] + 1 : dated[k]]))]
    for start, end in zip(starts, [*starts[1:], len(dated)]):
        above = head[max(dated[start] - 1, 0) : dated[start]]
        # Stacked tables have labels between them too, but the same ones above each.
        last_above = clean(head[dated[starts[-1]] - 1, 0])
        if end == len(dated) or end - start > 30 or not labelled(above) or clean(above[0, 0]) == last_above:
            return dated[start:]
    return dated


def time_columns(head: np.ndarray, found: list[Dated], options: TableOptions) -> list[Dated]:
    """One column for each table. The rest are a preamble's dates, or facts such as when a gauge was built."""
    found = [a for a in found if len(a.rows) > 10 or not any(_only_above(a, b) for b in found)]
    if len(found) < 2:
        return found
    paces = {a.column: _pace(head, a, options) for a in found}

    def numbers_in(a: Dated, start: int, end: int) -> bool:
        return any(looks_numeric(head[i, k]) for k in range(start, end) for i in a.rows[:50])

    def gives_way(a: Dated, b: Dated) -> bool:
        own, other = paces[a.column], paces[b.column]
        if other.distinct < 2 or (own.titled and own.distinct > 1 and not other.titled):
            return False
        left, right = sorted((a.column, b.column))
        if numbers_in(a, left + 1, right):  # each may have its own table
            apart = any(all(map(is_blank, head[:, k])) for k in range(left + 1, right))
            if apart or not own.repeats or own.steps > 2 or (own.titled and own.distinct > 1):
                return False
        return (other.steps > 2 * own.steps and (own.repeats or not own.titled)) or (
            own.repeats and ((own.steps < 2 and other.distinct > 2 * own.distinct) or other.titled > own.titled)
        )

    doubtful = [a for a in found if paces[a.column].repeats or len(found) < 10]
    dropped = {a.column for a in doubtful if any(gives_way(a, b) for b in found[:10] if b is not a)}
    found = [a for a in found if a.column not in dropped] or found
    kept = [found[0], *(b for a, b in itertools.pairwise(found) if numbers_in(b, a.column + 1, b.column))]
    last = kept[-1]
    trailing = len(kept) > 1 and paces[kept[-2].column].titled > paces[last.column].titled
    return kept[:-1] if trailing and not numbers_in(last, last.column + 1, head.shape[1]) else kept


def _only_above(a: Dated, b: Dated) -> bool:
    return a.rows[-1] < b.first and len(a.rows) <= len(b.rows)


def _pace(head: np.ndarray, dated: Dated, options: TableOptions) -> _Pace:
    cells = head[dated.rows, dated.column]
    steps, distinct = max(map(even_steps, _readings(cells, options))), len(set(cells))
    titled = any(role_of(cell) for cell in head[max(dated.first - 3, 0) : dated.first, dated.column])
    return _Pace(steps, distinct, 2 * distinct <= len(cells), titled)


def _readings(cells: np.ndarray, options: TableOptions) -> list[np.ndarray]:
    """The times with the day first and with the month first, since that is not yet settled."""
    if options.date_format:
        return [dates.read_stamps(np.array(cells, object), options, print).times]
    year, month, day, seconds = np.array([parts[:4] for cell in set(cells) if (parts := dates.written(cell))], float).T
    return [dates.seconds_later(dates.assemble(year, *order), seconds) for order in ((month, day), (day, month))]
