"""The contract that every component must keep. Forebay's own tests run it over all the built-in ones.

def test_hedging():
    forebay.testing.check_component("hedging", {"demand": "20 m3/s", "trigger": "30 hm3"})
"""

from __future__ import annotations

import inspect
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from forebay import units
from forebay.api.optimize import optimize
from forebay.api.preview import Preview
from forebay.api.simulate import simulate
from forebay.api.study import Study, checked
from forebay.components.adapter import Adapter
from forebay.components.base import Component, walk
from forebay.components.fields import Measure, Value
from forebay.engine.graph import Constant, Forcing
from forebay.engine.program import Program
from forebay.errors import StudyError
from forebay.registry import Plugins, Registry, kind_name
from forebay.runs.trace import Trace
from forebay.search.scoring import Scorer

__all__ = ["check_component", "check_study"]

_PLACES = {
    "Rule": "network.lake.rule",
    "Outlet": "network.lake.outlets.tested",
    "WaterQuality": "network.lake.quality",
    "Policy": "policies.tested",
    "Objective": "objectives.tested",
    "Optimizer": "optimizer",
    "Generator": "data.tested",
}


def _host() -> dict[str, Any]:
    """Two reservoirs, which some candidates empty and others overflow."""
    curve = {"level": [100, 110, 120, 140], "volume": [0, 10, 40, 160], "units": {"level": "m", "volume": "hm3"}}
    reservoir = {
        "type": "reservoir",
        "curve": curve,
        "capacity": "60 hm3",
        "initial": "start",
        "evaporation": "4 mm/day",
    }
    plant = {"type": "turbine", "request": "demand", "max_flow": "60 m3/s", "tailwater": "50 m", "efficiency": 0.9}
    plant["installed_power"] = "40 MW"
    return {
        "time": {"start": "2003-12-10", "end": "2004-03-05", "step": "1 day"},
        "data": {"gauge": {"type": "synthetic_flows", "sites": {"flow": {"mean": 40, "variation": 1}}}},
        "variables": {
            "wetness": {"min": 0, "max": 3},
            "start": {"min": "0 hm3", "max": "60 hm3"},
            "demand": {"min": "0 m3/s", "max": "60 m3/s"},
        },
        "network": {
            "stream": {"type": "inflow", "flow": {"product": ["gauge.flow", "wetness"]}, "to": "upper"},
            "upper": {**reservoir, "outlets": {"plant": {**plant, "to": "lake"}}, "spill_to": "lake"},
            "lake": {**reservoir, "outlets": {"plant": {**plant, "to": "river"}}, "spill_to": "river"},
            "river": {"type": "junction"},
        },
        "objectives": {"power": {"type": "mean", "of": "lake.plant.power", "goal": "maximize"}},
    }


def check_component(
    name: str, settings: Mapping[str, Any], *, overrides: Mapping[str, Any] | None = None, plugins: Plugins = ()
) -> None:
    """Put a component into a small study, and raise AssertionError if it breaks the contract.

    The study has an inflow `stream`, reservoirs `upper` and `lake` (100 to 140 m, 60 hm3, each with a turbine
    `plant`), and a junction `river`. Settings may name these, the column `gauge.flow`, and the variables
    `wetness` (0 to 3) and `demand` (a flow). A rule, outlet or water-quality model goes on `lake`. A node
    is called `tested` and is sent the outflow of `upper` if it takes water. `overrides` changes the study.
    """
    cls = Registry(plugins).component(name, Component)
    kind, entry = kind_name(cls), {"type": name, **settings}
    _require(bool(cls.__doc__), f"{name} needs a docstring, for the reference page.")
    if issubclass(cls, Adapter):
        if cls.read is not Adapter.read:
            _check_adapter(Preview(settings.get("file"), entry, plugins))
        if cls.write is not Adapter.write:
            with tempfile.TemporaryDirectory() as folder:
                files = simulate(Study(_host())).export(name, Path(folder, "results"), plugins=plugins)
                _require(bool(files) and all(file.stat().st_size for file in files), f"{name} wrote nothing.")
        return

    def host(changes: Mapping[str, Any]) -> Study:
        return Study(_host(), overrides={**changes, **(overrides or {})}, plugins=plugins)

    if kind == "External":
        study = host({"external.tested": entry})
        twice = [simulate(study, allow_commands=True).series for _ in range(2)]
        _require(twice[0].equals(twice[1]), f"{name} gives other outputs for the same candidate.")
        return
    if kind == "Formula":
        study = host({"objectives.tested": {"type": "mean", "of": entry}})
    elif kind in _PLACES:
        study = host({_PLACES[kind]: entry})
    else:
        try:
            study = host({"network.tested": entry, "network.upper.outlets.plant.to": "tested"})
        except StudyError:
            study = host({"network.tested": entry})
    if kind == "Generator":
        first, again = (checked(host({_PLACES[kind]: entry})).task.model.data["tested"] for _ in range(2))
        for column in first.names():
            one, other = [data.aligned(column, data.record(column).unit).values for data in (first, again)]
            _require(np.array_equal(one, other), f"{name} gives other values for '{column}' each time. Seed it.")
    elif kind == "Optimizer":
        runs = [optimize(study).solutions for _ in range(2)]
        _require(runs[0].equals(runs[1]), f"{name} gives another result for the same seed, so it cannot be resumed.")
    else:
        check_study(study)


def check_study(study: Study) -> None:
    """Check every component of a study, on candidates from across its variables' ranges.

    Units are declared; the water balance closes; compiled equals interpreted; lanes are independent.
    """
    model = checked(study).task.model
    _check_units(study)
    lower, upper = model.variables.candidate("lower"), model.variables.candidate("upper")
    shares = np.random.default_rng(0).random((11, len(lower)))
    shares[:4] = shares[:4].round()  # corners are where reservoirs run dry and overflow
    candidates = lower + np.vstack([shares, np.zeros(len(lower)), np.ones(len(lower))]) * (upper - lower)
    watched = {name: output.signal for name, output in model.outputs.items()}
    for figure, fields in model.inputs.items():  # a formula may feed a figure and nothing else
        watched |= {f"The `{key}` of {figure}": s for key, s in fields.items() if not isinstance(s, Constant | Forcing)}
    names, signals = list(watched), list(watched.values())
    program, scorer = Program(signals, [], len(model.time)), Scorer([model], None)
    together, scores = program.run(candidates), scorer.block(candidates)
    for failure in together.failures.values():
        raise AssertionError(f"{failure} in step {failure.step}.")
    for reason in scores.failures.values():
        raise AssertionError(f"A candidate failed: {reason}.")
    for step in program.uncompiled():
        raise AssertionError(f"{step.__qualname__} does not compile.")

    for lane, candidate in enumerate(candidates):
        Trace(model, candidate[None]).balances()
        for name, alone, in_block in zip(names, program.run(candidate[None]).series[:, 0], together.series[:, lane]):
            _require(np.array_equal(alone, in_block), f"{name} depends on the other candidates in its block.")
            _require(not name.endswith(".storage") or alone.min() >= 0, f"{name} goes negative.")
        same = np.array_equal(scorer.block(candidate[None]).values[0], scores.values[lane])
        _require(same, "A score depends on the other candidates in its block. Reduce along time, which is contiguous.")
    interpreted = Program(signals, [], len(model.time), interpreted=True).run(candidates)
    for failure in interpreted.failures.values():
        raise AssertionError(f"The result differs between compiled and Python, where {failure} in step {failure.step}.")
    for name, slow, fast in zip(names, interpreted.series, together.series):
        size = np.abs(fast).max(axis=1, where=np.isfinite(fast), initial=1e-3, keepdims=True)
        close = np.allclose(slow, fast, rtol=1e-9, atol=1e-9 * size)
        _require(close, f"{name} differs between the compiled step and the same step in Python.")


def _check_units(study: Study) -> None:
    model = checked(study).task.model
    for name, output in model.outputs.items():
        _require(units.is_unit(output.unit), f"{name} is published in '{output.unit}', which is no unit.")
    for item, _, _ in walk([model.components, [figure.objective for figure in model.figures]]):
        if isinstance(item, Value) and isinstance(item.kind, Measure) and "{" not in (item.kind.unit or "{"):
            _require(units.is_unit(item.kind.unit or ""), f"'{item.kind.unit}' is no unit.")
        if not isinstance(item, Value) and inspect.isfunction(step := getattr(item, "step", None)):
            for name in inspect.signature(step).parameters.keys() & type(item).model_fields.keys():
                plain = isinstance(getattr(item, name), float)
                _require(
                    not plain, f"{type(item).__name__}.{name} declares no unit. Use a type such as forebay.Number."
                )


def _check_adapter(preview: Preview) -> None:
    _require(bool(preview.names), "The adapter found no series.")
    for name in preview.names:
        _, series = preview.series(name)
        _require(series.times.dtype.kind in "Mm", f"The times of '{name}' are neither datetime64 nor timedelta64.")
        _require(series.times.shape == series.values.shape, f"'{name}' has not one value for each time.")
        _require(units.is_unit(series.unit), f"'{name}' is in '{series.unit}', which is no unit.")


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise AssertionError(message)
