"""The price of an environmental flow: the revenue lost against the optimum that has none.

Usage: python price_of_eflow.py [SCENARIO DATA_FOLDER]
"""

import sys
from pathlib import Path

import pandas as pd

import forebay as fb


def price_of_eflow(period: str = "one_objective", data: str | None = None) -> pd.DataFrame:
    alone, both = (
        fb.optimize(fb.Study(Path(__file__).parent, scenario=[case, period], data=data))
        for case in ("one_objective", "two_objectives")
    )
    front = both.solutions[["eflow", "revenue"]].copy()
    front["revenue lost"] = alone.objectives["revenue"] - front["revenue"]
    front["share lost"] = front["revenue lost"] / alone.objectives["revenue"]
    for kind, text in dict.fromkeys((note["kind"], note["text"]) for note in both.info["notes"]):
        if kind == "synthetic":
            print(text)
    return front


if __name__ == "__main__":
    print("E-flow in m3/s, and revenue in COP a year.", price_of_eflow(*sys.argv[1:]).to_string(), sep="\n")
