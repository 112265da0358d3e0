"""Parquet, as pandas writes it."""

import pandas as pd
import pytest

import forebay as fb
from forebay_adapters import parquet

DAYS = pd.date_range("2021-03-13", periods=3)


@pytest.fixture
def read(tmp_path):
    def read(frame, **options):
        frame.to_parquet(path := tmp_path / "a.parquet")
        return fb.read(path, **options)

    return read


@pytest.mark.parametrize(
    "index", [DAYS, DAYS.to_period("D"), DAYS.tz_localize("US/Eastern"), DAYS.astype(str), DAYS.date]
)
def test_wide(read, index):
    frame = read(pd.DataFrame({"01646500": [1.125, 0.1 + 0.2, 3], "b [cfs]": [4, 5, 6]}, index))
    assert frame.index.tolist() == DAYS.tolist() and frame.attrs["units"]["b"] == "cfs"
    assert frame.to_dict("list") == {"01646500": [1.125, 0.1 + 0.2, 3], "b": [4, 5, 6]}


def test_long(read):
    rows = {"built": DAYS[0], "site": ["a", "b"] * 3, "date": DAYS.repeat(2), "flow": range(6), "tags": [[1]] * 6}
    assert read(pd.DataFrame(rows, [5, 3, 9, 1, 2, 7])).to_dict("list") == {"a": [0, 2, 4], "b": [1, 3, 5]}


def test_summer_time_and_units(read):
    frame = pd.DataFrame({"q": [1.0, 2, 3]}, pd.date_range("2021-03-14 01:00", periods=3, freq="h", tz="US/Eastern"))
    frame.attrs["units"] = {"q": "m3/s"}
    assert (found := read(frame)).index.hour.tolist() == [1, 2, 3] and found.attrs["units"] == {"q": "m3/s"}


def test_refusals(read, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "MOST_CELLS", 5)
    with pytest.raises(fb.InputError, match="6 cells"):
        read(pd.DataFrame({"q": [1, 2, 3]}, DAYS))
    (path := tmp_path / "a.parquet").write_bytes(path.read_bytes()[:-20])
    with pytest.raises(fb.InputError, match="not a whole Parquet"):
        fb.read(path)


def test_a_real_file(data):
    flow = fb.read(data / "agencies" / "DeadRun_Daily.parquet")["USGS:01589330:00060:00003"]
    assert (len(flow), str(flow.index[0]), flow.mean()) == (31, "2018-06-01 00:00:00", pytest.approx(14.2464516129))
