"""Tables whose time, keys or extent are easy to mistake. All the files are synthetic."""

import pandas as pd
import pytest

import forebay as fb

DAYS = pd.date_range("2020-02-13", periods=6)
FLOWS = [1.5, 2.5, 4.25, 3.5, 7.5, 6.5]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return fb.read(tmp_path / "t.csv", type="table", **options)

    return read


def rows(form, times=DAYS, flows=FLOWS):
    return "".join(form.format(t=time, q=flow, other=flow + 100) + "\n" for time, flow in zip(times, flows))


def values(frame, name):
    return frame[name].dropna().to_dict()


PLAIN, OTHER = rows("{t:%F},{q}"), rows("{t:%F},{other}")
SAME = {
    "a date that stands still": ("q", "built,z,when,q\n" + rows("15/06/1966,9,{t:%F},{q}")),
    "one after the values": ("q", "when,q,saved\n" + rows("{t:%F},{q},2024-01-05")),
    "one for each station": (
        "A",
        "s,built,when,q\n" + rows("A,15/06/1966,{t:%F},{q}") + rows("B,15/03/1980,{t:%F},{other}"),
    ),
    "one beside a split date": ("q", "built,year,month,day,q\n" + rows("1966-06-15,{t:%Y,%m,%d},{q}")),
    "a code": ("q@7", "k,when,q\n" + rows("7,{t:%F},{q}") + rows("8,{t:%F},{other}", DAYS[3:])),
    "a code, interleaved": ("q@7", "when,k,q\n" + rows("{t:%F},7,{q}\n{t:%F},8,{other}")),
    "a small overlap": (
        "q@7",
        "k,when,q\n" + rows("7,{t:%F},{q}") + rows("8,{t:%F},{other}", DAYS + pd.Timedelta(days=5)),
    ),
    "no overlap": (
        "q@7",
        "station,when,q\n" + rows("7,{t:%F},{q}") + rows("8,{t:%F},{other}", DAYS + pd.Timedelta(days=9)),
    ),
    "a flag": ("q@1", "k,when,q,f\n" + rows("1,{t:%F},{q},A") + rows("2,{t:%F},{other},")),
    "compact, after a code": ("q", "k;when;q\n" + rows("21201210;{t:%Y%m%d};{q}")),
    "compact, with a time": ("column 2", "#RTIM 20160217/0808 a b c d e\n" + rows("{t:%Y%m%d}/0000 {q}")),
    "split, after a code": ("column 5", rows("2001 {t:%Y %m %d} {q} A")),
    "titled blocks": ("Alto", f"Station: Alto\ndate,q\n{PLAIN}\nStation: Bajo\ndate,q\n{OTHER}"),
    "titles in two cells": ("Alto", f"Station:,Alto\ndate,q\n{PLAIN}Station:,Bajo\ndate,q\n{OTHER}"),
    "titles in comments": ("Bajo", f"# Alto\n{OTHER}# Bajo\n{PLAIN}"),
    "a dated table below": ("q", f"date,h\n{OTHER}\ndate,q\n{PLAIN}"),
    "statistics below": ("q", f"date,q\n{PLAIN}\nDay,Month,5,50\n01,01,3,4\n02,01,3,4\n"),
    "a word for a date": ("q", "date,q\nStart,0.5\n" + PLAIN),
    "keys and values": ("Flow", "kind,name,Flow\nkind,units,m3/s\nspan,last,2020-02-18\n" + PLAIN),
    "dates in a preamble": ("Values", "Site:,X\nsince:,datum:\n1961-06-05,212\nUnit:,m3/s\nValues:\n" + PLAIN),
}


@pytest.mark.parametrize("case", SAME)
def test_each_holds_the_plain_record(read, case):
    name, text = SAME[case]
    assert values(read(text), name) == dict(zip(DAYS, FLOWS))


@pytest.mark.parametrize(
    ("form", "step"),
    [("%Y%m", "MS"), ("%Y%m%d%H", "h"), ("%Y%m%d%H%M", "15min"), ("%Y%m%d %H%M", "h"), ("%Y%m%d,%H%M", "5min")],
)
@pytest.mark.parametrize("count", [6, 2100])
def test_compact_times_under_any_heading(read, form, step, count):
    times = pd.date_range("2020-02-01", periods=count, freq=step)
    head = "a,b,q\n" if "," in form else "a,q\n"
    assert values(read(head + rows(f"{{t:{form}}},{{q}}", times, range(count))), "q") == dict(zip(times, range(count)))


def test_codes_beside_a_date_are_not_times_of_day(read):
    assert list(read("date,k,q\n" + rows("{t:%F},101,{q}\n{t:%F},102,{other}"))) == ["q@101", "q@102"]


def test_day_columns_are_not_31_gauges(read):
    head = "when;top;" + ";".join(f"Q{day:02}" for day in range(1, 32)) + "\n"
    months = [f"01/0{m}/2021;9;" + ";".join(map(str, range(1, n + 1))) for m, n in ((1, 31), (2, 28))]
    days = pd.date_range("2021-01-01", "2021-02-28")
    assert values(read(head + "\n".join(months) + ";;;\n"), "Q") == dict(zip(days, days.day))
    assert read(head + "\n".join(months) + ";;;\n", select=["top"])["top"].tolist() == [9, 9]
    assert len(read(head + "\n".join(months) + ";1;2;3\n").columns) == 32


def test_blocks_named_on_their_first_row(read):
    def block(name, base):
        cells = ",".join([str(base)] * 12)
        return f"{name},2017,{cells}\n,2018,{cells}\n,med(2017 - 2018),{cells}\n"

    frame = read(",,jan,fev,mar,abr,mai,jun,jul,ago,set,out,nov,dez\n" + block("Alto", 1) + block("Bajo", 2))
    assert frame.sum().to_dict() == {"Alto": 24, "Bajo": 48}


@pytest.mark.parametrize("options", [{}, {"last_row": 21_001}])
def test_a_wider_table_below_a_long_one(read, options):
    times = pd.date_range("1950-01-01", periods=21_000)
    text = "date,q\n" + rows("{t:%F},{q}", times, range(21_000)) + "\nyear,low,high\n1950,0,364\n1951,365,729\n"
    assert values(read(text, **options), "q") == dict(zip(times, range(21_000)))
    assert read(text, header_row=21_003)["high"].tolist() == [364, 729]


@pytest.mark.parametrize(
    ("preamble", "unit"),
    [("AF Storage (acre-ft)\nFB Level (ft)\n", ""), ("Area (km2) 120\n", ""), ("# Unit of measure: cfs\n", "cfs")],
)
def test_a_unit_only_where_the_preamble_says_so(read, preamble, unit):
    assert read(preamble + PLAIN).attrs["units"] == {"column 2": unit}


def test_the_columns_own_name_still_answers(read):
    assert read(SAME["keys and values"][1], select=["last"]).iloc[:, 0].tolist() == FLOWS


def test_repeats_that_differ_in_a_flag_lead_to_names_from(tmp_path):
    (tmp_path / "t.csv").write_text("date,q (m3/s),quality\n" + rows("{t:%F},{q},A\n{t:%F},{other},P"))

    def run(name, **options):
        study = {
            "time": {"start": "2020-02-13", "end": "2020-02-18", "step": "1 day"},
            "data": {"t": {"file": str(tmp_path / "t.csv"), **options}},
            "network": {"river": {"type": "inflow", "flow": f"t.{name}"}},
        }
        return fb.simulate(fb.Study(study))

    with pytest.raises(fb.ForebayError, match="`names_from`"):
        run("q")
    assert fb.read(tmp_path / "t.csv", names_from="quality")["A"].tolist() == FLOWS
