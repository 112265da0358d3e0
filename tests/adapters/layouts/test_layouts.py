"""The forms that each agency's files take. The files are made up, and the values are worked out by hand."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import forebay as fb
from forebay_adapters import Layout
from forebay_adapters.layouts.known import LAYOUTS

FILES = Path(__file__).parent / "files"
DAYS = "2020-01-13", "2020-01-14", "2020-01-15"
RDB = "agency_cd\tsite_no\tdatetime\ttz_cd\t1_00065\n5s\t15s\t20d\t6s\t14n\n"
MTU = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]"\n'
MONTHS = "Jan,SYM,Feb,SYM,Mar,SYM,Apr,SYM,May,SYM,Jun,SYM,Jul,SYM,Aug,SYM,Sep,SYM,Oct,SYM,Nov,SYM,Dec,SYM"


@pytest.fixture
def written(tmp_path):
    def write(text):
        (path := tmp_path / "record.txt").write_text(text, encoding="utf-8")
        return path

    return write


def present(path, name, **options):
    frame = fb.read(path, select=name, **options)
    return frame.iloc[:, 0].dropna().to_dict(), *frame.attrs["units"].values()


def at(values):
    return {pd.Timestamp(time): value for time, value in values.items()}


def notes(path, name):
    return " ".join(fb.read(path, select=name).attrs["notes"])


@pytest.mark.parametrize("kind", LAYOUTS)
def test_read_names_the_layout(kind, cli):
    result = cli("read", FILES / f"{kind}.txt")
    assert result.status == 0
    assert kind in result.out.splitlines()[0].replace(f"{kind}.txt", "")


@pytest.mark.parametrize(
    ("kind", "name", "unit", "values"),
    [
        ("usgs_rdb", "01_00060_00003@01000001", "ft3/s", {DAYS[0]: 10, DAYS[2]: 0}),
        ("usgs_rdb", "Discharge@01000002", "ft3/s", {DAYS[0]: 20, DAYS[1]: 21}),
        ("usgs_rdb", "Reservoir storage", "kaf", dict(zip(DAYS, [1.125, 1.25, 1.375]))),
        ("cdec", "STORAGE", "AF", {DAYS[0]: 5000, DAYS[1]: 5100}),
        ("cdec", "INFLOW@AAA", "CFS", {DAYS[1]: 70.5}),
        ("cdec", "BBB", "CFS", {DAYS[0]: 8}),
        ("cdec_old", "FLOW, RIVER DISCHARGE", "cfs", {"2020-01-13 23:45": 1.5, "2020-01-14 00:15": 3}),
        ("grdc", "Calculated", "m³/s", {"2020-01-01": 1.625, "2020-02-01": 2.25}),
        ("nrfa", "Catchment Daily Rainfall", "mm", {DAYS[0]: 1.5, DAYS[2]: 3.25}),
        ("nrfa", "last", "mm", {DAYS[0]: 1.5, DAYS[2]: 3.25}),
        ("wsc", "Level", "m", {DAYS[1]: 1.125}),
        ("wsc", "Value", "m3/s", {DAYS[0]: 5.5, DAYS[1]: 6.5}),
        ("ons", "DOIS", "m3/s", {f"2020-{month + 1}-01": 50 + month for month in range(12)}),
        ("ideam", "CAUDAL@UNO", "m^3/s", {DAYS[0]: 5.5, DAYS[1]: 6.5}),
        ("ideam", "NIVEL", "cm", {DAYS[0]: 120}),
        ("ideam", "Valor@1002", "m^3/s", {DAYS[1]: 9}),
        ("cedex", "caudal@1001", "m3/s", {"2020-02-01": 1.125, "2020-02-02": 2.25}),
        ("nve", "Magasinvolum", "Mm3", {"2020-01-13 11:00": 1.125, "2020-01-14 11:00": 2.25}),
        ("zrxp", "Q", "m³/s", {DAYS[0]: 1.5}),
        ("zrxp", "W@Eins", "cm", {"2020-01-13 01:00": 55}),
        ("ehyd", "Abfluss", "m³/s", {"2020-02-01": 1.125, "2020-02-02": 2.25}),
        ("entsoe", "Day-ahead Price", "EUR/MWh", {f"2020-10-25 0{hour}:00": hour + 1.5 for hour in range(4)}),
        ("camels", "flow", "ft3/s", {DAYS[0]: 10, DAYS[2]: 12}),
        ("ghcn", "PRCP", "mm", {"2020-02-01": 1.5, "2020-02-02": 99.9}),
        ("ghcn", "SNOW", "mm", {"2020-02-01": 15}),
        ("ghcn", "TMIN", "degC", {"2020-02-01": -1.5}),
    ],
)
def test_a_series(kind, name, unit, values):
    assert present(FILES / f"{kind}.txt", name) == (at(values), unit)


@pytest.mark.parametrize(
    ("text", "name", "values"),
    [
        (RDB + "USGS\t1\t2020-07-01 00:00\tEDT\t2.5\n", "Gage height", {"2020-06-30 23:00": 2.5}),
        (
            "agency_cd\tsite_no\tparameter_cd\tts_id\tyear_nu\tmonth_nu\tmean_va\n5s\t15s\t5s\t3n\t4s\t2s\t12n\n"
            "USGS\t1\t00060\t7\t2020\t2\t5\n",
            "Discharge",
            {"2020-02-01": 5},
        ),
        (
            f" ID,PARAM,TYPE,YEAR,DD,{MONTHS}\nA1,1,1,2020,30,4,B,,,6,{',' * 18}\n",
            "Flow",
            {"2020-01-30": 4, "2020-03-30": 6},
        ),
        (" ID,PARAM,YEAR,DD,Value,SYM\nA1,1,2020,61,4,\n", "Flow", {"2020-03-01": 4}),
        (" ID,PARAM,TYPE,MM--YYYY,Value\nA1,1,1,02--2020,4\n", "Flow", {"2020-02-01": 4}),
        (
            " ID,Date,Parameter/Paramètre,Value/Valeur\nA1,2020-01-13T05:00:00Z,46,1\nA1,2020-01-13T05:00:00Z,47,9\n",
            "Discharge",
            {"2020-01-13 05:00": 9},
        ),
        (
            "STATION_NUMBER,YEAR,MONTH,"
            + ",".join(f"FLOW{day}" for day in range(1, 32))
            + "\nA1,2020,2,,7"
            + "," * 29
            + "\n",
            "Discharge",
            {"2020-02-02": 7},
        ),
        (
            "CodigoEstacion,CodigoSensor,FechaObservacion,ValorObservado,UnidadMedida\n"
            "1,240,01/13/2020 01:00:00 PM,2,mm\n",
            "ValorObservado",
            {"2020-01-13 13:00": 2},
        ),
        (
            MTU + '"29.03.2020 01:00 - 29.03.2020 02:00","1"\n"29.03.2020 02:00 - 29.03.2020 03:00",""\n'
            '"29.03.2020 03:00 - 29.03.2020 04:00","2"\n',
            "Day-ahead Price",
            {"2020-03-29 01:00": 1, "2020-03-29 02:00": 2},
        ),
        (MTU + '"01.07.2020 01:00 - 01.07.2020 02:00","1"\n', "Day-ahead Price", {"2020-07-01 01:00": 1}),
        (
            MTU + '"01.02.2020 01:00 - 01.02.2020 02:00","1"\n"01.02.2020 02:00 - 01.02.2020 02:30","2"\n',
            "Day-ahead Price",
            {"2020-02-01 01:00": 1, "2020-02-01 01:30": 1, "2020-02-01 02:00": 2},
        ),
        ("XXC00000001,20200113,TMAX,215,,,6,0700\nXXC00000001,20200113,SNWD,30,,,6,\n", "TMAX", {DAYS[0]: 21.5}),
        ("indroea;fecha;caudal\n1;13/01/2020;1,125\n1;14/01/2020;2,5\n", "caudal", {DAYS[0]: 1.125, DAYS[1]: 2.5}),
    ],
)
def test_another_form(text, name, values, written):
    assert present(written(text), name)[0] == at(values)


@pytest.mark.parametrize(("kind", "hours"), [("entsoe", 1), ("zrxp", 1), ("nve", 0), ("cdec_old", -8)])
def test_a_stated_zone_is_kept(kind, hours):
    assert {series.zone for series in LAYOUTS[kind]().read(FILES / f"{kind}.txt").values()} == {3600 * hours}


def test_revised_months_and_daily_means_come_first():
    values, unit = present(FILES / "ana.txt", "Cota")
    assert (list(values.values()), unit) == ([base + day + 0.5 for base in (100, 300) for day in range(1, 32)], "cm")
    assert "1 months of Cota are raw" in notes(FILES / "ana.txt", "Cota")


def test_values_that_failed_a_check_are_reported():
    assert "1 values of PRCP failed" in notes(FILES / "ghcn.txt", "PRCP")


def test_a_name_that_fits_several_series_is_refused():
    with pytest.raises(fb.InputError, match="'caudal@1001', 'caudal@1002'"):
        fb.read(FILES / "cedex.txt", select="caudal")


def test_settings_override_the_layout():
    assert present(FILES / "cedex.txt", "caudal@1002", day_first=False, missing=["7.500"])[0] == {}
    assert present(FILES / "cedex.txt", "caudal@1001", day_first=False, last_row=2)[0] == at({"2020-01-02": 1.125})


def test_a_table_that_the_settings_describe_keeps_the_layouts_gaps(written):
    path = written("#SANR1|*|RINVAL-777|*|\n202001130000 1.5\n202001140000 -777\n202001150000 2.5\n")
    for settings in ({}, {"time": "A"}):
        assert present(path, "column 2", date_format="%Y%m%d%H%M", **settings)[0] == at({DAYS[0]: 1.5, DAYS[2]: 2.5})


def test_a_series_whose_heading_is_only_a_unit_is_read(written):
    text = (FILES / "nve.txt").read_text(encoding="utf-8").replace(";Magasinvolum", ";")
    assert fb.read(written(text)).to_dict("list") == {"": [1.125, 2.25]}


@pytest.mark.parametrize(
    ("heading", "unit"), [("(MILLIONER M³)", "Mm3"), ("\uff08millioner m3\uff09", "Mm3"), ("( MOH )", "m")]
)
def test_a_norwegian_unit_is_known_however_it_is_typed(written, heading, unit):
    text = (FILES / "nve.txt").read_text(encoding="utf-8").replace("(millioner m³)", heading)
    values, found = present(written(text), "Magasinvolum")
    assert list(values.values()) == [1.125, 2.25] and found == unit


def test_the_general_readers_names_still_answer():
    assert list(present(FILES / "nve.txt", "Kontrollert")[0].values()) == [3, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (RDB + "USGS\t1\t2020-07-01 00:00\tXYZ\t2.5\n", "line 3: The time zone 'XYZ'"),
        (RDB + "USGS\t1\t2020-07-01 00:00\tEST\tWet\n", "line 3: 'Wet'.*`missing`"),
        ("indroea;fecha;caudal\n1;13/01/2020;1\n1;31/02/2020;2\n", "line 3: '31/02/2020' is not a date"),
        ("indroea;fecha;caudal\n1;13/01/2020;1\n1;14/01/2020;2;5\n", "line 3: This row has 4 cells"),
        ("indroea;fecha;caudal\n1;13/01/2020;1\n1;14/01/2020", "line 3: The file ends in the middle"),
        ("indroea;fecha;caudal\n1;13/01/2020;1,125\n", "line 2: .*Set `decimal`"),
    ],
)
def test_a_fault_is_refused_at_its_line(text, message, written):
    with pytest.raises(fb.InputError, match=message):
        fb.read(written(text))


def test_a_gzipped_layout(tmp_path):
    (path := tmp_path / "flows.txt.gz").write_bytes(gzip.compress((FILES / "camels.txt").read_bytes()))
    assert present(path, "flow") == (at({DAYS[0]: 10, DAYS[2]: 12}), "ft3/s")


def test_a_plugin_declares_a_layout(written):
    class Board(Layout):
        signature = "^River Board"
        starts_at = "^gauge;"
        time_column = "day"
        key_columns = (["gauge"],)
        unit_at = "^unit: (.*)"
        gaps = ("dry",)
        defaults = {"day_first": True}

    series = Board().read(written("River Board\nunit: l/s\ngauge;day;flow\n7;01/02/2020;dry\n8;01/02/2020;4\n"))
    assert list(series) == ["flow@7", "flow@8"]
    assert (str(series["8"].times[0]), series["8"].values[0], series["8"].unit) == ("2020-02-01T00:00:00", 4, "l/s")
