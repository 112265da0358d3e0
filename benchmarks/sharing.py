"""Sharing by priority beside Pywr, on synthetic basins. The answers are first compared, step by step."""

from itertools import pairwise
from typing import Any

import numpy as np

import forebay as fb
from timing import introduce, race, random_candidates, scoring

DAY = 86400.0
CANAL = 1.5  # m3/s


def basin(dams: int, days: int = 3652, equal: bool = False, returns: float = 0.0) -> dict[str, Any]:
    """Dams on a tree of rivers. Each has a town, then a least flow and a farm, and a canal to the next dam's town.

    Every use has a priority of its own, and so has every dam unless they are `equal`.
    """
    random = np.random.default_rng(1)
    ranks = iter((1 + random.permutation(3 * dams)).tolist())
    season = 1 + 0.8 * np.sin(2 * np.pi * np.arange(days) / 365.25)
    thirst = 1 - 0.8 * np.sin(2 * np.pi * np.arange(365) / 365)

    def need() -> dict[str, Any]:
        return {"product": ["growth", {"daily": (random.uniform(1, 4) * thirst).tolist(), "unit": "m3/s"}]}

    network: dict[str, Any] = {}
    for n in range(dams):
        onward = f"dam{(n - 1) // 2}" if n else None
        capacity = random.uniform(300, 900) * DAY
        inflow = 6 * season * random.lognormal(-0.2, 0.6, days)
        canal = [{"node": f"weir{n + 1}", "max_flow": f"{CANAL} m3/s"}] if n + 1 < dams else []
        network |= {
            f"creek{n}": {"type": "inflow", "flow": {"steps": inflow.tolist(), "unit": "m3/s"}, "to": f"dam{n}"},
            f"dam{n}": {
                "type": "reservoir",
                "capacity": f"{capacity} m3",
                "initial": f"{capacity / 2} m3",
                "priority": 3 * dams + 1 + (0 if equal else n),
                "outlets": {"release": {"type": "gate", "to": f"weir{n}"}},
                "spill_to": f"weir{n}",
            },
            f"weir{n}": {"type": "junction", "to": f"river{n}"},
            f"river{n}": {"type": "requirement", "at_least": need(), "priority": next(ranks), "to": f"intake{n}"},
            f"intake{n}": {"type": "junction", "to": onward},
            f"town{n}": {"type": "demand", "demand": need(), "priority": next(ranks), "sources": [f"dam{n}", *canal]},
            f"farm{n}": {"type": "demand", "demand": need(), "priority": next(ranks), "sources": [f"intake{n}"]},
        }
        if returns and onward:
            network[f"town{n}"] |= {"returns": returns, "to": onward}
    return network


def study(dams: int, days: int = 3652, equal: bool = False, returns: float = 0.0, **sections: Any) -> fb.Study:
    """`growth` scales every need, so that no two candidates share a plan."""
    network = basin(dams, days, equal, returns)
    end = str(np.datetime64("2002-01-01") + np.timedelta64(days - 1, "D"))
    shortages = [f"{name}.shortage" for name in uses(network)]
    return fb.Study(
        {
            "time": {"start": "2002-01-01", "end": end, "step": "1 day"},
            "variables": {"growth": {"min": 0.8, "max": 1.2, "value": 1}},
            "network": network,
            "objectives": {"short": {"type": "mean", "of": {"sum": shortages}, "goal": "minimize"}},
            **sections,
        }
    )


def uses(network: dict[str, Any]) -> list[str]:
    """From the most senior down."""
    names = [name for name, node in network.items() if node["type"] in ("demand", "requirement")]
    return sorted(names, key=lambda name: network[name]["priority"])


def need_of(name: str, series: Any) -> np.ndarray:
    return series[f"{name}.at_least" if name.startswith("river") else f"{name}.demand"].values


def in_pywr(dams: int, series: Any) -> Any:
    """The same basin, with no recorder. Its flows are in m3/s, so its volumes are in m3/s for a day."""
    from pywr.core import Catchment, Link, Model, Output, Storage
    from pywr.parameters import ArrayIndexedParameter

    days = series["time"].values
    network, model = basin(dams, len(days)), Model(start=days[0], end=days[-1])

    def use(kind: type, name: str) -> Any:
        most = ArrayIndexedParameter(model, need_of(name, series).copy())
        return kind(model, name, max_flow=most, cost=-1000 * (3 * dams + 1 - network[name]["priority"]))

    nodes = model.nodes
    for n in range(dams):
        capacity = float(network[f"dam{n}"]["capacity"].split()[0]) / DAY
        dam = Storage(model, f"dam{n}", max_volume=capacity, initial_volume=capacity / 2, cost=n - dams)
        inflow = ArrayIndexedParameter(model, series[f"creek{n}.flow"].values.copy())
        weir, intake, river = Link(model, f"weir{n}"), Link(model, f"intake{n}"), use(Link, f"river{n}")
        Catchment(model, f"creek{n}", flow=inflow).connect(dam)
        for way in (dam, use(Output, f"town{n}")), (dam, weir, river, intake, use(Output, f"farm{n}")), (weir, intake):
            for upper, lower in pairwise(way):
                upper.connect(lower)
        intake.connect(nodes[f"dam{(n - 1) // 2}"] if n else Output(model, "sea"))
        if n:  # a second source: its cost outweighs any storage, and no use
            canal = Link(model, f"canal{n}", max_flow=CANAL, cost=100)
            weir.connect(canal)
            canal.connect(nodes[f"town{n - 1}"])
    model.setup()
    return model


def compare(dams: int, series: Any) -> None:
    """Pywr adds up weights, so several junior uses can outweigh a senior one. No other difference is allowed."""
    pywr, names = in_pywr(dams, series), uses(basin(dams, 1))
    ours: dict[str, np.ndarray] = {}  # in the order of merit, and more is better
    for name in names:
        ours[name] = need_of(name, series) - series[f"{name}.shortage"].values
        if name.startswith("town") and (n := int(name[4:]) + 1) < dams:
            ours[f"canal{n}"] = -series[f"{name}.from_weir{n}"].values
    ours |= {f"dam{n}": series[f"dam{n}.storage"].values / DAY for n in range(dams)}

    def run(restart: bool) -> np.ndarray:
        pywr.reset()
        rows = []
        for t in range(series.sizes["time"]):
            pywr.step()
            nodes = {name: pywr.nodes[name] for name in ours}
            rows.append(
                [
                    node.volume[0] if name.startswith("dam") else node.flow[0] * (-1 if name.startswith("canal") else 1)
                    for name, node in nodes.items()
                ]
            )
            for n in range(dams if restart else 0):
                nodes[f"dam{n}"].volume[0] = ours[f"dam{n}"][t]
        return np.array(rows)

    table, served = np.column_stack(list(ours.values())), np.isin(list(ours), names)
    gain = table - run(restart=True)
    differs = np.abs(gain) > 1e-5
    first = gain[np.arange(len(gain)), differs.argmax(axis=1)][differs.any(axis=1)]
    assert (first > 0).all(), "Pywr served the senior better"
    short = np.column_stack([series[f"{name}.shortage"].values for name in names]) > 0
    total = table[:, served].sum() / run(restart=False)[:, served].sum()
    print(f"{dams} dams, {len(names)} uses: some use is short on {short.any(axis=1).mean():.0%} of days")
    print(
        f"  from the same storages, Pywr gives {1 - differs[:, served].mean():.1%} of the daily supplies alike, and "
        f"{1 - len(first) / len(gain):.0%} of the days; on all others Forebay does better by the senior"
    )
    print(f"  each on its own, Forebay supplies {total:.2%} of Pywr's total")


def beside_pywr(dams: int, equal: bool, days: int = 3652, rounds: int = 3) -> None:
    studies = {"each dam has its own priority": study(dams, days)}
    studies |= {"all dams have one": study(dams, days, equal=True)} if equal else {}
    series = fb.simulate(next(iter(studies.values()))).series
    compare(dams, series)
    works, batch = [in_pywr(dams, series).run], 64
    for each in studies.values():
        score, candidates = scoring(each), random_candidates(each, batch)
        assert len(np.unique(scores := score(candidates))) == batch and np.isfinite(scores).all()
        works += [
            lambda score=score, candidates=candidates: score(candidates),
            lambda score=score: score(np.ones((1, 1))),
            lambda each=each: fb.simulate(each, workers=1),
        ]
    peer, *ours = race(*works, rounds=rounds)
    print(f"  {days:,} days, one core: Pywr {peer * 1e3:,.0f} ms a run")
    for label, times in zip(studies, np.reshape(ours, (-1, 3)) / [batch, 1, 1]):
        print(f"  {label}:")
        for way, taken in zip((f"a candidate in a batch of {batch}", "one candidate alone", "a whole simulate"), times):
            print(f"    {way} {taken * 1e3:,.1f} ms ({peer / taken:.1f} times as fast as Pywr)")


if __name__ == "__main__":
    introduce()
    beside_pywr(10, equal=True)
    beside_pywr(30, equal=False)  # with one priority, its batches would take several minutes
