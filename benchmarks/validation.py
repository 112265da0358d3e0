"""The figures of docs/validation.md that are measured against public data. Set FOREBAY_TEST_DATA."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

import forebay as fb
from timing import DATA, EXAMPLES, introduce


class LowestPeak(fb.Objective):
    """The lowest of the yearly peaks."""

    gives: ClassVar[str] = "m3/s"
    of: fb.Flow

    def score(self, of: np.ndarray, time: fb.Timeline) -> np.ndarray:
        return np.maximum.reduceat(of, time.year_starts, axis=1).min(axis=1)


def agreement(ours: pd.Series, theirs: pd.Series) -> str:
    error, rank = (ours / theirs - 1).abs().median(), ours.corr(theirs, method="spearman")
    return f"median error {error:.2%}, rank correlation {rank:.3f}"


def nechi() -> None:
    published = pd.read_csv(DATA / "nechi" / "published_policies.csv")

    def scores(scenario: str, seed: int) -> pd.DataFrame:
        lowest = {"objectives.lowest_peak": {"type": "lowest_peak", "of": "river.flow"}}
        options = {"data": DATA / "nechi", "seed": seed, "overrides": lowest, "plugins": {"lowest_peak": LowestPeak}}
        return fb.simulate(fb.Study(EXAMPLES / "nechi", scenario=scenario, **options), published).solutions

    for period, scenario in (("train", "recorded"), ("test", "recorded_test")):
        ours = scores(scenario, 1)
        for name in ("firm_energy", "average_energy", "flood_hazard", "flow_alteration"):
            theirs = published[f"published_{period}_{name}"]
            constant = (theirs.median() / theirs - 1).abs().median()
            print(f"Nechí, {period}, {name}: {agreement(ours[name], theirs)}; a constant errs by {constant:.2%}")
        # Where every peak is above 250 m3/s, the published runs also integrate from a return period of 0 to 1.
        floods, jumps = ours["flood_hazard"], ours["lowest_peak"] > 250
        as_published = floods - jumps * (250 - ours["lowest_peak"] / 2)
        theirs = published[f"published_{period}_flood_hazard"]
        print(f"  flood hazard with the jump, in {jumps.mean():.0%} of policies: {agreement(as_published, theirs)}")
        for seed in (2, 3, 4):
            other = scores(scenario, seed)["flood_hazard"]
            print(f"  seed {seed} against seed 1: {agreement(other, floods)}; published: {agreement(other, theirs)}")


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
