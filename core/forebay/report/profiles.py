"""A profile through time, as a heat map on elevations, so that outlets stay put while the surface moves."""

from __future__ import annotations

from typing import Any

import numpy as np

from forebay import units
from forebay.report.style import DASHES, INK, SCALE, Chart, axis, chart, label, text, unit_text
from forebay.runs.display import Display
from forebay.runs.info import ProfileInfo
from forebay.runs.record import ProfileTrace

MOST_COLUMNS = 500
ROWS = 60
MOST_MARKS = 1500
_WARMTH = [[0, "#3b6fb6"], [0.25, "#8fc3dd"], [0.5, "#f5f0c0"], [0.75, "#f3a35c"], [1, "#c0392b"]]


def heat_map(about: ProfileInfo, profile: ProfileTrace, row: int, edges: np.ndarray, display: Display) -> Chart:
    """The chart for the representative solution in `row`. `edges` are those of the run's steps."""
    about, profile = _converted(about, profile, display)
    length = text(display.unit("m"))
    kept = np.arange(len(profile.steps))[:: -(-len(profile.steps) // MOST_COLUMNS)]
    ends = edges[1:].astype("M8[ms]").astype(float)
    times, levels = ends[profile.steps[kept]], profile.levels[row][:, kept]
    values, depths, surface = profile.values[row][:, kept], profile.depths[row][:, kept], levels[0]
    bed = float((surface - depths[-1]).min()) if about.bed is None else about.bed
    height = max(float(surface.max()) - bed, 0.01) / ROWS
    heights = bed + height * (np.arange(ROWS) + 0.5)
    grid = np.array(
        [np.interp(top - heights, depths[:, j], values[:, j]) for j, top in enumerate(surface)], np.float32
    ).T
    grid[heights[:, None] > surface] = np.nan
    unit = text(unit_text(about.unit))
    traces: list[dict[str, Any]] = [
        {"type": "heatmap", "x": times, "y": heights, "z": grid, "coloraxis": "coloraxis", "hoverongaps": False}
        | {"hovertemplate": f"%{{x}}<br>%{{y:.1f}} {length}: %{{z:.3g}} {unit}<extra></extra>"},
        _line("surface", times, surface) | {"showlegend": False},
    ]
    outlets = list(dict.fromkeys(about.outlets))
    for i, (outlet, level) in enumerate(zip(about.outlets, levels[1:])):
        look = {"legendgroup": text(outlet), "showlegend": about.outlets.index(outlet) == i}
        traces.append(_line(outlet, times, level, dash=DASHES[outlets.index(outlet) % len(DASHES)]) | look)
    if len(profile.observed):
        traces.append(_marks(profile, row, ends, length, unit))
    node, _, quantity = about.name.partition(".")
    colours = {
        "colorscale": _WARMTH if units.convertible(about.unit, "degC") else SCALE,
        "colorbar": {"title": {"text": unit}, "thickness": 12, "outlinewidth": 0},
    }
    span = {"range": [float(times[0]), float(times[-1])]} if len(times) > 1 else {}  # markers would pad it
    x, y = axis("", type="date", showgrid=False, **span), axis(label("elevation", display.unit("m")), showgrid=False)
    return chart(f"{node}: {quantity} by elevation", traces, x, y, showlegend=True, coloraxis=colours)


def _converted(about: ProfileInfo, profile: ProfileTrace, display: Display) -> tuple[ProfileInfo, ProfileTrace]:
    def length(metres: Any) -> Any:
        return display.show(metres, "m")[0]

    values, unit = display.show(profile.values, about.unit)
    steps, depths, seen = profile.observed.T
    observed = np.c_[steps, length(depths), display.show(seen, about.unit)[0]]
    about = about.model_copy(update={"unit": unit, "bed": about.bed and length(about.bed)})
    return about, ProfileTrace(profile.steps, values, length(profile.depths), length(profile.levels), observed)


def _line(name: str, times: np.ndarray, levels: np.ndarray, **line: Any) -> dict[str, Any]:
    kept = [0, -1] if (levels == levels[0]).all() else slice(None)
    look = {"color": INK, "width": 1, **line}
    return {"type": "scatter", "mode": "lines", "name": text(name), "x": times[kept], "y": levels[kept], "line": look}


def _marks(profile: ProfileTrace, row: int, ends: np.ndarray, length: str, unit: str) -> dict[str, Any]:
    """Observations on the map's own colours, so that a misfit stands out. Of too many, whole casts are left out."""
    observed = profile.observed
    cast = np.unique(observed[:, 0], return_inverse=True)[1]
    shown = observed[cast % -(-len(observed) // MOST_MARKS) == 0]
    steps, depths, values = shown[:: -(-len(shown) // (2 * MOST_MARKS))].T
    whole = len(steps) == len(observed)
    return {
        "type": "scatter",
        "mode": "markers",
        "name": "observed" if whole else f"observed ({len(steps):,} of {len(observed):,})",
        "x": ends[steps.astype(int)],
        "y": (np.interp(steps, profile.steps, profile.levels[row, 0]) - depths).astype(np.float32),
        "marker": {"color": values.astype(np.float32), "coloraxis": "coloraxis", "size": 5}
        | {"line": {"color": INK, "width": 0.4}},
        "hovertemplate": f"%{{x}}<br>%{{y:.1f}} {length}: %{{marker.color:.3g}} {unit}<extra>observed</extra>",
    }
