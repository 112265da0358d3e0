"""Small random studies of schedules, with every feature that makes them hard for a linear program."""

import numpy as np

from kit import days, steps

FRANCIS = {"flow": [0, 0.25, 0.43, 0.57, 0.7, 1], "efficiency": [0, 0.5, 0.8, 0.9, 0.93, 0.9]}


def reservoir(random, name, count, to):
    """A pool of a few days' flow, the variable that it releases, and its limits."""
    size, most = random.uniform(1.5, 4), random.uniform(4, 12)
    curve = {"level": [100, 112, 120, 130], "volume": [0, 0.4 * size, size, 2 * size]}
    outlet = {"type": "gate", "request": f"{name}_flow", "to": to}
    if random.random() < 0.7:
        outlet |= {"type": "turbine", "max_flow": f"{most} m3/s", "tailwater": "80 m", "efficiency": 0.9}
        outlet["head_at"] = str(random.choice(["start", "mean"]))
        if random.random() < 0.7:
            outlet |= {"efficiency_curve": FRANCIS, "units": int(random.integers(1, 3))}
    if random.random() < 0.35:
        outlet["min_flow"] = f"{most * random.uniform(0.3, 0.8)} m3/s"
    if random.random() < 0.35:
        table = {"x": [0, 0.5 * size, size], "y": [0, most * random.uniform(0.2, 0.9), most]}
        outlet["max_flow"] = {
            "type": "lookup",
            "of": f"{name}.storage",
            "table": table | {"units": {"x": "hm3", "y": "m3/s"}},
        }
    pool = {
        "type": "reservoir",
        "curve": curve | {"units": {"level": "m", "volume": "hm3"}},
        "outlets": {"out": outlet},
    }
    pool["initial"] = f"{size * random.uniform(0.3, 1)} hm3"
    overflow = random.choice(["spill", "weir", "rating_curve"])
    if overflow == "spill":
        pool |= {"capacity": f"{size} hm3", "spill_to": to}
    elif overflow == "weir":
        pool["outlets"]["over"] = {"type": "weir", "crest": "120 m", "length": f"{random.uniform(0.5, 3)} m", "to": to}
    else:
        table = {"level": [120, 122, 130], "flow": [0, 3, 40], "units": {"level": "m", "flow": "m3/s"}}
        pool["outlets"]["over"] = {"type": "rating_curve", "table": table, "to": to}
    if random.random() < 0.2:
        pool["evaporation"] = "8 mm/day"
    start = random.choice([0, most, most / 2]) if random.random() < 0.7 else random.uniform(0, most, count)
    variable = {"min": 0, "max": most, "value": start.tolist(), "unit": "m3/s", "per": "step"}
    limits = {}
    if random.random() < 0.6:
        limits["floor"] = {"type": "minimum", "of": f"{name}.storage", "at_least": f"{0.25 * size} hm3"}
    if random.random() < 0.5:
        limits["end"] = {"type": "final", "of": f"{name}.level", "at_least": f"{random.uniform(108, 119)} m"}
    if random.random() < 0.4:
        limits["flood"] = {
            "type": "maximum",
            "of": f"{name}.outflow",
            "at_most": f"{most * random.uniform(0.8, 1.6)} m3/s",
        }
    return pool, variable, {f"{name}_{key}": limit for key, limit in limits.items()}


def random_study(seed):
    random = np.random.default_rng(seed)
    count, names = int(random.integers(5, 10)), ["upper", "lower"][: random.integers(1, 3)]
    network, variables, constraints = {"mouth": {"type": "junction"}}, {}, {}
    for name, to in zip(names, [*names[1:], "mouth"]):
        flows = random.gamma(1.2, 4 if name == "upper" else 1.5, count)
        network[f"{name}_river"] = {"type": "inflow", "flow": steps(flows), "to": name}
        network[name], variables[f"{name}_flow"], limits = reservoir(random, name, count, to)
        constraints |= limits
    plants = [f"{name}.out" for name in names if network[name]["outlets"]["out"]["type"] == "turbine"]
    demand = {"of": f"{names[-1]}.out.flow", "target": steps(random.uniform(4, 12, count))}
    goals = [
        {
            "type": "water_benefit",
            "of": [f"{name}.out" for name in names],
            "value": steps(random.uniform(1, 3, count), "1/hm3"),
        },
        {"type": "shortfall", "unit": "hm3", "goal": "minimize", **demand},
        {"type": "squared_shortfall", "goal": "minimize", **demand},
    ]
    revenue = {"type": "revenue", "of": plants, "price": steps(random.uniform(20, 90, count), "EUR/MWh")}
    goal = revenue if plants and random.random() < 0.8 else goals[random.integers(3)]
    return {
        "time": days(count),
        "variables": variables,
        "network": network,
        "objectives": {"goal": {"goal": "maximize", **goal}},
        "constraints": constraints,
        "optimizer": {"type": "linear"},
    }
