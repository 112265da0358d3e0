"""The adapter for the Published Interface of Delft-FEWS."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import ClassVar, Literal
from xml.etree.ElementTree import Element

import numpy as np

import forebay as fb
from forebay_adapters import steps
from forebay_adapters.xml_series import pi_write
from forebay_adapters.xml_series.document import line_of, parse, problem, root_name, text_of
from forebay_adapters.xml_series.values import Entry, catalogue_of, moment, number, on_one_clock

_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
_MONTHS = {"month": 1, "year": 12}
_UNITS = {"oC": "degC", "-": ""}
_DOUBTFUL, _UNRELIABLE = ("3", "4", "5"), ("6", "7", "8", "9")


class PiXml(fb.Adapter):
    """Delft-FEWS time series in PI-XML, which it also writes.

    A series is named `parameter@location`. Where several share that, what differs follows: the qualifiers, the
    ensemble, its member, the module, the step, the type or the forecast's time.
    """

    writes_in: ClassVar[tuple[str, ...]] = ("si", "study")
    stamped: Literal["start", "end"] | None = None
    """Which end of its step a mean or accumulative value is stamped at. By default the start."""
    keep_flagged: bool = False
    """Whether to use values that are flagged as unreliable or missing. By default they are gaps."""

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        text = head.replace(b"\0", b"")
        return 90 if root_name(head) == "TimeSeries" and re.search(rb"/fews|[<:]locationId>", text) else 0

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        root = parse(path)
        if root.tag != "TimeSeries":
            raise problem(
                root, f"This XML holds <{root.tag}>, and not PI's <TimeSeries>. Export time series from FEWS."
            )
        every = root.findall("series")
        filled = [series for series in every if series.find("event") is not None]
        if not filled:
            raise fb.InputError(
                "No series has any events. If they are in a .bin file beside this one, export again as plain XML."
            )
        notes = (f"series without events are left out: {len(every) - len(filled)}.",) * (len(filled) < len(every))
        entries = []
        for series in filled:
            header = series.find("header")
            if header is None or not text_of(header, "parameterId"):
                raise problem(series, "The series has no <header> with a <parameterId>. Export it again.")
            parameter, location = text_of(header, "parameterId"), text_of(header, "locationId")
            name, details = f"{parameter}@{location}" if location else parameter, _details(header)
            aliases = (f"{location}.{parameter}", "@".join(filter(None, [name, details[0], details[2]])))
            reader = functools.partial(self._series, root, series, header, name, notes)
            entries.append(Entry(name, details, reader, aliases))
        return catalogue_of(entries)

    def _series(self, root: Element, series: Element, header: Element, name: str, notes: tuple[str, ...]) -> fb.Series:
        events, kind = series.findall("event"), text_of(header, "type")
        if kind not in ("instantaneous", "mean", "accumulative"):
            raise problem(header, f"The <type> is '{kind[:40]}'. Write instantaneous, mean or accumulative.")
        if header.find("domainAxis") is not None:
            raise problem(header, f"'{name}' has several values for each time. Export it as a scalar series.")
        stamps = [moment(f"{e.get('date', '').strip()}T{e.get('time', '00:00').strip()}", e) for e in events]
        times, zone = on_one_clock(stamps, series)
        values, warnings = self._values(events, header, name)
        if hours := text_of(root, "timeZone"):
            if not abs(offset := number(hours, root)) <= 24:
                raise problem(root, f"The <timeZone> is '{hours}'. Write the hours ahead of UTC, such as 1.0.")
            zone = round(offset * 3600) if zone is None else zone
        if summer := text_of(root, "daylightSavingObservingTimeZone"):
            warnings.append(f"the times follow summer time in {summer}, and are taken as written.")
        description, unit = text_of(header, "fileDescription"), text_of(header, "units")
        own = pi_write.STATEMENT.match(description)
        if own and (caveats := description[own.end() :].strip()):
            warnings.append(f"the file says: {caveats}")
        step = np.timedelta64(1, "M") if own and own[2] == "month" else _step(header)
        lines = np.array([line_of(event) for event in events])
        found = fb.Series(times, values, _UNITS.get(unit, unit), "means", "", lines, notes, tuple(warnings), zone)
        if kind == "instantaneous":
            if own and step is not None:  # a state, at the end of each step
                return replace(found, times=steps.starts_of(times, step), sampling="ends")
            return steps.with_gaps(replace(found, sampling="instants"), step)
        stamped = self.stamped or (own[1] if own else None)
        if stamped == "end":
            return steps.from_ends(found, step, kind == "accumulative")
        if stamped is None:
            doubt = (
                f"{kind} values are taken to be for the step that starts at their time. FEWS often stamps the end "
                "of the step: if so here, set `stamped: end`, and otherwise `stamped: start`."
            )
            found = replace(found, warnings=(*found.warnings, doubt))
        return steps.with_gaps(found, step)

    def _values(self, events: list[Element], header: Element, name: str) -> tuple[np.ndarray, list[str]]:
        marker = text_of(header, "missVal")
        texts = [event.get("value", "").strip() for event in events]
        values = np.array([np.nan if text == marker else number(text, e) for text, e in zip(texts, events)])
        if re.fullmatch(r"[-+.\deE]+", marker):
            values[values == number(marker, header)] = np.nan
        warnings = []
        if (sentinel := np.isin(values, (-999, -9999))).any():
            values[sentinel] = np.nan
            warnings.append(f"'{name}' has {sentinel.sum()} values of -999 or -9999, which are read as gaps.")
        flags = np.where(np.isnan(values), "", [event.get("flag", "").strip()[:2] for event in events])
        if count := np.isin(flags, _DOUBTFUL).sum():
            warnings.append(f"'{name}' has {count} values flagged doubtful, which are used.")
        if not self.keep_flagged and (bad := np.isin(flags, _UNRELIABLE)).any():
            values[bad] = np.nan
            warnings.append(
                f"'{name}' has {bad.sum()} values flagged unreliable, read as gaps. To use them set `keep_flagged`."
            )
        return values, warnings

    def write(self, run: fb.Run, path: Path, signals: Sequence[str]) -> list[Path]:
        return [pi_write.write(run, path, signals, self.stamped or "start")]


def _details(header: Element) -> tuple[str, ...]:
    forecast, step = header.find("forecastDate"), _step(header)
    return (
        " ".join((qualifier.text or "").strip() for qualifier in header.findall("qualifierId")),
        text_of(header, "ensembleId"),
        text_of(header, "ensembleMemberId") or text_of(header, "ensembleMemberIndex"),
        text_of(header, "moduleInstanceId"),
        "uneven" if step is None else str(step),
        text_of(header, "type"),
        "" if forecast is None else f"{forecast.get('date', '')} {forecast.get('time', '')}".strip(),
    )


def _step(header: Element) -> np.timedelta64 | None:
    element = header.find("timeStep")
    if element is None or (unit := element.get("unit", "")) not in _SECONDS | _MONTHS:
        return None
    multiplier, divider = (number(element.get(key, "1"), element) for key in ("multiplier", "divider"))
    if multiplier == 0:
        return None
    size = (_SECONDS | _MONTHS)[unit] * multiplier / divider if divider else 0.0
    if not 1 <= size < 1e9 or size % 1:
        raise problem(element, "The step is not a whole number of seconds or months. Correct its multiplier.")
    return np.timedelta64(int(size), "M") if unit in _MONTHS else int(size) * steps.SECOND
