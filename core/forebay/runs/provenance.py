"""What a run was made from, so that it is never resumed on anything else."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from forebay.data.reading import about
from forebay.model.model import Model

_BUDGET_KEYS = ("evaluations", "time_limit")
_FOR_SHOW = ("title", "description", "choose", "units")


def _digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


def _file_digest(path: Path) -> str:
    with about(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def input_hashes(study: Mapping[str, Any], models: Sequence[Model]) -> dict[str, str]:
    """A hash for each section of the study, each data file, and the series as they were aligned."""
    content = dict(study)
    content["optimizer"] = {k: v for k, v in (content.get("optimizer") or {}).items() if k not in _BUDGET_KEYS}
    content["seed"] = models[0].seed
    hashes = {key: _digest(part) for key, part in content.items() if key not in _FOR_SHOW}
    series = hashlib.sha256()
    for model in models:
        for signal in model.data.columns:
            series.update(signal.values.tobytes())
    for path in dict.fromkeys(path for model in models for path in model.data.sources.files):
        name = f"file {path.name}"
        hashes[name] = _digest([hashes[name], _file_digest(path)]) if name in hashes else _file_digest(path)
    for coupled in (coupled for model in models for coupled in model.coupled):
        if (folder := coupled.folder) and (name := f"folder {coupled.settings.folder}") not in hashes:
            hashes[name] = _digest([(f, _file_digest(folder / f)) for f in coupled.contents if not f.endswith("/")])
    return hashes | {"series": series.hexdigest()}
