"""The look that all charts share. A chart is a plain dictionary, as Plotly takes it."""

from __future__ import annotations

import html
import re
from typing import Any

Chart = dict[str, Any]
Trace = dict[str, Any]

INK, MUTED, RULE = "#1c2b36", "#6b7c88", "#e3e9ed"
BLUE, ORANGE, GREEN, RED = "#1769aa", "#d9730d", "#2a8c62", "#c0392b"
PURPLE, BASELINE = "#8a5fb0", "#a3917a"
DASHES = ("dash", "dot", "dashdot", "longdash")
PALETTE = [BLUE, ORANGE, GREEN, PURPLE, "#b5486d", "#3aa6b9", "#a08a1f", "#5d6d7e"]
SCALE = [[0, "#c9e2a3"], [0.5, "#3aa6b9"], [1, "#173f7a"]]


def text(name: object) -> str:
    """Plotly reads markup in labels, and users' names must stay text."""
    return html.escape(str(name), quote=False)


def unit_text(unit: str) -> str:
    unit = re.sub(r"(?:\^|(?<=ft)|(?<=mi))([23])(?!\d)", lambda power: "²³"[int(power[1]) - 2], unit)
    return unit.replace("m3", "m³").replace("m2", "m²").replace("*", "·").replace("degC", "°C").replace("degF", "°F")


def label(name: str, unit: str) -> str:
    return text(f"{name} [{unit_text(unit)}]" if unit else name)


def _faded(colour: str, opacity: float) -> str:
    return f"rgba({','.join(map(str, bytes.fromhex(colour[1:])))},{opacity})"


def baseline_look(colour: str | None = None) -> Trace:
    """Where a chart has several baselines, each keeps a pale shade of its series' `colour`."""
    line = {"color": _faded(colour, 0.55), "dash": "dash"} if colour else {"color": BASELINE}
    return {"name": "baseline", "legendgroup": "baseline", "zorder": -1, "line": {"width": 1.3, **line}}


def band(where: dict[str, Any], low: Any, high: Any, colour: str, opacity: float, **look: Any) -> list[Trace]:
    """Two unseen lines, with the room between them filled."""
    edge = {"type": "scatter", "mode": "lines", **where, "line": {"width": 0, "color": colour}}
    edge |= {"legendgroup": look["name"], **look}
    fill = {"fill": "tonexty", "fillcolor": _faded(colour, opacity)}
    return [edge | {"y": high, "showlegend": False}, edge | fill | {"y": low}]


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    look = {
        "gridcolor": RULE,
        "linecolor": MUTED,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "power",
        "minexponent": 6,  # floods in cfs are read in full
        "separatethousands": True,
    }
    return {"title": {"text": title, "standoff": 8}, **look, **more}


def chart(title: str, traces: list[dict[str, Any]], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Chart:
    return {
        "data": traces,
        "layout": {
            "title": {
                "text": text(title),
                "x": 0,
                "xref": "container",
                "y": 0.98,
                "font": {"size": 15},
                "pad": {"l": 4},
            },
            "font": {"family": "system-ui, Segoe UI, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "colorway": PALETTE,
            "height": 330,
            "margin": {"l": 60, "r": 16, "t": 36, "b": 40},
            "legend": {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom"},
            "hoverlabel": {"namelength": -1},
            "xaxis": x,
            "yaxis": y,
            **layout,
        },
    }


def stacked(upper: Chart, lower: Chart) -> Chart:
    """Two views of the same series in one chart, under the upper one's title and legend."""
    above, below = upper["layout"], lower["layout"]
    caption = {"text": below["title"]["text"], "xref": "paper", "yref": "paper", "x": 0, "y": 0.4}
    layout = above | {
        "height": 520,
        "yaxis": above["yaxis"] | {"domain": [0.54, 1]},
        "xaxis2": below["xaxis"] | {"anchor": "y2"},
        "yaxis2": below["yaxis"] | {"anchor": "x2", "domain": [0, 0.4]},
        "annotations": [caption | {"xanchor": "left", "yanchor": "bottom", "showarrow": False}],
    }
    moved = [trace | {"xaxis": "x2", "yaxis": "y2", "showlegend": False} for trace in lower["data"]]
    return {"data": [*moved, *upper["data"]], "layout": layout}
