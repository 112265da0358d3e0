"""A chain of dams with buffer zones: as a study, as a hand-written Numba loop, and in Pywr."""

from typing import Any

import numpy as np
import pandas as pd
from numba import njit

import forebay as fb

DAY = 86400.0
LEVELS, VOLUMES = np.array([100.0, 110, 117.5, 122.5, 125]), np.linspace(0, 1e8, 5)


def study(dams: int, days: int = 3652, **sections: Any) -> fb.Study:
    curve = {"level": LEVELS, "volume": VOLUMES, "units": {"level": "m", "volume": "m3"}}
    variables, network = {}, {}
    for n in range(dams):
        below = f"dam{n + 1}" if n + 1 < dams else None
        variables |= {f"top{n}": {"min": 0, "max": "1e8 m3"}, f"share{n}": {"min": 0, "max": 0.1}}
        network[f"creek{n}"] = {"type": "inflow", "flow": f"rivers.site{n}", "to": f"dam{n}"}
        rule = {"type": "buffer_zone", "top_of_buffer": f"top{n}", "buffer_coefficient": f"share{n}"}
        plant = {"type": "turbine", "max_flow": f"{60 * (n + 1)} m3/s", "tailwater": 0, "efficiency": 0.9, "to": below}
        network[f"dam{n}"] = {
            "type": "reservoir", "curve": curve, "capacity": "1e8 m3", "initial": "5e7 m3", "spill_to": below,
            "rule": rule | {"applied": "after_inflow"}, "outlets": {"plant": plant},
        }  # fmt: skip
    return fb.Study(
        {
            "time": {
                "start": "2002-01-01",
                "end": str(np.datetime64("2002-01-01") + np.timedelta64(days - 1, "D")),
                "step": "1 day",
            },
            "data": {"rivers": {"type": "synthetic_flows", "sites": {f"site{n}": {"mean": 40} for n in range(dams)}}},
            "variables": variables,
            "network": network,
            "objectives": {
                "power": {"type": "average_energy", "of": [f"dam{n}.plant" for n in range(dams)], "goal": "maximize"}
            },
            **sections,
        }
    )


@njit(error_model="numpy")
def by_hand(candidates: np.ndarray, inflows: np.ndarray) -> np.ndarray:
    """Mean MW. The curve is a sum of ramps, which is faster here than np.interp."""
    slopes, result = np.diff(LEVELS) / np.diff(VOLUMES), np.zeros(len(candidates))
    for k, x in enumerate(candidates):
        storage, energy = np.full(inflows.shape[1], 5e7), 0.0
        for t in range(len(inflows)):
            upstream = 0.0
            for n in range(len(storage)):
                level = LEVELS[0]
                for j in range(4):
                    level += slopes[j] * min(max(storage[n] - VOLUMES[j], 0.0), VOLUMES[j + 1] - VOLUMES[j])
                water = storage[n] + (inflows[t, n] + upstream) * DAY
                buffered = min(water, x[2 * n])
                flow = min((water - buffered + x[2 * n + 1] * buffered) / DAY, 60.0 * (n + 1))
                storage[n] = min(water - flow * DAY, 1e8)
                upstream = (water - storage[n]) / DAY
                energy += 9806 * 0.9 * flow * level
        result[k] = energy / len(inflows) / 1e6
    return result


def in_pywr(inflows: np.ndarray) -> Any:
    """The same chain with no buffer, and with no power to work out, both of which favour Pywr. In hm3 and days."""
    from pywr.core import Catchment, Link, Model, Output, Storage
    from pywr.parameters import ArrayIndexedParameter

    start = pd.Timestamp("2002-01-01")
    model = Model(start=start, end=start + pd.Timedelta(days=len(inflows) - 1))
    dams = [Storage(model, f"dam{n}", max_volume=100, initial_volume=50, cost=-1) for n in range(inflows.shape[1])]
    for n, (dam, below) in enumerate(zip(dams, [*dams[1:], Output(model, "sea")])):
        Catchment(model, f"creek{n}", flow=ArrayIndexedParameter(model, inflows[:, n] * DAY / 1e6)).connect(dam)
        for way in (
            Link(model, f"plant{n}", max_flow=60 * (n + 1) * DAY / 1e6, cost=-10),
            Link(model, f"spill{n}", cost=5),
        ):
            dam.connect(way)
            way.connect(below)
    model.setup()
    return model
