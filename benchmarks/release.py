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


def command(tree: Path, verb: str, example: str, *flags: object, cold: bool = False) -> Callable[[], None]:
    """Each tree runs its own code on its own example."""
    path = os.pathsep.join(str(tree / part) for part in ("core", "plugins", "adapters"))
    cache = Path("cold" if cold else "warm").resolve()
    words = [sys.executable, "-m", "forebay", verb, tree / "examples" / example, "--out", tree.name + "-run", *flags]

    def run() -> None:
        shutil.rmtree("cold", ignore_errors=True)
        environment = os.environ | {"PYTHONPATH": path, "FOREBAY_CACHE": str(cache)}
        subprocess.run([*map(str, words), "--overwrite"], env=environment, check=True, capture_output=True)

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
