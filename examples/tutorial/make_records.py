"""Make records.xlsx: a synthetic river and an invented curve, laid out as an office might keep them."""

from pathlib import Path

import pandas as pd

import forebay as fb

MEANS = [9, 8, 10, 22, 38, 30, 16, 12, 20, 40, 34, 16]  # m3/s
RIVER = {
    "time": {"start": "2006-01-01", "end": "2020-12-31", "step": "1 day"},
    "data": {"made": {"type": "synthetic_flows", "index_correlation": -0.5, "sites": {"flow": {"mean": MEANS}}}},
    "network": {"river": {"type": "inflow", "flow": "made.flow"}},
}
CURVE = {"Level (m)": [400, 415, 425, 432], "Volume (hm3)": [0, 40, 110, 200]}

if __name__ == "__main__":
    flow = fb.simulate(fb.Study(RIVER)).series["river.flow"].to_series().round(2)
    with pd.ExcelWriter(Path(__file__).with_name("records.xlsx"), "xlsxwriter", datetime_format="dd/mm/yyyy") as book:
        flow.rename("Río Claro (m3/s)").rename_axis("Date").to_excel(book, sheet_name="Flows", startrow=2)
        book.sheets["Flows"].write(0, 0, "Daily inflow at the dam (SYNTHETIC)")
        book.sheets["Flows"].set_column(0, 1, 18)
        pd.DataFrame(CURVE).to_excel(book, sheet_name="Curve", index=False)
