"""The network as a diagram, flowing from left to right."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any

from forebay.report.style import BLUE, MUTED, ORANGE, Chart, chart, text
from forebay.runs.record import Record

Point = tuple[float, float]
MOST_NODES = 80
_MARKS = {"Reservoir": ("triangle-down", 26, BLUE), "Hydrology": ("circle", 12, "#3aa6b9")}


def _places(names: list[str], links: list[tuple[str, str]]) -> dict[str, Point]:
    """A main stem runs level, and each tributary takes the next free row. The names are in order of flow."""
    below = {name: [to for source, to in links if source == name] for name in names}
    x: dict[str, int] = {}
    for name in reversed(names):
        x[name] = min((x[to] for to in below[name]), default=1) - 1
    above: dict[str | None, list[str]] = defaultdict(list)
    for name in names:
        above[min(below[name], key=lambda to: (x[to], names.index(to)), default=None)].append(name)
    places: dict[str, Point] = {}
    free: dict[int, float] = defaultdict(float)  # the highest row left in each column

    def place(name: str, highest: float) -> None:
        y = min(highest, free[x[name]])
        places[name], free[x[name]] = (x[name], y), y - 1
        for other in sorted(above[name], key=lambda other: not above[other]):
            place(other, y)

    for outlet in above[None]:
        place(outlet, 0.0)
    return places


def _arrow(start: Point, end: Point, pumped: bool) -> list[dict[str, Any]]:
    """A stream that passes other nodes by runs between the rows, so as not to seem to enter them."""
    lane = min(start[1], end[1]) - 0.35
    bends = [(start[0] + 0.3, lane), (end[0] - 0.3, lane)] if end[0] - start[0] > 1 and not pumped else []
    return [
        {
            "x": b[0], "y": b[1], "ax": a[0], "ay": a[1], "axref": "x", "ayref": "y", "text": "",
            "arrowhead": 2 * (b == end), "standoff": 15 * (b == end), "startstandoff": 13 * (a == start),
            "arrowwidth": 1.4, "arrowcolor": ORANGE if pumped else MUTED, "borderpad": 0, "borderwidth": 0,
        }
        for a, b in pairwise([start, *bends, end])
    ]  # fmt: skip


def cascade(run: Record) -> Chart:
    nodes = {node.name: node for node in run.info.nodes[-MOST_NODES:]}
    shown = [link for link in run.info.links if link.source in nodes and link.to in nodes]
    links = list(dict.fromkeys((link.source, link.to) for link in shown if link.to))
    pumps = list(dict.fromkeys(link.by for link in shown if link.by == link.to))  # they draw their water
    at = _places([name for name in nodes if name not in pumps], [link for link in links if not {*link} & {*pumps}])
    for pump in pumps:  # above the river, between the nodes that it joins
        ends = [at[name][0] for link in links if pump in link for name in link if name in at] or [0]
        x, y = sum(ends) / len(ends), 1.2
        while (x, y) in at.values():
            y += 1
        at[pump] = x, y
    marks = [_MARKS.get(node.kind, ("square", 11, ORANGE if n in pumps else MUTED)) for n, node in nodes.items()]
    plants = {name.partition(".")[0] for name, about in run.info.signals.items() if about.plot == "power"}
    xs, ys = zip(*(at[name] for name in nodes))
    trace = {
        "type": "scatter", "mode": "markers+text", "x": xs, "y": ys,
        "text": [text(name) for name in nodes], "cliponaxis": False, "hoverinfo": "text",
        "textposition": ["middle left" if node.kind == "Hydrology" else "top center" for node in nodes.values()],
        "hovertext": [text(f"{name}: {node.type}") for name, node in nodes.items()],
        "marker": {
            "symbol": [m[0] for m in marks], "size": [m[1] for m in marks], "color": [m[2] for m in marks],
            "opacity": 1, "line": {"color": ORANGE, "width": [3 * (name in plants) for name in nodes]},
        },
    }  # fmt: skip
    return chart(
        "The cascade" if len(nodes) == len(run.info.nodes) else f"The last {MOST_NODES} nodes of the cascade",
        [trace],
        {"visible": False, "range": [min(xs) - 0.5, 0.5], "fixedrange": True},
        {"visible": False, "range": [min(ys) - 0.5, max(ys) + 0.7], "fixedrange": True},
        annotations=[leg for a, b in links for leg in _arrow(at[a], at[b], a in pumps or b in pumps)],
        showlegend=False,
        height=int(130 + 52 * (max(ys) - min(ys))),
        margin={"l": 10, "r": 10, "t": 34, "b": 4},
    )
