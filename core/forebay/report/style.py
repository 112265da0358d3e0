"""The look that all charts share. A chart is a plain dictionary, as Plotly takes it."""

from __future__ import annotations

import html
from typing import Any

Chart = dict[str, Any]

INK, MUTED, RULE = "#1c2b36", "#6b7c88", "#e3e9ed"
BLUE, ORANGE, GREEN, RED = "#1769aa", "#d9730d", "#2a8c62", "#c0392b"
PALETTE = [BLUE, ORANGE, GREEN, "#8a5fb0", "#b5486d", "#3aa6b9", "#a08a1f", "#5d6d7e"]
SCALE = [[0, "#c9e2a3"], [0.5, "#3aa6b9"], [1, "#173f7a"]]


def text(name: object) -> str:
    """Plotly reads markup in labels, and users' names must stay text."""
    return html.escape(str(name), quote=False)


def unit_text(unit: str) -> str:
    return unit.replace("m3", "m³").replace("m2", "m²").replace("*", "·").replace("degC", "°C")


def label(name: str, unit: str) -> str:
    return text(f"{name} [{unit_text(unit)}]" if unit else name)


def axis(title: str = "", **more: Any) -> dict[str, Any]:
    look = {
        "gridcolor": RULE,
        "linecolor": MUTED,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "power",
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
