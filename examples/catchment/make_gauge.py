"""Make synthetic_gauge.csv: invented weather, and this study's own runoff with 10% noise and a few gaps."""

from pathlib import Path

import numpy as np
import pandas as pd

import forebay as fb

HERE = Path(__file__).parent
TRUTH = {
    "crop_coefficient": 0.9,
    "soil_capacity": 180,
    "deep_capacity": 400,
    "runoff_resistance": 4,
    "conductivity": 8,
    "deep_conductivity": 12,
    "flow_direction": 0.4,
    "snow_threshold": 1,
    "melt_factor": 4,
    "routing_time": 3,
}


def main() -> None:
    random, days = np.random.default_rng(1), pd.date_range("2000-10-01", "2004-09-30", name="date")
    season = -np.cos(2 * np.pi * (days.day_of_year.to_numpy() - 20) / 365)
    spells = np.convolve(random.normal(size=len(days) + 4), np.ones(5), "valid") * 1.8
    gauge = pd.DataFrame(index=days)
    gauge["PRCP"] = (random.gamma(0.7, 11, len(days)) * (random.random(len(days)) < 0.45)).round(1)
    gauge["TAIR"] = (5 + 15 * season + spells).round(1)
    gauge["PET"] = np.maximum(0.17 * (gauge["TAIR"] + 5) * (0.8 + 0.2 * season), 0).round(2)
    gauge["OBS_RUN"] = gauge["PRCP"]  # to be replaced, but the study needs the column
    gauge.to_csv(HERE / "synthetic_gauge.csv", lineterminator="\n")

    runoff = fb.simulate(HERE, TRUTH).series["basin.runoff"].values
    noisy = (runoff * random.lognormal(0, 0.1, len(days))).round(3)
    gauge["OBS_RUN"] = np.where(random.random(len(days)) < 0.02, np.nan, noisy)
    gauge.to_csv(HERE / "synthetic_gauge.csv", lineterminator="\n")


if __name__ == "__main__":
    main()
