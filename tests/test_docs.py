"""The manual is run as written. Each guide has a test of its own, which also checks what it claims."""

import re

import pytest

import forebay as fb
from forebay.components.fields import COMBINATIONS
from forebay.registry import Registry
from forebay.study.reference import reference_page
from kit import EXAMPLES, ROOT
from manual import GUIDES, blocks, follow

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if {"console", "python"} & dict(blocks(page)).keys()], ids=lambda page: page.stem
)
def test_a_page_works_as_written(page, cli):
    follow(page, cli)


def test_the_reference_is_current():
    """If this fails, run `make docs`."""
    assert (ROOT / "docs" / "components.md").read_text(encoding="utf-8") == reference_page(Registry())


@pytest.mark.parametrize(
    "page",
    [*PAGES, *sorted(GUIDES.glob("*.md")), *sorted(EXAMPLES.glob("*/README.md"))],
    ids=lambda page: str(page.relative_to(ROOT)),
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def spans(page, start, end):
    """The code spans in the right-hand column of the table between two headings."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").partition(start)[2].partition(end)[0]
    return [span for row in re.findall(r"^\|.*\|(.*)\|$", text, re.M) for span in re.findall("`(.+?)`", row)]


# What each example of a value comes to on 1 January 2002, with Alto at 10 m3/s, Bajo at 4, and both pools at 750 m.
VALUES = {
    "60 m3/s": 60, "2100 cfs": 2100, "15 %": 15, "0.9": 0.9, "buffer_top": 30, "gauges.Alto": 10, "lower.level": 750,
    "upper.turbines.flow": 0, "[gauges.Alto, gauges.Bajo]": 14, "{product: [0.3, gauges.Alto]}": 3, "{monthly:": 5,
    "{daily:": 7, "{steps:": 7, "{instants:": 7, "{dates:": 5 + 3 * 0.5 / 2922, "{type: lookup": 60 * 10 / 35,
    "{hourly:": 7, "{type: previous": 20, "{yearly:": 400, "{type: held": 10,
    "MonthlyValues": 5, "{product: [5 mm/day, 4 km2]}": 20000 / 86400, "[weather.air, 2 degC]": 53.6,
}  # fmt: skip


@pytest.mark.parametrize(
    "example",
    [
        *(span for span in spans("study-file.md", "## Values", "## Data") if span not in COMBINATIONS),
        *list(VALUES)[-2:],
    ],
)
def test_each_example_of_a_value(example, tmp_path):
    assert f"`{example}`" in (ROOT / "docs" / "study-file.md").read_text(encoding="utf-8")
    (tmp_path / "g.csv").write_text("date,Alto (m3/s),Bajo (m3/s),air (degF)\n2002-01-01,10,4,50\n")
    count = {"{dai": 365, "{hou": 24, "{ste": 1, "{ins": 2}.get(example[:4], 0)
    (tmp_path / "study.yaml").write_text(f"""
format: 1
time: {{start: 2002-01-01, end: 2002-01-01, step: 1 day}}
data: {{gauges: g.csv, weather: g.csv}}
variables: {{buffer_top: {{min: 20 hm3, max: 40 hm3}}}}
network:
  upper: &pool
    type: reservoir
    curve: {{level: [740, 775], volume: [0, 100], units: {{level: m, volume: hm3}}}}
    initial: 750 m
    outlets: {{turbines: {{type: gate, request: 0}}}}
  lower: *pool
objectives:
  it:
    type: mean
    of: {example.replace("...", ", ".join("7" * count))}
""")
    expected = next(value for start, value in VALUES.items() if example.startswith(start))
    assert fb.simulate(tmp_path).objectives["it"] == pytest.approx(expected)
