import itertools
import math

import numpy as np
import pytest

import forebay as fb
from kit import DAY, EXAMPLES, PRISM, days, lake, notes, refusal, series, steps

CFS = 0.3048**3
CHOW = [2.4, 17.9, 62.8, 124.5, 182.6, 230.4, 259.0, 269.5, 266.8, 254.3, 234.7, 206.4, 167.8, 123.5, 80.0]


def test_rk4_follows_chows_table():
    found = series(EXAMPLES / "chow", scenario="rk4")
    np.testing.assert_allclose(found["pond.outflow_end"] / CFS, CHOW, atol=1)
    assert found["pond.level"].max() / 0.3048 == pytest.approx(9.75, abs=0.02)


def linear_pool(k, **more):
    """Q = S / k."""
    table = {"level": [100, 200], "flow": [0, 1e8 / k], "units": {"level": "m", "flow": "m3/s"}}
    return {"outlets": {"out": {"type": "rating_curve", "table": table}}, **more}


@pytest.mark.parametrize(
    ("method", "order"), [("euler", 1), ("heun", 2), ("storage_indication", 2), ("rk3", 3), ("rk4", 4)]
)
def test_order_of_convergence_on_a_linear_reservoir(method, order):
    k, rate = 2 * DAY, 100 / DAY  # the inflow is rate · t
    exact = rate * k * (DAY - k) + (50e6 + rate * k**2) * math.exp(-DAY / k)
    errors = []
    for count in (4, 8):
        inflow = {"instants": np.linspace(0, 100, count + 1), "unit": "m3/s"}
        study = lake(inflow, days(1, f"{24 // count} hour"), **linear_pool(k, routing=method))
        errors.append(abs(series(study)["lake.storage"][-1] - exact))
    assert math.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.15)


def test_substeps_are_the_same_as_shorter_steps():
    whole = series(lake({"instants": [0, 100], "unit": "m3/s"}, **linear_pool(DAY, routing="rk3", substeps=2)))
    halves = series(
        lake({"instants": [0, 50, 100], "unit": "m3/s"}, days(1, "12 hour"), **linear_pool(DAY, routing="rk3"))
    )
    assert whole["lake.storage"][-1] == pytest.approx(halves["lake.storage"][-1], rel=1e-12)


def test_too_long_a_step_is_substepped_or_refused_with_the_numbers():
    run = fb.simulate(fb.Study(lake("100 m3/s", **linear_pool(3600))))
    assert "respond in 3,600 s" in notes(run) and "substeps" in notes(run)
    assert run.series["lake.storage"].item() == pytest.approx(100 * 3600, rel=1e-6)
    assert "up to 7,200 s, and the step is 86,400 s" in refusal(lake(**linear_pool(3600, substeps=2)))
    assert "past the limit of 100" in refusal(lake(**linear_pool(60)))


@pytest.mark.parametrize(
    ("outlet", "flow"),
    [
        ({"type": "weir", "crest": "146 m", "length": "5 m", "coefficient": 2}, 2 * 5 * 8),
        ({"type": "orifice", "crest": "140 m", "opening": "2 m2"}, 0.6 * 2 * math.sqrt(2 * 9.80665 * 10)),
        ({"type": "given_outflow", "flow": "7 m3/s"}, 7),
    ],
)
def test_laws_of_level(outlet, flow):
    closed = {"type": "schedule", "flow": 0}  # which must not limit them
    study = lake(time=days(1, "1 hour"), routing="euler", rule=closed, outlets={"out": outlet})
    assert series(study)["lake.out.flow"][0] == pytest.approx(flow)


def test_an_orifice_drains_a_prism_as_torricelli_says():
    outlets = {"out": {"type": "orifice", "crest": "100 m", "opening": "2 m2"}}
    level = series(lake(time=days(10), outlets=outlets))["lake.level"][-1]
    assert level - 100 == pytest.approx(
        (math.sqrt(50) - 0.6 * 2 * math.sqrt(2 * 9.80665) * 10 * DAY / 2e6) ** 2, rel=1e-6
    )


def test_a_flood_above_the_curve_is_flagged():
    run = fb.simulate(fb.Study(lake("60 hm3/day", days(2), capacity=None)))
    assert "above the top of the curve, by up to 70 m, in 2 of 2 steps" in notes(run, "warning")


def reach(inflows, **settings):
    network = {
        "river": {"type": "inflow", "flow": steps(inflows), "to": "reach"},
        "reach": {"type": "reach", **settings},
    }
    return {"time": days(len(inflows)), "network": network}


@pytest.mark.parametrize(
    ("lag", "expected"), [("2 day", [1, 1, 8, 0]), ("6 h", [6.25, 2, 0, 0]), ("1.5 day", [1, 4.5, 4, 0])]
)
def test_lag(lag, expected):
    np.testing.assert_allclose(series(reach([8, 0, 0, 0], lag=lag, initial_flow="1 m3/s"))["reach.flow"], expected)


def test_muskingum_has_the_textbook_coefficients():
    inflows, k, x = [10, 50, 30, 10], 2, 0.2
    c0, c1, c2 = np.array([0.5 - k * x, 0.5 + k * x, k * (1 - x) - 0.5]) / (k * (1 - x) + 0.5)
    expected = [10]
    for before, now in itertools.pairwise(inflows):
        expected.append(c0 * now + c1 * before + c2 * expected[-1])
    found = series(reach(inflows, muskingum={"k": "2 day", "x": x}, initial_flow="10 m3/s"))
    np.testing.assert_allclose(found["reach.flow"], expected)
    assert "2·k·x = 345,600 s" in refusal(reach(inflows, muskingum={"k": "10 day"}))


def test_a_channel_overflows_and_a_gauge_reads_its_stage():
    rating = {"flow": [0, 10], "stage": [1, 3], "units": {"flow": "m3/s", "stage": "m"}}
    study = reach([2, 9], type="channel", capacity="5 m3/s", to="gauge")
    study["network"]["gauge"] = {"type": "gauge", "rating": rating}
    found = series(study)
    assert (found["reach.overflow"].tolist(), found["gauge.stage"].tolist()) == ([0, 4], [1.4, 2])


@pytest.mark.parametrize(
    ("curve", "level"),
    [
        ({"level": [0, 20], "area": [0, 10], "units": {"level": "m", "area": "km2"}}, 10),  # a wedge: V = z²/4
        ({"polynomial": [100, 2, -0.005], "units": {"level": "m", "volume": "hm3"}}, 146.875),
        ({"polynomial": [100, 2, -0.005], "units": {"level": "m", "volume": "%"}}, 187.5),
        ({"table": "VolumeElevation(0, 10, 100, 30)", "units": {"level": "m", "volume": "hm3"}}, 15),
        ({"fit": {"volume": steps([0, 10, 20, 40], "hm3"), "level": steps([100, 119.5, 138, 172], "m")}}, 146.875),
    ],
)
def test_curves(curve, level):
    assert series(lake(time=days(4), curve=curve, capacity="50 hm3", initial="25 hm3"))["lake.level"][
        0
    ] == pytest.approx(level)


def test_evaporation_takes_its_depth_and_no_more_than_there_is():
    assert series(lake(evaporation="10 mm/day"))["lake.level"] == pytest.approx(149.99)
    assert series(lake(evaporation="-10 mm/day"))["lake.level"] == pytest.approx(150.01)
    with_area = {
        "level": [0, 10],
        "volume": [0, 100],
        "area": [2, 2],
        "units": {"level": "m", "volume": "hm3", "area": "km2"},
    }
    assert series(lake(curve=with_area, evaporation="10 mm/day"))["lake.storage"] == pytest.approx(50e6 - 2e4)
    assert series(lake(curve=with_area, evaporation="10 mm/day", initial="100 m3"))[
        "lake.evaporation"
    ] == pytest.approx(100 / DAY)


def test_inflow_is_recovered_from_storage_and_releases():
    record = {"storage": steps([12, 10, 13], "hm3"), "initial": "10 hm3", "outflow": "1 hm3/day"}
    run = fb.simulate(fb.Study(lake({"type": "recovered_inflow", **record}, days(3))))
    np.testing.assert_allclose(run.series["river.flow"] * DAY, [3e6, 0, 3e6])  # 3, -1 and 4, evened out
    assert "negative in 1 steps" in notes(run)


def warnings_of(study):
    return notes(fb.simulate(fb.Study(study)), "warning")


def curve(level, area, volume=None):
    table = {"level": level, "area": area, "units": {"level": "m", "area": "km2"}}
    return table | {"volume": volume, "units": table["units"] | {"volume": "hm3"}} if volume else table


@pytest.mark.parametrize(
    ("level", "hm3", "km2"),
    [(0, 0, 0), (0.01, 1e-5, 0.002), (0.5, 0.025, 0.1), (10, 10, 2), (11, 12.5, 3), (13, 20.25, 4.5)],
)
def test_a_curve_of_areas_is_integrated_exactly(level, hm3, km2):
    """The area is 0.2 z to 10 m, where 10 hm3 are held; then it grows by 1 a metre to 12 m, and by 0.5 to 14 m."""
    for initial in (f"{level} m", f"{hm3} hm3"):
        found = series(lake(curve=curve([0, 10, 12, 14], [0, 2, 4, 5]), capacity=None, initial=initial))
        assert [found[f"lake.{name}"][0] for name in ("level", "storage", "area")] == pytest.approx(
            [level, hm3 * 1e6, km2 * 1e6], rel=1e-12
        )


def test_a_curve_of_areas_evaporates_from_its_true_surface_and_has_upright_sides_above_it():
    cone = {"curve": curve([0, 10], [0, 2]), "capacity": None}
    assert series(lake(initial="0.5 m", evaporation="10 mm/day", **cone))["lake.storage"] == pytest.approx(24_000)
    assert series(lake("4 hm3/day", initial="10 m", **cone))["lake.level"] == pytest.approx(12)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (curve([100, 110], [1000, 1000], [0, 100]), "areas hold about 1e+04 hm3, and the volumes differ by 100 hm3"),
        (curve([100, 110], [0.1, 0.1], [0, 100]), "areas hold about 1 hm3"),
        (curve([100, 110], [12.33, 12.33], [0, 100]), "contradict"),  # acre-feet taken for 1000 m3
        (curve([100, 110], [0, 2000], [0, 100]), "contradict"),
        (curve([100, 101, 102, 110], [10, 10, 10, 10], [0, 1, 20, 100]), "from 100 to 101 m"),
        (curve([100, 110], [15, 5], [0, 100]), "area shrinks as the level rises to 110 m"),
        (curve([100, 110], [15, 5]), "area shrinks"),
        (curve([100, 110], [0, 30], [0, 100]), ""),  # a cone
        (curve([100, 110], [0, 50], [0, 100]), ""),  # V grows with the fifth power of depth
        (curve([100, 105, 110], [5, 10, 15], [7, 44.5, 107]), ""),
    ],
)
def test_areas_that_cannot_be_get_a_warning(table, warning):
    found = warnings_of(lake(curve=table, capacity=None))
    assert warning in found and bool(found) == bool(warning)


POND = {"curve": PRISM | {"level": [100, 110], "volume": [0, 1]}, "capacity": None, "initial": "105 m"}
WEIR = {"type": "weir", "crest": "105 m", "length": "30 m"}


@pytest.mark.parametrize(
    "outlet",
    [
        WEIR,
        {"type": "orifice", "crest": "105 m", "opening": "20 m2"},
        {"type": "rating_curve", "table": {"level": ["105 m", "110 m"], "flow": ["0 m3/s", "500 m3/s"]}},
        WEIR | {"length": {"product": ["30 m", "lake.filling"]}},
    ],
)
def test_a_law_of_level_in_sequence_says_that_levels_are_lost(outlet):
    study = lake("50 m3/s", routing="sequence", outlets={"over": outlet}, **POND | {"capacity": "1 hm3"})
    assert "`routing: sequence` reads 'over' once a step, so flood levels are lost" in warnings_of(study)


def test_the_advice_on_a_quick_weir_says_what_sequence_loses_and_gives_a_step_that_works():
    message = refusal(lake("50 m3/s", outlets={"over": WEIR}, **POND))
    assert "loses flood levels" in message and "at most 58," in message
    level = series(lake("50 m3/s", days(2, "12 hour"), outlets={"over": WEIR}, **POND))["lake.level"][-1]
    assert level == pytest.approx(105 + (50 / 51) ** (2 / 3))


def test_sequence_needs_no_warning_on_short_steps_or_for_floodgates():
    short = lake(
        "2 m3/s",
        days(1, "5 min"),
        routing="sequence",
        outlets={"over": WEIR | {"crest": "149 m", "length": "1 m", "coefficient": 2}},
    )
    assert not warnings_of(short) and series(short)["lake.level"][-1] == pytest.approx(150, abs=0.002)
    assert not warnings_of(lake("60 hm3/day", outlets={"gates": {"type": "floodgate", "above": "70 hm3"}}))


def test_in_sequence_an_orifice_sees_no_head_above_the_full_pool():
    outlets = {"out": {"type": "orifice", "crest": "190 m", "opening": "2 m2"}}
    found = series(lake("500 hm3/day", routing="sequence", outlets=outlets))
    assert found["lake.out.flow"] == pytest.approx(0.6 * 2 * math.sqrt(2 * 9.80665 * 10))


def test_what_a_reservoir_publishes_is_saved_and_exported(tmp_path):
    fb.simulate(fb.Study(lake()), out=tmp_path / "run")
    run, names = fb.open_run(tmp_path / "run"), ["lake.filling", "lake.area", "lake.capacity"]
    assert [run.series[name].item() for name in names] == pytest.approx([0.5, 1e6, 100e6])
    run.export("csv", tmp_path / "f.csv", select=names[:1])
    assert fb.read(tmp_path / "f.csv").to_numpy().item() == 0.5


MONTHS = {"start": "2023-01-01", "end": "2023-04-01", "step": "1 month"}


def test_a_capacity_of_0_in_one_month_empties_the_pool_with_a_warning():
    run = fb.simulate(fb.Study(lake(time=MONTHS, capacity={"monthly": [80, 0] + [80] * 10, "unit": "hm3"})))
    assert run.series["lake.filling"].values.tolist() == [0.625, 1, 0, 0]
    assert run.series["lake.spill"].values[1] == pytest.approx(50e6 / (28 * DAY))
    assert "lake: has a capacity of 0 in 1 of 4 steps, first on 2023-02-01" in notes(run, "warning")


def test_a_start_above_the_first_steps_capacity_gets_a_warning():
    study = lake(time=MONTHS, capacity={"monthly": [40] + [80] * 11, "unit": "hm3"})
    assert "starts with 50 hm3, above its capacity of 40 hm3" in warnings_of(study)


@pytest.mark.parametrize(
    ("lag", "volumes"),
    [
        # In m3/s · day. January brings 310, February 56 and April 120; before the run, 1 m3/s flowed.
        ("1 month", [31, 310, 56, 0]),
        ("2 months", [30, 31, 310, 56]),
        ("0.5 month", [15.5 + 155, 155 + 28, 28, 60]),
        ("1.5 month", [15 + 15.5, 15.5 + 155, 155 + 28, 28]),
        ("1 year", [31, 28, 31, 30]),
        ("10 day", [10 + 210, 100 + 36, 20, 80]),
        ("45 day", [31, 14 + 140, 170 + 28, 28]),
    ],
)
def test_lag_on_monthly_steps(lag, volumes):
    study = reach([10, 2, 0, 4], lag=lag, initial_flow="1 m3/s") | {"time": MONTHS}
    np.testing.assert_allclose(series(study)["reach.flow"] * [31, 28, 31, 30], volumes)


def test_a_lag_of_weeks_crosses_the_long_last_week_of_a_year():
    time = {"start": "2022-12-17", "end": "2023-01-08", "step": "1 week", "calendar": "52_weeks"}
    found = series(reach([8, 7, 0, 0], lag="1 week") | {"time": time})
    np.testing.assert_allclose(found["reach.flow"] * [7, 8, 7, 7], [0, 56 + 7, 49, 0])
