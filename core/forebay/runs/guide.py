"""From optimal schedules to monthly guide curves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from forebay.errors import InputError
from forebay.runs.display import AS_COMPUTED, Display
from forebay.runs.record import Record
from forebay.timeline import Timeline


def monthly_levels(runs: Sequence[Record], display: Display = AS_COMPUTED) -> pd.DataFrame:
    years: list[pd.DataFrame] = []
    for run in runs:
        columns = {}
        for node in run.info.nodes:
            names = [f"{node.name}.{signal}" for signal in ("level", "storage")]
            if node.kind == "Reservoir" and (name := next((n for n in names if n in run.traces.signals), None)):
                values, unit = display.show(run.traces.signals[name], run.info.signals[name].unit)
                columns[name, unit] = values
        if not columns or (years and list(columns) != list(years[0])):
            raise InputError("Guide curves need runs of the same reservoirs. Give runs of one study.")
        months = Timeline(
            np.append(run.traces.starts, run.traces.ends[-1]), run.study["time"].get("calendar", "gregorian")
        ).months
        index = pd.DatetimeIndex(months.starts).month.rename("month")
        years.append(pd.DataFrame({name: months.means(values) for name, values in columns.items()}, index))
    if not years:
        raise InputError("Guide curves need a run. Give at least one.")
    curves = pd.concat(years).groupby("month").agg(["min", "mean", "max"])
    bound = {"min": "lower", "mean": "guide", "max": "upper"}
    return curves.set_axis([f"{name} {bound[which]} [{unit}]" for name, unit, which in curves.columns], axis=1)
