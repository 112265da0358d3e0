"""How like their records the flows of `resampled_flows` are, and how long a member takes.

python benchmarks/resampling.py FOLDER_OF_PUBLIC_DATA [SEEDS]
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import forebay as fb
from forebay.api.study import checked

SI = {"unit": "m3/s"}
RECORDS = {
    "Folsom": ({"file": "folsom/folsom-daily-w2016.csv", "unit": "TAF/day"}, ["inflow"]),
    "eHYD 207373": ({"file": "agencies/Q-Tagesmittel-207373.csv"}, ["Werte"]),
    "Stave": ({"file": "agencies/Stave.csv"}, ["Value@Discharge"]),
    "CEDEX 2401": ({"file": "agencies/afliqc.csv", **SI}, ["caudal@2401"]),
    "Oberammergau": ({"file": "agencies/lfu_oberammergau.dat", **SI}, ["column 2"]),
    "NRFA 39065": ({"file": "agencies/nrfa_39065_gdf.csv"}, ["Gauged Daily Flow"]),
    "NVE 22.22": ({"file": "agencies/vardat2_2200022.txt", **SI}, ["column 2"]),
    "ANA 64625000": ({"file": "agencies/vazoes_T_64625000.txt", **SI}, ["Vazao"]),
    "CAMELS 01031500": ({"file": "catchment/camels_01031500_05_model_output.txt", "unit": "mm*km2/day"}, ["OBS_RUN"]),
    "Nechí": (
        {"file": "nechi/TimeSeriesData_2000-2015.xlsx", "sheet": "Inflows m3s", **SI},
        ["IN_Tenche", "IN_Guadalupe", "IN_Concepcion", "IN_Grande", "IN_PorceII", "IN_Desviaciones"],
    ),
}


def study(folder: Path, name: str, years: int, members: int) -> fb.Study:
    record, columns = RECORDS[name]
    return fb.Study({
        "time": {"start": "2001-01-01", "end": f"{2000 + years}-12-31", "step": "1 day"},
        "data": {
            "record": record | {"file": str(folder / record["file"])},
            "made": {"type": "resampled_flows", "like": [f"record.{column}" for column in columns]},
        },
        "network": {"river": {"type": "inflow", "flow": f"made.{columns[0]}"}},
        "ensemble": {"members": members},
    })  # fmt: skip


def likeness(folder: Path, name: str, members: int) -> None:
    models = checked(study(folder, name, 300, members)).task.models
    rows = pd.DataFrame([row for model in models for row in model.remarks.likeness])
    for (series, statistic), own in rows.groupby(["series", "statistic"], sort=False):
        record, made = own.record.iloc[0], own.made.to_numpy()
        if statistic.startswith(("persistence", "correlation")) or not record:
            found = f"{made.mean():.2f} ({made.min():.2f} to {made.max():.2f})"
        else:
            off = 100 * (made / record - 1)
            found = f"{off.mean():+.0f}% ({off.min():+.0f} to {off.max():+.0f})"
        print(f"{name:16} {series[5:]:18} {statistic:52} {record:9.3g}  {found}")


def speed(folder: Path) -> None:
    seconds = []
    for members in (1, 1, 201):
        start = time.process_time()
        study(folder, "Folsom", 60, members)
        seconds.append(time.process_time() - start)
    print(f"The first member: {seconds[1]:.2f} s. Each further one: {np.diff(seconds)[1] / 200 * 1000:.1f} ms.")


if __name__ == "__main__":
    for name in RECORDS:
        likeness(Path(sys.argv[1]), name, int(sys.argv[2]) if sys.argv[2:] else 20)
    speed(Path(sys.argv[1]))
