"""Files as agencies publish them, read with no settings, against the values in each folder's expected.json."""

import json

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from kit import days, lake, series, unavailable, value_of

# For each file: the type that reads it, and the series' name where expected.json only describes it.
REAL = {
    "RDB1Example.txt": "usgs_rdb",
    "nwis_univariate_freeport_flow.rdb": "usgs_rdb",
    "dto.csv": "cdec",
    "SJR.csv": "cdec_old",
    "LuckyPeakWaterLevel.txt": "table",
    "nrfa_39065_gdf.csv": "nrfa",
    "Stave.csv": "wsc Value@1",
    "vazoes_T_64625000.txt": "ana Vazao",
    "afliqc.csv": "cedex caudal@2401",
    "mensual_e.csv": "cedex entmes@2001",
    "vardat2_2200022.txt": "nve",
    "lfu_oberammergau.dat": "zrxp",
    "Q-Tagesmittel-207373.csv": "ehyd",
    "USC00411885.dly": "ghcn",
    "01022500_streamflow_qc.txt": "camels",
    "test_wsvv_fews.xml": "pi_xml",
    "WaterML2Example.xml": "waterml",
    "sample7.dss": "dss",
    "DeadRun_Daily.parquet": "parquet",
}
CASES = {
    "ideam_installation_date.csv": "ideam EL ROBLE [99010010]",
    "wsc_param_merged.csv": "wsc Value@1",
    "wsc_split_by_flag.csv": "wsc Value@1",
    "cedex_station_code.csv": "cedex caudal@9401",
    "cedex_yyyymm.csv": "cedex",
    "ana_day_columns.txt": "ana",
    "cdec_old_hhmm.csv": "cdec_old",
    "cdec_compact_time.csv": "cdec",
    "nrfa_preamble.csv": "nrfa",
    "hydromet_legend_unit.txt": "table",
    "first_row_word.csv": "table",
    "nve_noon_stamp.csv": "nve",
    "nve_trailing_table.csv": "nve",
    "usgs_rdb_daily.txt": "usgs_rdb",
    "usgs_rdb_instant.txt": "usgs_rdb",
    "zrxp_compact_time.dat": "zrxp",
    "camels_no_header.txt": "camels",
    "grdc_three_decimals.txt": "grdc",
    "entsoe_ne.csv": "entsoe",
    "entsoe_zone_suffix.csv": "entsoe",
    "ehyd_dated_preamble.csv": "ehyd",
    "ons_stacked_blocks.csv": "ons",
    "ons_three_blocks.csv": "ons",
    "ghcn.dly": "ghcn",
    "fews_pi.xml": "pi_xml",
    "waterml2.xml": "waterml",
    "flows.parquet": "parquet",
}
# Where the file states no unit, only the agency's fixed one may be given.
CONVENTIONS = {"ana": "m3/s", "ideam": "m3/s", "nve": "m3/s", "camels": "ft3/s", "caudal": "m3/s", "entmes": "hm3"}


@pytest.fixture
def cases(data):
    if not (folder := data.parent / "cases" / "files").is_dir():
        unavailable("cases/files is not beside the folder of public data")
    return folder


def entries(folder):
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))


def check(path, reading, cli):
    expected = entries(path.parent)[path.name]
    kind, _, name = reading.partition(" ")
    if kind == "dss":
        pytest.importorskip("hecdss")
    name = name or expected["series"]
    try:
        frame = fb.read(path, select=name)
    except fb.InputError as error:
        if "refused naming line 2" in expected.get("check", "") and "line 2" in str(error):
            return
        raise
    assert kind in cli("read", path).out.splitlines()[0].replace(path.name, "")

    (unit,) = frame.attrs["units"].values()
    if wanted := expected["unit"] or (unit and CONVENTIONS.get(kind, CONVENTIONS.get(name.partition("@")[0]))):
        assert fb.convert(1.0, unit, wanted) == pytest.approx(1)
    else:
        assert not unit

    series = frame.iloc[:, 0]
    daily = series.index.normalize().is_unique

    def when(time):
        return pd.Timestamp(time).normalize() if daily else pd.Timestamp(time)

    series.index = series.index.normalize() if daily else series.index
    present = series.dropna()
    # DSS stamps a period at its end, and Forebay at its start.
    early = present.index[1] - present.index[0] if kind == "dss" else pd.Timedelta(0)
    ends = [when(expected["first_time"]), when(expected["last_time"])]
    assert list(present.index[[0, -1]]) in (ends, [end - early for end in ends])
    assert list(present.iloc[[0, -1]]) == pytest.approx([expected["first_value"], expected["last_value"]])
    assert (len(present), present.mean()) == (expected["count"], pytest.approx(expected["mean"]))
    for time, value in expected.get("values", {}).items():
        assert series.get(when(time), np.nan) == pytest.approx(np.nan if value is None else value, nan_ok=True)


@pytest.mark.parametrize("file", REAL)
def test_a_real_file(file, data, cli):
    check(data / "agencies" / file, REAL[file], cli)


@pytest.mark.parametrize("file", CASES)
def test_a_case(file, cases, cli):
    check(cases / file, CASES[file], cli)


def test_every_expected_series_is_tested(data, cases):
    for folder, tested in ((data / "agencies", REAL), (cases, CASES)):
        assert {file for file, entry in entries(folder).items() if "series" in entry} == set(tested)


def test_compact_hours_under_an_unfamiliar_header(cases):
    frame = fb.read(cases / "hourly_compact.txt")
    assert list(frame.index) == list(pd.date_range("2021-03-11", periods=6, freq="h"))
    assert list(frame.iloc[[0, -1], 0]) == [1.00, 1.05]


def test_means_stamped_at_midday_are_their_days(cases):
    time = {"start": "2021-03-11", "end": "2021-03-16", "step": "1 day"}
    flows = value_of("gauge.Vannføring", time, data={"gauge": str(cases / "nve_noon_stamp.csv")})
    assert list(flows) == pytest.approx(list(entries(cases)["nve_noon_stamp.csv"]["values"].values()))


def test_a_record_whose_stamps_go_from_midday_to_midnight(data):
    gauge = {"file": str(data / "agencies" / "lfu_oberammergau.dat"), "unit": "m3/s"}
    time = {"start": "2006-12-31", "end": "2007-01-01", "step": "1 day"}
    assert list(value_of("gauge.value", time, data={"gauge": gauge})) == pytest.approx([1.423058, 1.56])


def test_a_published_capacity_table(data):
    path = data / "agencies" / "blueMarsh_storage_curve.csv"
    expected = entries(path.parent)[path.name]
    table = fb.read(path, select=expected["columns"])
    assert [list(table.iloc[0]), list(table.iloc[-1]), len(table)] == [expected["first"], expected["last"], 96]
    found = series(lake(curve={"file": str(path)}, capacity="125113 acre-ft", initial="247 ft"))
    assert found["lake.storage"][0] == pytest.approx(fb.convert(153.49, "acre-ft", "m3"))


def test_the_undated_cases(cases):
    found = series(lake(curve={"file": str(cases / "curve_elevation.csv")}, capacity="9000 acre-ft", initial="260 ft"))
    assert found["lake.storage"][0] == pytest.approx(fb.convert(5400, "acre-ft", "m3"))
    profile = {"steps": {"file": str(cases / "undated_column.txt")}, "unit": "m3/s"}
    assert list(value_of(profile, days(3))) == [2.75, 3.5, 4.25]
    assert fb.read(cases / "undated_table_across.txt").T.to_numpy().tolist() == [
        [0, 1e3, 4e3, 9e3],
        [10, 11.5, 13.25, 15],
    ]


def test_a_heading_that_stations_share_serves_where_only_one_has_values(tmp_path):
    (path := tmp_path / "afliq.csv").write_text(
        "indroea;fecha;altura;caudal\n1;13/01/2001;1;5\n1;14/01/2001;1;6\n2;14/01/2001;1;70\n"
    )
    data = {"gauges": {"file": str(path)}}
    assert list(value_of("gauges.caudal", days(1, start="2001-01-13"), data=data)) == [5]
    with pytest.raises(fb.InputError, match="could be any of 'caudal@1', 'caudal@2'"):
        value_of("gauges.caudal", days(2, start="2001-01-13"), data=data)
