"""Tables as people save them. All the small files here are synthetic."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import forebay as fb
from forebay_adapters.tables import axis

TIMES, FLOWS = ["2015-01-13", "2015-01-14", "2015-01-15"], [1234.5, 0.25, 3.0]
CLEAN = "date,Río [m3/s]\n2015-01-13,1234.5\n2015-01-14,0.25\n2015-01-15,3\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="table.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return fb.read(tmp_path / name, **options)

    return read


def rows(template, dates=TIMES, flows=FLOWS, head="date,Río [m3/s]\n"):
    return head + "".join(template.format(date, flow) + "\n" for date, flow in zip(dates, flows))


def dated(form):
    return rows('"{}",{}', [form.format(day) for day in (13, 14, 15)])


SAME = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "    "),
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "grouped by points": rows("{};{}", flows=["1.234,5", "0,25", "3"], head="date;Río [m3/s]\n"),
    "grouped by commas": rows('{},"{}"', flows=["1,234.5", "0.25", "3"]),
    "grouped by spaces": rows('{},"{}"', flows=["1\u00a0234,5", "0,25", "3"]),
    "titles": "Gauge report, 2015\nFrom:,2015-01-13\nTo:,2015-01-15\n\n# checked\n" + CLEAN,
    "commented header": "# " + CLEAN,
    "units row": CLEAN.replace(" [m3/s]", "\n,m3/s"),
    "unit in each cell": rows("{},{} m3/s", head="date,Río\n"),
    "unit in title": "Daily flow (m3/s)\n" + CLEAN.replace(" [m3/s]", ""),
    "summary": CLEAN + "\nMean,412.58\nMax,1234.5\nSource: a gauge\n",
    "empty rows and columns": rows(",{},,{},\n,,,,", head=",date,,Río [m3/s],\n"),
    "repeated header": CLEAN.replace("\n2015-01-15", "\ndate,Río [m3/s]\n2015-01-15"),
    "row counter": ",date,Río [m3/s]\n0,2015-01-13,1234.5\n1,2015-01-14,0.25\n2,2015-01-15,3\n",
    "flags": rows("{},{},A", head="date,Río [m3/s],quality\n"),
    "newest first": rows("{},{}", TIMES[::-1], FLOWS[::-1]),
    "across": "name,2015-01-13,2015-01-14,2015-01-15,Sum\nRío [m3/s],1234.5,0.25,3,1237.75\n",
    "split dates": rows("2015,1,{},{}", (13, 14, 15), head="Año,Mes,Día,Río [m3/s]\n"),
    "month names in a column": rows("{},enero,2015,{}", (13, 14, 15), head="dia,mes,año,Río [m3/s]\n"),
    "day of year": rows("2015,{},{}", (13, 14, 15), head="year,doy,Río [m3/s]\n"),
    "serial dates": rows("{},{}", (42017, 42018, 42019)),
    "compact dates": rows("{},{}", (20150113, 20150114, 20150115)),
    **{
        form: dated(form)
        for form in (
            "{}/01/2015", "1/{}/2015", "{}.1.2015", "{}-Jan-15", "{} de enero de 2015", "{}-ene-2015",
            "January {}, 2015",
            "2015/01/{}", "2015-01-{}T00:00:00Z", "1/{}/2015 12:00:00 AM", "Tue, {}th Jan 2015",
        )
    },
}  # fmt: skip


@pytest.mark.parametrize("form", SAME)
def test_every_form_reads_as_the_clean_file(read, form):
    frame = read(SAME[form])
    assert frame.attrs["units"] == {"Río": "m3/s"}
    assert frame["Río"].to_dict() == dict(zip(pd.to_datetime(TIMES), FLOWS))


def test_names_match_without_case_accents_or_spacing(read):
    assert list(read(CLEAN.replace("Río", "Río  Grande"), select=["rio grande"])) == ["Río Grande"]


def test_two_rows_of_headers_and_a_second_table(read):
    frame = read(
        "date,Alto,,Bajo,,,year,flow\n,flow,stage,flow,stage,,,\n"
        + "".join(
            f"2015-01-{day},1,2,3,4,,{extra}\n" for day, extra in zip(range(10, 20), ["2014,8", "2015,9"] + [","] * 8)
        )
    )
    assert frame.iloc[0].to_dict() == {"Alto flow": 1, "Alto stage": 2, "Bajo flow": 3, "Bajo stage": 4}


def test_tables_side_by_side_keep_their_own_dates(read):
    frame = read("date,a,,date,b\n2015-01-13,1,,2016-01-13,3\n2015-01-14,2,,2016-01-14,4\n")
    assert frame["b"].dropna().to_dict() == {pd.Timestamp("2016-01-13"): 3, pd.Timestamp("2016-01-14"): 4}


def test_long_form(read):
    text = "date,code,region,river,flow,stage\n" + "".join(
        f"2015-01-{day},{code},N,{river},{day * code},{-day}\n"
        for day in (13, 14, 15)
        for code, river in ((1, "Alto"), (2, "Bajo"))
    )
    assert read(text, select=["alto", "bajo", "stage@Bajo"]).iloc[1].tolist() == [14, 28, -14]
    assert read(text, select=["Bajo"], values_from="stage").iloc[0].item() == -13


@pytest.mark.parametrize(
    "hours", [range(24), range(1, 25), [f"{h:02}:00" for h in range(24)], [f"H{h}" for h in range(1, 25)]]
)
def test_a_row_a_day_and_a_column_an_hour(read, hours):
    lines = [["date", *hours], ["2015-01-13", *range(24)], ["2015-01-14", *range(24, 48)]]
    frame = read("".join(",".join(map(str, line)) + "\n" for line in lines))
    assert frame["value"].to_dict() == dict(zip(pd.date_range("2015-01-13", periods=48, freq="h"), range(48)))


def test_a_row_a_water_year_and_a_column_a_month(read):
    head = "Year,Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Total\n"
    frame = read(head + "".join(f"{2001 + y},{','.join(str(12 * y + m) for m in range(12))},99\n" for y in range(2)))
    assert frame["value"].to_dict() == dict(zip(pd.date_range("2000-10-01", periods=24, freq="MS"), range(24)))


@pytest.mark.parametrize("skipped", ["absent", "blank"])
def test_summer_time_becomes_standard_time(read, skipped):
    utc = pd.date_range("2017-12-31 23:00", periods=8760, freq="h")
    summer = (utc >= "2018-03-25 01:00") & (utc < "2018-10-28 01:00")
    local = utc + pd.to_timedelta(1 + summer, "h")
    lines = [f"{t:%d-%m-%Y};{t.hour:02}\u00a0-\u00a0{(t.hour + 1) % 24:02};{i},5" for i, t in enumerate(local)]
    if skipped == "blank":
        lines.insert(int(summer.argmax()), "25-03-2018;02 - 03;")
    frame = read("Elspot Prices in NOK/MWh\n;Hours;Kr.sand\n" + "\n".join(lines) + "\n")
    assert frame.index.tolist() == pd.date_range("2018-01-01", periods=8760, freq="h").tolist()
    assert frame["Kr.sand"].tolist() == (np.arange(8760) + 0.5).tolist()


def test_a_missing_hour_on_another_day_stays_a_gap(read):
    times = pd.date_range("2018-03-17", periods=72, freq="h").delete(26)
    assert read("time,q\n" + "".join(f"{t},1\n" for t in times)).index.tolist() == times.tolist()


def test_elapsed_time(read):
    frame = read("Time [min],Inflow [cfs]\n0,0\n10,60\n", reference_date="2001-01-01")
    assert frame.index[1] == pd.Timestamp("2001-01-01 00:10")


def test_monthly_dates_are_read_the_one_way_that_spaces_them_evenly(read):
    frame = read(rows("{},{}", [f"01/{m % 12 + 1:02}/{2015 + m // 12}" for m in range(14)], range(14)))
    assert frame.index[1] == pd.Timestamp("2015-02-01") and "day first" in frame.attrs["notes"][0]


@pytest.mark.parametrize(
    ("text", "setting", "options", "expected"),
    [
        (rows("{},{}", ["03/04/2015", "04/04/2015"], [1, 2]), "day_first", {"day_first": True}, ("2015-04-03", 1)),
        (rows('{},"{}"', flows=["1,234", "2,500", "12"]), "decimal", {"decimal": "comma"}, (TIMES[0], 1.234)),
        (rows("{};{}", flows=["1.234", "2.500"], head="date;q\n"), "decimal", {"decimal": "comma"}, (TIMES[0], 1234)),
        (rows("{},{}", flows=[1, "ice", 3]), "line 3.*'ice'.*`missing`", {"missing": ["ice"]}, (TIMES[0], 1)),
        (
            rows("{},{}", [0, 10, 20], head="t,q\n"),
            "time_unit",
            {"time_unit": "h", "reference_date": TIMES[0]},
            (TIMES[0], 1234.5),
        ),
    ],
)
def test_what_is_ambiguous_names_its_setting(read, text, setting, options, expected):
    with pytest.raises(fb.InputError, match=setting):
        read(text)
    frame = read(text, **options)
    assert (frame.index[0], frame.iloc[0].item()) == (pd.Timestamp(expected[0]), expected[1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("01-14", "02-30"), "line 3: '2015-02-30' is not a date"),
        (CLEAN.replace("01-13", "13-13"), "line 2: '2015-13-13' is not a date"),
        (CLEAN.replace("0.25", "0,25"), "line 3: This row has 3 cells"),
        (CLEAN[:-6], "line 4"),
        (CLEAN[:-3], "line 4: The file ends in the middle"),
        (CLEAN.replace("0.25", '"0.25'), "line 3.*quote"),
        ("date a b\n2015-01-13 1 2\n2015-01-14 1\n2015-01-15 1 2\n", "line 3: This row lacks a value"),
        (CLEAN + "\ndate,stage\n2015-01-13,1\n", "line 6: Another table"),
        ("", "is empty"),
        ("date,q\n", "No dates"),
        (b"\x00\x01\x02\xff" * 9 + b"\x81", "not text"),
    ],
)
def test_a_faulty_file_is_refused_at_its_line(read, text, message):
    with pytest.raises(fb.InputError, match=message):
        read(text)


@pytest.mark.parametrize("form", ["{:%Y-%m-%d %H:%M},{:.2f}", "{:%d/%m/%Y %H:%M};{:.2f}", "{:%Y %m %d %H} {:.2f}"])
def test_a_long_file_reads_as_a_short_one_does(read, form):
    times, values = pd.date_range("2001-01-01", periods=30_000, freq="h"), np.arange(30_000) / 4
    text = "".join(form.format(*row) + "\n" for row in zip(times, values))
    head = {",": "time,q\n", ";": "time;q\n", " ": "year month day hour q\n"}[form[-7]]
    frame = read(head + (text.replace(".", ",") if ";" in form else text) + "\nTotal\n")
    assert frame.index.tolist() == times.tolist() and frame["q"].tolist() == values.tolist()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    book.save(path)
    return path


def test_workbooks_are_known_by_content_and_read_past_a_cover(tmp_path):
    table = [["date", "q"], [datetime.date(2015, 1, 13), 1.5], [42018, "2,5"], ["2015-01-15", 3]]
    workbook(tmp_path / "a.xlsx", cover=[["Report"]], flows=table).rename(tmp_path / "a.dat")
    pd.DataFrame({"q": [1.5, 2.5, 3]}, pd.to_datetime(TIMES).rename("date")).to_excel(tmp_path / "a.ods")
    for name in ("a.dat", "a.ods"):
        assert fb.read(tmp_path / name)["q"].to_dict() == dict(zip(pd.to_datetime(TIMES), [1.5, 2.5, 3]))


def test_a_name_on_two_sheets_needs_the_sheet(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx",
        **{name: [["date", "q"], [TIMES[0], n], [TIMES[1], n]] for n, name in enumerate(["Año 1", "b"])},
    )
    with pytest.raises(fb.InputError, match="Choose one with `sheet`"):
        fb.read(path)
    assert fb.read(path, sheet="B")["q"].tolist() == [1, 1]


def test_workbooks_past_the_limits_or_cut_short_are_refused(tmp_path):
    path = workbook(tmp_path / "a.xlsx", flows=[["date", "q"], [TIMES[0], 1]])
    (tmp_path / "cut.xlsx").write_bytes(path.read_bytes()[:2000])
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "sparse.xlsx")
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/big.xml", "w") as member,
    ):
        for _ in range(510):
            member.write(b" " * 10**6)
    for name, message in (("cut", "not a whole workbook"), ("sparse", "past the limit"), ("a", "unpacks to 510 MB")):
        with pytest.raises(fb.InputError, match=message):
            fb.read(tmp_path / f"{name}.xlsx")


def test_read_prints_iso_times_in_the_files_units(cli, tmp_path):
    (tmp_path / "q.csv").write_text("Fecha;Q (cfs);=H\n13/01/2015;1,5;2\n14/01/2015;;3\n")
    assert cli("read", "q.csv", "--csv").out == "time,Q,'=H\n2015-01-13,1.5,2.0\n2015-01-14,,3.0\n"
    assert "cfs" in cli("read", "q.csv").out


def test_levels_are_not_taken_for_years(tmp_path):
    (tmp_path / "curve.csv").write_text("Cota (msnm);Volumen (hm3)\n1990;0\n2000;10\n2010;45\n")
    table = fb.read(tmp_path / "curve.csv")
    assert table.index.name == "row"
    assert "No dates were found" in table.attrs["notes"][0]


def test_a_unit_in_full_width_brackets(tmp_path):
    (tmp_path / "flows.csv").write_text("Date,Flow（m3/s）\n2015-01-13,12.5\n2015-01-14,13\n", encoding="utf-8")
    assert fb.read(tmp_path / "flows.csv").attrs["units"] == {"Flow": "m3/s"}


def test_a_dash_in_a_row_of_units_leaves_the_headings_own(tmp_path):
    (tmp_path / "flows.csv").write_text("Date,Flow (cfs),Level,Depth\n,-,m,m\n2015-01-13,12.5,1,1\n2015-01-14,13,2,1\n")
    assert fb.read(tmp_path / "flows.csv").attrs["units"] == {"Flow": "cfs", "Level": "m", "Depth": "m"}


def days_from_1996(count):
    return np.datetime64("1996-01-01") + np.arange(count)


@pytest.mark.parametrize("count", [1, 3, 2500])  # a long column takes another path
@pytest.mark.parametrize("sampling", [{}, {"sampling": "instants"}])
def test_a_file_stamped_25_00_throughout_is_read_as_24_00(read, count, sampling):
    days = days_from_1996(count)
    usual, late = (read(rows(f"{{}} {hour}:00:00,{{}}", days, range(count)), **sampling) for hour in (24, 25))
    pd.testing.assert_frame_equal(late, usual)
    assert late.index[0] == pd.Timestamp("1996-01-02" if sampling else "1996-01-01")


def test_reading_25_00_is_noted(cli, tmp_path):
    (tmp_path / "late.csv").write_text(rows("{} 25:00:00,{}"), encoding="utf-8")
    result = cli("read", tmp_path / "late.csv")
    assert result.status == 0 and "every time is 25:00" in result.out + result.err


@pytest.mark.parametrize("count", [5, 2500])
@pytest.mark.parametrize("clock", ["", " 00:00:00", " 24:00:00"])
@pytest.mark.parametrize("row", [0, 2])
def test_25_00_among_other_times_is_refused(read, count, clock, row):
    stamps = [f"{day}{' 25:00:00' if i == row else clock}" for i, day in enumerate(days_from_1996(count))]
    with pytest.raises(fb.InputError, match="25:00"):
        read(rows("{},{}", stamps, range(count)))


def test_looking_for_time_headings_does_not_scan_the_table_for_each_row(read, monkeypatch):
    looked = []
    monkeypatch.setattr(axis, "is_blank", lambda cell, real=axis.is_blank: looked.append(cell) or real(cell))
    assert len(read(rows("{},{}", days_from_1996(366), range(366), head="time,flow\n"))) == 366
    assert len(looked) < 10 * 366  # a scan below each of 120 rows would look at about 100 cells a row
