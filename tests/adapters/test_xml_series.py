"""PI-XML and WaterML 2."""

import gzip
from xml.etree import ElementTree

import pytest

import forebay as fb
from kit import days, lake

DAILY = '<timeStep unit="second" multiplier="86400"/>'


def pi(*series):
    return f'<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone>1.0</timeZone>{"".join(series)}</TimeSeries>'


def pi_series(events, more=""):
    rows = "".join(f'\n<event date="2021-03-{d}" time="00:00:00" value="{v}" flag="{f}"/>' for d, v, f in events)
    names = "<locationId>Dam</locationId><parameterId>Q</parameterId>"
    return f"<series><header><type>mean</type>{names}{more}{DAILY}<missVal>-1</missVal></header>{rows}</series>"


def waterml(points, kind="", metadata=""):
    rows = "".join(
        f"<point><MeasurementTVP><time>{t}</time><value>{v}</value></MeasurementTVP></point>" for t, v in points
    )
    default = f'<uom code="[ft_i]3/s"/><interpolationType href="interpolationType/{kind}"/>' if kind else ""
    return (
        f'<Collection xmlns="http://www.opengis.net/waterml/2.0"><MeasurementTimeseries>{metadata}'
        f"<defaultPointMetadata><M>{default}</M></defaultPointMetadata>{rows}</MeasurementTimeseries></Collection>"
    )


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "a.xml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return fb.read(path, **options)

    return read


def listed(frame):
    return {str(time)[5:13]: value for time, value in frame.iloc[:, 0].dropna().items()}


def test_pi_gaps_flags_and_stamps(read):
    text = pi(pi_series([(11, 1, 0), (12, "-1.0", 0), (13, 3, 6), (15, 5, 3)]))
    frame = read(gzip.compress(text.encode("utf-16")))
    assert listed(frame) == {"03-11 00": 1, "03-15 00": 5} and len(frame) == 5
    assert all(word in " ".join(frame.attrs["notes"]) for word in ("stamped: end", "unreliable", "doubtful"))
    assert listed(read(text, stamped="end", keep_flagged=True)) == {"03-10 00": 1, "03-12 00": 3, "03-14 00": 5}


def test_pi_members_are_told_apart(read):
    text = pi(*(pi_series([(11, i, 0)], f"<ensembleMemberIndex>{i}</ensembleMemberIndex>") for i in (1, 2)))
    assert read(text).iloc[0].to_dict() == {"Q@Dam@1": 1, "Q@Dam@2": 2}
    with pytest.raises(fb.InputError, match="no column"):
        read(text, select="Q@Dam")


@pytest.mark.parametrize(("stamped", "first"), [("start", "2001-01-01"), ("end", "2001-01-02")])
def test_pi_as_written(tmp_path, stamped, first):
    (path,) = fb.simulate(fb.Study(lake("10 m3/s", days(2)))).export("pi_xml", tmp_path, stamped=stamped)
    events = {
        (s.findtext(".//{*}locationId"), s.findtext(".//{*}parameterId")): s.find("{*}event").attrib
        for s in ElementTree.parse(path).iterfind("{*}series")
    }
    assert events["river", "flow"]["date"] == first
    assert (events["lake", "storage"]["date"], float(events["lake", "storage"]["value"])) == ("2001-01-02", 50_864_000)
    assert listed(fb.read(path, select="river.flow")) == {"01-01 00": 10, "01-02 00": 10}


@pytest.mark.parametrize(("kind", "day"), [("AveragePrec", 10), ("AverageSucc", 11), ("Continuous", 11)])
def test_waterml_interpolation_types(read, kind, day):
    frame = read(waterml([("2021-03-11T09:00:00+10:00", 1), ("2021-03-12T09:00:00+10:00", 2)], kind))
    assert listed(frame) == {f"03-{day} 09": 1, f"03-{day + 1} 09": 2} and frame.attrs["units"] == {"value": "ft3/s"}


def test_waterml_summer_time_and_equidistant_points(read):
    points = [
        ("2021-11-07T01:00:00-04:00", 1),
        ("2021-11-07T01:00:00-05:00", 2),
        ("2021-11-07T02:00:00-05:00", -999999),
    ]
    assert listed(read(waterml(points))) == {"11-07 00": 1, "11-07 01": 2}
    metadata = "<metadata><M><baseTime>2021-03-11T00:00:00Z</baseTime><spacing>PT6H</spacing></M></metadata>"
    assert listed(read(waterml([("", 1), ("", ""), ("", 3)], "Continuous", metadata))) == {"03-11 00": 1, "03-11 12": 3}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]>' + pi("&c;"), "DOCTYPE"),
        ('<!DOCTYPE a [<!ENTITY b SYSTEM "other.txt">]>' + waterml([("2021-03-11", "&b;")]), "DOCTYPE"),
        (pi("<a>" * 1000), "100 deep"),
        (pi(pi_series([(11, 1, 0)]))[:-5], "not whole XML"),
        (pi(pi_series([(11, 1, 0), (12, "1,5", 0)])), "line 3: '1,5' is not a number"),
        (pi(pi_series([(32, 1, 0)])), "line 2: .* is not a time"),
        (pi(pi_series([])), r"\.bin"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(read, text, words):
    with pytest.raises(fb.InputError, match=words):
        read(text)


def test_real_files(data):
    rain = fb.read(data / "agencies" / "test_wsvv_fews.xml", select="P.radar.h@FEWS_RADAR_241").iloc[:, 0]
    assert (len(rain), str(rain.index[0]), rain.sum()) == (34, "2013-06-11 15:00:00", pytest.approx(1.42))
    flow = fb.read(data / "agencies" / "WaterML2Example.xml")["Discharge"]
    assert (len(flow), str(flow.index[0]), flow.mean()) == (8, "2014-09-01 00:00:00", 2821.25)
