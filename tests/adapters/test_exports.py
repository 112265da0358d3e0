"""Each writer, read back by Forebay and by an outside reader."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

import forebay as fb
from kit import EXAMPLES, days, lake, steps, value_of


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    fb.simulate(fb.Study(EXAMPLES / "two_dams", overrides={"time.end": "2002-03-31"}), out=folder)
    return fb.open_run(folder)


def test_csv(run, cli):
    assert cli("export", run.folder, "--to", "csv", "out.csv").status == 0
    table = pd.read_csv("out.csv", index_col="time", dtype=str).astype(float)
    assert table.index[0] == "2002-01-01"
    for heading in ("upper.level [m]", "upper.storage [m3]", "lower.turbines.power [MW]", "town.flow [m3/s]"):
        name = heading.partition(" ")[0]
        np.testing.assert_array_equal(table[heading], run.series[name])
        np.testing.assert_array_equal(fb.read("out.csv")[name], run.series[name])
    # 30 m3/s over 100 m of head, at 0.9
    assert table["lower.turbines.power [MW]"].iloc[0] == pytest.approx(9806 * 0.9 * 30 * 100 / 1e6)


def test_series_nc_opens_in_plain_xarray_and_in_forebay(run):
    with xr.open_dataset(run.folder / "series.nc") as series:
        assert series.attrs["Conventions"].startswith("CF") and "synthetic" in series.attrs["comment"]
        assert series["time_bnds"].values[0].astype("M8[D]").astype(str).tolist() == ["2002-01-01", "2002-01-02"]
        assert series["upper.level"].attrs["units"] == "m"
        data = {"old": {"file": str(run.folder / "series.nc")}}
        np.testing.assert_array_equal(
            value_of("old.town.flow", days(90, start="2002-01-01"), data=data), series["town.flow"]
        )


def test_a_state_is_read_back_from_series_nc_at_the_end_of_its_step(tmp_path):
    fb.simulate(fb.Study(lake("10 m3/s", days(3))), out=tmp_path)
    sections = {
        "data": {"old": {"file": str(tmp_path / "series.nc")}},
        "objectives": {"last": {"type": "final", "of": "old.lake.storage", "unit": "hm3"}},
    }
    assert fb.simulate(fb.Study(lake(time=days(2), sections=sections))).objectives["last"] == pytest.approx(51.728)


def test_excel(run, tmp_path):
    (path,) = run.export("excel", tmp_path / "out.xlsx")
    book = openpyxl.load_workbook(path)
    assert book.sheetnames == ["summary", "solutions", "series"]
    solutions = dict(zip(*book["solutions"].values))
    assert solutions["energy [GWh]"] == pytest.approx(run.objectives["energy"]) and solutions["feasible"] is True
    np.testing.assert_allclose(fb.read(path, sheet="series")["upper.level"], run.series["upper.level"], rtol=1e-14)


def test_names_stay_text(tmp_path):
    name = "=1+1"
    study = {
        "title": "{=A1}",
        "time": days(2),
        "variables": {"@x": {"min": 0, "max": "2 m3/s"}},
        "network": {name: {"type": "inflow", "flow": "@x"}},
        "objectives": {name: {"type": "mean", "of": f"{name}.flow"}},
    }
    fb.simulate(fb.Study(study), out=tmp_path)
    run = fb.open_run(tmp_path)
    assert run.objectives == {name: 1} and f"{name}.flow" in run.series
    assert (tmp_path / "solutions.csv").read_text().startswith("solution,'@x,'=1+1,")
    assert fb.simulate(fb.Study(study), tmp_path / "solutions.csv").objectives == {name: 1}
    assert run.export("csv", tmp_path / "a.csv")[0].read_text().startswith("time,'=1+1.flow")
    book = openpyxl.load_workbook(run.export("excel", tmp_path / "a.xlsx")[0])
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    assert book["series"]["B1"].value == "=1+1.flow [m3/s]"


def test_weap(run, tmp_path):
    table, expressions = run.export("weap", tmp_path)
    assert '"$ListSeparator = ,"' in table.read_text() and "synthetic" in table.read_text()
    frame = fb.read(table)
    np.testing.assert_allclose(frame["town.flow"], run.series["town.flow"], rtol=1e-11)
    assert frame.attrs["units"]["town.flow"] == "CMS"
    pasted = [line for line in expressions.read_text().splitlines() if line and line[0] != ";"]
    assert pasted[:2] == ["70", "0.002"]
    assert value_of(f"{pasted[2]} m3/s", days(1)) == 30


@pytest.mark.parametrize(
    ("time", "flows", "rows"),
    [
        ({"start": "2003-12-01", "end": "2004-01-01", "step": "1 month"}, [1, 2], ["2003, 12, 1", "2004, 1, 2"]),
        (
            {"start": "2004-12-24", "end": "2005-01-01", "step": "1 week", "calendar": "52_weeks"},
            [1, 2],
            ["2004, 52, 1", "2005, 1, 2"],
        ),
        (days(2, "12 hour"), [1, 2, 3, 5], ["2001-01-01, 1.5", "2001-01-02, 4"]),
    ],
)
def test_weap_gets_steps_that_it_has(time, flows, rows, tmp_path):
    (table,) = fb.simulate(fb.Study(lake(steps(flows), time))).export("weap", tmp_path / "a.csv", select=["river.flow"])
    assert table.read_text().splitlines()[-2:] == rows


def test_delft3d(run, tmp_path):
    from hydrolib.core.dflowfm import ForcingModel, TimModel

    run.export("delft3d", tmp_path, reference_date="2001-12-31", withdrawals=["upper.outflow"])
    inflow, minutes = run.series["lower.inflow"].values, 1440 * np.arange(1, 92)
    closed = np.append(inflow, inflow[-1])
    for file, name, options in (
        ("boundaries.bc", "dischargebnd@lower.inflow", {}),
        ("discharges.dis", "flux/discharge rate@lower.inflow", {}),
        ("lower.inflow.tim", "column 2", {"reference_date": "2001-12-31"}),
    ):
        back = fb.read(tmp_path / file, **options)[name]
        assert back.index.tolist() == pd.date_range("2002-01-01", "2002-04-01").tolist()
        np.testing.assert_allclose(back, closed, rtol=1e-7)
    blocks = {block.name: block for block in ForcingModel(tmp_path / "boundaries.bc").forcing}
    np.testing.assert_allclose(blocks["lower.inflow"].datablock, np.c_[minutes, closed], rtol=1e-10)
    np.testing.assert_allclose(
        np.array(blocks["upper.outflow"].datablock)[:-1, 1], -run.series["upper.outflow"], rtol=1e-10
    )
    assert blocks["upper.level"].datablock[0] == pytest.approx([1440, 760 + 15 * 30 / 70])  # it starts with 60 hm3
    records = TimModel(tmp_path / "lower.inflow.tim").timeseries
    np.testing.assert_allclose([(r.time, *r.data) for r in records], np.c_[minutes, closed], rtol=1e-10)


def test_dis_has_the_keys_and_padding_of_a_real_one(run, tmp_path, data):
    ours = run.export("delft3d", tmp_path / "a.dis")[0].read_text().splitlines()
    real = (data / "delft3d" / "example1.dis").read_text().splitlines()
    assert [(line[:21], len(line)) for line in ours[:6]] == [(line[:21], len(line)) for line in real[:6]]
    assert ours[7:9] == real[7:9]


def test_a_setting_for_reading_is_not_ignored(run, tmp_path):
    with pytest.raises(fb.InputError, match="`unit` is a setting for reading"):
        run.export("csv", tmp_path, unit="ft")


@pytest.fixture(scope="module")
def salty():
    """A river of 1 and then 3 m3/s, with 2 kg/m3 of salt and 50 g/m3 of dye, passes a junction into a lake."""
    study = lake(steps([1, 3]), days(2), quality={"type": "tracer", "name": "dye"})
    study["network"]["sea"] = study["network"]["lake"] | {"quality": {"type": "tracer", "name": "salinity"}}
    study["network"]["river"] |= {"to": "mouth", "concentrations": {"dye": "50 g/m3", "salinity": "2000 g/m3"}}
    study["network"]["mouth"] = {"type": "junction", "to": "lake"}
    return fb.simulate(fb.Study(study))


def test_dis_has_a_column_for_each_selected_constituent(salty, tmp_path, caplog):
    select = ["mouth.dye", "lake.outflow", "mouth.flow", "lake.salinity", "lake.dye", "mouth.salinity"]
    (path,) = salty.export("delft3d", tmp_path / "a.dis", select=select)
    frame = fb.read(path)
    labels = ("flux/discharge rate", "Salinity", "dye")
    assert list(frame) == [f"{label}@{flow}" for flow in ("lake.outflow", "mouth.flow") for label in labels]
    assert list(frame.attrs["units"].values()) == ["m3/s", "ppt", "kg/m3"] * 2
    np.testing.assert_allclose(frame.iloc[:, 3:], [[1, 2, 0.05], [3, 2, 0.05], [3, 2, 0.05]])
    mixed = np.array([0, 1, 4]) * 86400 / (50e6 + np.array([0, 1, 4]) * 86400)
    np.testing.assert_allclose(frame["dye@lake.outflow"], 0.05 * mixed, rtol=1e-7)
    assert "interpolation to Block" in caplog.text and "has salinity, dye" in caplog.text


def test_a_lone_flow_carries_what_is_selected(salty, tmp_path, caplog):
    (path,) = salty.export("delft3d", tmp_path / "a.dis", select=["river.flow", "mouth.dye"])
    assert fb.read(path)["dye@river.flow"].tolist() == [0.05] * 3
    assert "'river.flow' carries 'mouth.dye'" in caplog.text


@pytest.mark.parametrize(
    "select",
    [
        ["lake.outflow", "lake.level"],
        ["lake.outflow", "river.flow", "lake.dye"],
        ["mouth.flow", "mouth.dye", "lake.dye"],
    ],
)
def test_what_a_dis_cannot_hold_is_not_dropped_silently(salty, tmp_path, caplog, select):
    with pytest.raises(fb.InputError, match=f"cannot hold all that is selected. '{select[-1]}'"):
        salty.export("delft3d", tmp_path / "a.dis", select=select)
    assert tmp_path / f"{select[-1]}.tim" in salty.export("delft3d", tmp_path, select=select)
    assert f"lacks a selected signal. '{select[-1]}'" in caplog.text


def test_a_bc_quantity_follows_from_what_the_signal_is(run, salty, tmp_path, caplog):
    for source, expected in (
        (run, {"lower.turbines.head": "head", "upper.level": "waterlevelbnd", "upper.storage": "storage"}),
        (salty, {"mouth.flow": "dischargebnd", "mouth.dye": "tracerbnddye", "mouth.salinity": "salinitybnd"}),
    ):
        frame = fb.read(source.export("delft3d", tmp_path / "a.bc", select=list(expected))[0])
        assert list(frame) == [f"{quantity}@{name}" for name, quantity in expected.items()]
    assert frame.iloc[0].tolist() == pytest.approx([1, 50, 2])
    assert "no boundary for 'lower.turbines.head'" in caplog.text


def test_the_command_says_what_to_set_in_the_model(run, cli):
    assert "interpolation to Block" in cli("export", run.folder, "--to", "delft3d", "a.dis").err


def test_weap_is_given_the_items_of_a_list(tmp_path):
    study = lake(sections={"variables": {"w": {"min": 0, "max": 3, "count": 2}}})
    _, expressions = fb.simulate(fb.Study(study)).export("weap", tmp_path)
    assert expressions.read_text().splitlines()[-1].endswith("one by one: 1.5 1.5")
