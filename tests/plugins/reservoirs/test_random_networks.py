"""Whatever the network: the balance closes, nothing is negative, and batches and threads do not matter."""

import numpy as np
import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st

import forebay as fb
from kit import PRISM

ROUTINGS = ["sequence", "euler", "heun", "rk3", "rk4", "storage_indication"]
RULES = [
    None,
    {"type": "buffer_zone", "top_of_inactive": "5 hm3", "top_of_buffer": "30 hm3", "buffer_coefficient": "share"},
    {"type": "buffer_zone", "top_of_conservation": "60 hm3", "max_outflow": "demand", "applied": "after_inflow"},
    {"type": "guide_curve", "target": "40 hm3", "share": "share"},
    {"type": "hedged_release", "demand": "demand", "trigger": "50 hm3"},
    {"type": "schedule", "flow": "demand"},
]
OUTLETS = [
    {"type": "gate", "request": "demand"},
    {"type": "gate", "elevation": "130 m", "min_flow": "3 m3/s"},
    {"type": "turbine", "power_target": "30 MW", "max_flow": "demand", "tailwater": "90 m", "efficiency": 0.9},
    {"type": "fitted_turbine", "request": "demand", "conversion": [0, 0.004]},
    {"type": "floodgate", "above": "70 hm3", "share": "share"},
    {"type": "given_outflow", "flow": "demand"},
    {"type": "weir", "crest": "170 m", "length": "1 m"},
    {"type": "orifice", "crest": "110 m", "opening": "1 m2"},
    {"type": "rating_curve", "table": {"level": [100, 190], "flow": [0, 400], "units": {"level": "m", "flow": "m3/s"}}},
]
RIVERS = [
    {"type": "junction"},
    {"type": "channel", "capacity": "demand"},
    {"type": "reach", "lag": "2.3 day", "initial_flow": "5 m3/s"},
    {"type": "reach", "muskingum": {"k": "1.5 day"}},
    {"type": "gauge", "rating": {"flow": [0, 99], "stage": [0, 9], "units": {"flow": "m3/s", "stage": "m"}}},
]


def network(seed):
    random = np.random.default_rng(seed)
    count, nodes = random.integers(2, 7), {}

    def pick(options):
        return options[random.integers(len(options))]

    for i in range(count):
        below = [*(f"n{j}" for j in range(i + 1, count)), None]
        nodes[f"in{i}"] = {
            "type": "inflow",
            "flow": {"product": ["rain.flow", "wetness", random.random()]},
            "to": f"n{i}",
        }
        nodes[f"n{i}"] = pick(RIVERS) | {"to": pick(below)}
        if i == 0 or random.random() < 0.6:
            nodes[f"n{i}"] = {
                "type": "reservoir",
                "curve": PRISM,
                "capacity": pick(["90 hm3", "100 hm3", None]),
                "initial": pick([0, "1 hm3", "90 hm3"]),
                "evaporation": pick([None, "50 mm/day", "-5 mm/day"]),
                "rule": pick(RULES),
                "routing": pick(ROUTINGS),
                "outlets": {f"o{k}": pick(OUTLETS) | {"to": pick(below)} for k in range(random.integers(4))},
                "spill_to": pick(below),
            }
            if i and random.random() < 0.5:
                nodes[f"p{i}"] = {
                    "type": "pump",
                    "intake": f"n{i}",
                    "to": "n0",
                    "request": "demand",
                    "max_flow": "99 m3/s",
                    "efficiency": 0.8,
                }
    return {
        "time": {"start": "2001-01-01", "end": "2001-02-20", "step": "1 day"},
        "data": {"rain": {"type": "synthetic_flows", "seed": seed, "sites": {"flow": {"mean": 300, "variation": 2}}}},
        "variables": {
            "wetness": {"min": 0, "max": 2},
            "share": {"min": 0, "max": 1},
            "demand": {"min": 0, "max": "400 m3/s"},
        },
        "network": nodes,
        "objectives": {"kept": {"type": "mean", "of": "n0.storage"}, "out": {"type": "total", "of": "n0.outflow"}},
    }


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.sampled_from([0, 0.05, 2]), st.floats(0, 1), st.sampled_from([0, 30, 400]))
@example(9191, 0, 0.0, 30)  # a dry pool, through which 1e-11 m3 of rounding passes
def test_the_balance_closes_and_nothing_is_negative(seed, wetness, share, demand):
    study = network(seed)
    run = fb.simulate(fb.Study(study), {"wetness": wetness, "share": share, "demand": demand})
    assert max(node["error"] for node in run.info["balance"]) <= 1e-9
    series = run.series.to_dataframe()
    assert (series.filter(regex=r"\.(storage|flow|spill|outflow|outflow_end|overflow|power)$") >= 0).all().all()
    # The same again, from the published series alone.
    for name, node in study["network"].items():
        if node["type"] == "reservoir":
            pumped = series.get(f"p{name[1:]}.flow", 0)
            net = (
                series[f"{name}.inflow"] - series[f"{name}.outflow"] - series[f"{name}.evaporation"] - pumped
            ) * 86400
            start = {0: 0, "1 hm3": 1e6, "90 hm3": 90e6}[node["initial"]]
            throughput = start + (series[f"{name}.inflow"].sum() + 1) * 86400
            np.testing.assert_allclose(start + net.cumsum(), series[f"{name}.storage"], rtol=0, atol=1e-9 * throughput)


@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_results_do_not_depend_on_batch_or_workers(seed):
    study = fb.Study(network(seed))
    table = pd.DataFrame(
        np.random.default_rng(seed).random((150, 3)) * [2, 1, 400], columns=["wetness", "share", "demand"]
    )
    together = fb.simulate(study, table, workers=1).solutions[["kept", "out"]].to_numpy()
    for rows, workers in ((slice(None, None, -1), 3), (slice(70, 77), 2), (slice(149, 150), 1)):
        np.testing.assert_array_equal(
            fb.simulate(study, table[rows], workers=workers).solutions[["kept", "out"]], together[rows]
        )
