"""HEC-DSS, with files that HEC's own library writes and reads. Also the round trips that PI-XML shares."""

import sys
from datetime import datetime

import numpy as np
import pytest

import forebay as fb
from kit import DAY, days, lake, notes, value_of

hecdss = pytest.importorskip("hecdss")


def stored(folder, interval, times, values, kind="PER-AVER", unit="CMS", **more):
    hecdss.HecDss.set_global_debug_level(0)
    shape = hecdss.IrregularTimeSeries if interval.startswith("IR") else hecdss.RegularTimeSeries
    times = [datetime.fromisoformat(time) for time in times]
    series = shape.create(values, times, units=unit, data_type=kind, path=f"/A/DAM/FLOW//{interval}/OBS/", **more)
    with hecdss.HecDss(str(path := folder / "a.dss")) as file:
        assert file.put(series) == 0
    return path


def listed(frame):
    return {str(time)[:13]: value for time, value in frame.iloc[:, 0].dropna().items()}


@pytest.mark.parametrize(
    ("interval", "kind", "ends", "starts"),
    [
        ("1Day", "PER-AVER", ["2001-01-02", "2001-01-03"], ["2001-01-01 00", "2001-01-02 00"]),
        ("1Day", "PER-CUM", ["2001-01-02 07:00", "2001-01-03 07:00"], ["2001-01-01 07", "2001-01-02 07"]),
        ("1Day", "INST-VAL", ["2001-01-02", "2001-01-03"], ["2001-01-02 00", "2001-01-03 00"]),
        ("1Month", "PER-AVER", ["1880-02-01", "1880-03-01"], ["1880-01-01 00", "1880-02-01 00"]),
        ("1Year", "PER-AVER", ["2001-10-01", "2002-10-01"], ["2000-10-01 00", "2001-10-01 00"]),
        ("IR-Year", "INST-VAL", ["2001-01-02 05:00", "2003-04-05"], ["2001-01-02 05", "2003-04-05 00"]),
    ],
)
def test_periods_are_stamped_at_their_end(tmp_path, interval, kind, ends, starts):
    assert listed(fb.read(stored(tmp_path, interval, ends, [1.0, 2.0], kind))) == dict(zip(starts, [1, 2]))


def test_an_amount_becomes_a_flow(tmp_path):
    path = stored(tmp_path, "1Day", ["2001-01-02", "2001-01-03"], [1.0, 2.0], "PER-CUM", "ACFT")
    flows = value_of("old.FLOW@DAM", days(2), data={"old": str(path)})
    np.testing.assert_allclose(flows * DAY, [1233.48183754752, 2466.96367509504])


def test_gaps_and_rejected_values(tmp_path):
    path = stored(tmp_path, "1Day", [f"2001-01-0{d}" for d in (2, 3, 4, 5)], [1.0, -901, 3, 4], quality=[3, 5, 17, 3])
    assert list(listed(fb.read(path)).values()) == [1, 4]
    assert list(listed(fb.read(path, keep_flagged=True)).values()) == [1, 3, 4]


def test_a_real_file_is_read_quietly_and_left_alone(data, tmp_path, capfd):
    (path := tmp_path / "a.dss").write_bytes(content := (data / "agencies" / "sample7.dss").read_bytes())
    frame = fb.read(path, select="/GREEN RIVER/GLENFIR/FLOW//1HOUR/OBS/")
    assert (len(frame), str(frame.index[0]), frame.iloc[0, 0]) == (720, "1992-04-22 01:00:00", 2411)
    assert frame.iloc[:, 0].mean() == pytest.approx(4665.858333333334)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == content and capfd.readouterr() == ("", "")


def test_refusals(tmp_path, monkeypatch):
    content = (path := stored(tmp_path, "1Day", ["2001-01-02"], [1.0])).read_bytes()
    with pytest.raises(fb.InputError, match="records that Forebay did not write"):
        fb.simulate(fb.Study(lake())).export("dss", path)
    for damaged, words in ((content[:16] + b"6-WE" + content[20:], "HEC-DSS 6"), (content[:5000], "not a whole")):
        (other := tmp_path / "b.dss").write_bytes(damaged)
        with pytest.raises(fb.InputError, match=words):
            fb.read(other)
    monkeypatch.setitem(sys.modules, "hecdss", None)
    with pytest.raises(fb.InputError, match=r"forebay\[dss\]"):
        fb.read(path)


def test_hec_reads_what_is_written(tmp_path):
    run = fb.simulate(fb.Study(lake("10 m3/s", days(2))))
    for _ in range(2):  # its own file may be written over
        (path,) = run.export("dss", tmp_path / "a.dss")
    with hecdss.HecDss(str(path)) as file:
        flow, storage = (file.get(f"//{name}//1Day/FOREBAY/") for name in ("river/flow", "lake/storage"))
    assert (flow.data_type, flow.units, flow.values.tolist()) == ("PER-AVER", "CMS", [10, 10])
    assert (storage.data_type, storage.values.tolist()) == ("INST-VAL", [50_864_000, 51_728_000])
    assert flow.times == storage.times == [datetime(2001, 1, 2), datetime(2001, 1, 3)]


@pytest.mark.parametrize("to", ["dss", "pi_xml"])
@pytest.mark.parametrize(
    "time",
    [
        {"start": "2004-01-01", "end": "2004-04-30", "step": "1 month"},
        {"start": "2004-02-27", "end": "2004-03-02", "step": "1 day", "calendar": "no_leap"},
        days(2, "6 hours"),
        days(15, "5 days"),
        days(21, "7 days"),
    ],
    ids=lambda time: time["step"],
)
def test_round_trip(tmp_path, to, time):
    gauge = {"gauge": {"type": "synthetic_flows", "sites": {"flow": {"mean": 1, "variation": 1}}}}
    first = fb.simulate(fb.Study(lake("gauge.flow", time, {"data": gauge})))
    (path,) = first.export(to, tmp_path / "out", select=["river.flow", "lake.storage"])
    sections = {
        "data": {"old": str(path)},
        "objectives": {"last": {"type": "final", "of": "old.lake.storage", "unit": "m3"}},
    }
    again = fb.simulate(fb.Study(lake("old.river.flow", time, sections)))
    np.testing.assert_allclose(again.series["river.flow"], first.series["river.flow"], rtol=1e-12)
    assert again.objectives["last"] == pytest.approx(first.series["lake.storage"].values[-1], rel=1e-12)
    assert "synthetic" in notes(again, "warning") and fb.read(path).shape[1] == 2
