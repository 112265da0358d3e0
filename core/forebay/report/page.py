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

from forebay.report import baseline, words
from forebay.report.detail import Detail
from forebay.report.futures import Futures, has_futures, likeness
from forebay.report.overview import goal_label, goals, overview, shown_solutions
from forebay.report.style import label, unit_text
from forebay.runs.display import Display, displayed
from forebay.runs.info import FigureInfo
from forebay.runs.record import Record

_HERE = Path(__file__).parent


def plotly_charts(run: Record, solution: int | None) -> dict[str, Any]:
    import plotly.graph_objects as go

    run, solution = displayed(run), run.info.chosen if solution is None else solution
    detail = Detail(run, solution)
    charts = overview(run) | {f"{use} supply": chart for use, chart in detail.supplies().items()} | detail.charts()
    charts |= Futures(run, solution).charts() if has_futures(run) else {}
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
        rounded = [[float(f"{number:.6g}") for number in row] for row in values.tolist()]
        own = baseline.setting(run, variable) if run.info.baseline else None
        variables.append(
            {**variable.model_dump(), "unit": unit_text(variable.unit), "values": rounded, "baseline": own}
        )
    figures = [
        {**item.model_dump(), "unit": unit_text(item.unit), "values": table[item.name].tolist()}
        | {"axis": goal_label(item), "label": label(item.name, item.unit)}
        | _against_baseline(run, item, table[item.name].tolist())
        for item in run.info.figures
    ]
    details = {n: Detail(run, n) for n in run.info.representatives}
    futures = {n: Futures(run, n) for n in run.info.representatives if has_futures(run)}
    supplies = {n: detail.supplies() for n, detail in details.items()}
    return {
        "overview": overview(run),
        "details": {n: list(detail.charts().values()) for n, detail in details.items()},
        "uses": list(supplies[run.info.chosen]),
        "supplies": {n: list(charts.values()) for n, charts in supplies.items()},
        "futures": {
            n: {"charts": list(each.charts().values()), "limits": each.limits(), "spreads": each.spreads()}
            for n, each in futures.items()
        },
        "solutions": table.index.tolist(),
        "feasible": table["feasible"].tolist(),
        "chosen": run.info.chosen,
        "variables": variables,
        "figures": figures,
        "goals": [item.name for item in goals(run)],
    }


def _against_baseline(run: Record, item: FigureInfo, values: list[float]) -> dict[str, Any]:
    if run.info.baseline is None:
        return {"baseline": None}
    before = run.info.baseline.figures[item.name]
    return {"baseline": before, "changes": [baseline.change(item, value, before) for value in values]}


def render(run: Record) -> str:
    run = displayed(run)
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
        display=Display(run.info.units),
        unit_text=unit_text,
        baseline=baseline.meaning(run),
        likeness=likeness(run),
        futures=bool(content["futures"]),
        drawn=list(content["overview"]),
        goals=content["goals"],
        content=base64.b64encode(packed).decode(),
        style=(_HERE / "page.css").read_text(encoding="utf-8"),
        script=(_HERE / "page.js").read_text(encoding="utf-8"),
        plotly=(Path(plotly.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )
