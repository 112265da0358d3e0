"""A study is shown in its own units, and what programs read stays as it was."""

import io
import json
import re

import numpy as np
import pandas as pd
import pytest

import forebay as fb
from forebay.api.run import record_of
from forebay.runs.display import Display, displayed
from kit import days, lake, refusal

FOOT = 0.3048
CFS, AF = FOOT**3, 43560 * FOOT**3
DAY_IN_AF = 86400 / 43560  # of one cfs
US = {"length": "ft", "volume": "TAF", "flow": "cfs", "temperature": "degF"}


def dam(**sections):
    """A prism of 1 TAF to the foot, which gains 600 cfs for three days."""
    curve = {"level": [300, 400], "volume": [0, 100], "units": {"level": "ft", "volume": "TAF"}}
    own = {"curve": curve, "capacity": "100 TAF", "initial": "50 TAF"}
    return lake("1000 cfs", days(3), sections, outlets={"gate": {"type": "gate", "request": "400 cfs"}}, **own)


def units_of(study):
    return fb.simulate(fb.Study(study)).info["units"]


def test_each_kind_goes_by_its_commonest_unit():
    assert US.items() <= units_of(dam()).items()
    assert units_of(lake("5 m3/s")) == units_of(dam(units="si")) == {}
    mixed = units_of(lake("2 TAF/day", outlets={"a": {"type": "gate", "request": "1 kaf/d"}}))
    assert mixed == {"flow": "TAF/day"}
    assert units_of(lake("20 cfs", outlets={"a": {"type": "gate", "request": "1 m3/s"}})) == {}
    assert units_of(lake("20 AF/month"))["flow"] == "cfs"
    assert units_of(dam(units={"flow": "m3/s", "volume": "AF"})).items() >= {"flow": "m3/s", "volume": "AF"}.items()


def test_a_column_counts_only_if_it_is_used(tmp_path):
    (tmp_path / "q.csv").write_text("date,a [cfs],b [m3/s],c [m3/s]\n2001-01-01,1,2,3\n2001-01-02,1,2,3\n")
    data = {"data": {"q": {"file": str(tmp_path / "q.csv")}}}
    assert units_of(lake("q.a", sections=data)) == {"flow": "cfs"}
    assert units_of(lake("q.b", sections=data)) == {}


@pytest.mark.parametrize(
    ("units", "words"),
    [("metres", "Write si"), ({"flwo": "cfs"}, "'flow'"), ({"flow": "ft"}, "a flow"), ({"flow": "AF/month"}, "Months")],
)
def test_wrong_units_are_refused(units, words):
    message = refusal(dam(units=units))
    assert message.startswith("units") and words in message


@pytest.mark.parametrize(
    ("unit", "shown", "value"),
    [
        ("m3/s*m3/s", "cfs^2", CFS**-2),
        ("degC*day", "degF*day", 1.8),
        ("degC", "degF", 33.8),
        ("m*s", "ft*s", 1 / FOOT),
        ("$/m3", "$/TAF", 1000 * AF),
        ("g/m3", "mg/L", 1),
        ("W/m2", "W/m2", 1),
        ("hm3/month", "hm3/month", 1),
        ("(hm3/month)^2", "(hm3/month)^2", 1),
        ("m3/s*year", "cfs*year", 1 / CFS),
    ],
)
def test_compound_units(unit, shown, value):
    assert Display(US).show(1.0, unit) == (pytest.approx(value), shown)


def test_the_amounts_in_a_note_are_converted():
    note = "the lake's 'T at 10 m' is above 40 degC, by up to 5 degC, between 30.48 and 91.44 m, with 1202.64 hm3."
    shown = "the lake's 'T at 10 m' is above 104 degF, by up to 9 degF, between 100 and 300 ft, with 975 TAF."
    assert Display(US).sentence(note) == shown


def test_figures_are_converted_for_people_alone():
    study = dam(
        objectives={
            "peak": {"type": "maximum", "of": "lake.outflow", "benchmark": "500 cfs"},
            "asked": {"type": "maximum", "of": "lake.outflow", "unit": "m3/s"},
            "warm": {"type": "mean", "of": "air", "benchmark": "41 degF"},
            "off": {"type": "peak_exceedance", "of": "air", "above": "41 degF"},
        },
        variables={"air": {"min": "0 degC", "max": "20 degC"}},
        units={"temperature": "degF"},
        constraints={"never": {"type": "maximum", "of": "lake.level", "at_most": 0}},
    )
    run = fb.simulate(fb.Study(study))
    shown = displayed(displayed(record_of(run)))
    assert [run.objectives[name] for name in ("peak", "warm")] == pytest.approx([400 * CFS, 10])
    assert shown.chosen[["peak", "asked", "warm", "off"]].tolist() == pytest.approx([400, 400 * CFS, 50, 9])
    assert [f.unit for f in shown.info.figures] == ["cfs", "m3/s", "degF", "degF", "ft"]
    assert [f.benchmark for f in shown.info.figures[:3]] == pytest.approx([500, None, 41])
    assert shown.info.constraints[0].margin == pytest.approx(-350 - 1.8 * DAY_IN_AF)


def test_the_charts_show_no_metric_unit():
    figures = fb.simulate(fb.Study(dam())).figures()
    np.testing.assert_allclose(figures["lake level"].data[0].y, 350 + 0.6 * DAY_IN_AF * np.arange(1, 4), rtol=1e-6)
    np.testing.assert_allclose(figures["lake flows"].data[1].y, 400, rtol=1e-6)
    layouts = json.dumps([figure.layout.yaxis.title.text for figure in figures.values()], ensure_ascii=False)
    assert "[ft]" in layouts and not re.search(r"m³|\[m\]", layouts)


def test_exports_and_curves(cli, tmp_path):
    study = dam(objectives={"left": {"type": "final", "of": "lake.storage"}})
    run = fb.simulate(fb.Study(study), out=tmp_path / "run")
    for name, *flags in [("a.csv",), ("b.csv", "--units", "study"), ("c.xlsx", "--to", "excel")]:
        assert cli("export", "run", name, *flags).status == 0
    run.export("excel", "d.xlsx", in_units="si")
    left = 50 + 1.8 * DAY_IN_AF
    assert pd.read_csv("a.csv")["lake.storage [m3]"].iloc[-1] == pytest.approx(1000 * AF * left)
    assert pd.read_csv("b.csv")["lake.storage [TAF]"].iloc[-1] == pytest.approx(left)
    book, si = (pd.read_excel(name, None, engine="calamine") for name in ("c.xlsx", "d.xlsx"))
    assert book["solutions"]["left [TAF]"][0] == pytest.approx(left) and "left [m3]" in si["solutions"]
    assert book["series"]["lake.gate.flow [cfs]"].tolist() == pytest.approx([400] * 3)
    run.export("pi_xml", "e.xml", in_units="study", select=["lake.level"])
    assert list(fb.read("e.xml").attrs["units"].values()) == ["ft"]
    assert "units of its own" in cli("export", "run", "w", "--to", "weap", "--units", "study").err
    assert "study or si" in cli("export", "run", "f.csv", "--units", "feet").err
    mean = 350 + 1.2 * DAY_IN_AF
    assert pd.read_csv(io.StringIO(cli("curves", "run").out))["lake.level guide [ft]"][0] == pytest.approx(mean)
    assert "[m]" in cli("curves", "run", "--units", "si").out
    assert fb.guide_curves(run)["lake.level guide [m]"][1] == pytest.approx(mean * FOOT)
