"""How uses were served, in run.json, the summary and the report. The nodes here are the test's own."""

import json

import numpy as np
import pytest
from test_report import HOSTILE, browser, opened  # noqa: F401

import forebay as fb
from forebay.api.run import record_of
from forebay.cli import summary
from forebay.report import words
from kit import DAY, days, steps


class Tap(fb.Node):
    """Takes what it can of a demand, through a pipe, from the river or from a reservoir."""

    demand: fb.Flow
    pipe: fb.Flow = "1e9 m3/s"
    priority: int = 1
    pool: str | None = None
    to: str | None = None

    def build(self, b):
        demand = b.signal(self.demand)
        asked = demand.at_most(b.signal(self.pipe))
        water = b.draw(self.pool, asked, "pool")[0] if self.pool else b.inflow
        got = asked.at_most(water)
        b.lose(got)
        b.send(self.to, water - got)
        b.publish("delivered", got, "m3/s", plot="supply")
        b.publish("demand", demand, "m3/s", plot="need")
        causes = {"the water": asked - got, "a capacity": demand - asked, "a licence": fb.Constant(0)}
        b.serves("demand", demand, demand - got, causes, self.priority)


class Bank(fb.Node):
    at_most: fb.Flow

    def build(self, b):
        limit = b.signal(self.at_most)
        b.send(None, b.inflow)
        b.publish("flow", b.inflow, "m3/s", plot="supply")
        b.publish("at_most", limit, "m3/s", plot="need")
        b.serves("flood limit", limit, (b.inflow - limit).at_least(0), {}, 1)


def simulate(network, time, out=None, **sections):
    study = fb.Study({"time": time, "network": network, **sections}, plugins={"tap": Tap, "bank": Bank})
    return fb.simulate(study, out=out)


def town(time=None, name="town", flow=None, **options):
    """Of 4, 4, 8 and 4 m3/s it gets 4, 1, 6 and 4, and leaves 6, 0, 3 and 0."""
    network = {
        "river": {"type": "inflow", "flow": flow or steps([10, 1, 9, 4]), "to": name},
        name: {"type": "tap", "demand": steps([4, 4, 8, 4]), "pipe": "6 m3/s", "priority": 2, "to": "bridge"},
        "bridge": {"type": "bank", "at_most": "2 m3/s"},
    }
    return simulate(network, time or days(4), **options)


def printed(run, capsys):
    summary.show(record_of(run), None)
    return " ".join(capsys.readouterr().out.split())


def test_a_use_and_a_flood_limit_are_counted_as_by_hand(tmp_path):
    town(out=tmp_path)
    bridge, tap = fb.open_run(tmp_path).info["uses"]
    assert tap.pop("causes") == pytest.approx({"the water": 3 / 5, "a capacity": 2 / 5})
    assert tap == pytest.approx({
        "name": "town", "kind": "demand", "priority": 2, "reliability": 2 / 4, "volume_reliability": 15 / 20,
        "shortage": 5 * DAY, "failed_steps": 2, "worst": 3, "worst_on": "2001-01-02",
    })  # fmt: skip
    assert bridge == {
        "name": "bridge", "kind": "flood limit", "priority": 1, "reliability": 2 / 4, "volume_reliability": None,
        "shortage": 5 * DAY, "failed_steps": 2, "worst": 4, "worst_on": "2001-01-01", "causes": {},
    }  # fmt: skip


def test_months_count_by_their_length():
    tap = town({"start": "2004-01-01", "end": "2004-04-30", "step": "1 month"}).info["uses"][1]
    short = 3 * 29 + 2 * 31
    assert tap["reliability"] == pytest.approx((31 + 30) / 121)
    assert tap["shortage"] == pytest.approx(short * DAY)
    assert tap["volume_reliability"] == pytest.approx(1 - short / (4 * 90 + 8 * 31))
    assert tap["causes"]["the water"] == pytest.approx(3 * 29 / short)


def test_a_use_that_wants_nothing_is_fully_served():
    network = {"river": {"type": "inflow", "flow": 0, "to": "idle"}, "idle": {"type": "tap", "demand": 0}}
    (use,) = simulate(network, days(2)).info["uses"]
    assert (use["reliability"], use["volume_reliability"], use["worst_on"], use["causes"]) == (1, 1, None, {})


def test_the_summary_says_it_all(capsys):
    run = town()
    out = printed(run, capsys)
    assert "town 2 50.0% 75.0% 0.432 3 on 2001-01-02 the water 60%, a capacity 40%" in out
    assert "bridge (priority 1) is passed in 2 steps, 50.0% of the time, by 0.432 hm3 in all and by up to 4 m3/s" in out
    assert "member" not in out and summary.as_json(record_of(run), None)["uses"] == run.info["uses"]


def test_rounding_hides_no_shortage():
    assert [words.percent(share) for share in (0, 1e-5, 0.5, 0.99999, 1)] == ["0%", "<0.1%", "50.0%", ">99.9%", "100%"]


def test_in_an_ensemble_it_is_the_first_members(capsys):
    data = {"made": {"type": "synthetic_flows", "sites": {"creek": {"mean": 4}}}}
    run = town(flow="made.creek", data=data, ensemble={"members": 3})
    assert run.info["uses"][1]["shortage"] == pytest.approx(
        (np.array([4, 4, 8, 4]) - np.minimum(run.series["river.flow"].values, [4, 4, 6, 4])).sum() * DAY
    )
    assert "How the uses were served, for the first of 3 members" in printed(run, capsys)


def test_a_run_from_before_there_were_uses_opens(tmp_path, capsys):
    simulate({"river": {"type": "inflow", "flow": "1 m3/s"}}, days(2), out=tmp_path)
    info = json.loads((tmp_path / "run.json").read_text())
    del info["uses"], info["members"]
    (tmp_path / "run.json").write_text(json.dumps(info))
    run = fb.open_run(tmp_path)
    assert "uses were" not in printed(run, capsys) and 'id="uses"' not in run.report(tmp_path / "r.html").read_text()


@pytest.fixture(scope="module")
def ninety(tmp_path_factory):
    """Thirty years of three dams. The pipes of the first 25 taps are too small, and the later the smaller."""
    network = {"river": {"type": "inflow", "flow": "500 m3/s", "to": "dam0"}, "dam3": {"type": "junction"}}
    for i in range(3):
        network[f"dam{i}"] = {"type": "reservoir", "capacity": "9 hm3", "initial": "9 hm3", "spill_to": f"dam{i + 1}"}
    for i in range(90):
        pipe = {"pipe": f"{1 - i / 50} m3/s"} if i < 25 else {}
        network[f"tap{i}"] = {"type": "tap", "demand": f"made.s{i % 9}", "pool": f"dam{i // 30}", **pipe}
    data = {"made": {"type": "synthetic_flows", "sites": {f"s{i}": {"mean": 1, "variation": 0.1} for i in range(9)}}}
    return simulate(network, days(10_957), data=data, out=tmp_path_factory.mktemp("run"))


def test_of_ninety_uses_the_summary_has_the_worst_and_counts_the_rest(ninety, capsys):
    out = printed(ninety, capsys)
    assert [word for word in out.split() if word.startswith("tap")] == [f"tap{i}" for i in range(24, 14, -1)]
    assert "The report has 80 more uses, 15 short at times." in out


def test_the_report_has_all_ninety_and_keeps_its_size(ninety, opened):  # noqa: F811
    assert (ninety.folder / "report.html").stat().st_size < 10e6
    page = opened(ninety)
    assert page.locator("#uses tbody tr").count() == page.locator("#first-use option").count() == 90
    assert page.locator("#supplies > div").count() == 6 and "tap24: supply" in page.text_content("#supplies")
    page.select_option("#first-use", "tap77")
    page.wait_for_selector("#supplies > div:first-child:has-text('tap77: supply')")
    peak = page.evaluate("Math.max(...document.querySelector('#supplies > div')._fullData[1].y)")
    assert peak == pytest.approx(float(ninety.series["tap77.demand"].max()), rel=1e-4)  # thinning keeps it
    assert "dam2: storage" in page.text_content("#series")


def test_demands_stand_beside_their_sources_and_off_the_river():
    network = {
        "river": {"type": "inflow", "flow": "9 m3/s", "to": "dam"},
        "dam": {"type": "reservoir", "capacity": "9 hm3", "initial": "9 hm3", "spill_to": "mill"},
        "mill": {"type": "tap", "demand": "1 m3/s", "to": "bridge"},
        "bridge": {"type": "bank", "at_most": "5 m3/s"},
        "city": {"type": "tap", "demand": "1 m3/s", "pool": "dam", "to": "bridge"},
        "farm": {"type": "tap", "demand": "1 m3/s", "pool": "dam"},
    }
    drawn = simulate(network, days(2)).figures()["cascade"].data[0]
    at, symbol = dict(zip(drawn.text, zip(drawn.x, drawn.y))), dict(zip(drawn.text, drawn.marker.symbol))
    assert len(set(at.values())) == 6 and len({at[name][1] for name in ("river", "dam", "mill", "bridge")}) == 1
    for name in ("city", "farm"):
        assert at["dam"][0] < at[name][0] < at["mill"][0] and at[name][1] > at["dam"][1]
    assert {name for name in at if symbol[name] == "diamond"} == {"mill", "city", "farm"}


def test_supply_is_plotted_against_need_and_names_stay_text(opened, tmp_path):  # noqa: F811
    name = HOSTILE.replace("/", "")
    run = town(name=name, out=tmp_path)
    supply, need = run.figures()[f"{name} supply"].data
    assert (list(supply.y[:4]), list(need.y[:4])) == ([4, 1, 6, 4], [4, 4, 8, 4])
    page = opened(run)
    assert name in page.inner_text("#uses") and name in page.text_content("#supplies")
    assert "is passed in 2 steps" in page.inner_text("#uses") and page.locator("img, main b").count() == 0
    assert page.locator("#first-use").is_hidden()
