"""What the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import forebay as fb

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
DAY = 86400
# A prism of 1 km2: each hm3 is a metre.
PRISM = {"level": [100, 200], "volume": [0, 100], "units": {"level": "m", "volume": "hm3"}}


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def days(count, step="1 day", start="2001-01-01"):
    return {"start": start, "end": str(np.datetime64(start) + np.timedelta64(count - 1, "D")), "step": step}


def steps(values, unit="m3/s"):
    return {"steps": list(values), "unit": unit}


def lake(inflow="0 m3/s", time=None, sections=None, **reservoir):
    """One reservoir, `lake`, that is half full unless told otherwise."""
    lake = {"type": "reservoir", "curve": PRISM, "capacity": "100 hm3", "initial": "50 hm3"} | reservoir
    network = {"river": {"type": "inflow", "flow": inflow, "to": "lake"}, "lake": lake}
    return {"time": time or days(1), "network": network, **(sections or {})}


def series(study, **options):
    """Every signal of a simulation, as arrays by name."""
    run = fb.simulate(fb.Study(study, **options))
    return {name: values.values for name, values in run.series.items()}


def value_of(flow, time, **sections):
    """What a value comes to at each step, read as a flow."""
    return series({"time": time, "network": {"river": {"type": "inflow", "flow": flow}}, **sections})["river.flow"]


def refusal(study, **options):
    with pytest.raises(fb.InputError) as caught:
        fb.Study(study, **options)
    return str(caught.value)


def notes(run, kind=None):
    return " ".join(note["text"] for note in run.info["notes"] if kind in (None, note["kind"]))


def command(*arguments):
    return [sys.executable, "-m", "forebay", *map(str, arguments)]


def spawn(*arguments, env=None, **options):
    """Run the command line in a process of its own."""
    env = {**os.environ, "PYTHONIOENCODING": "utf-8", **{key: str(value) for key, value in (env or {}).items()}}
    return subprocess.run(
        command(*arguments), env=env, capture_output=True, encoding="utf-8", errors="replace", **options
    )
