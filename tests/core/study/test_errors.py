"""Bad input gives one message, with the file, the line and a remedy."""

import re

import pytest

import forebay as fb
from kit import EXAMPLES

STUDY = """\
format: 1
time: {start: 2002-01-01, end: 2002-01-04, step: 1 day}
data:
  gauges: {file: gauges.csv, unit: m3/s}
variables:
  share: {min: 0, max: 1, value: 0.05}
network:
  river: {type: inflow, flow: gauges.Alto, to: upper}
  upper:
    type: reservoir
    curve: {level: [740, 760, 775], volume: [0, 30, 100], units: {level: m, volume: hm3}}
    capacity: 100 hm3
    initial: 60 hm3
    rule: {type: buffer_zone, top_of_inactive: 10 hm3, top_of_buffer: 40 hm3, buffer_coefficient: share}
    outlets:
      eflow: {type: gate, request: 2 m3/s, to: town}
      turbines: {type: turbine, max_flow: 60 m3/s, tailwater: 600 m, efficiency: 0.9, to: town}
    spill_to: town
  town: {type: junction}
objectives:
  energy: {type: energy, of: [upper.turbines], unit: GWh, goal: maximize}
optimizer: {type: pymoo, algorithm: nsga2}
"""
GAUGES = "date,Alto\n2002-01-01,5\n2002-01-02,6\n2002-01-03,7\n2002-01-04,8\n"


@pytest.fixture
def check(cli, tmp_path):
    def run(*edits):
        study, gauges = STUDY, GAUGES
        for old, new in zip(edits[::2], edits[1::2]):
            assert old in study + gauges
            study, gauges = study.replace(old, new, 1), gauges.replace(old, new, 1)
        (tmp_path / "study.yaml").write_text(study, encoding="utf-8")
        (tmp_path / "gauges.csv").write_text(gauges)
        return cli("check", "study.yaml")

    return run


def test_the_unedited_study_passes(check):
    assert check().status == 0


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("capacity:", "capacty:", 12, "Did you mean 'capacity'"),
        ("max_flow:", "max_flw:", 17, "Did you mean 'max_flow'"),
        ("objectives:", "objectivs:", 20, "Did you mean 'objectives'"),
        ("type: reservoir", "type: resevoir", 10, "Did you mean 'reservoir'"),
        ("type: gate", "type: energy", 16, "kind Outlet"),
        ("    initial: 60 hm3\n", "", 9, "'initial' is missing"),
        ("60 m3/s", "60 hm3", 17, "is a volume, but this must be a flow.*m3/s"),
        ("60 m3/s", "60", 17, "no unit.*m3/s"),
        ("60 m3/s", "60 m3/sek", 17, "not a unit"),
        ("60 m3/s", "60,5 m3/s", 17, None),
        ("capacity: 100 hm3", "capacity: 100 MW", 12, "must be a volume"),
        ("capacity: 100 hm3", "capacity: 100 m", 12, "from 740 to 775 m"),
        ("capacity: 100 hm3", "capacity: 120 hm3", 12, "above the top of the curve"),
        ("efficiency: 0.9", "efficiency: 90", 17, "from 0 to 1"),
        ("max: 1,", "max: 2,", 14, "Narrow the range"),
        ("value: 0.05", "value: 5", 6, "outside 0 to 1"),
        ("tailwater: 600 m", "tailwater: uper.level", 17, "Did you mean 'upper.level'"),
        ("tailwater: 600 m", "tailwater: town.flow", 17, "is a flow, but this must be a length"),
        ("tailwater: 600 m", "tailwater: 900 m", 17, "above the reservoir's highest level"),
        ("[upper.turbines]", "[upper.turbine]", 21, "Did you mean 'upper.turbines"),
        ("unit: GWh", "unit: MW", 21, "power"),
        ("coefficient: share", "coefficient: shar", 14, "Did you mean 'share'"),
        ("spill_to: town", "spill_to: twon", 18, "Did you mean 'town'"),
        ("spill_to: town", "spill_to: river", 18, "takes no water"),
        ("{type: junction}", "{type: junction, to: upper}", 19, "loop: .*upper.*Send it downstream"),
        ("request: 2 m3/s", "request: town.flow", 16, "loop within one step"),
        ("[740, 760, 775]", "[740, 780, 775]", 11, "must rise.*780 to 775"),
        ("[0, 30, 100]", "[0, 30, 30]", 11, "must rise"),
        ("[0, 30, 100]", "[0, 100]", 11, "same number of points"),
        ("top_of_buffer: 40 hm3", "top_of_buffer: 5 hm3", 14, "out of order.*10 hm3.*5 hm3"),
        ("request: 2 m3/s", "elevation: 700 m", 16, "700 m, below the bed at 740 m"),
        ("request: 2 m3/s", "request: [1, 2, 3]", 16, "monthly"),
        ("gauges.Alto", "gauges.Alta", 8, "Did you mean 'Alto'"),
        ("file: gauges.csv", "file: gages.csv", 4, "no file 'gages.csv'.*--data"),
        (", unit: m3/s}", "}", 8, "Set `unit`"),
        (", unit: m3/s}", ", unit: m}", 8, "must be a flow"),
        ("2002-01-02,6", "2002-01-02,", 8, "gauges.csv, line 3, column 'Alto'.*2002-01-02.*`fill`"),
        ("2002-01-02,6", "2002-01-02,-9999", 8, "gauges.csv, line 3, column 'Alto'.*2002-01-02.*`fill`"),
        ("2002-01-02,6\n", "", 8, "gauges.csv, line 3, column 'Alto'.*2002-01-02.*`fill`"),
        ("2002-01-02,6", "2002-01-02,-6", 8, "gauges.csv, line 3, column 'Alto'.*negative.*2002-01-02"),
        ("2002-01-02,6", "2002-01-02,6\n2002-01-02,6", 8, "line 4.*more than once.*`duplicates`"),
        ("2002-01-04,8\n", "", 8, "gauges.csv, line 4.*too short.*Change `time`"),
        ("end: 2002-01-04", "end: 2001-01-04", 2, "ends before"),
        ("end: 2002-01-04", "end: 04/01/2002", 2, "not a date"),
        ("step: 1 day", "step: 1 m", 2, "must be a time"),
        ("format: 1", "format: 2", 1, "upgrade"),
        ("  town: {", "  upper: {", 19, "already given on line 9"),
        ("    capacity", "\tcapacity", 12, "not valid YAML"),
        ("60 hm3", "!!python/object/apply:os.getcwd []", 13, "not allowed"),
        ("algorithm: nsga2", "algorithm: nsga3", 22, "nsga3 needs two or more objectives"),
        ("type: pymoo, algorithm: nsga2", "type: linear", 22, "beyond a linear program.*'share'"),
    ],
)
def test_one_fault_gives_one_message(check, old, new, line, words):
    result = check(old, new)
    assert result.status == 2
    if words is None:  # a comma ends the value, so there are two faults
        assert f"study.yaml:{line}:" in result.err and "decimal point" in result.err
    else:
        assert re.fullmatch(rf"study\.yaml:{line}: .*{words}.*\n", result.err), result.err


def test_every_problem_is_reported_at_once(check):
    result = check(
        "capacity:", "capacty:", "gauges.Alto", "gauges.Bajo", "tailwater: 600 m", "tailwater: nowhere.level"
    )
    assert sorted(re.findall(r"study\.yaml:(\d+)", result.err)) == ["12", "17", "8"]


def test_a_fault_in_an_override_is_placed_there(cli):
    result = cli("check", EXAMPLES / "two_dams", "--set", "optimizer.evalutions=5")
    assert result.err.startswith("--set optimizer.evalutions") and "'evaluations'" in result.err
    result = cli("check", EXAMPLES / "nechi", "--scenario", "recorded")
    line = int(re.search(r"study\.yaml:(\d+)", result.err)[1])
    assert "TimeSeriesData" in (EXAMPLES / "nechi" / "study.yaml").read_text(encoding="utf-8").split("\n")[line - 1]


@pytest.mark.parametrize(
    "text",
    [
        "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n"
        + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12)),
        "a: &a [*a]",
        "a: " + "[" * 5000,
        "a: " + "1" * 3_000_000,
    ],
    ids=["aliases", "itself", "depth", "size"],
)
def test_yaml_without_bound_is_refused(cli, tmp_path, text):
    (tmp_path / "study.yaml").write_text(text)
    result = cli("check", ".")
    assert result.status == 2 and "limit" in result.err


def test_a_study_as_people_save_it(tmp_path, caplog):
    text = "format: '1'\ntitle:\ntime: {start: 2001-01-01, end: 2001-01-02, step: 1 day}\n"
    (tmp_path / "dam.yaml").write_bytes(f"{text}network: {{río: {{type: inflow, flow: 1 m3/s}}}}".encode("cp1252"))
    study = fb.Study(tmp_path / "dam.yaml")
    assert study.title == "dam" and "río.flow" in study.signals and "Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("format: 1\n", "", "Add `format: 1`"),
        ("capacity: 100 hm3", "capacity: 775", "A level in m or ft will do too"),
        ("capacity: 100 hm3", "capacity: Step(2000, 100) hm3", "no expression that can be pasted"),
        ("unit: m3/s}", "unit: m3/s, missing: Ice}", "like [Ice]"),
        ("optimizer:", "share: 0.1\noptimizer:", "variables.share.value"),
        ("type: energy, of: [upper.turbines], unit: GWh", "type: mean, of: upper.turbines", "upper.turbines.power"),
        (
            "type: buffer_zone, top_of_inactive: 10 hm3, top_of_buffer: 40 hm3, buffer_coefficient: share",
            "type: guide_curve, target: 50 hm3, least: 7 m3/s, most: 5 m3/s",
            "least flow is above the most",
        ),
    ],
)
def test_a_newcomers_slip_is_told_its_remedy(check, old, new, words):
    result = check(old, new)
    assert result.status == 2 and words in result.err


def test_water_that_leaves_in_mid_cascade_is_noted(check):
    assert "leaves the system" not in check().out
    assert "upper has no `spill_to`" in check("    spill_to: town\n", "").out
    assert "upper.turbines has no `to`" in check("0.9, to: town", "0.9").out
