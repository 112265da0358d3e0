"""A run as Delft3D's input series: .bc and .tim for D-Flow FM, and .dis for Delft3D 4."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

import forebay as fb
from forebay_adapters import results
from forebay_adapters.catalogue import distinct
from forebay_adapters.tables.axis import elapsed

log = logging.getLogger("forebay")

Kind = Literal["flow", "level", "salinity", "temperature", "tracer", "other"]
_QUANTITIES = {
    "flow": "dischargebnd",
    "level": "waterlevelbnd",
    "salinity": "salinitybnd",
    "temperature": "temperaturebnd",
}
_CONSTITUENTS = ("salinity", "temperature", "tracer")  # in the order of a .dis file's columns
_NOT_WATER_FLOWING = re.compile(r"(^|_)(capacity|demand|deficit|shortage|shortfall|unmet|max|min|limit)(_|$)")


class Boundary(NamedTuple):
    """A signal from the start of the run to its end, which Delft3D requires."""

    name: str
    kind: Kind
    unit: str
    at_end: bool
    values: np.ndarray

    @property
    def node(self) -> str:
        return self.name.partition(".")[0]

    @property
    def what(self) -> str:
        return self.name.rpartition(".")[2]


Discharge = tuple[Boundary, list[Boundary]]  # a flow and what it carries


def write(
    run: fb.Run, path: Path, signals: Sequence[str], reference: str | None, withdrawals: Sequence[str]
) -> list[Path]:
    frame = results.series_frame(run, signals or _usual_signals(run))
    for name in set(withdrawals) - set(frame):
        raise fb.InputError(f"'{name}' is not among the signals written. {fb.suggest(name, frame)}")
    times = np.append(frame.index.to_numpy().astype("M8[s]"), results.step_ends(run)[-1])
    origin = elapsed(np.zeros(1), reference or str(times[0].astype("M8[D]")))[0]
    if origin > times[0] or origin != origin.astype("M8[D]"):
        raise fb.InputError(f"The reference date must be a day no later than the run's start, {times[0]}. Change it.")
    minutes = (times - origin) / np.timedelta64(1, "m")
    boundaries = []
    for name, values in frame.items():
        kind, unit = _kind(name, results.unit_of(run, name), run.info["signals"][name].get("plot", ""))
        at_end = results.is_at_end(run, name)
        initial = run.info["signals"][name].get("initial", values.iloc[0])
        closed = np.r_[initial, values] if at_end else np.r_[values, values.iloc[-1]]
        if unit != results.unit_of(run, name):
            closed = fb.convert(closed, results.unit_of(run, name), "kg/m3" if unit == "ppt" else unit)
        boundaries.append(Boundary(name, kind, unit, at_end, closed * (-1 if name in withdrawals else 1) + 0.0))

    suffix, caveats = path.suffix.lower(), results.caveats(run)
    discharges, left_out = _discharges(boundaries)
    left_out = left_out if signals else []  # the usual levels were not asked for
    if suffix == ".bc":
        written = [results.write_text(path, _bc(boundaries, minutes, origin, caveats))]
        advice = _bc_advice(boundaries)
    elif suffix == ".tim":
        written = [results.write_text(path, _rows(minutes, *(boundary.values for boundary in boundaries)))]
        advice = _tim_advice(boundaries)
    elif suffix == ".dis":
        if not discharges:
            raise fb.InputError("A .dis file holds discharges, and no flow is selected. Select one.")
        if left_out:
            raise fb.InputError(f"{path.name} cannot hold all that is selected. {' '.join(left_out)}")
        written = [results.write_text(path, _dis(discharges, minutes, origin), "ascii")]
        advice = _dis_advice(discharges)
    else:
        written = [results.write_text(path / "boundaries.bc", _bc(boundaries, minutes, origin, caveats))]
        advice = _bc_advice(boundaries) + _tim_advice(boundaries)
        if discharges:
            written.append(results.write_text(path / "discharges.dis", _dis(discharges, minutes, origin), "ascii"))
            advice += _dis_advice(discharges) + [f"discharges.dis lacks a selected signal. {why}" for why in left_out]
        else:
            advice.append("No flow is selected, so no .dis file is written.")
        stems = distinct([re.sub(r"[^\w.-]", "_", boundary.name).lower() for boundary in boundaries])
        written += [results.write_text(path / f"{s}.tim", _rows(minutes, b.values)) for s, b in zip(stems, boundaries)]
    for text in advice:
        log.warning("Warning: %s", text)
    return written


def _kind(name: str, unit: str, plot: str) -> tuple[Kind, str]:
    """What a signal is to Delft3D, and the unit to write it in. A unit can rule a kind out, but a head is in m too."""
    what = name.rpartition(".")[2].lower()
    if re.fullmatch(r"(water_)?temp(erature)?(_(surface|bottom|mean))?", what) and _converts(unit, "degC"):
        return "temperature", "degC"
    if what == "salinity" and _converts(unit, "kg/m3"):
        return "salinity", "ppt"
    if plot == "quality" or _converts(unit, "kg/m3"):
        return "tracer", unit
    if (plot in ("level", "zone") or re.fullmatch(r"(water_?)?level|stage|tailwater", what)) and _converts(unit, "m"):
        return "level", "m"
    if _converts(unit, "m3/s") and not _NOT_WATER_FLOWING.search(what):
        return "flow", "m3/s"
    return "other", unit


def _converts(unit: str, target: str) -> bool:
    try:
        fb.convert(1.0, unit, target)
    except fb.InputError:
        return False
    return bool(unit)


def _discharges(boundaries: list[Boundary]) -> tuple[list[Discharge], list[str]]:
    """The tables of a .dis, which must all have the same columns, and why any signal is in none of them."""
    flows = [b for b in boundaries if b.kind == "flow"]
    carried = [b for kind in _CONSTITUENTS for b in boundaries if b.kind == kind]
    discharges: list[Discharge] = [(flow, []) for flow in flows]
    reasons = {b.name: "is neither a flow nor something that water carries" for b in boundaries if b.kind != "flow"}
    for what in dict.fromkeys(b.what for b in carried):
        offered = [b for b in carried if b.what == what]
        # A lone flow takes a lone constituent from anywhere. Otherwise each takes that of its own node.
        own = [offered if len(flows) == len(offered) == 1 else [b for b in offered if b.node == f.node] for f in flows]
        if unmatched := [flow.name for flow, found in zip(flows, own) if len(found) != 1]:
            why = f"needs a column in every discharge, so select one '{what}' at the node of {', '.join(unmatched)}"
            reasons |= {b.name: f"{why} (a junction gives what passes it)" for b in offered}
            continue
        reasons |= {b.name: "is carried by no selected flow, so select one at its node" for b in offered}
        for (_, columns), (column,) in zip(discharges, own):
            columns.append(column)
            reasons.pop(column.name, None)
    return discharges, [
        f"'{name}' {why}. Otherwise leave it out, or use a .bc or .tim." for name, why in reasons.items()
    ]


def _bc_advice(boundaries: list[Boundary]) -> list[str]:
    return [
        f"D-Flow FM has no boundary for '{b.name}', so the .bc gives it the quantity '{_quantity(b)}', "
        "which the model does not use."
        for b in boundaries
        if b.kind == "other"
    ]


def _tim_advice(boundaries: list[Boundary]) -> list[str]:
    held = any(not b.at_end and np.ptp(b.values) > 0 for b in boundaries)
    return ["Delft3D joins the values of a .tim by lines, which changes each step's volume. A .bc keeps it."] * held


def _dis_advice(discharges: list[Discharge]) -> list[str]:
    columns = ", ".join(b.what for b in discharges[0][1])
    return [
        "In Delft3D 4, set each discharge's interpolation to Block (N after its name in the .src file). "
        "The model's setting overrules that of the .dis, and Linear changes each step's volume.",
        "Delft3D 4 needs a column in the .dis for each of its model's constituents, in the model's order. "
        + (f"This one has {columns}." if columns else "This one has none: select them if the model has any."),
        *(
            f"In the .dis, '{flow.name}' carries '{b.name}', which need not be that of the water in this flow."
            for flow, carried in discharges
            for b in carried
            if b.node != flow.node or flow.what in ("inflow", "evaporation")
        ),
    ]


def _usual_signals(run: fb.Run) -> list[str]:
    """Each reservoir's inflow, outflow and level; without reservoirs, every node's flow."""
    nodes, known = run.info["nodes"], run.info["signals"]
    names = [f"{n['name']}.{s}" for n in nodes if n["kind"] == "Reservoir" for s in ("inflow", "outflow", "level")]
    return [name for name in names or [f"{node['name']}.flow" for node in nodes] if name in known]


def _rows(*columns: np.ndarray) -> list[str]:
    return [" ".join(f"{value:.10e}" for value in row) for row in zip(*columns)]


def _quantity(boundary: Boundary) -> str:
    what = re.sub(r"[\s#=]", "_", boundary.what)
    return f"tracerbnd{what}" if boundary.kind == "tracer" else _QUANTITIES.get(boundary.kind, what)


def _bc(boundaries: list[Boundary], minutes: np.ndarray, origin: np.datetime64, caveats: list[str]) -> list[str]:
    lines = [*(f"# {text}" for text in caveats), "[General]", "fileVersion = 1.01", "fileType = boundConds"]
    for boundary in boundaries:
        name, _, unit, at_end, values = boundary
        plain = re.sub(r"[\s#=]", "_", name)
        keys = [
            ("Name", plain),
            ("Function", "timeseries"),
            ("Time-interpolation", "linear" if at_end else "block-from"),
            ("Quantity", "time"),
            ("Unit", f"minutes since {str(origin).replace('T', ' ')}"),
            ("Quantity", _quantity(boundary)),
            ("Unit", unit or "-"),
        ]
        lines += ["", "[forcing]", *(f"{key:<32}= {value}" for key, value in keys), *_rows(minutes, values)]
    return lines


def _ascii(name: str) -> str:
    return re.sub(r"[^ -&(-~]", "_", name)[:20]  # Delft3D 4 has 20 ASCII characters


def _dis_column(boundary: Boundary) -> tuple[str, str, np.ndarray]:
    if boundary.kind != "tracer":
        return boundary.kind.capitalize(), boundary.unit, boundary.values
    if _converts(boundary.unit, "kg/m3"):
        return _ascii(boundary.what), "kg/m3", fb.convert(boundary.values, boundary.unit, "kg/m3")
    return _ascii(boundary.what), _ascii(boundary.unit or "-"), boundary.values


def _dis(discharges: list[Discharge], minutes: np.ndarray, origin: np.datetime64) -> list[str]:
    names = [_ascii(flow.name) for flow, _ in discharges]
    names = [name if names.count(name) == 1 else f"{name[:15]}~{i}" for i, name in enumerate(names, 1)]
    lines = []
    for number, (name, (flow, carried)) in enumerate(zip(names, discharges), 1):
        columns = [("time", "min", minutes), ("flux/discharge rate", "m3/s", flow.values), *map(_dis_column, carried)]
        keys = [
            ("table-name", f"'Discharge : {number}'"),
            ("contents", "'regular   '"),
            ("location", f"'{name:<20}'"),
            ("time-function", "'non-equidistant'"),
            ("reference-time", str(origin)[:10].replace("-", "")),
            ("time-unit", "'minutes'"),
            ("interpolation", "'block'"),
            *(("parameter", f"'{label:<20}'{'':21}unit '[{unit}]'") for label, unit, _ in columns),
            ("records-in-table", str(len(minutes))),
        ]
        lines += [f"{key:<21}{value}" for key, value in keys]
        lines += ["".join(f" {value:.7e}" for value in row) for row in zip(*(values for _, _, values in columns))]
    return lines
