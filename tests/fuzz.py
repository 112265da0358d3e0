"""Damage valid files at random, and report whatever ends in neither a result nor a Forebay error.

python tests/fuzz.py KIND SECONDS [SEED]

The kinds are those of SEEDS and OTHERS, and `dss`. No study is allowed to run a program.
"""

import copy
import functools
import gzip
import json
import random
import re
import shutil
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

import pandas as pd
import yaml

import forebay as fb
from forebay.components.loading import blaming_plugins
from kit import EXAMPLES, ROOT, days, lake

EXPORTS = EXAMPLES / "guija" / "exports"
VALLEY = ROOT / "tests" / "format_1" / "valley"
NAMES = "two_dams chow four_reservoirs hyrum punchina otra guija catchment nechi basin shasta dhuenn folsom"
STUDIES = [*(EXAMPLES / name for name in NAMES.split()), VALLEY]
PLUGIN = b"""import forebay as fb
class Cut(fb.Rule):
    demand: fb.Flow
    share: float = 0.5
    @staticmethod
    def step(storage: float, demand: float) -> float:
        return demand if storage > 0 else 0.0
def forebay_components():
    return {"cut": Cut}
"""
SEEDS = {
    "layouts": [(".txt", path.read_bytes()) for path in sorted(ROOT.glob("tests/adapters/layouts/files/*"))],
    "shapes": [
        (".csv", b"site,2015-01-01,2015-01-02,2015-01-03\na,1,2,3\nb,4,5,6\n"),
        (".csv", b"year,month,1,2,3,4\n2015,1,1,2,3,4\n2015,2,5,6,7,8\n"),
        (".csv", b"Day,2001,2002\n1 Jan,1,2\n2 Jan,3,4\n3 Jan,5,6\n"),
        (".csv", b"date,site,variable,unit,value,flag\n20150101,a,Q,cfs,1,A\n20150102,a,Q,cfs,2,e\n"),
        (".csv", b"time,q\n2021-10-31T01:00+02:00,1\n2021-10-31T02:00+02:00,2\n2021-10-31T02:00+01:00,3\n"),
        (".txt", b"# Unit: m3/s\n# Missing: -99\nyear doy q\n2015 1 1.5\n2015 2 -99\n\nyear doy q\n2016 1 2\n"),
    ],
    "weap": [
        (".csv", b"".join((EXPORTS / "weap_daily.csv").read_bytes().splitlines(keepends=True)[:12])),
        (".csv", (EXPORTS / "weap_monthly_energy.csv").read_bytes()),
        (".csv", b"$ListSeparator = ;\n$DecimalSymbol = ,\n$Columns = Q[CMS];H[m]\n2004;1;1,5;2\n2004;2;2,5;3\n"),
        (".csv", b"$DateFormat = d/m/y\n# flow\n1/2/2004,1\n2/2/2004,2\n13/2/2004,3\n"),
    ],
    "table": [
        (".csv", b"Flows\n\ndate,a [m3/s],b\n,m3/s,m\n2015-01-01,1.5,2\n2015-01-02,2.5,3\nTotal,4,5\n"),
        (".csv", b"Fecha;Hora;Q\n13/01/2015;00 - 01;1,5\n13/01/2015;01 - 02;2,5\n13/01/2015;02 - 03;2\n"),
        (".csv", b"year,month,day,site,flow\n2015,1,1,a,1\n2015,1,1,b,2\n2015,1,2,a,3\n2015,1,2,b,4\n"),
        (".txt", b"SEAS YR ANOM\nDJF 1950 -1.53\nJFM 1950 -1.34\nFMA 1950 -1.16\n"),
        (".csv", b"Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec\n2001,1,2,3,4,5,6,7,8,9,10,11,12\n"),
        (".csv", b"time [h],q\n0,1\n0.5,2\n1,3\n"),
    ],
    "delft3d": [
        (".his", (EXPORTS / "guija.his").read_bytes()[:292]),
        (".tim", b"* flow\n0 1.5\n60 2.5\n"),
        (".bc", b"[Forcing]\nname = a\nfunction = timeseries\nquantity = time\nunit = minutes since 2001-01-01\n"
                b"quantity = dischargebnd\nunit = m3/s\n0 1\n60 2\n"),
    ],
    "pi_xml": [
        (".xml", b'<TimeSeries xmlns="http://www.wldelft.nl/fews/PI"><timeZone> 1.0 </timeZone><series><header>'
                 b'<type> mean </type><locationId> a </locationId><parameterId> Q </parameterId><missVal> -1 </missVal>'
                 b'<timeStep unit="second" multiplier=" 3600 "/></header><event date=" 2021-03-11 " time="01:00:00" '
                 b'value=" 1.5 " flag=" 0 "/> <event date=" 2021-03-11 " time="03:00:00" value=" 2 "/></series>'
                 b"</TimeSeries>"),
    ],
    "waterml": [
        (".xml", b'<Collection xmlns="http://www.opengis.net/waterml/2.0"><MeasurementTimeseries><defaultPointMetadata>'
                 b'<M><uom code=" m3/s "/><interpolationType title=" AveragePrec "/> <aggregationDuration> P1D '
                 b"</aggregationDuration></M></defaultPointMetadata><point><MeasurementTVP><time> 2021-03-11T09:00:00Z "
                 b"</time><value> 1.5 </value></MeasurementTVP></point><point><MeasurementTVP><time> "
                 b"2021-03-13T09:00:00Z </time><value> 2 </value></MeasurementTVP></point></MeasurementTimeseries>"
                 b"</Collection>"),
    ],
    "gzip": [(".gz", gzip.compress(b"date,a\n2015-01-01,1.5\n2015-01-02,2.5\n", mtime=0))],
    "parquet": [(".parquet", pd.DataFrame({"q": [1.5, 2], "at": "a"}, pd.date_range("2015", periods=2)).to_parquet())],
}  # fmt: skip
WORDS = [
    *b"0 -1 1e999 1e-320 .nan nan inf 99999999999999999999 null true [] {} [1,2] [[1]] *a &a $ % ( - .".split(),
    *b"2015-02-30 0001-01-01 9999-12-31 24:00 m**999 1/0 , ; ' \" \x00 \xff \xc2\xb2".split(),
    *(b"", b"\t", b"\n", b"{a: 1}"),
]
VALUES = [
    *(None, True, 0, -1, 1, 2, 0.5, 366, 367, 1e-320, 1e300, 10**20, float("nan"), float("inf"), "", [], {}, [[]]),
    *("Feb 29", "31 Jun", "Dec to Jan", "Sun to Mon", "2001-07-09 to 2001-06-01", "0 day", "-1 day", "1 s", "1e9 year"),
    *("1 month", "0 m3/s", "-1 m3/s", "1e300 m3/s", "0 hm3", "100 %", "us", "degF", "hm3/month", "cut", "release"),
    *("lake.level", "city.shortage", "mouth.flow", "estuary.out.salt", "worth", "pond", "a.b.0", [None], {1: 2}),
]  # fmt: skip


def damaged(seed, draw):
    parts = re.split(rb"([\s,;:\[\]{}]+)", seed)
    for _ in range(draw.choice([1, 1, 2, 4])):
        at, how = draw.randrange(len(parts)), draw.random()
        if how < 0.8:
            parts[at] = draw.choice(WORDS if how < 0.5 else parts)
        elif how < 0.95 and parts[at]:
            cut = draw.randrange(len(parts[at]))
            parts[at] = parts[at][:cut] + draw.randbytes(1) + parts[at][cut + 1 :]
        else:
            del parts[at + 1 :]
    return b"".join(parts)


def overwritten(seed, draw):
    """For a format of offsets, which any change of length would spoil at the first check."""
    content, used = bytearray(seed), [at for at, byte in enumerate(seed) if byte]
    for at in draw.sample(used, draw.choice([1, 2, 8])):
        content[at] = draw.randrange(256)
    return bytes(content)


def places(tree):
    """Every group or list in a study, with each of its keys."""
    for key in tree if isinstance(tree, dict) else range(len(tree)) if isinstance(tree, list) else ():
        yield tree, key
        yield from places(tree[key])


def stand_in_for_glm(folder):
    """What `dhuenn` needs to be checked."""
    (folder / "glm" / "bcs").mkdir(parents=True, exist_ok=True)
    for name in ("inflow1", "outflow7"):
        (folder / "glm" / "bcs" / f"{name}.csv").write_text("time,flow,temp\n1996-01-01,1,5\n1997-01-01,1,5\n")
    for name in ("glm", "glm3.nml"):
        (folder / "glm" / name).write_text("${depth}")
    return folder


def study(folder, draw):
    """The text of a study, with one of its scenarios or none."""
    home = draw.choice(STUDIES)
    seed = (home / "study.yaml").read_bytes()
    scenarios = [name for name in yaml.safe_load(seed).get("scenarios", ()) if name != "recorded"]
    # With `data`, a study would ask for its real records.
    (path := folder / "case.yaml").write_bytes(damaged(re.sub(rb"with_data:.*", b"", seed), draw))
    data = stand_in_for_glm(folder) if home.name == "dhuenn" else home
    fb.Study(path, data=data, scenario=draw.choice([None, *scenarios]))


@functools.cache
def valley(scenario):
    return fb.Study(VALLEY, scenario=scenario).to_dict()


def keys(folder, draw):
    """Sound YAML with an odd key or value, which gets further than damaged text does. It is simulated too."""
    content = copy.deepcopy(valley(draw.choice([None, "futures", "coupled"])))
    for _ in range(draw.choice([1, 1, 2])):
        (group, key), (other, name) = draw.sample(list(places(content)), 2)
        how, word = draw.random(), damaged(str(key).encode(), draw).decode("latin-1")
        if how < 0.1:
            del group[key]
        elif how < 0.2 and isinstance(group, dict):
            group[draw.choice([name, word])] = group.pop(key)
        elif how < 0.4 and isinstance(group[key], str):
            group[key] = damaged(group[key].encode(), draw).decode("latin-1")
        else:
            group[key] = copy.deepcopy(draw.choice(VALUES) if how < 0.85 else other[name])
    (path := folder / "case.yaml").write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    fb.simulate(fb.Study(path, data=VALLEY), workers=1)


def run(folder, draw):
    """A run folder with one file damaged."""
    shutil.rmtree(case := folder / "case.run", ignore_errors=True)
    shutil.copytree(VALLEY / "futures", case, copy_function=shutil.copyfile)
    path = case / draw.choice(["run.json", "members.csv"] * 3 + ["solutions.csv", "resolved.yaml", "details.nc"])
    if path.suffix == ".json":
        group, key = draw.choice(list(places(info := json.loads(path.read_bytes()))))
        group[key] = draw.choice(VALUES)
        path.write_text(json.dumps(info))
    else:
        path.write_bytes((overwritten if path.suffix == ".nc" else damaged)(path.read_bytes(), draw))
    opened = fb.open_run(case)
    opened.report(folder / "report.html")
    opened.export("csv", folder / "series.csv", in_units=draw.choice([None, "study"]))
    fb.guide_curves(opened)


def plugin(folder, draw):
    (path := folder / "case.py").write_bytes(damaged(PLUGIN, draw))
    with blaming_plugins():  # as the command line does
        fb.Study(lake(rule={"type": "cut", "demand": "1 m3/s"}), plugins=[path])


OTHERS = {work.__name__: work for work in (study, keys, run, plugin)}


def data_file(kind, folder, draw):
    if kind == "dss" and kind not in SEEDS:  # made only when asked for, since it needs an extra
        (made,) = fb.simulate(fb.Study(lake("1 m3/s", days(3)))).export("dss", folder / "seed.dss")
        SEEDS[kind] = [(".dss", made.read_bytes())]
    suffix, seed = draw.choice(SEEDS[kind])
    (path := folder / f"case{suffix}").write_bytes((overwritten if kind in ("dss", "parquet") else damaged)(seed, draw))
    fb.read(path, **({"reference_date": "2001-01-01"} if suffix == ".tim" else {}))


def attempt(kind, folder, draw):
    """Whether a damaged file is accepted. Only a fault of Forebay's raises."""
    try:
        OTHERS.get(kind, functools.partial(data_file, kind))(folder, draw)
    except fb.ForebayError:
        return False
    return True


class Hang(BaseException):
    """Nothing in Forebay catches it."""


def hang(*_):
    raise Hang


def main(kind, seconds, seed=0):
    draw, end, seen, count = random.Random(int(seed)), time.monotonic() + float(seconds), set(), 0
    folder, accepted = Path(tempfile.mkdtemp(prefix="fuzz-")), 0
    while (start := time.monotonic()) < end:
        count += 1
        if hasattr(signal, "alarm"):
            signal.signal(signal.SIGALRM, hang)
            signal.alarm(60)
        try:
            accepted += attempt(kind, folder, draw)
            fault = "slow" if time.monotonic() - start > 10 else None
        except (Exception, Hang) as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "forebay" in frame.filename]
            frames = frames or traceback.extract_tb(error.__traceback__)
            fault = f"{type(error).__name__} at {frames[-1].filename}:{frames[-1].lineno}"
        if fault and fault not in seen:
            seen.add(fault)
            case = max(folder.glob("case.*"), key=lambda path: path.stat().st_mtime_ns)
            print(fault, "on", case.rename(case.with_stem(f"fault{len(seen)}")), flush=True)
    print(f"{count:,} files, {accepted:,} accepted, {len(seen)} faults")


if __name__ == "__main__":
    main(*sys.argv[1:])
