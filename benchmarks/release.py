"""Whole commands beside the release 741cc5e and a hand-written loop, in turns. It needs git, POSIX and the public data.

Name some of first, solutions, search and box to run only those.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd

import forebay as fb
from engine import nechi_loop
from timing import DATA, EXAMPLES, introduce, race, random_candidates

RELEASE = "741cc5e"
NECHI = (DATA / "nechi").resolve()
HERE = EXAMPLES.parent.resolve()

SEARCH_ALONE = """
import sys, time, forebay as fb
for evaluations in (200, 25_000):  # the first loads what is needed
    optimizer = {"optimizer.algorithm": "nsga2", "optimizer.population": 50, "optimizer.evaluations": evaluations}
    study, start = fb.Study(sys.argv[1], overrides=optimizer), time.perf_counter()
    fb.optimize(study)
print(time.perf_counter() - start)
"""


def python(tree: Path, *words: object, cache: str = "warm") -> str:
    path = os.pathsep.join(str(tree / part) for part in ("core", "plugins", "adapters"))
    environment = os.environ | {"PYTHONPATH": path, "FOREBAY_CACHE": str(Path(cache).resolve())}
    words = [sys.executable, *map(str, words)]
    return subprocess.run(words, env=environment, check=True, capture_output=True, text=True).stdout


def command(tree: Path, verb: str, example: str, *flags: object, cold: bool = False) -> Callable[[], None]:
    """Each tree runs its own code on its own example."""
    words = ["-m", "forebay", verb, tree / "examples" / example, "--out", tree.name + "-run", "--overwrite", *flags]

    def run() -> None:
        shutil.rmtree("cold", ignore_errors=True)
        python(tree, *words, cache="cold" if cold else "warm")

    return run


def beside_release(label: str, *arguments: object, cold: bool = False, rounds: int = 2) -> None:
    then, now = race(*(command(tree, *arguments, cold=cold) for tree in (Path(RELEASE).resolve(), HERE)), rounds=rounds)
    print(f"{label}: {now:.1f} s; the release {then:.1f} s ({then / now:.2f} times)", flush=True)


def first() -> None:
    beside_release("The first simulate of Nechí", "simulate", "nechi", cold=True)


def search() -> None:
    beside_release("The paper's search", "optimize", "nechi", "--scenario", "paper_search", "--data", NECHI, rounds=1)


def box() -> None:
    sizes = "--set", "optimizer.population=50", "--set", "optimizer.evaluations=25000"
    same = "--set", "optimizer.algorithm=nsga2"
    beside_release("Güija with the box model, 25,000 evaluations", "optimize", "guija", *sizes, *same)
    trees = Path(RELEASE).resolve(), HERE
    turns = [[float(python(tree, "-c", SEARCH_ALONE, tree / "examples/guija")) for tree in trees] for _ in range(3)]
    then, now = map(min, zip(*turns))
    print(f"The search alone, from Python: {now:.1f} s; the release {then:.1f} s ({then / now:.2f} times)", flush=True)


def solutions() -> None:
    study = fb.Study(EXAMPLES / "nechi", scenario="recorded", data=NECHI)
    by_hand, sample = nechi_loop(study), random_candidates(study, 2000)
    for count in (2_500, 20_000, 100_000):
        table = pd.DataFrame(random_candidates(study, count), columns=list(study.to_dict()["variables"]))
        table.to_csv("policies.csv", index=False)
        flags = "--scenario", "recorded", "--data", NECHI, "--solutions", "policies.csv", "--workers", 1
        whole, hand = race(command(HERE, "simulate", "nechi", *flags), lambda: by_hand(sample), rounds=3)
        ours, theirs = count / whole, len(sample) / hand
        print(
            f"simulate --solutions, {count:,} policies on one core: {whole:.1f} s, {ours:,.0f} a second; "
            f"the loop alone {theirs:,.0f} ({ours / theirs:.2f} times)",
            flush=True,
        )


if __name__ == "__main__":
    introduce()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        subprocess.run(["git", "-C", HERE, "archive", "--output", Path("old.tar").resolve(), RELEASE], check=True)
        shutil.unpack_archive("old.tar", RELEASE)
        for benchmark in (first, solutions, search, box):
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                benchmark()
