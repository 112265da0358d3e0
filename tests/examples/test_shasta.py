import pandas as pd
import pytest

import forebay as fb
from kit import EXAMPLES

SHASTA = EXAMPLES / "shasta"


def figures(**values):
    overrides = {f"variables.{name}.value": value for name, value in values.items()}
    return fb.simulate(fb.Study(SHASTA, overrides=overrides)).chosen


def test_a_bypass_buys_a_cooler_autumn_with_energy():
    plain, bypassed = figures(), figures(warm_bypass=100)
    assert bypassed["energy"] < plain["energy"] and bypassed["autumn_heat"] < plain["autumn_heat"]
    # The plant takes what the bypass leaves, so the lake does not notice.
    assert bypassed["year_end"] == pytest.approx(plain["year_end"])


def test_cold_water_spent_early_is_missing_in_autumn():
    plain, spent = figures(), figures(target=[8] * 8 + [13] * 4)
    assert spent["autumn_heat"] > plain["autumn_heat"]
    assert spent["energy"] == pytest.approx(plain["energy"])


def test_the_front_is_a_trade_and_does_not_empty_the_lake():
    run = fb.optimize(fb.Study(SHASTA, overrides={"optimizer.evaluations": 640}))
    front = run.solutions.sort_values("energy")
    assert run.feasible and len(front) > 5 and front["autumn_heat"].is_monotonic_increasing
    assert (front["year_end"] >= 278 * (1 - 1e-9)).all()
    assert figures(supply=1.2)["year_end"] < 278  # so the limit is what stops it


def test_only_the_record_goes_without_the_synthetic_label(data):
    def synthetic(**options):
        return any(kind == "synthetic" for kind, _ in fb.Study(SHASTA, **options).notes)

    assert synthetic() and not synthetic(data=data / "heat/shasta")
    recorded = fb.Study(SHASTA, data=data / "heat/shasta")
    assert fb.Study(recorded.to_dict(), data=data / "heat/shasta").to_dict() == recorded.to_dict()


def test_the_recorded_release_gives_the_recorded_level(data):
    folder = data / "heat/shasta"
    record = pd.read_csv(folder / "forcing.csv", index_col="date", parse_dates=True).loc["2021"]
    release = {"steps": record.filter(like="out_").sum(axis=1).tolist(), "unit": "m3/s"}
    overrides = {"network.shasta.rule.flow": {"max": [release, {"product": [0, "supply", "1 m3/s"]}]}}
    run = fb.simulate(fb.Study(SHASTA, scenario="recorded", data=folder, overrides=overrides))
    # The record's last level is a day earlier, when the lake was rising by 0.13 m a day.
    assert run.chosen["year_end"] == pytest.approx(record["level_m"].iloc[-1], abs=0.3)
