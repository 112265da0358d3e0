"""Public files, against values taken straight from their cells."""

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import forebay as fb

WORKBOOK = "nechi/TimeSeriesData_2000-2015.xlsx"


def cells(path, sheet=0):
    book = CalamineWorkbook.from_path(path)
    return book.get_sheet_by_name(sheet or book.sheet_names[0]).to_python(skip_empty_area=False)


def numbers(rows):
    return np.array([[np.nan if cell == "" else cell for cell in row] for row in rows], float)


@pytest.mark.parametrize(
    ("sheet", "top", "columns", "name", "unit"),
    [
        ("Inflows m3s", 1, slice(1, 9), "IN_PorceIII_modelled", "m3s"),
        ("Storage and WL", 2, slice(1, 26), "Rio Grande 2 Volumen Útil Diario Mm3", "Mm3"),
        ("Spills m3", 1, slice(9, 14), "Porce III", "m3"),
        ("Generation kWh", 1, slice(1, 7), "Guatron (CC)", "kWh"),
    ],
)
def test_every_sheet_of_the_nechi_workbook(data, sheet, top, columns, name, unit):
    frame = fb.read(data / WORKBOOK, sheet=sheet)
    assert frame.index.tolist() == pd.date_range("2000-01-01", "2015-12-31").tolist()
    np.testing.assert_array_equal(
        frame, numbers(row[columns] for row in cells(data / WORKBOOK, sheet)[top : top + 5844])
    )
    assert frame.attrs["units"][name] == unit


def test_the_recorded_generation_is_the_papers(data):
    plants = [f"xm.{name} (CC)" for name in ("Porce II", "Porce III", "Guatron", "La Tasajera")]
    study = {
        "time": {"start": "2012-01-01", "end": "2015-12-31", "step": "1 day"},
        "data": {"xm": {"file": str(data / WORKBOOK), "sheet": "Generation kWh", "fill": 0}},
        "network": {"none": {"type": "junction"}},
        "objectives": {kind: {"type": kind, "of": plants} for kind in ("average_energy", "firm_energy")},
    }
    assert fb.simulate(fb.Study(study)).objectives == pytest.approx(
        {"average_energy": 1017, "firm_energy": 788}, abs=0.5
    )


@pytest.mark.parametrize("year", range(2010, 2018))
def test_xm_files(data, year):
    (inflows,), (prices,) = (
        list((data / "xm").glob(f"xm_{kind}_{year}.*")) for kind in ("aportes_diarios", "precio_bolsa")
    )
    frame = fb.read(inflows, select=["Guatapé", "Aportes Energía kWh@NARE"])
    rows = cells(inflows)
    assert frame.iloc[:, 0].tolist() == [row[4] for row in rows if row[3] == "GUATAPE"]
    assert frame.iloc[:, 1].tolist() == [row[5] for row in rows if row[3] == "NARE"]
    hourly = fb.read(prices)["Precio Bolsa Nacional"]
    assert hourly.index.tolist() == pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h").tolist()
    np.testing.assert_array_equal(
        hourly, numbers(row[1:25] for row in cells(prices) if str(row[0]).startswith(str(year))).ravel()
    )


@pytest.mark.parametrize(
    ("file", "name", "time", "value", "count"),
    [
        ("nechi/oni.ascii.txt", "ANOM", "1950-02-01", -1.21, 809),
        ("catchment/camels_01031500_05_model_output.txt", "OBS_RUN", "1980-10-02", 0.4979, 12510),
        ("catchment/camels_01031500_lump_cida_forcing_leap.txt", "tmin", "1980-01-02", -11.16, 12784),
        ("lake/fcr_CleanedObsChla.csv", "PHY_TCHLA@1", "2013-05-16", 2.1345, 280),
        ("lake/fcr_GLM_NLDAS_010113_123119_GMTadjusted.csv", "AirTemp", "2013-01-01 01:00", 4.459985352, 61344),
    ],
)
def test_text_files(data, file, name, time, value, count):
    column = fb.read(data / file, select=[name]).iloc[:, 0]
    assert (column[time], len(column)) == (pytest.approx(value, rel=1e-14), count)
