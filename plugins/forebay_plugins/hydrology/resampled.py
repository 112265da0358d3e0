"""New years of flow that are like a record's."""

import calendar
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import BeforeValidator

import forebay as fb
from forebay_plugins.hydrology.bootstrap import CYCLE, Bootstrap, Spread, draw, together
from forebay_plugins.hydrology.history import DAY, MONTH_DAYS, History, Patterns
from forebay_plugins.hydrology.likeness import statistics, water_year
from forebay_plugins.hydrology.synthetic import Seeded

FEWEST_YEARS = 8
AMPLE_YEARS = 20


def _share(given: Any) -> float:
    text = str(given).strip()
    try:
        share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        share = np.nan
    if not 0 <= share <= 10 or text.startswith("+"):  # +5 % would be a twentieth, and not a little more
        raise ValueError(f"{given!r:.40} is no share of the record's, from 0 to 1000 %. Write it like 90 % or 0.9.")
    return share


Share = Annotated[float, BeforeValidator(_share, json_schema_input_type=float | str)]


class Fitted(NamedTuple):
    """All that members share of a record."""

    step: int
    counts: np.ndarray  # of each calendar month, that all the sites have
    sites: list[Bootstrap]
    patterns: Patterns
    year_from: int
    statistics: list[float]
    notes: list[tuple[Any, str]]


class Months(NamedTuple):
    """The months that a run touches, among whole calendar years."""

    years: np.ndarray
    days: np.ndarray  # year, month
    touched: slice
    steps: np.ndarray  # year, month, step: whether it is wanted
    times: np.ndarray
    whole_years: int
    whole_steps: int  # in those years

    @classmethod
    def of(cls, time: fb.Timeline, step: int) -> "Months":
        edges = time.edges_of("M")
        first, last = edges[[0, -2]].astype("M8[Y]")
        months = np.arange(first, last + np.timedelta64(13, "M"), dtype="M8[M]")
        days = np.diff(time.clock(months)) // DAY
        touched = slice(*np.searchsorted(months, edges[[0, -1]]))
        seconds = np.arange(0, 31 * DAY, step)
        steps = np.zeros((len(days), len(seconds)), bool)
        steps[touched] = seconds < DAY * days[touched, None]
        times = (months[:-1, None].astype("M8[s]") + seconds.astype("m8[s]"))[steps]
        whole = (len(edges) - 1) // 12
        return cls(
            months[:-1:12].astype(int) // 12 + 1970, days.reshape(-1, 12), touched, steps.reshape(-1, 12, len(seconds)),
            times, whole, int(steps[touched][: 12 * whole].sum()),
        )  # fmt: skip


class ResampledFlows(Seeded):
    """New years of flow that are like a record's, at one site or at several together.

    Months are drawn from the record's years with their persistence taken out, which is then put back, so that the
    seasons, the droughts and the correlation between sites are kept. Each month takes its daily pattern from one
    of the record's that is near it in flow. The record needs 8 years, and may have zeros and gaps.
    """

    source = "After Kirsch, Characklis and Zeff (2013), with the daily patterns of Nowak and others (2010)."

    like: str | list[str] | dict[str, str]
    """The columns to imitate, such as `record.Alto`. Each gives a column of its name, or of its key in a group."""
    mean: Share = 1.0
    """Multiplies every flow: `90 %` is a river with a tenth less water."""
    spread: Share = 1.0
    """Multiplies the coefficient of variation of the yearly totals, and keeps each month's mean."""

    def generate_from(self, records: fb.Records, time: fb.Timeline, member: int) -> Mapping[str, fb.Series]:
        columns = self._read(records)
        names, finest = tuple(columns), min(int(time.seconds.max()), 28 * DAY)
        fitted = records.once((ResampledFlows, names, finest), lambda: self._fit(columns, finest))
        spreads = records.once((Spread, names, finest, self.spread), lambda: self._spreads(names, fitted))
        run = time.starts[0], time.ends[-1], time.calendar
        months = records.once((Months, run, fitted.step), lambda: Months.of(time, fitted.step))

        monthly, chance = self._years(fitted, months.years, member)
        patterns = fitted.patterns.like(monthly, chance, months.days)
        monthly = np.array([self.mean * spread(own) for spread, own in zip(spreads, monthly)])
        flows = np.array([own[months.steps] for own in monthly[..., None] * patterns])

        for note in fitted.notes:
            records.note(*note)
        years = monthly.reshape(len(names), -1)[:, months.touched][:, : 12 * months.whole_years]
        years = years.reshape(len(names), months.whole_years, 12)
        made = statistics(names, flows[:, : months.whole_steps], years, months.touched.start, fitted.year_from)
        for (name, statistic, unit, value), recorded in zip(made, fitted.statistics):
            records.compare(name, statistic, unit, recorded, value)
        return {name: fb.Series(months.times, own, "m3/s") for name, own in zip(names, flows)}

    def _years(self, fitted: Fitted, years: np.ndarray, member: int) -> tuple[np.ndarray, np.ndarray]:
        """Monthly flows, and a random number for each month's pattern.

        A calendar year has its own place in the member's cycle, so that runs agree where they overlap.
        """
        flows, chances = [], []
        for cycle, start in enumerate(range(0, len(years), CYCLE)):
            rng, places = np.random.default_rng([self.seed, member, cycle, CYCLE]), years[start : start + CYCLE] % CYCLE
            draws = draw(rng, fitted.counts)
            flows.append([site.flows(draws)[places] for site in fitted.sites])
            chances.append(rng.random(draws.shape)[places])
        return np.concatenate(flows, axis=1), np.concatenate(chances)

    def _read(self, records: fb.Records) -> dict[str, fb.Series]:
        like = [self.like] if isinstance(self.like, str) else self.like
        if not like:
            raise self.problem("This is empty. Name a column, such as record.flow.", "like")
        columns: dict[str, fb.Series] = {}
        for key, column in like.items() if isinstance(like, dict) else enumerate(like):
            at = ("like",) if isinstance(self.like, str) else ("like", key)
            try:
                name, series = records.read(column, "m3/s")
            except fb.InputError as error:
                raise error.placed(self.problem("", *at).at) from None
            name = key if isinstance(key, str) else name
            if fb.fold(name) in map(fb.fold, columns):
                raise self.problem(
                    f"Two columns would be called '{name}'. Name each, like {{upper: one.flow, lower: other.flow}}.",
                    *at,
                )
            columns[name] = series
        return columns

    def _fit(self, columns: dict[str, fb.Series], finest: int) -> Fitted:
        steps = {name: _step_of(series) for name, series in columns.items()}
        for name in (name for name, step in steps.items() if step > 32 * DAY):
            raise self.problem(f"'{name}' has steps longer than a month. Give a monthly record, or a finer.", "like")
        wanted = max(finest, min(steps.values()), 60)
        step = next(DAY // parts for parts in range(1, DAY) if DAY % parts == 0 and DAY // parts <= wanted)
        history = History.of(list(columns.values()), step)
        counts = history.shared.sum(axis=0)
        if counts.min() < FEWEST_YEARS:
            where = " at all its sites together" * (len(columns) > 1)
            raise self.problem(
                f"The record is too short to resample: it has {calendar.month_name[counts.argmin() + 1]} in "
                f"{counts.min()} years{where}, and every month is needed in {FEWEST_YEARS}. "
                "Give a longer record, `fill` its gaps, or use `synthetic_flows`.",
                "like",
            )
        year_from = water_year(history.monthly)
        recorded = statistics(list(columns), history.flows, history.monthly, 0, year_from)
        sites = together(history.monthly, history.shared, np.array(MONTH_DAYS))
        notes = [
            note for name, own in zip(columns, history.monthly) for note in _doubts(name, columns[name], own, finest)
        ]
        return Fitted(step, counts, sites, Patterns(history), year_from, [row[-1] for row in recorded], notes)

    def _spreads(self, names: tuple[str, ...], fitted: Fitted) -> list[Spread]:
        spreads = []
        for name, site in zip(names, fitted.sites):
            if (spread := site.spread(self.spread)) is None:
                raise self.problem(f"'{name}' cannot be made to vary like that. Keep nearer to 100 %.", "spread")
            spreads.append(spread)
        return spreads


def _step_of(series: fb.Series) -> int:
    return int(np.median(np.diff(series.times).astype(int))) if len(series.times) > 1 else DAY


def _doubts(name: str, series: fb.Series, monthly: np.ndarray, finest: int) -> list[tuple[str, str]]:
    """What the user should know of a record that is resampled."""
    notes, about = [], f"The record of '{name}' that is resampled"
    known = np.flatnonzero(~np.isnan(monthly))
    if (step := _step_of(series)) > finest and finest < 28 * DAY:
        words = "a month" if step >= 28 * DAY else f"{step / DAY:g} days" if step > DAY else f"{step / 3600:g} h"
        notes.append(("warning", f"{about} has steps of {words}, so the run's shorter steps miss the peaks."))
    if len(known) < 12 * AMPLE_YEARS:
        notes.append(("warning", f"{about} has only {len(known) / 12:.3g} years, which say little about droughts."))
    if negative := int((series.values < 0).sum()):
        notes.append((
            "warning",
            f"{about} is negative in {negative} steps, down to {np.nanmin(series.values):.4g} m3/s. They are taken "
            "as 0. If they mark gaps, list the number under `missing`.",
        ))  # fmt: skip
    if np.isnan(series.values[(given := np.flatnonzero(~np.isnan(series.values)))[0] : given[-1]]).any():
        lost = known[-1] - known[0] + 1 - len(known)
        left_out = f", and {lost} month{' is' if lost == 1 else 's are'} left out" if lost else ""
        notes.append(("note", f"{about} has gaps. Short ones are interpolated{left_out}."))
    return notes
