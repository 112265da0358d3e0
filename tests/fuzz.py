"""Damage valid files at random, and report whatever ends in neither a result nor a Forebay error.

python tests/fuzz.py KIND SECONDS [SEED]
"""

import gzip
import random
import re
import sys
import tempfile
import time
import traceback
from pathlib import Path

import pandas as pd

import forebay as fb
from kit import EXAMPLES, days, lake

EXPORTS = EXAMPLES / "guija" / "exports"
STUDIES = ("two_dams", "chow", "four_reservoirs", "hyrum", "punchina", "otra", "guija", "catchment", "nechi")
SEEDS = {
    "study": [(".yaml", (EXAMPLES / name / "study.yaml").read_bytes()) for name in STUDIES],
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


def attempt(kind, folder, draw):
    """Whether a damaged file is accepted. Only a fault of Forebay's raises."""
    if kind == "dss" and kind not in SEEDS:  # made only when asked for, since it needs an extra
        (made,) = fb.simulate(fb.Study(lake("1 m3/s", days(3)))).export("dss", folder / "seed.dss")
        SEEDS[kind] = [(".dss", made.read_bytes())]
    suffix, seed = draw.choice(SEEDS[kind])
    (path := folder / f"case{suffix}").write_bytes((overwritten if kind in ("dss", "parquet") else damaged)(seed, draw))
    try:
        if kind == "study":
            fb.Study(path, data=EXAMPLES / STUDIES[SEEDS[kind].index((suffix, seed))])
        else:
            fb.read(path, **({"reference_date": "2001-01-01"} if suffix == ".tim" else {}))
    except fb.ForebayError:
        return False
    return True


def main(kind, seconds, seed=0):
    draw, end, seen, count = random.Random(int(seed)), time.monotonic() + float(seconds), set(), 0
    folder = Path(tempfile.mkdtemp(prefix="fuzz-"))
    while (start := time.monotonic()) < end:
        count += 1
        try:
            attempt(kind, folder, draw)
            fault = "slow" if time.monotonic() - start > 10 else None
        except Exception as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "forebay" in frame.filename]
            fault = f"{type(error).__name__} at {frames[-1].filename}:{frames[-1].lineno}"
        if fault and fault not in seen:
            seen.add(fault)
            case = max(folder.glob("case.*"), key=lambda path: path.stat().st_mtime_ns)
            print(fault, "on", case.rename(case.with_stem(f"fault{len(seen)}")), flush=True)
    print(f"{count:,} files, {len(seen)} faults")


if __name__ == "__main__":
    main(*sys.argv[1:])
