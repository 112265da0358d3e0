"""The figures of docs/validation.md that are measured against public data. Set FOREBAY_TEST_DATA."""

from pathlib import Path

import numpy as np
import pandas as pd

import forebay as fb
from timing import DATA, EXAMPLES, introduce


def nechi() -> None:
    published = pd.read_csv(DATA / "nechi" / "published_policies.csv")
    for period, scenario in (("train", "recorded"), ("test", "recorded_test")):
        run = fb.simulate(fb.Study(EXAMPLES / "nechi", scenario=scenario, data=DATA / "nechi"), published)
        for name in run.objectives:
            ours, theirs = run.solutions[name], published[f"published_{period}_{name}"]
            error, rank = (ours / theirs - 1).abs().median(), ours.corr(theirs, method="spearman")
            print(f"Nechí, {period}, {name}: median error {error:.2%}, rank correlation {rank:.3f}")


def calibrated(path: Path, folder: str, fitting: list[str], testing: list[str]) -> tuple[fb.Run, fb.Run]:
    fitted = fb.optimize(fb.Study(path, scenario=fitting, data=DATA / folder))
    return fitted, fb.simulate(fb.Study(path, scenario=testing, data=DATA / folder), fitted)


def catchment() -> None:
    fitted, tested = calibrated(EXAMPLES / "catchment", "catchment", ["recorded"], ["recorded_test"])
    print(f"Catchment: NSE {fitted.objectives['nse']:.3f} in calibration, {tested.objectives['nse']:.3f} in the test")


def falling_creek() -> None:
    def line(label: str, *skills: dict[str, float]) -> None:
        print(f"Falling Creek, {label}:", "; ".join(f"NSE {s['nse']:.2f}, RMSE {s['rmse']:.2f} µg/L" for s in skills))

    for model in ([], ["column"]):
        runs = calibrated(Path(__file__).with_name("falling_creek.yaml"), "lake", model, [*model, "test"])
        line(model[0] if model else "box", *(run.objectives for run in runs))
        print("  ", runs[0].chosen.to_dict())
    table = pd.read_csv(DATA / "lake" / "fcr_CleanedObsChla.csv", parse_dates=["DateTime"])
    observed = table[table["Depth"] == 1].groupby("DateTime")["PHY_TCHLA"].mean().dropna()
    periods = observed[:"2016"], observed["2017":"2019-11"]
    monthly = periods[0].groupby(periods[0].index.month).mean().reindex(range(1, 13)).fillna(periods[0].mean())
    squares = [np.mean((period.to_numpy() - monthly[period.index.month].to_numpy()) ** 2) for period in periods]
    line("monthly means", *({"nse": 1 - s / p.var(ddof=0), "rmse": s**0.5} for s, p in zip(squares, periods)))


if __name__ == "__main__":
    introduce()
    nechi()
    catchment()
    falling_creek()
