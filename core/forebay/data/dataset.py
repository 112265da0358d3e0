"""One entry under `data`: its columns, aligned with the study's steps."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from forebay import units
from forebay.components.adapter import Adapter, Series
from forebay.data import resample
from forebay.data.fill import filled, gap
from forebay.data.reading import about, match_name, no_such_column, pick
from forebay.data.record import Record, between_readings, on_grid, without_repeats
from forebay.data.zones import Clock, is_stamped_at_midday
from forebay.errors import InputError, suggest
from forebay.timeline import Timeline, parse_span, shifted, stamp, year_of


class Aligned(NamedTuple):
    values: np.ndarray
    rise: np.ndarray | None  # from each step's start to its end, for a record of instants


class Dataset:
    """The series of some files, or of a generator, with the options for aligning them."""

    def __init__(
        self,
        contents: dict[Path, Mapping[str, Series]],
        options: Adapter,
        time: Timeline,
        note: Callable[[str, str], None],
        clock: Clock,
    ) -> None:
        self._clock = clock
        self._contents, self._options, self._time, self._note = contents, options, time, note
        self._records: dict[str, Record] = {}
        self._label = _label(list(contents))
        for key, by_column in (("units", options.units), ("fill", options.fill)):
            for name in by_column if isinstance(by_column, dict) else ():
                if not any(match_name(name, content) for content in contents.values()):
                    raise options.problem(str(no_such_column(name, self._label, self.names())), key, name)

    def names(self) -> list[str]:
        return list(dict.fromkeys(name for content in self._contents.values() for name in content))

    def only_name(self) -> str:
        if len(names := self.names()) > 1:
            raise InputError(f"Name a column after a dot. {suggest('', names)}")
        return "".join(names)

    def identity(self) -> Hashable | None:
        """Equal for datasets whose whole records are equal. None for a generator's, which differ by member."""
        if not self._options.file:
            return None
        return tuple(self._contents), repr(self._options), self._clock.zone, self._time.starts[0]

    def apart(self, note: Callable[[str, str], None], clock: Clock) -> Dataset:
        """The same data, with their notes and their time zones told to others."""
        return Dataset(self._contents, self._options, self._time, note, clock)

    def forget(self) -> None:
        """Free the series. Nothing can be read afterwards."""
        self._contents, self._records = {}, {}

    def record(self, name: str) -> Record:
        """The column from every file that has it, joined, shifted and sorted."""
        if name not in self._records:
            parts = {}
            for path, content in self._contents.items():
                with about(path):
                    if (series := pick(content, name)) is not None and len(series.times):
                        parts[path] = series
            if not parts:
                raise no_such_column(name, self._label, self.names())
            self._records[name] = self._join(name, parts)
        return self._records[name]

    def _join(self, name: str, parts: dict[Path, Series]) -> Record:
        options, first = self._options, next(iter(parts.values()))
        own = match_name(name, options.units)
        stated = options.units[own] if own else options.unit
        times, values, rows = [], [], []
        for i, (path, series) in enumerate(parts.items()):
            elapsed = series.times.dtype.kind == "m"
            if not (elapsed or options.shift or options.sampling) and is_stamped_at_midday(series, self._time):
                series = replace(series, times=series.times.astype("M8[D]"))
                self._note("note", f"{path.name}: each value stamped at midday is taken as the mean of its day.")
            own_times = self._time.starts[0] + series.times if elapsed else self._clock.times(series, path.name)
            times.append(own_times.astype("M8[s]"))
            same = stated is not None or series.unit == first.unit
            with about(path):
                values.append(series.values if same else units.convert(series.values, series.unit, first.unit))
            lines = np.zeros(len(series.times), int) if series.lines is None else series.lines
            rows.append(np.c_[np.full(len(lines), i), lines])
        for kind in ("note", "warning"):
            said = {path: series.notes if kind == "note" else series.warnings for path, series in parts.items()}
            for text in dict.fromkeys(text for texts in said.values() for text in texts):
                self._note(kind, f"{_label([path for path in parts if text in said[path]])}: {text}")
        if stated and first.unit and not _same_unit(stated, first.unit):
            self._note("warning", f"{self._label} gives '{name}' in {first.unit}; the study reads it as {stated}.")
        record = Record(
            name,
            shifted(np.concatenate(times), parse_span(options.shift or "0 s")),
            np.concatenate(values).astype(float),
            first.unit if stated is None else stated,
            options.sampling or first.sampling,
            [", ".join(filter(None, [path.name, series.origin])) for path, series in parts.items()],
            np.concatenate(rows),
            repeats=first.repeats,
        )
        return record.take(np.argsort(record.times, kind="stable"))

    def aligned(self, name: str, unit: str, *, at_end: bool = False, gaps: bool = False) -> Aligned:
        """A column in `unit` for each step: its mean, or with `at_end` its last value if it has one."""
        first_year = int(year_of(self._time.starts[0]))
        edges = np.append(self._time.starts, self._time.ends[-1])
        spans = [
            self._align(name, unit, edges, np.timedelta64(12 * (year - first_year), "M"), at_end, gaps)
            for year in self._options.average_years or [first_year]
        ]
        if len(spans) == 1:
            return spans[0]
        return Aligned(np.mean([span.values for span in spans], axis=0), None)

    def _align(
        self, name: str, unit: str, edges: np.ndarray, shift: np.timedelta64, at_end: bool, gaps: bool
    ) -> Aligned:
        time = self._time
        if shift:
            time = Timeline(shifted(edges, shift), "no_leap" if time.even else time.calendar)
            if len(time) != len(self._time):
                raise self._options.problem(
                    "Years cannot be averaged over a leap day. Set `calendar: no_leap` under `time`.",
                    "average_years",
                )
        record = self.record(name)
        if gaps and self._options.sampling is None and _is_sparse(record):
            return self._overlapping(record, units.convert(resample.sample_means(record, time), record.unit, unit))
        record = self._regular(record, time)
        if not gaps:
            self._check_cover(record, time)
        stretched = _is_amount(record, unit) or units.is_per_month(record.unit)
        record = self._in_unit(self._fill(record, time, gaps), unit, time)
        self._report_leap_days(record.name, resample.on_leap_days(record, time, stretched), unit)
        if record.sampling == "means":
            values, rise = _step_means(record, time), None
        else:
            bounds = resample.at_bounds(record, time)
            ends = at_end or record.sampling == "ends"
            values, rise = (bounds[1:], None) if ends else (resample.step_means(record, time), np.diff(bounds))
        if gaps:
            return self._overlapping(record, values)
        return Aligned(values, None if rise is None else np.nan_to_num(rise))

    def whole(self, name: str, unit: str) -> Series:
        """A column from its first time to its last, as means over its own steps. A NaN marks the end of the last."""
        if self._options.average_years:
            raise self._options.problem(
                "A generator reads the whole record, not a mean of its years. Remove this, or give the generator "
                "an entry of its own.",
                "average_years",
            )
        record = self.record(name)
        first, last = record.times[[0, -1]].astype("M8[D]")
        days = Timeline(np.arange(first, last + np.timedelta64(2, "D")).astype("M8[s]"))
        record = self._in_unit(self._fill(self._regular(record, days), days, gaps=True), unit, days)
        if record.sampling == "instants":
            return Series(record.times, np.r_[between_readings(record), np.nan], unit)
        return Series(record.edges, np.r_[record.values, np.nan], unit)

    def _regular(self, record: Record, time: Timeline) -> Record:
        record, repeats = without_repeats(record, self._options.duplicates, time)
        if repeats:
            self._note(
                "filled",
                f"{self._label}, '{record.name}': {repeats} repeated times resolved ({self._options.duplicates}).",
            )
        return record if record.sampling == "instants" else on_grid(record, time)

    def _report_leap_days(self, name: str, means: np.ndarray, unit: str) -> None:
        if not means.any():
            return
        text = f"{self._label}, '{name}': the calendar has no 29 February, so"
        for rate, amount in (("m3/s", "hm3"), ("m/s", "mm")):
            if units.convertible(unit, rate):
                lost = units.convert(units.convert(means, unit, rate).sum(), f"{rate}*day", amount)
                return self._note("warning", f"{text} {lost:.4g} {amount} of that day's water is left out.")
        return self._note("note", f"{text} the values of that day are left out.")

    def _overlapping(self, record: Record, values: np.ndarray) -> Aligned:
        if np.isnan(values).all():
            raise record.problem(0, self._spans(record, self._time, "has no value within"))
        return Aligned(values, None)

    def _check_cover(self, record: Record, time: Timeline) -> None:
        late = record.times[0] > time.starts[0]
        if late or (record.times[-1] if record.end is None else record.end) < time.ends[-1]:
            raise record.problem(0 if late else -1, self._spans(record, time, "is too short for"))

    @staticmethod
    def _spans(record: Record, time: Timeline, verdict: str) -> str:
        last = time.ends[-1] if record.sampling == "instants" else time.starts[-1]
        return (
            f"The record, {stamp(record.times[0])} to {stamp(record.times[-1])}, {verdict} the run, "
            f"{stamp(time.starts[0])} to {stamp(last)}. Change `time`, extend the file, or `shift` it."
        )

    def _fill(self, record: Record, time: Timeline, gaps: bool) -> Record:
        ways = self._options.fill
        if isinstance(ways, dict):
            ways = ways.get(match_name(record.name, ways) or "")
        listed = [] if ways is None else ways if isinstance(ways, list) else [ways]
        needed = resample.needed(record, time)
        for way in listed:
            before = np.isnan(record.values) & needed
            if way == "skip":
                record, words = _skipped(record, time), "with the mean of the rest of their step"
            else:
                record, words = filled(record, way, self.record)
            if count := int((before & ~np.isnan(record.values)).sum()):
                self._note("filled", f"{self._label}, '{record.name}': {count} values filled {words}.")
        if not gaps and (missing := np.isnan(record.values) & needed).any():
            raise gap(record, missing)
        return record

    def _in_unit(self, record: Record, unit: str, time: Timeline) -> Record:
        """Convert on the record's own steps, where a volume per step can still become a flow."""
        values, given = record.values, record.unit
        try:
            if _is_amount(record, unit):
                seconds = np.diff(time.clock(record.edges))
                values = values / np.where(seconds > 0, seconds, np.diff(record.edges).astype(int))
                given = f"({given})/s"
                self._note("note", f"{self._label}: '{record.name}' is read as {record.unit} per step of the file.")
            convert = units.conversion(given, unit)
        except InputError as error:
            raise type(error)(
                f"{self._label}, column '{record.name}': {error} Set `unit` or `units` where the file is named."
            ) from None
        if convert.per_month:
            factor = units.MONTH / time.month_seconds(record.times)
            if record.end is not None and (counted := np.diff(time.clock(record.edges)) > 0).any():
                factor[counted] = Timeline(record.edges, time.calendar).month_factor
            values = values * factor
        return replace(record, values=convert(values))

    def locate(self, name: str, when: np.datetime64, message: str) -> InputError:
        record = self.record(name)
        return record.problem(max(int(np.searchsorted(record.times, when, side="right")) - 1, 0), message)


def _step_means(record: Record, time: Timeline) -> np.ndarray:
    """A record on the run's own steps needs no resampling, which tells in an ensemble of long members."""
    first = int(np.searchsorted(record.times, time.starts[0]))
    edges = record.edges[first : first + len(time) + 1]
    if np.array_equal(edges[:-1], time.starts) and np.array_equal(edges[1:], time.ends):
        return record.values[first : first + len(time)].copy()
    return resample.step_means(record, time)


def _label(paths: list[Path]) -> str:
    return paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")


def _is_amount(record: Record, unit: str) -> bool:
    """Whether a record holds an amount for each of its steps, such as a volume, where a rate is wanted."""
    rate = f"({record.unit})/s"
    return record.end is not None and units.is_unit(rate) and units.convertible(rate, unit)


def _same_unit(one: str, other: str) -> bool:
    if "$" in other or not (units.is_unit(one) and units.is_unit(other)):  # many currencies are written $
        return True
    return units.convertible(one, other) and units.conversion(one, other).scale == 1


def _is_sparse(record: Record) -> bool:
    """Whether a record is occasional samples, which stand for their own moment and not a step."""
    spans = np.diff(np.unique(record.times)).astype(np.int64)
    if record.sampling != "means" or not len(spans):
        return record.sampling == "means"
    return bool((np.abs(spans - np.median(spans)) <= 0.11 * np.median(spans)).mean() < 0.8)


def _skipped(record: Record, time: Timeline) -> Record:
    step = np.clip(np.searchsorted(time.starts, record.times, side="right") - 1, 0, None)
    means = resample.sample_means(record, time)[step]
    return replace(record, values=np.where(np.isnan(record.values), means, record.values))
