"""Ten times the reservoirs, steps, ensemble or population: the cost of checking a study and searching it."""

import tracemalloc
from typing import Any

import chain
import forebay as fb
from timing import introduce, race

SIZES = {"reservoirs": 50, "steps": 3652, "members": 5, "population": 250}


def search(reservoirs: int = 5, steps: int = 3652, members: int = 1, population: int = 128) -> Any:
    optimizer = {"type": "pymoo", "population": population, "evaluations": 4 * population}
    return fb.optimize(chain.study(reservoirs, steps, optimizer=optimizer, ensemble={"members": members}))


def peak_megabytes(**size: int) -> float:
    tracemalloc.start()
    search(**size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


if __name__ == "__main__":
    introduce()
    for what, size in SIZES.items():
        small, large = race(*(lambda n=n, what=what: search(**{what: n}) for n in (size, 10 * size)), rounds=3)
        memory = [peak_megabytes(**{what: n}) for n in (size, 10 * size)]
        print(
            f"{what}, {size:,} to {10 * size:,}: {small:.2f} s to {large:.2f} s ({large / small:.1f} times); "
            f"{memory[0]:.0f} MB to {memory[1]:.0f} MB"
        )
