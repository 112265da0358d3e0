"""Unequal units against brute force, and a head loss of k·Q². The head is 100 m, so 1 m3/s yields 1 MW."""

import numpy as np
import pytest

import forebay as fb
from kit import PRISM, days, lake, notes, refusal, series, steps

PLANT = {"type": "turbine", "tailwater": "50 m", "specific_weight": "10000 N/m3"}
EQUAL = PLANT | {"max_flow": "40 m3/s", "efficiency": 0.9}
SMALL = {"min_flow": "5 m3/s", "max_flow": "10 m3/s", "efficiency": 0.8}
LARGE = {"min_flow": "20 m3/s", "max_flow": "30 m3/s", "efficiency": 0.9}
VAST = {"level": [149.999999999, 150], "volume": [0, 1e5], "units": {"level": "m", "volume": "hm3"}}


def run(plant, count=1):
    study = lake(time=days(count), curve=VAST, capacity="1e5 hm3", initial="1e5 hm3", outlets={"plant": plant})
    return {name.removeprefix("lake.plant."): values for name, values in series(study).items()}


@pytest.mark.parametrize(
    ("keys", "small", "large"),
    [
        *(({"request": f"{q} m3/s"}, *flows) for q, flows in {
            0: (0, 0), 4: (0, 0), 5: (5, 0), 10: (10, 0), 19: (10, 0), 20: (0, 20), 30: (0, 30), 31: (5, 26),
            37: (7, 30), 50: (10, 30),
        }.items()),
        ({}, 10, 30),
        ({"max_flow": "15 m3/s"}, 10, 0),
        ({"power_target": "3 MW"}, 0, 0),
        ({"power_target": "4 MW"}, 5, 0),
        ({"power_target": "12 MW"}, 10, 0),
        ({"power_target": "22.5 MW"}, 0, 25),
        ({"power_target": "28.3 MW"}, 5, 27),
        ({"power_target": "99 MW"}, 10, 30),
        ({"installed_power": "22.5 MW"}, 0, 25),
        ({"installed_power": "32 MW", "target": 0.2}, 8, 0),
        ({"request": "15 m3/s", "least_efficiency": 0.85}, 0, 0),
        ({"request": "15 m3/s", "least_efficiency": 0.75}, 10, 0),
    ],
)  # fmt: skip
def test_two_units_by_hand(keys, small, large):
    for order in (1, -1):
        found = run(PLANT | {"units": [SMALL, LARGE][::order], **keys})
        assert [found["unit_1_flow"][0], found["unit_2_flow"][0]][::order] == pytest.approx([small, large])
        assert found["flow"][0] == pytest.approx(small + large)
        assert found["power"][0] == pytest.approx(0.8 * small + 0.9 * large)
        assert found["units"][0] == (small > 0) + (large > 0)


def test_of_equal_choices_the_fewest_and_first_units_run():
    units = [{"max_flow": f"{most} m3/s"} for most in (10, 10, 30)]
    found = run(PLANT | {"units": units, "efficiency": 0.9, "request": steps([7, 10, 15, 30, 50])}, 5)
    flows = np.array([found[f"unit_{i}_flow"] for i in (1, 2, 3)]).T
    assert flows == pytest.approx(np.array([[7, 0, 0], [10, 0, 0], [0, 0, 15], [0, 0, 30], [10, 10, 30]]))


def test_units_run_on_the_water_that_there_is():
    study = lake(initial=f"{15 * 86400} m3", outlets={"plant": PLANT | {"units": [SMALL, LARGE]}})
    assert series(study)["lake.plant.flow"] == pytest.approx([10])


@pytest.mark.parametrize("seed", range(8))
def test_the_dispatch_is_as_good_as_brute_force(seed):
    random, fine = np.random.default_rng(seed), 20
    units, yields, best = [], [], np.zeros(1)
    for most in random.integers(2, 14, 1 + seed % 5):
        least, shares = random.integers(0, most + 1), np.linspace(0, 1, random.integers(2, 7))
        curve = random.uniform(0.3, 1, len(shares)) if seed % 2 else 0.93 - (shares - random.uniform(0.6, 1)) ** 2 / 2
        units.append({"min_flow": f"{least} m3/s", "max_flow": f"{most} m3/s"})
        units[-1]["efficiency_curve"] = {"flow": shares.tolist(), "efficiency": curve.tolist()}

        def yield_of(q, least=least, most=most, shares=shares, curve=curve):
            can = (q == 0) | ((q > least - 1e-7) & (q < most + 1e-7))
            return np.where(can, q * np.interp(q / most, shares, curve), -np.inf)

        yields.append(yield_of)
        joined = np.full(len(best) + most * fine, -np.inf)
        for i, own in enumerate(yield_of(np.arange(most * fine + 1) / fine)):
            joined[i : i + len(best)] = np.maximum(joined[i : i + len(best)], best + own)
        best = joined
    asked = np.arange(len(best)) / fine
    passes = np.maximum.accumulate(np.where(np.isfinite(best), np.arange(len(best)), 0))
    found = run(PLANT | {"units": units, "request": steps(asked.tolist())}, len(asked))
    flows = [found[f"unit_{i + 1}_flow"] for i in range(len(units))]
    assert found["flow"] == pytest.approx(asked[passes]) and sum(flows) == pytest.approx(found["flow"])
    assert sum(each(q) for each, q in zip(yields, flows)) == pytest.approx(found["power"])  # so it can be done
    assert (found["power"] >= best[passes] - 1e-5).all()

    targets = np.linspace(0.01, 0.999, 50) * best.max()
    found = run(PLANT | {"units": units, "power_target": steps(targets.tolist(), "MW")}, 50)
    least = np.searchsorted(np.maximum.accumulate(best), targets)
    assert (found["flow"] <= asked[least] + 1e-6).all()
    assert ((found["power"] >= targets - 1e-6) | np.isinf(best[least - 1])).all()


@pytest.mark.parametrize(
    "penstock",
    [
        {"coefficient": "0.01 s^2/m^5"},
        {"coefficient": f"{0.01 * 0.3048**5} ft/cfs^2"},
        {"head_loss": "16 m", "at_flow": "40 m3/s"},
        {"coefficient": steps([0.01], "m/(m3/s)^2")},
    ],
)
@pytest.mark.parametrize("plant", [EQUAL, PLANT | {"units": [SMALL, LARGE]}])
@pytest.mark.parametrize("keys", [{"request": "30 m3/s"}, {"power_target": "24.57 MW"}])
def test_a_head_loss_of_k_q_squared(penstock, plant, keys):
    found = run(plant | keys | {"penstock": penstock})
    assert [found[name][0] for name in ("flow", "head", "power")] == pytest.approx([30, 91, 0.9 * 30 * 0.91])


def test_a_pump_lifts_against_the_loss_and_a_pipe_adds_to_it():
    def lift(**penstock):
        study = lake(curve=PRISM)
        study["network"]["pump"] = {
            "type": "pump", "intake": "lake", "request": "10 m3/s", "max_flow": "10 m3/s", "lift": "20 m",
            "efficiency": 1, "specific_weight": "10000 N/m3", "penstock": penstock,
        }  # fmt: skip
        return series(study)["pump.power"][0] * 10

    pipe = {"length": "1 km", "diameter": "2 m"}
    assert lift(coefficient="0.02 s^2/m^5") == pytest.approx(22)
    assert lift(coefficient="0.02 s^2/m^5", **pipe) == pytest.approx(lift(**pipe) + 2)


def test_a_loss_past_a_third_of_the_head_is_doubted():
    study = lake(outlets={"plant": EQUAL | {"penstock": {"coefficient": "0.002 ft/cfs^2"}}})
    assert "third of the head" in notes(fb.simulate(fb.Study(study)), "warning")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"efficiency": 0.9}, "needs `max_flow`"),
        ({"max_flow": "1 m3/s"}, "needs `efficiency`"),
        ({"units": []}, "from 1 to 12"),
        ({"units": [SMALL] * 13}, "from 1 to 12"),
        ({"units": [{"max_flow": "1 m3/s"}]}, "no efficiency"),
        ({"units": [SMALL | {"min_flow": "11 m3/s"}]}, "above the unit's `max_flow`"),
        ({"units": [SMALL | {"max_flow": steps([10, 20])}]}, "cannot change with time"),
        ({"units": [SMALL], "min_flow": "1 m3/s"}, "its own `min_flow`"),
        (EQUAL | {"penstock": {"head_loss": "1 m"}}, "needs `at_flow`"),
        (EQUAL | {"penstock": {"length": "1 m"}}, "needs `diameter`"),
        (EQUAL | {"penstock": {}}, "Give a `coefficient`"),
    ],
)
def test_refusals(keys, words):
    assert words in refusal(lake(time=days(2), outlets={"plant": PLANT | keys}))
