"""Dates as people write them."""

import datetime
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import forebay as fb
from forebay_adapters.tables.options import TableOptions
from forebay_adapters.tables.sheet import clean
from forebay_adapters.tables.stamps import Stamps

NAT = np.datetime64("NaT", "s")
_MONTH_NAMES = [
    "january enero janvier januar janeiro gennaio", "february febrero fevrier februar fevereiro febbraio",
    "march marzo mars marz mrz marco maart", "april abril avril aprile", "may mayo mai maio mei maggio",
    "june junio juin juni junho giugno", "july julio juillet juli julho luglio", "august agosto aout augustus",
    "september septiembre setiembre septembre setembro settembre", "october octubre octobre oktober outubro ottobre",
    "november noviembre novembre novembro", "december diciembre decembre dezember desember dezembro dicembre",
]  # fmt: skip
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 20)
    if name[:length] != "jui"
}
_SEASONS = {("djfmamjjasondj")[i : i + 3]: i + 1 for i in range(12)}  # three months stand for the middle one
_WEEKDAY = re.compile(
    r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|lunes|martes|mi[eé]rcoles|jueves|viernes|s[aá]bado|domingo)\b[.,]*\s*",
    re.I,
)
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.? ?m\.?)?\s*(z|utc|gmt|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?)?"
_DATE_AND_CLOCK = re.compile(rf"(.*?\d)(?:[T_]|,?\s+){_CLOCK}", re.I)
_ONLY_CLOCK = re.compile(_CLOCK, re.I)
_SPAN = re.compile(r"(\d\d?)(?::(\d\d))?\s*[-–]\s*\d\d?(?::\d\d)?")
_COMPACT = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)[ T/_](\d\d):?(\d\d)(?::?(\d\d))?(Z|[-+]\d\d:?\d\d)?", re.ASCII)
_ZONE_NAME = re.compile(r" \([CEW]ES?T\)")  # the change of clock shows in the times themselves
_HOUR_25 = re.compile(r"(.*\d)[T ]25:00(?::00)?")  # the General Lake Model's midnight, in its files for fixed depths
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")


class Written(NamedTuple):
    """A date's parts. If `open_order`, month and day may be the other way round."""

    year: int
    month: int
    day: int
    seconds: float = 0
    zone: float = np.nan
    open_order: bool = False
    short_year: bool = False


def month_number(cell: Any) -> int | None:
    name = fb.fold(clean(cell)).rstrip(".")
    return _MONTHS.get(name) or _SEASONS.get(name)


def _seconds(
    hour: str, minute: str, second: str | None, half: str | None, zone: str | None
) -> tuple[float, float] | None:
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    if hours > 24 or int(minute) > 59:
        return None
    offset = re.search(r"([-+])(\d\d):?(\d\d)?", zone or "")
    east = (1 if offset[1] == "+" else -1) * (int(offset[2]) * 3600 + int(offset[3] or 0) * 60) if offset else 0
    return round(hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))), east if zone else np.nan


def clock_seconds(cell: Any) -> float | None:
    """A time of day: 13:30, 1:30 PM, or the start of a span such as 13 - 14."""
    if isinstance(cell, datetime.time):
        return round(cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6)
    if isinstance(cell, datetime.timedelta):
        return round(cell.total_seconds())
    text = clean(cell) if isinstance(cell, str) else ""
    if span := _SPAN.fullmatch(text):
        return int(span[1]) * 3600 + int(span[2] or 0) * 60 if int(span[1]) < 24 else None
    found = _ONLY_CLOCK.fullmatch(text)
    return (_seconds(*found.groups()) or (None,))[0] if found else None


def clock_zone(cell: Any) -> float | None:
    """The offset from UTC of a time of day such as 13:30+01:00, in seconds."""
    found = _ONLY_CLOCK.fullmatch(clean(cell)) if isinstance(cell, str) and not _SPAN.fullmatch(clean(cell)) else None
    return (_seconds(*found.groups()) or (None, None))[1] if found else None


def written(cell: Any) -> Written | None:
    """The parts of a date, if the cell has the form of one. They may still be no day of the calendar, or 25:00."""
    if isinstance(cell, datetime.datetime):
        return Written(cell.year, cell.month, cell.day, clock_seconds(cell.time()) or 0)
    if isinstance(cell, datetime.date):
        return Written(cell.year, cell.month, cell.day)
    if not isinstance(cell, str) or not 5 < len(cell) < 80:
        return None
    text = _ZONE_NAME.sub("", _WEEKDAY.sub("", clean(cell)))
    text = re.sub(r"(?<=\d)\s+[-–]\s+\d.{4,}$", "", text)  # of a span, its start
    late = _HOUR_25.fullmatch(text)
    if not late and (compact := _COMPACT.fullmatch(text)) and "1000" < compact[1] < "2500":
        time = _seconds(compact[4], compact[5], compact[6], None, compact[7])
        return Written(int(compact[1]), int(compact[2]), int(compact[3]), *time) if time else None
    clock: tuple[float, float] | None = (0, np.nan)
    if late:
        text, clock = late[1], (25 * 3600, np.nan)
    elif both := _DATE_AND_CLOCK.fullmatch(text):
        text, clock = both[1], _seconds(*both.groups()[1:])
    day = _day(text.lower())
    return day._replace(seconds=clock[0], zone=clock[1]) if day and clock else None


def _day(text: str) -> Written | None:
    if parts := re.fullmatch(r"(\d{4})([-/.年])(\d\d?)(?:(?:\2|月)(\d\d?)日?)?", text, re.ASCII):
        return None if parts[2] == "." and not parts[4] else Written(int(parts[1]), int(parts[3]), int(parts[4] or 1))
    if parts := re.fullmatch(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)", text, re.ASCII):
        return Written(int(parts[4]), int(parts[3]), int(parts[1]), open_order=True, short_year=len(parts[4]) == 2)
    if parts := re.fullmatch(r"(\d\d?)[-/](\d{4})", text, re.ASCII):
        return Written(int(parts[2]), int(parts[1]), 1)
    text = re.sub(r"(?<=\d)(st|nd|rd|th|º)\b|\b(del?|of)\b", " ", text)
    words, numbers = re.findall(r"[^\W\d_]+", text), re.findall("[0-9]+", text)
    month = _MONTHS.get(fb.fold(words[0])) if len(words) == 1 and re.fullmatch(r"[\w ,./'-]+", text) else None
    if month is None or not 1 <= len(numbers) <= 2:
        return None
    year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    if len(year) not in (2, 4) or len("".join(day)) > 2:
        return None
    return Written(int(year), month, int(day[0]) if day else 1, short_year=len(year) == 2)


def assemble(year: np.ndarray, month: Any = 1, day: Any = 1) -> np.ndarray:
    """Dates from their parts; NaT where there is no such day."""
    year, month, day = np.broadcast_arrays(year, month, day)
    valid = (year >= 1) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    valid &= (year % 1 == 0) & (month % 1 == 0) & (day % 1 == 0)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int).astype("M8[M]")
    dates = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype(int)
    return np.where(valid & (dates.astype("M8[M]") == months), dates.astype("M8[s]"), NAT)


def seconds_later(times: np.ndarray | np.datetime64, seconds: np.ndarray) -> np.ndarray:
    usable = np.abs(seconds) < 3e11
    return np.where(usable, times + np.where(usable, seconds, 0).round().astype("m8[s]"), np.array("NaT", times.dtype))


def from_digits(numbers: np.ndarray, width: int) -> np.ndarray:
    """YYYYMM, or YYYYMMDD with perhaps hours, minutes and seconds, by the count of digits."""
    if width == 6:
        return assemble(numbers // 100, numbers % 100)
    day, clock = np.divmod(numbers * 10.0 ** (14 - width), 1e6)
    seconds = clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    valid = (seconds <= 86400) & (clock // 100 % 100 < 60)
    return seconds_later(assemble(day // 10000, day // 100 % 100, day % 100), np.where(valid, seconds, np.nan))


def from_serial(days: np.ndarray) -> np.ndarray:
    """Excel's day numbers. A rounded fraction of a day can miss its minute by some seconds."""
    seconds = days * 86400
    minutes = np.round(seconds / 60) * 60
    return seconds_later(
        np.datetime64("1899-12-30", "s"),
        minutes if np.nanmax(np.abs(seconds - minutes), initial=0) < 5 else seconds,
    )


def read_dates(cells: np.ndarray, options: TableOptions, note: Callable[[str], None]) -> np.ndarray:
    """A column of dates; NaT where a cell is not one."""
    return read_stamps(cells, options, note).settled(options.sampling == "instants", note)[0]


def _formatted(cells: np.ndarray, form: str) -> Stamps:
    texts = pd.Series([clean(cell) for cell in cells], dtype=object)
    closing = texts.str.contains(r"[ T]24:?00(?::?00)?(?:$|\D)").to_numpy(bool) & ("%H" in form)
    texts[closing] = texts[closing].str.replace(r"(?<=[ T])24(?=:?00)", "00", regex=True)
    try:
        instants = pd.to_datetime(texts, format=form, errors="coerce", utc=True).dt.tz_localize(None)
        times = (
            pd.to_datetime(texts, format=form.partition("%z")[0], errors="coerce", exact=False)
            if "%z" in form
            else instants
        )
    except (ValueError, re.error) as error:
        raise fb.InputError(f"`date_format` cannot be used ({error}). Write it like %d/%m/%Y.") from None
    zones = (times - instants).dt.total_seconds().to_numpy(float) if "%z" in form else np.full(len(cells), np.nan)
    return Stamps(seconds_later(times.to_numpy().astype("M8[s]"), closing * 86400.0), zones, closing)


def read_stamps(cells: np.ndarray, options: TableOptions, note: Callable[[str], None]) -> Stamps:
    if options.date_format:
        return _formatted(cells, options.date_format)
    if len(cells) > 2000 and (quick := _long_column(cells, options, note)) is not None:
        return quick
    codes, kinds = pd.factorize(cells, use_na_sentinel=False)
    found = [written(cell) for cell in kinds]
    parts = np.array([item or [np.nan] * len(Written._fields) for item in found], float).reshape(
        -1, len(Written._fields)
    )
    year, month, day, seconds, zone, open_order, short_year = parts.T
    if (short_year == 1).any():
        year = _with_century(year, short_year == 1, options.century, note)
    dates = assemble(year, month, day)
    if (open_order == 1).any():
        swapped = np.where(open_order == 1, assemble(year, day, month), dates)
        example = clean(kinds[np.argmax((open_order == 1) & (dates != swapped))])
        dates = dates if _is_day_first(dates, swapped, example, options, note) else swapped
    seconds = _without_hour_25(seconds, note)
    dates = seconds_later(dates, seconds)
    # In a workbook, some cells of a date column may have lost their format.
    serial = np.array(
        [cell if isinstance(cell, int | float) and 10_000 < cell < 80_000 else np.nan for cell in kinds],
        float,
    )
    return Stamps(np.where(np.isnat(dates), from_serial(serial), dates), zone, seconds == 86400).take(codes)


def _without_hour_25(seconds: np.ndarray, note: Callable[[str], None]) -> np.ndarray:
    """25:00 is the day's end if every stamp says so. Among other times it is a slip, and no time."""
    late = seconds == 25 * 3600
    if late.any() and (late | np.isnan(seconds)).all():
        note("every time is 25:00, which is read as 24:00.")
        return np.where(late, 86400, seconds)
    return np.where(late, np.nan, seconds)


def _long_column(cells: np.ndarray, options: TableOptions, note: Callable[[str], None]) -> Stamps | None:
    """ISO times at once, or else days and times of day apart, of which there are few."""
    first = cells[0]
    if not isinstance(first, str) or _HOUR_25.fullmatch(clean(first)):
        return None
    try:
        if re.fullmatch(r"\d{8}[ T/_]\d{4}", first, re.ASCII) and set(map(len, cells)) == {13}:
            numbers = np.array([cell[:8] + cell[9:] for cell in cells], float)
            return Stamps.plain(from_digits(numbers, 12))._replace(closing=numbers % 10000 == 2400)
        if _ISO.fullmatch(first):
            regular = np.fromiter(map(len, cells), int, len(cells)) == len(first)
            if regular.all():
                return Stamps.plain(cells.astype("M8[s]"))
            if any(_HOUR_25.fullmatch(clean(cell)) for cell in cells[~regular]):
                return None  # it is judged against the whole column
            stamps = Stamps.plain(np.full(len(cells), NAT))
            stamps.times[regular] = cells[regular].astype("M8[s]")
            for whole, part in zip(stamps, read_stamps(cells[~regular], options, note)):
                whole[~regular] = part
            return stamps
    except (ValueError, TypeError):
        pass
    try:
        head, _, rest = first.replace("T", " ").partition(" ")
        if written(head) and _ONLY_CLOCK.fullmatch(rest):
            mark = first[len(head)]
            days, _, clocks = np.array([cell.partition(mark) for cell in cells], object).T
            codes, kinds = pd.factorize(clocks)
            found = [_ONLY_CLOCK.fullmatch(clean(cell) or "0:00") for cell in kinds]
            parts = [(clock and _seconds(*clock.groups())) or (np.nan, np.nan) for clock in found]
            seconds, zones = np.array(parts, float)[codes].T
            return Stamps(seconds_later(read_dates(days, options, note), seconds), zones, seconds == 86400)
    except AttributeError:
        pass
    return None


def _with_century(year: np.ndarray, short: np.ndarray, century: int | None, note: Callable[[str], None]) -> np.ndarray:
    """Years run on across the turn of a century, in either direction."""
    own = year[short]
    turns = np.r_[0, np.cumsum((np.diff(own) < -50) * 1 - (np.diff(own) > 50))]
    if century is None:
        century = 1900 - 100 * turns.min() if turns.any() else 1900 if own.min() >= 30 else 2000
        note(f"two-digit years are read as starting in {century + own[0]:.0f}. If that is wrong, set `century`.")
    year = year.copy()
    year[short] = own + century + 100 * turns
    return year


def _is_day_first(
    day_first: np.ndarray,
    month_first: np.ndarray,
    example: str,
    options: TableOptions,
    note: Callable[[str], None],
) -> bool:
    if options.day_first is not None:
        return options.day_first
    misfits = [np.isnat(dates).sum() for dates in (day_first, month_first)]
    if misfits[0] != misfits[1] or np.array_equal(day_first, month_first, equal_nan=True):
        return bool(misfits[0] <= misfits[1])
    even = [_evenly_spaced(dates) for dates in (day_first, month_first)]
    if even[0] != even[1] and len(np.unique(day_first[~np.isnat(day_first)])) > 12:
        note(
            f"dates such as {example} are read {'day' if even[0] else 'month'} first, the only way "
            "that spaces them evenly."
        )
        return even[0]
    raise fb.InputError(
        f"Dates such as {example} could have the day or the month first, and nothing in the file settles it. "
        "Set `day_first` to true or false."
    )


def _evenly_spaced(dates: np.ndarray) -> bool:
    spans = np.diff(np.unique(dates[~np.isnat(dates)])).astype(float)
    return bool(len(spans)) and spans.max() <= 2.3 * spans.min()
