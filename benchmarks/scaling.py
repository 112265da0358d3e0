"""Ten times the size, in each way that a study can grow: the cost of checking it, simulating it and searching it."""

import tracemalloc
from collections.abc import Callable
from typing import Any

import chain
import forebay as fb
import sharing
from timing import EXAMPLES, introduce, race


def optimizer(population: int = 128, generations: int = 4) -> dict[str, Any]:
    return {"type": "pymoo", "population": population, "evaluations": generations * population}


def cascade(reservoirs: int = 5, steps: int = 3652, members: int = 1, population: int = 128) -> fb.Study:
    return chain.study(reservoirs, steps, optimizer=optimizer(population), ensemble={"members": members})


def basin(uses: int) -> fb.Study:
    return sharing.study(uses // 3, 365, optimizer=optimizer(16, 1))


def column(layers: int) -> fb.Study:
    changes = {"network.shasta.quality.layers": layers, "optimizer": optimizer(16, 1)}
    return fb.Study(EXAMPLES / "shasta", overrides=changes)


class Instant(fb.External):
    """A program that takes no time, so that the cost is all Forebay's."""

    def describe(self) -> str:
        return "nothing"

    def run(self, job: fb.Job) -> str:
        rows = [f"{year}-01-01,{job.variables['share0'][0] * year}" for year in range(2001, 2104)]
        (job.folder / "out.csv").write_text("\n".join(["time,c", *rows]), encoding="utf-8")
        return ""


def coupled(runs: int = 16, members: int = 1, steps: int = 3652) -> fb.Study:
    changes = {
        "external": {"model": {"type": "instant", "reads": {"out": {"file": "out.csv"}}}},
        "objectives.c": {"type": "mean", "of": "model.out.c", "goal": "minimize"},
    }
    plain = chain.study(1, steps, optimizer=optimizer(16, runs // 16), ensemble={"members": members})
    return fb.Study(plain.to_dict(), overrides=changes, plugins={"instant": Instant})


ROWS: dict[str, tuple[int, Callable[[int], fb.Study]]] = {
    "reservoirs": (50, lambda n: cascade(reservoirs=n)),
    "steps": (3652, lambda n: cascade(steps=n)),
    "members": (5, lambda n: cascade(members=n)),
    "population": (250, lambda n: cascade(population=n)),
    "uses": (30, basin),
    "layers": (10, column),
    "external runs": (32, lambda n: coupled(runs=n)),
    "members with external runs": (2, lambda n: coupled(members=n)),
    "steps of external outputs": (3652, lambda n: coupled(steps=n)),
}


def search(study: fb.Study) -> fb.Run:
    return fb.optimize(study, allow_commands=True)


def peak_megabytes(make: Callable[[int], fb.Study], size: int) -> list[float]:
    """In check, simulate and a search. The last two include the checked study."""
    tracemalloc.start()
    study = make(size)
    peaks = [tracemalloc.get_traced_memory()[1]]
    for work in (lambda each: fb.simulate(each, allow_commands=True), search):
        tracemalloc.reset_peak()
        work(study)
        peaks.append(tracemalloc.get_traced_memory()[1])
    tracemalloc.stop()
    return [peak / 1e6 for peak in peaks]


if __name__ == "__main__":
    introduce()
    for what, (size, make) in ROWS.items():
        sizes = size, 10 * size
        small, large = race(*(lambda n=n, make=make: search(make(n)) for n in sizes), rounds=3)
        print(f"{what}, {size:,} to {10 * size:,}: {small:.2f} s to {large:.2f} s ({large / small:.1f} times)")
        peaks = zip(("check", "simulate", "search"), *(peak_megabytes(make, n) for n in sizes))
        print("  " + "; ".join(f"{stage} {less:.1f} MB to {more:.1f} MB" for stage, less, more in peaks))
