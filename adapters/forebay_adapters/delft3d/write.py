"""A run as Delft3D's input series: .bc and .tim for D-Flow FM, and .dis for Delft3D 4."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import forebay as fb
from forebay_adapters import results
from forebay_adapters.catalogue import distinct
from forebay_adapters.tables.axis import elapsed

_QUANTITIES = {"m3/s": "dischargebnd", "m": "waterlevelbnd", "degC": "temperaturebnd"}


class Boundary(NamedTuple):
    """A signal from the start of the run to its end, which Delft3D requires."""

    name: str
    unit: str
    at_end: bool
    values: np.ndarray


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
        at_end = results.is_at_end(run, name)
        initial = run.info["signals"][name].get("initial", values.iloc[0])
        closed = np.r_[initial, values] if at_end else np.r_[values, values.iloc[-1]]
        signed = closed * (-1 if name in withdrawals else 1) + 0.0
        boundaries.append(Boundary(name, results.unit_of(run, name), at_end, signed))

    suffix, caveats = path.suffix.lower(), results.caveats(run)
    flows = [boundary for boundary in boundaries if boundary.unit == "m3/s"]
    if suffix == ".bc":
        return [results.write_text(path, _bc(boundaries, minutes, origin, caveats))]
    if suffix == ".tim":
        return [results.write_text(path, _rows(minutes, *(boundary.values for boundary in boundaries)))]
    if suffix == ".dis":
        if not flows:
            raise fb.InputError("A .dis file holds discharges, and no flow is selected. Select one.")
        return [results.write_text(path, _dis(flows, minutes, origin), "ascii")]
    written = [results.write_text(path / "boundaries.bc", _bc(boundaries, minutes, origin, caveats))]
    if flows:
        written.append(results.write_text(path / "discharges.dis", _dis(flows, minutes, origin), "ascii"))
    stems = distinct([re.sub(r"[^\w.-]", "_", boundary.name).lower() for boundary in boundaries])
    return written + [
        results.write_text(path / f"{stem}.tim", _rows(minutes, b.values)) for stem, b in zip(stems, boundaries)
    ]


def _usual_signals(run: fb.Run) -> list[str]:
    """Each reservoir's inflow, outflow and level; without reservoirs, every node's flow."""
    nodes, known = run.info["nodes"], run.info["signals"]
    names = [f"{n['name']}.{s}" for n in nodes if n["kind"] == "Reservoir" for s in ("inflow", "outflow", "level")]
    return [name for name in names or [f"{node['name']}.flow" for node in nodes] if name in known]


def _rows(*columns: np.ndarray) -> list[str]:
    return [" ".join(f"{value:.10e}" for value in row) for row in zip(*columns)]


def _bc(boundaries: list[Boundary], minutes: np.ndarray, origin: np.datetime64, caveats: list[str]) -> list[str]:
    lines = [*(f"# {text}" for text in caveats), "[General]", "fileVersion = 1.01", "fileType = boundConds"]
    for name, unit, at_end, values in boundaries:
        plain = re.sub(r"[\s#=]", "_", name)
        keys = [
            ("Name", plain),
            ("Function", "timeseries"),
            ("Time-interpolation", "linear" if at_end else "block-from"),
            ("Quantity", "time"),
            ("Unit", f"minutes since {str(origin).replace('T', ' ')}"),
            ("Quantity", _QUANTITIES.get(unit, f"tracerbnd{plain.rpartition('.')[2]}")),
            ("Unit", unit or "-"),
        ]
        lines += ["", "[forcing]", *(f"{key:<32}= {value}" for key, value in keys), *_rows(minutes, values)]
    return lines


def _dis(flows: list[Boundary], minutes: np.ndarray, origin: np.datetime64) -> list[str]:
    names = [re.sub(r"[^ -&(-~]", "_", flow.name)[:20] for flow in flows]  # Delft3D 4 has 20 ASCII characters
    names = [name if names.count(name) == 1 else f"{name[:15]}~{i}" for i, name in enumerate(names, 1)]
    lines = []
    for number, (name, flow) in enumerate(zip(names, flows), 1):
        keys = [
            ("table-name", f"'Discharge : {number}'"),
            ("contents", "'regular   '"),
            ("location", f"'{name:<20}'"),
            ("time-function", "'non-equidistant'"),
            ("reference-time", str(origin)[:10].replace("-", "")),
            ("time-unit", "'minutes'"),
            ("interpolation", "'block'"),
            ("parameter", f"'{'time':<20}'{'':21}unit '[min]'"),
            ("parameter", f"'{'flux/discharge rate':<20}'{'':21}unit '[m3/s]'"),
            ("records-in-table", str(len(minutes))),
        ]
        lines += [f"{key:<21}{value}" for key, value in keys] + [
            f" {t:.7e} {q:.7e}" for t, q in zip(minutes, flow.values)
        ]
    return lines
