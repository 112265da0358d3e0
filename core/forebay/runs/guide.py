"""From optimal schedules to monthly guide curves."""

from __future__ import annotations

import numpy as np
import pandas as pd

from forebay.errors import InputError
from forebay.runs.run import Run
from forebay.timeline import Timeline


def guide_curves(*runs: Run) -> pd.DataFrame:
    """For each reservoir and month: the mean level, and the lowest and highest of the monthly means.

    The bounds are over every year of each run's chosen solution, so give a wet, a normal and a dry one.
    A reservoir without a curve is given by its storage.
    """
    years: list[pd.DataFrame] = []
    for run in runs:
        columns = {}
        for node in run.info["nodes"]:
            names = [f"{node['name']}.{signal}" for signal in ("level", "storage")]
            if node["kind"] == "Reservoir" and (name := next((n for n in names if n in run._signals), None)):
                columns[name, run.info["signals"][name]["unit"]] = run._signals[name]
        if not columns or (years and list(columns) != list(years[0])):
            raise InputError("Guide curves need runs of the same reservoirs. Give runs of one study.")
        months = Timeline(np.append(run._starts, run._ends[-1]), run.study["time"].get("calendar", "gregorian")).months
        index = pd.DatetimeIndex(months.starts).month.rename("month")
        years.append(pd.DataFrame({name: months.means(values) for name, values in columns.items()}, index))
    if not years:
        raise InputError("Guide curves need a run. Give at least one.")
    curves = pd.concat(years).groupby("month").agg(["min", "mean", "max"])
    bound = {"min": "lower", "mean": "guide", "max": "upper"}
    return curves.set_axis([f"{name} {bound[which]} [{unit}]" for name, unit, which in curves.columns], axis=1)
