import json
import runpy
import shutil

import jsonschema
import numpy as np
import pytest

import forebay as fb
from forebay.study.text import parse
from kit import EXAMPLES

# These two need something installed, and have tests of their own.
NAMES = sorted({path.parent.name for path in EXAMPLES.glob("*/study.yaml")} - {"plugin", "dhuenn"})
FOLDERS = {"nechi": "nechi", "hyrum": "weap", "punchina": "xm", "catchment": "catchment", "shasta": "heat/shasta"}
FOLDERS |= {"folsom": "folsom"}


def content(name):
    return parse((EXAMPLES / name / "study.yaml").read_text(encoding="utf-8"), name)[0]


@pytest.mark.parametrize("name", NAMES)
def test_each_example_is_copied_and_runs_with_no_download(cli, name):
    assert name in cli("example").out and cli("example", name).status == 0
    result = cli("simulate", name, "--json")
    printed = json.loads(result.out)
    assert result.status == 0 and printed["feasible"] and printed["balance_error"] <= 1e-9
    assert printed["synthetic"] == (name not in ("chow", "four_reservoirs"))
    assert cli("example", name).status == 2  # and does not overwrite the copy


@pytest.mark.parametrize(
    ("name", "scenario"), [(name, scenario) for name in NAMES for scenario in content(name)["scenarios"]]
)
def test_each_scenario_is_a_sound_study(request, name, scenario):
    recorded = scenario.startswith(("recorded", "xm", "paper"))
    data = request.getfixturevalue("data") / FOLDERS[name] if recorded else None
    fewer = {"ensemble.members": 1} if scenario == "stress" else {}
    study = fb.Study(EXAMPLES / name, scenario=scenario, data=data, overrides=fewer)
    assert not (recorded and any(kind == "synthetic" for kind, _ in study.notes))
    assert np.isfinite(list(fb.simulate(study).objectives.values())).all()
    assert f"`{scenario}`" in (EXAMPLES / name / "README.md").read_text(encoding="utf-8")


def test_the_schema_takes_the_examples_and_refuses_a_slip(cli):
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema").out))
    for name in [*NAMES, "dhuenn"]:
        validator.validate(content(name))
    slip = content("two_dams")
    slip["network"]["upper"]["outlets"]["turbines"]["max_flw"] = "1 m3/s"
    assert not validator.is_valid(slip)


@pytest.mark.parametrize(
    ("name", "script", "made"),
    [("guija", "make_exports.py", "exports/guija.his"), ("catchment", "make_gauge.py", "synthetic_gauge.csv")],
)
def test_synthetic_files_are_what_their_scripts_make(name, script, made, tmp_path):
    shutil.copytree(EXAMPLES / name, tmp_path / name)
    (tmp_path / name / made).unlink()
    runpy.run_path(str(tmp_path / name / script), run_name="__main__")
    np.testing.assert_allclose(fb.read(tmp_path / name / made), fb.read(EXAMPLES / name / made), atol=0.011)


def test_punchinas_eflow_has_a_price(capsys):
    prices = runpy.run_path(str(EXAMPLES / "punchina" / "price_of_eflow.py"))["price_of_eflow"]()
    assert prices["eflow"].min() == pytest.approx(20) and (prices["revenue lost"] > 0).all()
    assert prices.sort_values("eflow")["revenue lost"].is_monotonic_increasing


def test_guijas_front_does_not_empty_the_lake():
    run = fb.optimize(fb.Study(EXAMPLES / "guija", overrides={"optimizer.evaluations": 640}))
    assert run.feasible and (run.solutions["lake_end"] >= 800 * (1 - 1e-9)).all()


def test_guijas_thesis_scenario_has_the_thesis_range_and_a_feasible_answer():
    """The range and the least level are Eqs. 4.3-2 and 4.3-4 of Montejo Diaz (2022)."""
    study = fb.Study(EXAMPLES / "guija", scenario="thesis", overrides={"optimizer.evaluations": 500})
    coefficient = study.to_dict()["variables"]["buffer_coefficient"]
    assert (coefficient["min"], coefficient["max"]) == (0, 1)
    run = fb.optimize(study)
    assert run.feasible and run.chosen["lowest"] >= 426.64 and run.chosen["energy_margin"] >= 0


def test_guijas_exports_are_of_its_reference_scenario():
    """Each month's exported energy is rounded down to 0.01 GWh, which over 28 days is 0.015 MW."""
    run = fb.simulate(fb.Study(EXAMPLES / "guija", scenario="reference"))
    assert run.feasible and 0 <= run.chosen["energy_margin"] < 0.015


@pytest.mark.parametrize(("period", "factor"), [("wet", 1), ("normal", 0.76304), ("dry", 0.64868)])
def test_punchinas_periods_are_discounted_to_2010(data, period, factor):
    """The factors are the products of 1 / (1 + rate) over 0, 36 and 60 months of Irías Mata's Table 7-2."""
    own, moved = (
        fb.simulate(fb.Study(EXAMPLES / "punchina", scenario=[f"recorded_{period}", *base], data=data / "xm"))
        for base in ([], ["base_2010"])
    )
    assert moved.objectives["revenue"] / own.objectives["revenue"] == pytest.approx(factor, abs=5e-5)


def test_otras_better_pump_site_depends_on_the_pumps_price():
    def revenue(layout, share):
        overrides = {"objectives.revenue.pumping_price_share": share}
        return fb.optimize(fb.Study(EXAMPLES / "otra", scenario=layout, overrides=overrides)).objectives["revenue"]

    assert revenue("pump", 0.8) > revenue("pump_at_vatnedalsvatn", 0.8)
    assert revenue("pump", 1) < revenue("pump_at_vatnedalsvatn", 1)
