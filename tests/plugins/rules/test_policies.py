"""The cascade policies, by hand: `up` (100 MW) flows into `down` (300 MW)."""

import numpy as np
import pytest

from kit import PRISM, days, lake, series

PLANTS = ["up.plant", "down.plant"]


def cascade(policies, up=50, down=50, time=None):
    def dam(initial, megawatts, to):
        plant = {
            "type": "turbine",
            "installed_power": f"{megawatts} MW",
            "max_flow": "20 hm3/day",
            "request": 0,
            "to": to,
        }
        plant |= {"tailwater": "50 m", "efficiency": 1, "specific_weight": "10000 N/m3"}
        return {
            "type": "reservoir",
            "curve": PRISM,
            "capacity": "100 hm3",
            "initial": f"{initial} hm3",
            "outlets": {"plant": plant},
        }

    network = {"up": dam(up, 100, "down"), "down": dam(down, 300, None)}
    return {"time": time or days(1), "network": network, "policies": policies}


def test_the_preliminary_balance_guesses_what_comes_from_upstream():
    study = cascade({"first": {"type": "preliminary_balance", "reservoirs": ["down", "up"]}})
    study["network"]["rain"] = {"type": "inflow", "flow": "12 hm3/day", "to": "up"}
    study["network"]["up"]["outlets"]["eflow"] = {"type": "gate", "request": "2 hm3/day", "to": "down"}
    found = series(study)
    assert [found["first.up.filling"], found["first.down.filling"]] == pytest.approx([0.6, (50 + 2 + 0.6 * 20) / 100])


def test_the_generation_target_weighs_water_by_the_power_below_it():
    policy = {
        "type": "generation_target",
        "reservoirs": ["up", "down"],
        "filling_weight": 3,
        "factors": {"price": {"weight": 1, "value": 0.2}},
    }
    filling = (400 * 80 + 300 * 10) / (700 * 100)
    assert series(cascade({"all": policy}, 80, 10))["all.target"] == pytest.approx(0.75 * filling + 0.25 * 0.2)


def test_market_noise_is_a_share_of_the_target_and_follows_the_seed():
    study = cascade({"all": {"type": "generation_target", "reservoirs": ["up"], "market_noise": 0.05}}, time=days(5000))
    first, again, other = (series(study, seed=seed)["all.target"] for seed in (1, 1, 2))
    assert [first.mean(), first.std()] == pytest.approx([0.5, 0.025], rel=0.03)
    assert (first == again).all() and (first != other).all()


def test_the_seasonal_forecast():
    monthly, weights = np.arange(12.0) ** 2, np.array([4, 3, 2, 1]) ** 0.438
    outlook = np.array([np.roll(monthly, -j)[:4] @ weights for j in range(12)])
    forecast = {"type": "seasonal_forecast", "monthly": monthly, "decline": 0.438}
    found = series(lake({"product": ["1 m3/s", forecast]}, days(365, "1 month")))["river.flow"]
    np.testing.assert_allclose(weights / weights.sum(), [0.32, 0.28, 0.23, 0.17], atol=0.005)  # as the paper prints
    np.testing.assert_allclose(found, (outlook - outlook.min()) / np.ptp(outlook), atol=1e-12)


DRY = {"inflow": "5 m3/s", "threshold": "9 m3/s"}


@pytest.mark.parametrize(
    ("target", "up", "down", "settings", "megawatts"),
    [
        (0.2, 60, 20, {"filling_share": 1}, [60, 20]),
        (0.35, 60, 20, {"filling_share": 0}, [60, 80]),  # positions are 3/7 and 4/7
        (0.5, 60, 20, {"filling_share": 1}, [100, 100]),  # up cannot take its 150
        (0.3, 100, 20, {}, [100, 20]),  # up is full
        (0.2, 0, 20, {}, [0, 80]),
        (0.2, 60, 20, {"plants": {"up.plant": {}, "down.plant": {"wet_target": 0.1}}}, [0, 300]),
        (
            0.2,
            60,
            20,
            {"filling_share": 1, "wet_season": DRY, "plants": {"up.plant": {}, "down.plant": {"wet_target": 0.1}}},
            [60, 20],
        ),
        (0.2, 60, 20, {"filling_share": 1, "plants": {"up.plant": {}, "down.plant": {"least_target": 0.1}}}, [80, 0]),
        (
            0.2,
            50,
            50,
            {
                "filling_share": 1,
                "plants": {"up.plant": {}, "down.plant": {"least_flow": "42 m3/s", "already_released": "2 m3/s"}},
            },
            [20, 60],
        ),
    ],
)
def test_allocation(target, up, down, settings, megawatts):
    policy = {"type": "allocation", "target": target, "plants": {name: {} for name in PLANTS}} | settings
    found = series(cascade({"shares": policy}, up, down))
    assert [found["shares.up.plant"][0] * 100, found["shares.down.plant"][0] * 300] == pytest.approx(megawatts)


@pytest.mark.parametrize(
    ("buffer", "served", "settings", "flow"),
    [
        (40, 80, {}, 0.4 * 5),
        (80, 60, {}, 20 * 0.8 + (5 - 20) * 0.6),
        (100, 50, {"base_release": "20 m3/s"}, 17),  # all the room that the other 3 m3/s leave
        (40, 45, {"target": 0.5, "dry_season": DRY}, 17),
        (40, 45, {"target": 0.5, "dry_season": DRY | {"months": [6]}}, 2),
        (10, 15, {"emergency_filling": 0.2}, 17),
    ],
)
def test_the_drought_buffer(buffer, served, settings, flow):
    policy = {
        "type": "drought_buffer",
        "reservoirs": ["up"],
        "serves": ["down"],
        "channel": "canal",
        "base_release": "5 m3/s",
        "target": 0,
    }
    study = cascade({"drought": policy | settings}, buffer, served)
    study["network"]["up"]["outlets"] = {"gate": {"type": "gate", "request": "drought.up", "to": "canal"}}
    study["network"]["creek"] = {"type": "inflow", "flow": "3 m3/s", "to": "canal"}
    study["network"]["canal"] = {"type": "channel", "capacity": "20 m3/s", "to": "down"}
    assert series(study)["up.gate.flow"] == pytest.approx(flow)
