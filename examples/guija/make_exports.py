"""Make the files in exports/. They have WEAP's and Delft3D's formats, but neither program ran.

The run behind them is study.yaml's `reference` scenario on a synthetic river,
with a column of eight layers in Delft3D's part.
"""

import struct
from pathlib import Path

import numpy as np

import forebay as fb

HERE = Path(__file__).parent
EVAPORATION = [4.6, 5.3, 5.8, 5.2, 1.5, -3.5, -2.5, -2.8, -4.0, 0.2, 3.7, 4.2]  # mm/day, net of rain; assumed
INFLOW = [3, 2, 2, 3, 10, 34, 34, 38, 58, 40, 10, 4]  # m3/s; assumed
REFERENCE = {
    "data.weap": None,
    "data.weap_energy": None,
    "data.delft3d": None,
    "data.river": {"type": "synthetic_flows", "index_correlation": -0.7, "sites": {"inflow": {"mean": INFLOW}}},
    "network.rivers.flow": "river.inflow",
    "network.lake.evaporation": {"monthly": EVAPORATION, "unit": "mm/day"},
    "objectives": None,
}


def weap_report(name: str, titles: list[str], columns: list[str], rows: list[list[str]]) -> None:
    lines = [*titles, ",".join(f'"{column}"' for column in ["Variable", *columns]), *map(",".join, rows)]
    (HERE / "exports" / name).write_bytes("\n".join([*lines, ""]).encode())


def main() -> None:
    (HERE / "exports").mkdir(exist_ok=True)
    study = fb.Study(HERE, scenario="reference", overrides=REFERENCE).to_dict()
    study["network"]["lake"]["quality"] |= {"type": "column", "layers": 8, "mixing": "0.1 m2/s"}
    run = fb.simulate(fb.Study(study)).series.to_dataframe()

    scenario = '"Scenario: Reference (SYNTHETIC), Reservoir: Guija"'
    daily = [
        [f"{day.month}/{day.day}/{day.year}", f"{inflow:.3f}", f"{EVAPORATION[day.month - 1]}", f"{level:.3f}"]
        for day, inflow, level in zip(run.index, run["lake.inflow"], run["lake.level"])
    ]
    columns = ["Inflow[CMS]", "Net Evaporation[mm/day]", "Storage Elevation[Meter]"]
    weap_report("weap_daily.csv", ["Reservoir Results", scenario], columns, daily)
    energy = run["lake.turbine.power"].resample("MS").sum() * 24 / 1000
    energy = np.floor(energy * 100) / 100  # rounded up, the run would fall short of its own export
    monthly = [[f'"{month:%b %Y}"', f"{gwh:.2f}"] for month, gwh in energy.items()]
    weap_report(
        "weap_monthly_energy.csv", ["Hydropower", scenario, "Gigawatt-Hour"], ["Hydropower Generation"], monthly
    )

    titles = ["SYNTHETIC: made by make_exports.py", "", "", "T0: 2019.01.01 00:00:00  (scu=       1s)"]
    his = b"".join(line.ljust(40).encode() for line in titles) + struct.pack("<ii", 1, 1)
    his += b"Chlfa".ljust(20) + struct.pack("<i", 1) + b"Guija".ljust(20)
    chlorophyll = run["lake.chlorophyll"].to_numpy()
    for day, value in enumerate(np.r_[chlorophyll[0], chlorophyll].round(2)):
        his += struct.pack("<if", day * 86400, value)
    (HERE / "exports" / "guija.his").write_bytes(his)


if __name__ == "__main__":
    main()
