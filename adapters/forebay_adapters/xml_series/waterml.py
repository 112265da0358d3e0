"""The adapter for WaterML 2."""

import functools
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

import forebay as fb
from forebay_adapters import steps
from forebay_adapters.xml_series.document import line_of, parse, problem, root_name, text_of
from forebay_adapters.xml_series.values import Entry, catalogue_of, moment, number, on_one_clock

_DURATION = re.compile(r"P(?:#Y)?(?:#M)?(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#(?:\.0+)?S)?)?".replace("#", r"(\d{1,8})"))
_UCUM = {"[ft_i]": "ft", "[in_i]": "in", "[cft_i]": "ft3", "[degF]": "degF", "Cel": "degC", "deg F": "degF"}
_GAPS = (-999, -9999, -99999, -999999)


class WaterMl(fb.Adapter):
    """Measurements in WaterML 2, as pairs of a time and a value.

    A series is named by its observed property. Where several share that, what differs follows after `@`: the
    monitoring point, the statistic or the procedure.
    """

    @classmethod
    def recognise(cls, path: Path, head: bytes) -> int:
        return 90 if root_name(head) and b"opengis.net/waterml/2" in head.replace(b"\0", b"") else 0

    def read(self, path: Path) -> Mapping[str, fb.Series]:
        root = parse(path)
        owners = {s: owner for owner in root.iter("OM_Observation") for s in owner.iter("MeasurementTimeseries")}
        linked = {f"#{e.get('id')}": e for e in root.iter("MonitoringPoint")}
        entries = []
        for series in root.iter("MeasurementTimeseries"):
            points = [
                p for p in series.iterfind("point/MeasurementTVP") if p.find("value") is not None or text_of(p, "time")
            ]
            if not points:
                continue
            owner = owners.get(series, Element(""))
            name, feature = _label(owner.find("observedProperty")) or "value", owner.find("featureOfInterest")
            point = None if feature is None else linked.get(feature.get("href", ""), feature.find("MonitoringPoint"))
            named = "" if point is None else text_of(point, "name") or text_of(point, "identifier")
            place = (feature is not None and feature.get("title")) or named or _label(feature)
            statistic = _label(owner.find(".//parameter[@title='Statistic']/NamedValue/name"))
            details = (place, statistic, _label(owner.find("procedure")))
            reader = functools.partial(_series, series, points, name, statistic)
            entries.append(Entry(name, details, reader, (f"{name}@{place}",)))
        if not entries:
            raise fb.InputError(
                "The file has no MeasurementTimeseries with pairs of a time and a value. Categories and the "
                "domain-range form are not read. Check the dates that were asked for, or download it as CSV."
            )
        return catalogue_of(entries)


def _label(element: Element | None) -> str:
    if element is None:
        return ""
    return " ".join(element.get("title", "").split()) or re.split("[/#=]", element.get("href", "").rstrip("/"))[-1]


def _series(series: Element, points: list[Element], name: str, statistic: str) -> fb.Series:
    times, zone, spacing = _times(series, points)
    values = np.array([number(text_of(point, "value"), point) for point in points])
    warnings = []
    if (sentinel := np.isin(values, _GAPS)).any():
        warnings.append(f"'{name}' has {sentinel.sum()} values such as {values[sentinel][0]:g}, read as gaps.")
        values[sentinel] = np.nan
    valued = [point for point, value in zip(points, values) if not np.isnan(value)]
    unit, kind, duration = (_shared(series, valued, tag) for tag in ("uom", "interpolationType", "aggregationDuration"))
    for code, known in _UCUM.items():
        unit = re.sub(rf"{re.escape(code)}(?![a-z])", known, unit)
    unit = re.sub(r"(?<=[a-z\d])\.(?=[a-z]+-\d)", " ", unit)  # UCUM's product, as in m3.s-1
    warnings += _doubts(series, valued, name)
    lines = np.array([line_of(point) for point in points])
    found = fb.Series(times, values, unit, lines=lines, zone=zone)
    step = _duration(duration, series) if duration else spacing
    days = all(re.fullmatch(r"\d{4}-\d\d-\d\d(Z|[-+][\d:]+)?", text_of(point, "time")) for point in points)
    before, after, kind = "prec" in kind.lower(), "succ" in kind.lower(), kind.lower()
    if re.match("min|max|statistical|instant.*total", kind):
        warnings.append(f"'{name}' is of the type {kind}, and so holds neither means nor plain readings.")
    day_long = (len(times) == 1 or steps.DAY in np.diff(times)) if step is None else step.astype(int) == 86400
    if days and before and day_long:
        warnings.append(
            f"'{name}' has dates without a time, and each value is taken as that day's. If not, `shift` it."
        )
    elif before:
        return steps.from_ends(replace(found, warnings=tuple(warnings)), step, "total" in kind)
    elif after and kind.startswith("const") and step is None and steps.usual_step(times) is None and len(times) > 1:
        if (np.diff(times).astype(int) > 0).all():
            warnings.append(f"'{name}' holds each value until the next, so the last, which has no end, is left out.")
            return steps.spread(replace(found, values=values[:-1], warnings=tuple(warnings)), times, False)
    elif not (after or days):
        daily = (times == times.astype("M8[D]")).all()
        if "continuous" in kind or not (daily or statistic.lower() in ("mean", "sum")):
            found = replace(found, sampling="instants")
        if not kind:
            warnings.append(
                f"'{name}' has no interpolation type, and is read as {found.sampling}. If not, set `sampling`."
            )
    return steps.with_gaps(replace(found, warnings=tuple(warnings)), step if found.sampling == "means" else spacing)


def _times(series: Element, points: list[Element]) -> tuple[np.ndarray, int | None, np.timedelta64 | None]:
    """Each point's own, or else those of an equidistant series; their zone; and the spacing if it is stated."""
    base, spacing = (text_of(series, f"metadata/*/{tag}") for tag in ("baseTime", "spacing"))
    step = _duration(spacing, series) if spacing else None
    if not base or step is None or any(text_of(point, "time") for point in points):
        return *on_one_clock([moment(text_of(point, "time"), point) for point in points], series), step
    (first,), zone = on_one_clock([moment(base, series)], series)
    places = {point: i for i, point in enumerate(series.iterfind("point/MeasurementTVP"))}
    offsets = np.array([places[point] for point in points]) * step
    if not steps.in_months(step):
        return first + offsets, zone, step
    month = first.astype("M8[M]")
    last_days = (month + offsets + 1).astype("M8[s]") - steps.DAY + (first - first.astype("M8[D]"))
    return np.minimum((month + offsets).astype("M8[s]") + (first - month), last_days), zone, step


def _duration(text: str, series: Element) -> np.timedelta64 | None:
    if found := _DURATION.fullmatch(text):
        years, months, *rest = (int(part or 0) for part in found.groups())
        months, seconds = 12 * years + months, sum(n * size for n, size in zip(rest, (604800, 86400, 3600, 60, 1)))
        if not (months and seconds) and months <= 1200 and seconds < 4e9:
            return np.timedelta64(months, "M") if months else seconds * steps.SECOND if seconds else None
    raise problem(series, f"'{text[:40]}' is not a step that Forebay reads. Write one like PT15M, P1D or P1M.")


def _term(element: Element | None) -> str:
    if element is None:
        return ""
    if element.tag == "uom":
        return (element.get("code") or element.get("uom") or _label(element)).strip()
    last = re.split("[/#]", element.get("href", "").rstrip("/"))[-1]
    return last or _label(element) or (element.text or "").strip()


def _terms(series: Element, points: list[Element], tag: str) -> list[str]:
    """What each point says of itself, or else what the series says of all."""
    defaults = series.findall(f"defaultPointMetadata/*/{tag}")
    if len({_term(default) for default in defaults}) > 1:
        raise problem(series, f"The series has more than one default {tag}. Split it where that changes.")
    default, terms = _term(next(iter(defaults), None)), []
    for point in points:
        own = "" if point.find("metadata") is None else _term(point.find(f"metadata/*/{tag}"))
        value = point.find("value") if tag == "uom" else None
        terms.append(own or (value is not None and value.get("uom")) or default)
    return terms or [default]


def _shared(series: Element, points: list[Element], tag: str) -> str:
    if len(terms := sorted(set(_terms(series, points, tag)) - {""})) > 1:
        raise problem(series, f"The {tag} changes within the series: {', '.join(terms[:4])}. Split it there.")
    return "".join(terms)


def _doubts(series: Element, points: list[Element], name: str) -> list[str]:
    poor = sum(term.lower() in ("poor", "suspect", "missing") for term in _terms(series, points, "quality"))
    censored = sum(map(bool, _terms(series, points, "censoredReason")))
    doubts = {
        f"has {poor} values of poor or suspect quality, which are used": poor,
        f"has {censored} censored values, which are used as written": censored,
        "is a running total, and not an amount for each step": text_of(series, "metadata/*/cumulative")
        in ("true", "1"),
    }
    return [f"'{name}' {text}." for text, holds in doubts.items() if holds]
