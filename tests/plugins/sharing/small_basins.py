"""The parts of small synthetic basins. Flows are in m3/s, and volumes in days of 1 m3/s."""

import numpy as np

import forebay as fb
from kit import DAY, days, notes, steps

# Each metre holds one day of 1 m3/s, so a level in metres is also the storage.
TANK = {"level": [0, 200], "volume": [0, 200 * DAY], "units": {"level": "m", "volume": "m3"}}


def worth(flow_days):
    return f"{flow_days * DAY} m3"


def flow(value):
    if isinstance(value, list | np.ndarray):
        return steps(map(float, value))
    return f"{value} m3/s" if isinstance(value, int | float) else value


def river(value, to, **keys):
    return {"type": "inflow", "flow": flow(value), "to": to, **keys}


def gate(to, **keys):
    return {"type": "gate", "to": to, **keys}


def turbine(to, most, **keys):
    return {"type": "turbine", "to": to, "max_flow": flow(most), "efficiency": 0.9, "tailwater": "0 m", **keys}


def dam(initial, to, priority=9, capacity=100, **keys):
    sizes = {"initial": worth(initial), "capacity": worth(capacity), "curve": TANK}
    ways = {"outlets": {"out": gate(to)}, "spill_to": to} if to else {}
    return {"type": "reservoir", **sizes, **ways, **({"priority": priority} if priority else {}), **keys}


def reach(lag, to, local_inflow="known", before=0):
    return {"type": "reach", "lag": lag, "to": to, "local_inflow": local_inflow, "initial_flow": flow(before)}


def least(value, priority=1, **keys):
    return {"type": "requirement", "at_least": flow(value), "priority": priority, **keys}


def limit(value, priority=1):
    return {"type": "requirement", "at_most": flow(value), "priority": priority}


def user(value, *sources, priority=1, **keys):
    return {"type": "demand", "demand": flow(value), "priority": priority, "sources": list(sources), **keys}


def study(time, sections=None, **network):
    return {"time": days(time) if isinstance(time, int) else time, "network": network, **(sections or {})}


def run(*arguments, **network):
    return fb.simulate(fb.Study(study(*arguments, **network)))


def same(found, name, expected, first=0):
    """A signal from step `first`, for as many steps as are expected."""
    values = found.series[name].values[first : first + len(expected)] / (DAY if name.endswith("storage") else 1)
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-7, err_msg=name)
    assert "than was planned" not in notes(found)


def causes(found, name):
    return next(use["causes"] for use in found.info["uses"] if use["name"] == name)
