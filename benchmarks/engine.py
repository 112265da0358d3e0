"""The engine beside hand-written Numba and Pywr. Each baseline is first shown to give the same answer."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

import chain
import forebay as fb
import nechi_by_hand
from forebay.api.study import checked
from forebay.model.builder import stream_of_chance
from timing import DATA, EXAMPLES, introduce, race, random_candidates, scoring


def five_dams() -> None:
    study = chain.study(5)
    series = fb.simulate(study).series
    inflows = np.column_stack([series[f"creek{n}.flow"] for n in range(5)])
    score, candidates, pywr = scoring(study), random_candidates(study, 1024), chain.in_pywr(inflows)
    np.testing.assert_allclose(score(candidates)[:, 0], chain.by_hand(candidates, inflows), rtol=1e-9)
    pywr.run()
    unbuffered = fb.simulate(study, dict.fromkeys(study.to_dict()["variables"], 0)).series
    np.testing.assert_allclose(pywr.nodes["sea"].flow[0] * 1e6 / 86400, unbuffered["dam4.outflow"][-1], rtol=1e-6)
    ours, hand, peer = race(lambda: score(candidates), lambda: chain.by_hand(candidates, inflows), pywr.run)
    ours, hand = ours / len(candidates), hand / len(candidates)
    print(f"Five dams, ten daily years, one core: {ours * 1e6:.0f} µs a candidate")
    print(
        f"  by hand {hand * 1e6:.0f} µs ({hand / ours:.1f} times); Pywr {peer * 1e3:.0f} ms ({peer / ours:,.0f} times)"
    )


def nechi_loop(study: fb.Study) -> Callable[[np.ndarray], list[list[float]]]:
    """The hand-written loop, on the study's own inflows."""
    flows = fb.simulate(study).series.to_dataframe().filter(like=".flow").rename(columns=lambda name: name[:-5])
    own = flows[["tenche", "guadalupe", "grande", "porce2_local", "porce3_local"]]
    inflows = np.ascontiguousarray(np.c_[own, flows["desviaciones"] + flows["concepcion"]])
    recent = pd.Series(inflows.sum(axis=1)).rolling(8, min_periods=1).mean().to_numpy()
    enso = np.clip((2.3 - checked(study).task.model.data["oni"].aligned("ANOM", "").values) / 3.7, 0, 1)
    noise = stream_of_chance(checked(study).task.model.seed, 0, "market").standard_normal(len(flows))
    objectives = nechi_by_hand.Objectives(flows.index.to_numpy(), inflows[:, 1:5].sum(axis=1))
    months = flows.index.month.to_numpy() - 1
    return lambda rows: [objectives(*nechi_by_hand.simulate(x, inflows, recent, months, enso, noise)) for x in rows]


def nechi() -> None:
    recorded = (DATA / "nechi").is_dir()
    study = fb.Study(EXAMPLES / "nechi", **({"scenario": "recorded", "data": DATA / "nechi"} if recorded else {}))
    candidates = random_candidates(study, 1024)
    by_hand = functools.partial(nechi_loop(study), candidates)
    one, two = scoring(study), scoring(study, 2)
    agreement = np.abs(one(candidates) - by_hand()) <= 1e-6 * np.abs(one(candidates))
    assert agreement.mean() > 0.99  # rounding can tip a threshold on some day
    ours, hand, both = (len(candidates) / s for s in race(lambda: one(candidates), by_hand, lambda: two(candidates)))
    print(
        f"Nechí ({'recorded' if recorded else 'synthetic'}), with its objectives, one core: "
        f"{ours:,.0f} policies a second"
    )
    print(f"  by hand {hand:,.0f} ({ours / hand:.1f} times); two threads {both:,.0f} ({both / ours:.2f} times one)")


def punchina() -> None:
    study = fb.Study(EXAMPLES / "punchina")
    score, candidates = scoring(study), random_candidates(study, 4096)
    print(
        f"Punchiná, a year, one core: {race(lambda: score(candidates))[0] / len(candidates) * 1e6:.1f} µs a candidate"
    )


def guija() -> None:
    thesis = {"optimizer.population": 50, "optimizer.evaluations": 25_000}
    studies = [fb.Study(EXAMPLES / "guija", scenario=scenario, overrides=thesis) for scenario in ("thesis", None)]
    plain, box = race(*(lambda study=study: fb.optimize(study) for study in studies), rounds=2)
    print(f"Güija, a whole search of 25,000 evaluations: {plain:.1f} s, and {box:.1f} s with the box in the loop")


if __name__ == "__main__":
    introduce()
    for benchmark in (five_dams, nechi, punchina, guija):
        benchmark()
