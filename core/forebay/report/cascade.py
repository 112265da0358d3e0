"""The network as a diagram, flowing from left to right."""

from __future__ import annotations

from collections import defaultdict
from itertools import pairwise
from typing import Any

from forebay.report.style import BLUE, GREEN, MUTED, ORANGE, PURPLE, Chart, chart, text
from forebay.runs.record import Record

Point = tuple[float, float]
MOST_NODES = 80
MOST_DEMANDS, MOST_NAMED = 120, 30  # beside the river
_TIER = 0.8  # the room for one of those, in rows
_RETURN = "#b4c2cb"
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


def _beside(at: dict[str, Point], sources: dict[str, str]) -> dict[str, Point]:
    """Stack demands above and just downstream of their sources, and part the rows to make room."""
    stacks: dict[Point, list[str]] = defaultdict(list)
    for demand, source in sources.items():
        stacks[at[source]].append(demand)
    room: dict[float, float] = defaultdict(float)
    for (_, row), stack in stacks.items():
        room[row] = max(room[row], _TIER * len(stack))
    at = {name: (x, y - sum(gap for row, gap in room.items() if row >= y)) for name, (x, y) in at.items()}
    for stack in stacks.values():
        x, y = at[sources[stack[0]]]
        at |= {demand: (x + 0.5, y + _TIER * tier) for tier, demand in enumerate(stack, 1)}
    return at


def _demands_beside(run: Record, demands: set[str]) -> dict[str, str]:
    """The first source of each demand that only withdraws. One that is sent water stands in the river."""
    links = run.info.links
    drawing = demands - {link.to for link in links if link.by != link.to}
    return {
        link.by: link.source for link in links[::-1] if link.by == link.to in drawing and link.source not in drawing
    }


def _arrow(start: Point, end: Point, colour: str) -> list[dict[str, Any]]:
    """A stream that passes other nodes by runs between the rows, so as not to seem to enter them."""
    lane = min(start[1], end[1]) - 0.35
    bends = [(start[0] + 0.3, lane), (end[0] - 0.3, lane)] if end[0] - start[0] > 1 and colour == MUTED else []
    return [
        {
            "x": b[0], "y": b[1], "ax": a[0], "ay": a[1], "axref": "x", "ayref": "y", "text": "",
            "arrowhead": 2 * (b == end), "standoff": 15 * (b == end), "startstandoff": 13 * (a == start),
            "arrowwidth": 1.4, "arrowcolor": colour, "borderpad": 0, "borderwidth": 0,
        }
        for a, b in pairwise([start, *bends, end])
    ]  # fmt: skip


def cascade(run: Record) -> Chart:
    demands = {use.name for use in run.info.uses if use.kind == "demand"}
    required = {use.name for use in run.info.uses} - demands
    beside = _demands_beside(run, demands)
    river = [node.name for node in run.info.nodes if node.name not in beside][-MOST_NODES:]
    beside = dict([pair for pair in reversed(beside.items()) if pair[1] in river][:MOST_DEMANDS])
    nodes = {node.name: node for node in run.info.nodes if node.name in river or node.name in beside}
    shown = [link for link in run.info.links if link.source in nodes and link.to in nodes]
    links = list(dict.fromkeys((link.source, link.to) for link in shown if link.to))
    drawn = dict.fromkeys((link.source, link.by) for link in shown if link.by == link.to)
    pumps = list(dict.fromkeys(name for _, name in drawn if name not in demands))
    streams = [link for link in links if link not in drawn and not {*link} & {*pumps, *beside}]
    at = _places([name for name in river if name not in pumps], streams)
    for pump in pumps:  # above the river, between the nodes that it joins
        ends = [at[name][0] for link in links if pump in link for name in link if name in at] or [0]
        x, y = sum(ends) / len(ends), 1.2
        while (x, y) in at.values():
            y += 1
        at[pump] = x, y
    at = _beside(at, beside)
    own = dict.fromkeys(required, ("square", 13, PURPLE)) | dict.fromkeys(demands, ("diamond", 14, GREEN))
    marks = [
        own.get(name) or _MARKS.get(node.kind, ("square", 11, ORANGE if name in pumps else MUTED))
        for name, node in nodes.items()
    ]

    def colour(source: str, to: str) -> str:
        if source in pumps or to in pumps:
            return ORANGE
        return GREEN if (source, to) in drawn else _RETURN if source in beside else MUTED

    sides = {source: "bottom center" for source, to in drawn if to in beside}  # clear of the arrows
    sides |= {name: "middle left" for name, node in nodes.items() if node.kind == "Hydrology"}
    unnamed = beside if len(beside) > MOST_NAMED else {}  # their names show on hover
    plants = {name.partition(".")[0] for name, about in run.info.signals.items() if about.plot == "power"}
    xs, ys = zip(*(at[name] for name in nodes))
    trace = {
        "type": "scatter", "mode": "markers+text", "x": xs, "y": ys,
        "text": ["" if name in unnamed else text(name) for name in nodes], "cliponaxis": False, "hoverinfo": "text",
        "textposition": [sides.get(name, "top center") for name in nodes],
        "hovertext": [text(f"{name}: {node.type}") for name, node in nodes.items()],
        "marker": {
            "symbol": [m[0] for m in marks], "size": [m[1] for m in marks], "color": [m[2] for m in marks],
            "opacity": 1, "line": {"color": ORANGE, "width": [3 * (name in plants) for name in nodes]},
        },
    }  # fmt: skip
    return chart(
        "The cascade" if len(nodes) == len(run.info.nodes) else f"The last {len(nodes)} nodes of the cascade",
        [trace],
        {"visible": False, "range": [min(xs) - 0.5, max(*xs, 0) + 0.5], "fixedrange": True},
        {"visible": False, "range": [min(ys) - 0.5, max(ys) + 0.7], "fixedrange": True},
        annotations=[leg for a, b in links for leg in _arrow(at[a], at[b], colour(a, b))],
        showlegend=False,
        height=int(130 + 52 * (max(ys) - min(ys))),
        margin={"l": 10, "r": 10, "t": 34, "b": 4},
    )
