"""A run as PI-XML."""

import re
from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np

import forebay as fb
from forebay_adapters import results, steps

# PI has no field for either fact, so the description carries them to people and back to the reader.
_STATEMENT = "Written by Forebay. Means are stamped at the {} of each {}, and states at its end."
STATEMENT = re.compile(_STATEMENT.format("(start|end)", "(month|step)"))


def write(run: fb.Run, path: Path, signals: Sequence[str], stamped: str) -> Path:
    target = path / "timeseries.xml" if path.is_dir() else path if path.suffix else path.with_suffix(".xml")
    step, edges, values = steps.on_even_steps(run, signals)
    monthly = steps.in_months(step)
    spacing = 'unit="nonequidistant"' if monthly else f'unit="second" multiplier="{step.astype(int)}"'
    description = " ".join([_STATEMENT.format(stamped, "month" if monthly else "step"), *results.caveats(run)])
    stamps = ['date="{}" time="{}"'.format(*text.split("T")) for text in np.datetime_as_string(edges, "s")]
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<TimeSeries xmlns="http://www.wldelft.nl/fews/PI" version="1.26">',
    ]
    for name, column in values.items():
        state = results.is_at_end(run, name)
        own = stamps[1:] if state or stamped == "end" else stamps[:-1]
        location, _, parameter = name.rpartition(".")
        header = [
            _element("type", "instantaneous" if state else "mean"),
            _element("locationId", location or "study"),
            _element("parameterId", parameter),
            f"<timeStep {spacing}/>",
            f"<startDate {own[0]}/>",
            f"<endDate {own[-1]}/>",
            _element("missVal", "NaN"),
            _element("units", results.unit_of(run, name) or "-"),
            _element("sourceSystem", "Forebay"),
            _element("fileDescription", description),
        ]
        lines += ["  <series>", "    <header>", *(f"      {line}" for line in header), "    </header>"]
        lines += [
            f'    <event {stamp} value="{value!r}" flag="0"/>' if ok else f'    <event {stamp} value="NaN" flag="9"/>'
            for stamp, value, ok in zip(own, column.tolist(), np.isfinite(column))
        ]
        lines.append("  </series>")
    return results.write_text(target, [*lines, "</TimeSeries>"])


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(''.join(c if c.isprintable() else ' ' for c in text), quote=False)}</{tag}>"
