import os
import shutil

import numpy as np
import pytest

import forebay as fb
from kit import EXAMPLES, unavailable

HOSTILE = "</script><img src=x onerror=alert(1)><b>{{7*7}}"


@pytest.fixture(scope="module")
def browser():
    program = os.environ.get("FOREBAY_TEST_BROWSER") or shutil.which("chromium")
    if not program:
        unavailable("Chromium is not on the PATH, and FOREBAY_TEST_BROWSER does not name it")
    from playwright.sync_api import sync_playwright

    quiet = [
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=[*quiet, "--enable-unsafe-swiftshader"])


@pytest.fixture
def opened(browser):
    """Opens a run's report, and afterwards checks that it asked for nothing and complained of nothing."""
    page, faults = browser.new_page(viewport={"width": 1280, "height": 1000}, offline=True), []
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on(
        "request",
        lambda request: (
            None
            if request.is_navigation_request() or request.url.startswith(("data:", "blob:"))
            else faults.append(request.url)
        ),
    )

    def open_(run):
        page.goto((run.folder / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]", timeout=120_000)
        return page

    yield open_
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def search(tmp_path_factory):
    return fb.optimize(
        fb.Study(EXAMPLES / "nechi", overrides={"optimizer.evaluations": 600}), out=tmp_path_factory.mktemp("run")
    )


def test_a_click_changes_the_detail(opened, search):
    page = opened(search)
    assert "Synthetic data" in page.inner_text("header")
    before = (
        page.inner_text("#rules"),
        page.evaluate("document.querySelector('#series > div')._fullData[0].y.reduce((a, b) => a + b)"),
    )
    table = search.solutions
    # A click goes to the nearest point, so take the one with series that stands furthest from any other.
    drawn = table[["firm_energy", "average_energy"]]
    drawn = drawn / (drawn.max() - drawn.min())
    best = max(search.info["representatives"][1:], key=lambda n: (drawn.drop(n) - drawn.loc[n]).abs().max(axis=1).min())
    box = page.locator("[data-figure=front] .scatterlayer .trace").first.locator(".point").nth(best).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.wait_for_selector("[data-figure=front] .hovertext")
    page.mouse.down(), page.mouse.up()
    page.wait_for_function(f"() => document.querySelector('#traced').textContent.startsWith('Solution {best} ')")
    assert page.inner_text("#selected") == f"Solution {best}" and page.inner_text("#rules") != before[0]
    assert f"{table.loc[best, 'wet_threshold']:.5g}\u00a0m³/s" in page.inner_text("#rules")
    page.wait_for_function(
        f"() => document.querySelector('#series > div')._fullData[0].y.reduce((a, b) => a + b) != {before[1]}"
    )


def test_brushing_filters_the_scatter(opened, search):
    page = opened(search)
    box = page.locator("[data-figure=parallel] .axis-brush .background").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=5)
    page.mouse.up()
    page.wait_for_selector("#count:has-text('within the ranges')")
    low, high = sorted(
        page.evaluate(
            "[document.querySelector('[data-figure=parallel]').data[0].dimensions[0].constraintrange].flat(2)"
        )
    )
    shown = page.evaluate("document.querySelector('[data-figure=front]').data[0].x")
    assert shown == [x for x in search.solutions["firm_energy"] if low <= x <= high] and 0 < len(shown) < len(
        search.solutions
    )


def test_users_text_stays_text(opened, tmp_path):
    name = HOSTILE.replace("/", "")
    overrides = {
        "title": HOSTILE,
        "description": HOSTILE,
        "variables.buffer_top.description": HOSTILE,
        f"network.{name}": {
            "type": "reservoir",
            "capacity": "9 hm3",
            "initial": 0,
            "outlets": {name: {"type": "gate"}},
        },
        "network.town.to": name,
        f"objectives.{name}": {"type": "mean", "of": f"{name}.inflow", "goal": "maximize"},
        "optimizer.evaluations": 200,
    }
    page = opened(fb.optimize(fb.Study(EXAMPLES / "two_dams", overrides=overrides), out=tmp_path))
    assert page.inner_text("h1") == page.title() == HOSTILE and HOSTILE in page.inner_text("#rules")
    assert name in page.text_content("[data-figure=cascade]") and page.locator("img, main b").count() == 0


def test_a_simulation_shows_what_is_infeasible_its_balance_and_its_fit(opened, tmp_path):
    page = opened(
        fb.simulate(fb.Study(EXAMPLES / "guija", overrides={"objectives.level_margin.at_least": "1 m"}), out=tmp_path)
    )
    assert "level_margin fails by" in page.inner_text("header") and "fails by" in page.inner_text("#scores")
    for words in ("Water balance", "lake: chlorophyll", "against its reference", "fitted curve", "top of buffer"):
        assert words in page.text_content("main")


def test_the_same_figures_come_from_python_and_from_the_folder(search, cli):
    figures = fb.open_run(search.folder).figures()
    assert {
        "cascade",
        "front",
        "parallel",
        "convergence",
        "porce3 level",
        "power",
        "flow_alteration duration",
        "flood_hazard peaks",
    } <= set(figures)
    np.testing.assert_allclose(figures["porce3 level"].data[0].y, search.series["porce3.level"], rtol=1e-6)
    yearly = search.series["river.flow"].groupby("time.year").max()
    np.testing.assert_allclose(figures["flood_hazard peaks"].data[0].y, np.sort(yearly), rtol=1e-6)
    before = (search.folder / "report.html").read_bytes()
    (search.folder / "report.html").unlink()
    assert cli("report", search.folder).status == 0
    assert (search.folder / "report.html").read_bytes() == before


def test_a_stream_is_drawn_around_the_nodes_that_it_passes_by():
    figure = fb.simulate(EXAMPLES / "otra").figures()["cascade"]
    at = dict(zip(figure.data[0].text, zip(figure.data[0].x, figure.data[0].y)))
    assert len(set(at.values())) == len(at)
    assert at["urevatn"][0] < at["pump"][0] < at["botsvatn"][0]
    for leg in figure.layout.annotations:
        between = np.linspace((leg.ax, leg.ay), (leg.x, leg.y), 50)[10:-10]
        assert min(np.hypot(*(between - place).T).min() for place in at.values()) > 0.05


def test_one_comparison_is_drawn_once():
    assert [name for name in fb.simulate(EXAMPLES / "catchment").figures() if name.endswith("fit")] == ["nse fit"]
