"""Results in the units that people are shown. What a run stores, and what programs read, stays as computed."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from forebay import units
from forebay.model.figures import Figure
from forebay.model.model import Model
from forebay.runs.info import FitInfo, LimitInfo, RunInfo
from forebay.runs.preferred import kind_of, preferred
from forebay.runs.record import Record

_METRIC = r"m3/s|mm/day|[hk]?m3|k?m2|degC|mm|m"
_CONCENTRATIONS = {"g/m3": "mg/L", "mg/m3": "ug/L", "kg/m3": "g/L"}
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_AMOUNT = re.compile(
    r"(?<!\w)'[^']*'|`[^`]*`"  # a user's own name, which is passed over
    rf"|(?P<by>\b(?:by|by up to|error of) )?(?<![\w.:-])(?:(?P<low>{_NUMBER})(?P<to> to | and ))?"
    rf"(?P<number>{_NUMBER}) (?P<unit>m?g/m3|(?:{_METRIC})(?:\*(?:{_METRIC}|day|s))?)(?![\w/*^]|\.\w)"
)


class Display:
    """Converts to the units in `RunInfo.units`. A kind that has none there is left as it is."""

    def __init__(self, chosen: Mapping[str, str]) -> None:
        self._chosen = chosen

    def unit(self, unit: str) -> str:
        """The unit in which to show something that was computed in `unit`."""
        if not self._chosen or not unit or not units.is_unit(unit) or units.per_months(unit):
            return unit
        if unit == "K":  # as often a difference as a temperature
            return unit
        if (kind := kind_of(unit)) and "*year" not in unit:  # a flow times a return period is no volume
            return self._chosen.get(kind, unit)
        if unit in _CONCENTRATIONS:
            return _CONCENTRATIONS[unit] if units.is_us(self._chosen.get("volume", "")) else unit
        return self._compound(unit)

    def _compound(self, unit: str) -> str:
        """Part by part. Radiation and loads stay per square or cubic metre, as they are everywhere."""
        if units.convertible(unit, "(m3/s)^2") and "flow" in self._chosen:
            return _squared(self._chosen["flow"])
        if units.convertible(unit, "m3*m3") and "volume" in self._chosen:
            return _squared(self._chosen["volume"])
        if re.search(r"[gWJ]/m[23]", unit):
            return unit
        shown = re.sub(rf"(?<![\w.])({_METRIC})(?!\w)", lambda part: self._part(part[0]), unit)
        return shown if units.is_unit(shown) and units.convertible(unit, shown) else unit

    def _part(self, unit: str) -> str:
        return unit if (shown := self.unit(unit)) == unit else _bracketed(shown)

    def show(self, values: Any, unit: str, difference: bool = False) -> tuple[Any, str]:
        """Numbers in `unit`, as they are to be shown, and the unit that they then have."""
        shown = self.unit(unit)
        return values if shown == unit else units.conversion(unit, shown, difference)(values), shown

    def sentence(self, text: str) -> str:
        """A note, with the metric amounts in it converted."""
        return _AMOUNT.sub(self._amount, text) if self._chosen else text

    def _amount(self, found: re.Match[str]) -> str:
        if not found["unit"] or (shown := self.unit(found["unit"])) == found["unit"]:
            return found[0]
        convert = units.conversion(found["unit"], shown, bool(found["by"]))
        low = _reworded(found["low"], convert) + found["to"] if found["low"] else ""
        return f"{found['by'] or ''}{low}{_reworded(found['number'], convert)} {shown}"


AS_COMPUTED = Display({})


def _bracketed(unit: str) -> str:
    return unit if unit.isalpha() else f"({unit})"


def _squared(unit: str) -> str:
    return f"{_bracketed(unit)}^2"


def _reworded(written: str, convert: units.Conversion) -> str:
    """With the fewest digits that the rounding of the original allows, so that 1202.64 hm3 is 975 TAF again."""
    digits, _, power = written.replace(",", "").partition("e")
    value = convert(float(written.replace(",", "")))
    rounding = 0.5 * 10.0 ** (int(power or 0) - len(digits.partition(".")[2])) * convert.scale
    allowed = min(rounding, 0.005 * abs(value))
    short = next(near for n in range(1, 18) if abs((near := float(f"{value:.{n}g}")) - value) <= allowed)
    return f"{short:,.12g}"


def infer_units(content: Mapping[str, Any], model: Model) -> dict[str, str]:
    """`RunInfo.units`: a unit by kind, and one under `figure:NAME` or `difference:NAME` for each figure to convert."""
    chosen = preferred(content, model)
    display, figures = Display(chosen), {}
    for figure in model.figures if chosen else ():
        shown = display.unit(figure.unit)
        if kind_of(figure.unit) == "area" and kind_of(figure.input_units.get("of", "")) == "length":
            shown = _squared(chosen["length"]) if "length" in chosen else figure.unit
        if shown != figure.unit and not (_has_own_unit(figure, content) or _has_doubtful_zero(figure)):
            figures[f"{'difference' if figure.difference else 'figure'}:{figure.name}"] = shown
    return chosen | figures


def _has_own_unit(figure: Figure, content: Mapping[str, Any]) -> bool:
    """Whether the study asks for the figure's unit, by `unit` or by writing a limit in it."""
    entry = {**(content.get("objectives") or {}), **(content.get("constraints") or {})}.get(figure.written)
    if not isinstance(entry, Mapping):
        return False
    limits = [units.split_quantity(entry.get(key)) for key in ("at_least", "at_most")]
    return entry.get("unit") is not None or any(parts and parts[1] == figure.unit for parts in limits)


def _has_doubtful_zero(figure: Figure) -> bool:
    """Whether it is in degrees, and made of several terms, which may come to a temperature or to a difference."""
    of = getattr(getattr(figure.objective, "of", None), "raw", None)
    return kind_of(figure.unit) == "temperature" and not (figure.difference or isinstance(of, str))


class _Figures:
    """The conversion of each figure that has one."""

    def __init__(self, info: RunInfo) -> None:
        self.units: dict[str, str] = {}
        self._conversions: dict[str, units.Conversion] = {}
        for figure in info.figures:
            for role in ("figure", "difference"):
                if shown := info.units.get(f"{role}:{figure.name}"):
                    self.units[figure.name] = shown
                    self._conversions[figure.name] = units.conversion(figure.unit, shown, role == "difference")

    def value(self, name: str, value: Any) -> Any:
        return value if value is None or name not in self._conversions else self._conversions[name](value)

    def fields(self, part: Any, *keys: str) -> Any:
        """A copy of a figure's description or of its limit."""
        changes = {key: self.value(part.name, getattr(part, key)) for key in keys}
        return part.model_copy(update=changes | {"unit": self.units.get(part.name, part.unit)})

    def limit(self, limit: LimitInfo, computed: Mapping[str, str]) -> LimitInfo:
        if limit.name not in self.units or limit.unit != computed[limit.name]:
            return limit
        margin = limit.margin * self._conversions[limit.name].scale
        return self.fields(limit.model_copy(update={"margin": margin}), "value", "limit")

    def table(self, table: pd.DataFrame) -> pd.DataFrame:
        table = table.copy()
        for name in self.units.keys() & set(table.columns):
            table[name] = self.value(name, table[name])
        return table


def displayed(run: Record) -> Record:
    """A run with its figures, fitted curves and notes converted. Series, uses and balances are left to `Display`."""
    info = run.info
    if not info.units:
        return run
    display, figures = Display(info.units), _Figures(info)
    computed = {figure.name: figure.unit for figure in info.figures}
    changes: dict[str, Any] = {
        "units": {kind: unit for kind, unit in info.units.items() if ":" not in kind},  # nothing is converted twice
        "figures": [figures.fields(figure, "at_least", "at_most", "benchmark") for figure in info.figures],
        "constraints": [figures.limit(limit, computed) for limit in info.constraints],
        "notes": [note.model_copy(update={"text": display.sentence(note.text)}) for note in info.notes],
        "fits": [_fit(fit, display) for fit in info.fits],
        "likeness": [
            row.model_copy(
                update={key: display.show(getattr(row, key), row.unit)[0] for key in ("record", "made")}
                | {"unit": display.unit(row.unit)}
            )
            for row in info.likeness
        ],
    }
    if info.baseline:
        scores = {name: figures.value(name, value) for name, value in info.baseline.figures.items()}
        changes["baseline"] = info.baseline.model_copy(update={"figures": scores})
    tables: dict[str, Any] = {
        name: figures.table(table)
        for name in ("solutions", "members", "baseline_members")
        if (table := getattr(run, name, None)) is not None
    }
    goals = [figure.name for figure in info.figures if figure.goal]
    if "best" in run.convergence and len(goals) == 1:
        tables["convergence"] = run.convergence.assign(best=figures.value(goals[0], run.convergence["best"]))
    return replace(run, info=info.but(**changes), **tables)


def with_series_displayed(run: Record) -> Record:
    """`displayed`, with the chosen solution's signals converted too. It is for writing out, and not for drawing."""
    display, signals, about = Display(run.info.units), {}, {}
    for name, signal in run.info.signals.items():
        signals[name], unit = display.show(run.traces.signals[name], signal.unit)
        initial = {} if signal.initial is None else {"initial": display.show(signal.initial, signal.unit)[0]}
        about[name] = signal.model_copy(update={"unit": unit, **initial})
    run = displayed(run)
    return replace(run, info=run.info.but(signals=about), traces=run.traces._replace(signals=signals))


def _fit(fit: FitInfo, display: Display) -> FitInfo:
    points, labels = np.array(fit.points, float).reshape(-1, 3), {}
    for key, columns in (("x_label", slice(0, 1)), ("y_label", slice(1, 3))):
        if named := re.fullmatch(r"(.*) \[(.+)\]", getattr(fit, key)):
            points[:, columns], unit = display.show(points[:, columns], named[2])
            labels[key] = f"{named[1]} [{unit}]"
    return fit.model_copy(update={"points": points.tolist(), **labels})
