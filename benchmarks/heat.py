"""The column's temperature and oxygen against three observed reservoirs. Set FOREBAY_TEST_DATA.

It scores the parameters that are recorded here. With --calibrate it searches for them anew, on the early years alone.
"""

import argparse
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import forebay as fb
from forebay.api.run import record_of
from timing import DATA, introduce, random_candidates, scoring

Keys = dict[str, Any]

# What may be calibrated: its bounds and unit.
RANGES = {
    "longwave_factor": (0.8, 1.2, ""),
    "exchange_factor": (0.5, 3, ""),
    "stirring": (0.1, 3, ""),
    "diffusivity": (0.05, 5, "m2/day"),
    "extinction": (0.2, 1.5, "/m"),
    "entrainment": (0.001, 0.1, "/m"),
    "bed_conductance": (0, 15, "W/m2/K"),
    "water_oxygen_demand": (0, 1, "g/m3/day"),
    "bed_oxygen_demand": (0, 3, "g/m2/day"),
    "upper_share": (0, 0.5, ""),
}
UPPER_SHARE = 1 / 6  # of Shasta's gates that are open together, by the minimum flows of Reclamation's model
HYPOXIC = 2  # mg/L


@dataclass(frozen=True)
class Lake:
    folder: str
    tested_from: str
    pressure: float  # hPa
    extinction: float  # 1/m, unless it is calibrated
    bottom: float  # the depth from which a sample counts as the bottom's, m
    start: dict[str, float]  # of the search: what a prototype of the column fitted to the same early years
    calibrated: dict[str, float]


FALLING_CREEK = Lake(
    "falling_creek", "2017-01-01", 955, 0.68, 8,
    {"longwave_factor": 0.979, "stirring": 0.1, "diffusivity": 1.04, "bed_conductance": 9.72,
     "water_oxygen_demand": 0.152, "bed_oxygen_demand": 0.925},
    {"longwave_factor": 0.979, "stirring": 0.1, "diffusivity": 1.05, "bed_conductance": 9.72,
     "water_oxygen_demand": 0.152, "bed_oxygen_demand": 0.94},
)  # fmt: skip
SHASTA = Lake(
    "shasta", "2019-01-01", 976, 0.45, 80,
    {"longwave_factor": 0.99, "stirring": 0.961, "diffusivity": 0.664, "extinction": 0.363, "entrainment": 0.0181,
     "upper_share": 0.0822},
    {"longwave_factor": 1.01, "stirring": 0.591, "diffusivity": 0.719, "extinction": 0.344,
     "entrainment": 0.0185, "upper_share": 0.0822},
)  # fmt: skip
TRINITY = Lake(
    "trinity", "2018-01-01", 930, 0.45, 80,
    {"longwave_factor": 1.2, "stirring": 1.32, "diffusivity": 1.29, "extinction": 0.412, "exchange_factor": 2.21,
     "entrainment": 0.0318},
    {"longwave_factor": 1.2, "stirring": 1.33, "diffusivity": 1.3, "extinction": 0.458, "exchange_factor": 2.21,
     "entrainment": 0.0295},
)  # fmt: skip
LAKES = {lake.folder: lake for lake in (FALLING_CREEK, SHASTA, TRINITY)}


def steps(values: pd.Series, unit: str) -> Keys:
    return {"steps": values.tolist(), "unit": unit}


class Record:
    """A lake's files, from the day of its first profile."""

    def __init__(self, lake: Lake, data: Path = DATA) -> None:
        self.lake, self.folder = lake, data.resolve() / "heat" / lake.folder
        self.profiles = pd.read_csv(self.folder / "profiles.csv", parse_dates=["date"])
        self.forcing = self.daily("forcing.csv")[self.profiles["date"].min() :]
        self.curve = pd.read_csv(self.folder / "hypsography.csv")
        self.elevations = pd.read_csv(self.folder / "outlets.csv", index_col="outlet")["elevation_m"].to_dict()
        if "spill" in self.elevations:  # no outlet may have that name
            self.elevations["spillway"] = self.elevations.pop("spill")
            self.forcing = self.forcing.rename(columns={"out_spill_m3s": "out_spillway_m3s"})
        self.release = self.daily("release.csv")["release_c"] if (self.folder / "release.csv").exists() else None
        self.has_oxygen = "oxygen_mgl" in self.profiles
        self.full = self.curve["elevation_m"].max()

    def daily(self, name: str) -> pd.DataFrame:
        return pd.read_csv(self.folder / name, parse_dates=["date"], index_col="date")

    def profile(self, day: pd.Timestamp, column: str, name: str, unit: str) -> Keys:
        first = self.profiles[self.profiles["date"] == day]
        return {"depth": first["depth_m"].tolist(), name: first[column].tolist(), "units": {"depth": "m", name: unit}}

    def outlets(self, forcing: pd.DataFrame, upper_share: str | float) -> Keys:
        """The recorded flows, at their elevations. Only the water that closes the balance misses the tailwater."""
        flows = forcing[[f"out_{name}_m3s" for name in self.elevations]].set_axis(list(self.elevations), axis=1)
        # The split between gates that are open together is not measured: the highest takes a share of their flow.
        gates = flows.filter(like="gate_")
        is_open = gates > 0
        others = is_open.sum(axis=1) - 1
        highest = is_open & (is_open.cumsum(axis=1) == 1)
        with_all, with_none = flows.copy(), flows.copy()
        for name in gates:
            with_all[name] = gates.sum(axis=1) * highest[name]
            lower = gates.sum(axis=1) * (is_open[name] & ~highest[name]) / others.clip(lower=1)
            with_none[name] = lower.where(others > 0, gates[name])

        def outlet(most: pd.Series, least: pd.Series) -> Keys:
            shared = [{"product": [upper_share, steps(most, "m3/s")]}]
            shared.append({"product": [{"difference": [1, upper_share]}, steps(least, "m3/s")]})
            request = steps(most, "m3/s") if np.allclose(most, least) else {"sum": shared}
            return {"type": "gate", "request": request, "to": "tailwater"}

        # Shasta's upper gate is recorded as open until the level is 5.6 m below its centre. It then skims the surface.
        level = forcing.get("level_m", pd.Series(np.inf, forcing.index))
        skims = pd.DataFrame({name: level < elevation + 1 for name, elevation in self.elevations.items()})
        outlets = {
            name: outlet(with_all[name] * ~skims[name], with_none[name] * ~skims[name]) | {"elevation": f"{height} m"}
            for name, height in self.elevations.items()
        }
        if (flows * skims).any(axis=None):
            outlets["skimmed"] = outlet((with_all * skims).sum(axis=1), (with_none * skims).sum(axis=1))
        return outlets | {"balance": {"type": "gate", "request": steps((-forcing["balance_m3s"]).clip(0), "m3/s")}}

    def study(self, parameters: dict[str, float], forcing: pd.DataFrame | None = None) -> Keys:
        """The lake as it was operated. Each of `parameters` is a variable, and all else has the column's default."""
        forcing = self.forcing if forcing is None else forcing
        river = {
            "type": "inflow",
            "flow": steps(forcing["inflow_m3s"] + forcing["balance_m3s"].clip(0), "m3/s"),
            "temperature": steps(forcing["inflow_c"], "degC"),
            "to": "lake",
        }
        column = {
            "type": "column",
            "processes": ["heat"],
            "weather": {
                "air_temperature": steps(forcing["air_c"], "degC"),
                "wind": steps(forcing["wind_ms"], "m/s"),
                "shortwave": steps(forcing["shortwave_wm2"], "W/m2"),
                "longwave": steps(forcing["longwave_wm2"], "W/m2"),
                "vapour_pressure": steps(forcing["vapour_hpa"], "hPa"),
                "pressure": f"{self.lake.pressure} hPa",
            },
            "extinction": f"{self.lake.extinction} /m",
            "initial": {"temperature": self.profile(forcing.index[0], "temp_c", "temperature", "degC")},
        } | {name: name for name in parameters if name != "upper_share"}
        if self.has_oxygen:
            river["concentrations"] = {"oxygen": steps(forcing["inflow_oxygen_mgl"], "mg/L")}
            column["processes"].append("oxygen")
            column["initial"]["oxygen"] = self.profile(forcing.index[0], "oxygen_mgl", "oxygen", "mg/L")
            injected, pumped = steps(forcing["oxygen_kgd"], "kg/day"), steps(forcing["pump_m3d"], "m3/day")
            column["oxygenation"] = {"oxygen": injected, "pumped": pumped, "below": "5 m"}
        curve = {"level": self.curve["elevation_m"].tolist(), "area": self.curve["area_m2"].tolist()}
        lake = {
            "type": "reservoir",
            "curve": curve | {"units": {"level": "m", "area": "m2"}},
            "capacity": f"{self.full} m",
            "initial": f"{forcing['level_m'].iloc[0] if 'level_m' in forcing else self.full} m",
            "outlets": self.outlets(forcing, "upper_share" if "upper_share" in parameters else UPPER_SHARE),
            "quality": column,
        }
        variables = {}
        for name, value in parameters.items():
            least, most, unit = RANGES[name]
            variables[name] = {"min": least, "max": most, "value": value} | ({"unit": unit} if unit else {})
        return {
            "time": {"start": str(forcing.index[0].date()), "end": str(forcing.index[-1].date()), "step": "1 day"},
            "variables": variables,
            "network": {"river": river, "lake": lake, "tailwater": {"type": "junction"}},
        }

    def early_error(self, of: str) -> Keys:
        value, unit = {"temperature": ("temp_c", "degC"), "oxygen": ("oxygen_mgl", "mg/L")}[of]
        early = self.profiles[self.profiles["date"] < self.lake.tested_from].dropna(subset=value)
        observed = {"time": early["date"].astype(str).tolist(), "depth": early["depth_m"].tolist()}
        observed |= {"value": early[value].tolist(), "unit": unit, "depth_unit": "m"}
        return {"type": "profile_rmse", "of": f"lake.{of}", "observed": observed, "goal": "minimize"}


def calibrate(record: Record, evaluations: int = 1500) -> dict[str, float]:
    """The least RMSE(temperature) + RMSE(oxygen) + RMSE(release) / 2. The run ends before the test years begin."""
    early = record.forcing[record.forcing.index < record.lake.tested_from]
    study = record.study(record.lake.start, early)
    study["objectives"] = {"temperature_error": record.early_error("temperature")}
    if record.has_oxygen:
        study["objectives"]["oxygen_error"] = record.early_error("oxygen")
    if record.release is not None:
        study["data"] = {"observed": {"file": str(record.folder / "release.csv"), "unit": "degC"}}
        release = {"type": "rmse", "of": "tailwater.temperature", "reference": "observed.release_c"}
        study["objectives"]["release_error"] = release | {"goal": "minimize"}
    study["optimizer"] = {"type": "pymoo", "population": 30, "evaluations": evaluations}
    front = fb.optimize(fb.Study(study), workers=1).solutions
    cost = front["temperature_error"] + front.get("oxygen_error", 0) + front.get("release_error", 0) / 2
    return {name: float(f"{front.loc[cost.idxmin(), name]:.3g}") for name in record.lake.start}


def climatology(early: pd.DataFrame, late: pd.DataFrame, column: str) -> np.ndarray:
    """For each late sample, the early mean at its depth, in a Gaussian window of ten days about its day of the year."""
    depths, means = [], []
    for depth, samples in early.groupby("depth_m"):
        apart = np.abs(late["date"].dt.dayofyear.to_numpy()[:, None] - samples["date"].dt.dayofyear.to_numpy())
        weights = np.exp(-0.5 * (np.minimum(apart, 365 - apart) / 10) ** 2)
        depths.append(depth)
        means.append(weights @ samples[column].to_numpy() / weights.sum(axis=1))
    return np.array([np.interp(depth, depths, row) for depth, row in zip(late["depth_m"], np.transpose(means))])


def sampled(run: fb.Run, of: str, samples: pd.DataFrame) -> np.ndarray:
    """The column at each sample's depth, at the end of its day."""
    saved = record_of(run)
    profile = saved.traces.profiles[[about.name for about in saved.info.profiles].index(f"lake.{of}")]
    days = run.series.indexes["time"]
    assert len(profile.steps) == len(days)  # a long run keeps only some steps
    places = zip(days.get_indexer(samples["date"]), samples["depth_m"])
    return np.array([np.interp(depth, profile.depths[0, :, day], profile.values[0, :, day]) for day, depth in places])


def rmse(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def skill(record: Record, parameters: dict[str, float] | None) -> dict[str, float]:
    """Errors over the test years: of the column with these parameters, or with None of climatology."""
    lake, scores = record.lake, {}
    run = None if parameters is None else fb.simulate(fb.Study(record.study(parameters)), workers=1)
    for of, column in [("temperature", "temp_c"), ("oxygen", "oxygen_mgl")][: 1 + record.has_oxygen]:
        samples = record.profiles.dropna(subset=column)
        early, late = samples[samples["date"] < lake.tested_from], samples[samples["date"] >= lake.tested_from]
        predicted = climatology(early, late, column) if run is None else sampled(run, of, late)
        errors, deep = predicted - late[column], late["depth_m"] >= lake.bottom
        scores[of] = rmse(errors)
        scores[f"surface {of}"], scores[f"bottom {of}"] = rmse(errors[late["depth_m"] <= 1]), rmse(errors[deep])
        if of == "oxygen":
            low, alarm = deep & (late[column] < HYPOXIC), deep & (predicted < HYPOXIC)
            scores["caught"] = (low & alarm).sum() / low.sum()
            scores["false alarms"] = (alarm & ~low).sum() / max(alarm.sum(), 1)
    if record.release is not None:
        samples = record.release.reset_index().assign(depth_m=0)
        early, late = samples[samples["date"] < lake.tested_from], samples[samples["date"] >= lake.tested_from]
        if run is None:
            predicted = climatology(early, late, "release_c")
        else:
            predicted = run.series["tailwater.temperature"].to_series()[late["date"]].to_numpy()
        scores["release"] = rmse(predicted - late["release_c"])
    return scores


def september_release(record: Record, intake: float = 0, pool: float = 0) -> float:
    """Trinity's September release over the test years, with its intake or its starting level moved by so many m."""
    days = record.profiles["date"]
    forcing = record.forcing[days[days >= record.lake.tested_from].min() :]
    study = record.study(record.lake.calibrated, forcing)
    lake = study["network"]["lake"]
    lake["outlets"]["main"]["elevation"] = f"{record.elevations['main'] + intake} m"
    lake["initial"] = f"{forcing['level_m'].iloc[0] + pool} m"
    release = fb.simulate(fb.Study(study), workers=1).series["tailwater.temperature"].to_series()
    return float(release[release.index.month == 9].mean())


def hypoxic_days(record: Record, oxygenated: bool = True, outlet: float | None = None) -> float:
    """Falling Creek's days a year under 2 mg/L at 8 m, over the test years."""
    forcing = record.forcing if oxygenated else record.forcing.assign(oxygen_kgd=0.0, pump_m3d=0.0)
    study = record.study(record.lake.calibrated, forcing)
    if outlet is not None:
        study["network"]["lake"]["outlets"]["spillway"]["elevation"] = f"{outlet} m"
    days = pd.DataFrame({"date": forcing[record.lake.tested_from :].index, "depth_m": 8.0})
    return float(365.25 * np.mean(sampled(fb.simulate(fb.Study(study), workers=1), "oxygen", days) < HYPOXIC))


def milliseconds(record: Record, batch: int = 64) -> float:
    """Processor time a candidate for ten daily years, on the record's first three years over and over."""
    days = pd.date_range(record.forcing.index[0], periods=3653)
    cycle = record.forcing.iloc[:1096].copy()
    # Over each cycle the lake must end where it began, or it would fill up and stay full.
    outflow = cycle.filter(like="out_").sum(axis=1)
    cycle["balance_m3s"] -= (cycle["inflow_m3s"] + cycle["balance_m3s"] - outflow).mean()
    keys = record.study(record.lake.calibrated, cycle.iloc[np.arange(len(days)) % len(cycle)].set_axis(days))
    # As in a search for rules, each candidate has a level of its own.
    keys["variables"]["wetness"] = {"min": 0.99, "max": 1.01}
    keys["network"]["river"]["flow"] = {"product": ["wetness", keys["network"]["river"]["flow"]]}
    keys["objectives"] = {"release": {"type": "mean", "of": "tailwater.temperature", "goal": "minimize"}}
    study = fb.Study(keys)
    score, candidates, times = scoring(study), random_candidates(study, batch), []
    for _ in range(6):  # the first compiles
        start = time.process_time()
        assert np.isfinite(score(candidates)).all()
        times.append(time.process_time() - start)
    return 1e3 * min(times[1:]) / batch


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calibrate", action="store_true", help="search for the parameters anew")
    calibrating = parser.parse_args().calibrate
    introduce()
    records = [Record(lake) for lake in LAKES.values()]
    for record in records:
        parameters = calibrate(record) if calibrating else record.lake.calibrated
        print(f"\n{record.lake.folder}, tested from {record.lake.tested_from}: {parameters}")
        ways = {"calibrated": parameters, "default": {}, "climatology": None}
        print(pd.DataFrame({name: skill(record, way) for name, way in ways.items()}).round(2))
    creek, _, trinity = records
    print(
        f"\nTrinity's release in September: {september_release(trinity):.1f} °C; "
        f"with the intake 45 m higher {september_release(trinity, intake=45):.1f}; "
        f"starting 37 m lower {september_release(trinity, pool=-37):.1f}"
    )
    print(
        f"Falling Creek's days a year under 2 mg/L at 8 m: {hypoxic_days(creek):.0f}; "
        f"without oxygenation {hypoxic_days(creek, False):.0f}; "
        f"and then with an outlet at 8.5 m {hypoxic_days(creek, False, creek.full - 8.5):.0f}"
    )
    for record in records:
        outlets = len(record.outlets(record.forcing, UPPER_SHARE))
        print(f"Ten daily years of {record.lake.folder}, {outlets} outlets: {milliseconds(record):.1f} ms a candidate")


if __name__ == "__main__":
    main()
