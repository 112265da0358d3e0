"""A run as regular DSS series."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import forebay as fb
from forebay_adapters import results, steps
from forebay_adapters.dss import library
from forebay_adapters.dss.records import OWN, UNDEFINED

_UNITS = {"m3/s": "CMS", "cfs": "CFS", "AF": "AC-FT", "ft": "FT"}
_INTERVALS = {
    **{n: f"{n}Second" for n in (1, 2, 3, 4, 5, 6, 10, 15, 20, 30)},
    **{60 * n: f"{n}Minute" for n in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)},
    **{3600 * n: f"{n}Hour" for n in (1, 2, 3, 4, 6, 8, 12)},
    86400: "1Day",
    604800: "1Week",
}


def write(run: fb.Run, path: Path, signals: Sequence[str]) -> Path:
    target = path / "results.dss" if path.is_dir() else path if path.suffix else path.with_suffix(".dss")
    _check_replaceable(target)
    step, edges, values = steps.on_even_steps(run, signals, list(_INTERVALS))
    interval = "1Month" if steps.in_months(step) else _INTERVALS[int(step.astype(int))]
    synthetic = any(note["kind"] == "synthetic" for note in run.info["notes"])
    version = " ".join([OWN, *["SYNTHETIC"] * synthetic, *["INFEASIBLE"] * (not run.feasible)])
    records, taken = [], {}
    for name in values:
        place, _, quantity = (re.sub(r"[/*]", "_", part) for part in _ascii(name).rpartition("."))
        record = f"//{place}/{quantity}//{interval}/{version}/"
        if record.lower() in taken or max(len(place), len(quantity)) > 128:
            raise fb.InputError(
                f"'{name}' has no DSS pathname of its own: DSS ignores case and accents, and a part holds 128 "
                "characters. Rename it, or leave it out with --select."
            )
        taken[record.lower()] = name
        unit = results.unit_of(run, name)
        kind = "INST-VAL" if results.is_at_end(run, name) else "PER-AVER"
        records.append((record, _UNITS.get(unit) or _ascii(unit.replace("€", "EUR").replace("£", "GBP")), kind))
    request = {
        "records": records,
        "first": int(edges[1].astype(int)),
        "text_path": f"///NOTES///{version}/",
        "text": "\n".join(map(_ascii, [f"Written by Forebay: {run.info['title']}", *results.caveats(run)])),
    }
    table = np.array(list(values.values()))
    library.write(target, request, np.where(np.isfinite(table), table, UNDEFINED))
    return target


def _ascii(text: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", " ".join(text.split())) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else f"u{ord(c):04x}" for c in letters)


def _check_replaceable(target: Path) -> None:
    """A DSS file is a database, to which other programs add. Writing over one would lose their records."""
    if not target.is_file() or not target.stat().st_size:
        return
    try:
        answer = library.read(target)
    except fb.InputError as error:
        raise fb.InputError(f"{target} exists, and was left as it is: {error} Or write to a new file.") from None
    if any(not record.split("/")[-2].upper().startswith(OWN) for record in answer["paths"] + answer["others"]):
        raise fb.InputError(f"{target} holds records that Forebay did not write. Write to a new file.")
