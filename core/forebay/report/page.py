"""Put a run's charts and words into one HTML file."""

from __future__ import annotations

import base64
import gzip
import importlib.util
import json
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from forebay.report import words
from forebay.report.detail import Detail
from forebay.report.overview import goal_label, goals, overview, shown_solutions
from forebay.report.style import label, unit_text
from forebay.runs.record import Record

_HERE = Path(__file__).parent


def plotly_charts(run: Record, solution: int | None) -> dict[str, Any]:
    import plotly.graph_objects as go

    charts = overview(run) | Detail(run, run.info.chosen if solution is None else solution).charts()
    return {name: go.Figure(chart) for name, chart in charts.items()}


def _packed(value: Any) -> Any:
    """An array as Plotly's typed array. Single precision loses its last byte, which no plot shows, to pack better."""
    if not isinstance(value, np.ndarray):
        return value.item()
    if value.dtype == np.float32:
        rounded = (np.ascontiguousarray(value, "<f4").view("<u4") + 0x40) & 0xFFFFFF80
        shape = {"shape": ",".join(map(str, value.shape))} if value.ndim > 1 else {}
        return {"dtype": "f4", "bdata": base64.b64encode(rounded.astype("<u4").tobytes()).decode(), **shape}
    return {"dtype": "f8", "bdata": base64.b64encode(value.astype("<f8").tobytes()).decode()}


def _content(run: Record) -> dict[str, Any]:
    """What the page's script needs. It builds text from this with the DOM, and never as markup."""
    table = shown_solutions(run)
    rows = run.solutions.index.get_indexer(table.index)
    variables = []
    for variable in run.info.variables:
        name = variable.name
        if variable.per == "step":
            schedule = run.traces.schedules[name][rows]
            values = np.c_[schedule.min(axis=1), schedule.mean(axis=1), schedule.max(axis=1)]
        elif variable.per == "item":
            values = np.empty((len(table), 0))
        else:
            values = table[[f"{name}[{i}]" for i in range(1, 13)] if variable.per else [name]].to_numpy()
        rounded = [[float(f"{number:.6g}") for number in row] for row in values]
        variables.append({**variable.model_dump(), "unit": unit_text(variable.unit), "values": rounded})
    figures = [
        {**item.model_dump(), "unit": unit_text(item.unit), "values": table[item.name].tolist()}
        | {"axis": goal_label(item), "label": label(item.name, item.unit)}
        for item in run.info.figures
    ]
    return {
        "overview": overview(run),
        "details": {n: list(Detail(run, n).charts().values()) for n in run.info.representatives},
        "solutions": table.index.tolist(),
        "feasible": table["feasible"].tolist(),
        "chosen": run.info.chosen,
        "variables": variables,
        "figures": figures,
        "goals": [item.name for item in goals(run)],
    }


def render(run: Record) -> str:
    content = _content(run)
    packed = gzip.compress(json.dumps(content, default=_packed).encode(), compresslevel=4, mtime=0)
    plotly = importlib.util.find_spec("plotly")  # importing it would take longer than the rest of the page
    assert plotly is not None and plotly.origin is not None
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    return environment.from_string((_HERE / "page.html").read_text(encoding="utf-8")).render(
        run=run,
        info=run.info,
        words=words,
        drawn=list(content["overview"]),
        goals=content["goals"],
        content=base64.b64encode(packed).decode(),
        style=(_HERE / "page.css").read_text(encoding="utf-8"),
        script=(_HERE / "page.js").read_text(encoding="utf-8"),
        plotly=(Path(plotly.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )
