"""An entry under `external`, bound to the signals that it is given and those that it gives back."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

from forebay import units
from forebay.components.adapter import Adapter
from forebay.components.base import place_of
from forebay.components.external import External
from forebay.components.fields import Measure, Value
from forebay.engine.graph import Signal
from forebay.errors import InputError, Keys, suggest
from forebay.model.builder import Builder
from forebay.model.outputs import Published
from forebay.model.readings import Reading, Readings
from forebay.model.scope import Scope
from forebay.model.values import Values

MOST_FILES = 20_000
MOST_VALUES = 30_000_000  # that one run gives back; the engine has a row of lanes for each
_SI = ("", "m", "m2", "m3", "m3/s", "m/s", "s", "W", "J", "W/m2", "degC", "g/m3")


class Written(NamedTuple):
    adapter: Adapter
    columns: dict[str, Published]
    chosen: bool  # by the study; otherwise the adapter takes its usual ones


@dataclass(frozen=True)
class Coupled:
    name: str
    settings: External
    folder: Path | None
    contents: list[str]  # the files to copy, and with a closing slash the folders
    writes: dict[str, Written]
    reads: dict[str, dict[str, Any]]
    readings: dict[Reading, tuple[Signal, slice]] = field(default_factory=dict)


def couple(scope: Scope, name: str, raw: Any) -> Coupled:
    settings = scope.checker.validate(External, raw, at := ("external", name))
    folder = _folder(scope, settings)
    b = Builder(scope, name, at, at_end=True)
    writes = {
        settings.inside(path, "writes", path): _written(b, dict(entry), (*at, "writes", path))
        for path, entry in settings.writes.items()
    }
    reads = {entry: _read(settings, entry, list(writes)) for entry in settings.reads}
    entries = {entry: _reader(scope, raw, (*at, "reads", entry)) for entry, raw in reads.items()}
    for used in settings.check(folder, {variable.name: variable.value for variable in scope.variables.values()}):
        scope.variables.signal(scope.variables[used])
    scope.readings[name] = Readings(entries, scope.variables)
    scope.remarks.note("note", f"{name} runs, for each candidate: {settings.describe()}")
    return Coupled(name, settings, folder, _contents(settings, folder) if folder else [], writes, reads)


def _folder(scope: Scope, settings: External) -> Path | None:
    if settings.folder is None:
        return None
    for home in scope.data.sources.folders:
        if os.path.isdir(folder := home / settings.folder.replace("\\", "/")):  # noqa: PTH112 - it never raises
            return folder.resolve()
    raise settings.problem(
        f"There is no folder '{settings.folder}' beside the study. Make it, or correct the path.", "folder"
    )


def _contents(settings: External, folder: Path) -> list[str]:
    """Links are followed, so that nothing in a copy leads back to the user's files. Run folders are left out."""
    found: list[str] = []
    for parent, folders, files in os.walk(folder, followlinks=True):
        here = Path(parent)
        folders[:] = sorted(f for f in folders if f not in (".git", "__pycache__") and not _is_run(here / f))
        names = [f"{name}/" for name in folders] + [name for name in sorted(files) if (here / name).is_file()]
        found += [f"{here.relative_to(folder).as_posix()}/{name}" for name in names]
        if len(found) > MOST_FILES:
            raise settings.problem(
                f"This has more than {MOST_FILES:,} files, to be copied for each run. Keep only the program's.",
                "folder",
            )
    return found


def _is_run(folder: Path) -> bool:
    return (folder / "run.json").exists() and (folder / "resolved.yaml").exists()


def _written(b: Builder, entry: dict[str, Any], at: Keys) -> Written:
    scope = b._scope
    columns, unit, stated = entry.pop("columns", None), entry.pop("unit", None), entry.pop("units", {})
    for key in sorted(entry.keys() & Adapter.model_fields.keys()):
        raise InputError(f"`{key}` is a setting for reading. Leave it out.", (*at, key))
    adapter = scope.checker.validate(Adapter, entry, at)
    if entry["type"] not in (writers := scope.checker.registry.writers()):
        raise InputError(f"The type '{entry['type']}' only reads. {suggest('', writers)}", (*at, "type"))
    values = [name for name, output in scope.outputs.items() if output.saved] if columns is None else columns
    if isinstance(values, list) and all(isinstance(name, str) for name in values):
        values = {name: name for name in values}
    if not (isinstance(values, dict) and values):
        raise InputError("Give a value for each column, like {flow: dam.release.flow}.", (*at, "columns"))
    if not isinstance(stated, dict) or stated.keys() - values.keys():
        raise InputError(f"Give units by column, like {{flow: m3/day}}. {suggest('', values)}", (*at, "units"))
    found = {
        name: _column(b, Value(raw, Measure(None), (*at, "columns", name)), stated.get(name, unit))
        for name, raw in values.items()
    }
    return Written(adapter, found, columns is not None)


def _column(b: Builder, value: Value, unit: Any) -> Published:
    if unit is None:
        own = b.unit_of(value)
        unit = next((si for si in _SI if units.convertible(own, si)), own)
    signal, unit = Values(b).resolve(value, str(unit))
    output = b._scope.outputs.get(str(value.raw), Published(signal, unit))
    convert = units.conversion(output.unit, unit)
    return replace(
        output, signal=signal, unit=unit, start=output.start and output.start * convert.scale + convert.offset
    )


def _read(settings: External, entry: str, inputs: list[str]) -> dict[str, Any]:
    raw = given if isinstance(given := settings.reads[entry], dict) else {"file": given}
    files = raw["file"] if isinstance(raw.get("file"), list) else [raw.get("file")]
    if "." in entry or not files or not all(isinstance(file, str) for file in files):
        raise settings.problem("Give a name without a dot, and a `file` that the program writes.", "reads", entry)
    patterns = [settings.inside(str(file), "reads", entry) for file in files]
    for path in (path for path in inputs for pattern in patterns if fnmatch(path, pattern)):
        raise settings.problem(f"{path} is an input, and could pass for an output. Rename one.", "reads", entry)
    return raw | {"file": patterns}


def _reader(scope: Scope, raw: dict[str, Any], at: Keys) -> Adapter:
    """There is no file to recognise yet, so the keys are checked by the adapter that knows most of them."""
    adapters = scope.checker.registry.of_kind(Adapter)
    likeliest = max(adapters, key=lambda name: len(raw.keys() & adapters[name].model_fields.keys()))
    return scope.checker.validate(Adapter, {"type": likeliest, **raw}, at)


def with_readings(scope: Scope, coupled: Coupled, used: set[Signal]) -> Coupled:
    """Keep the outputs that are used, and publish them for the run's series and its report."""
    readings = scope.readings[coupled.name].among(used)
    if (values := len(readings) * len(scope.time)) > MOST_VALUES:
        scope.checker.report(
            ("external", coupled.name, "reads"),
            f"Each run gives back {values:,} values, one for each output and step, and the most is {MOST_VALUES:,}. "
            "Use fewer outputs, a shorter run or a longer step.",
        )
    for reading, (signal, _) in readings.items():
        name = ".".join(filter(None, [coupled.name, reading.entry, reading.column]))
        if name not in scope.outputs:
            scope.outputs.publish(name, Published(signal, reading.unit, plot="external"), place_of(coupled.settings))
    if not readings:
        scope.remarks.note("warning", f"{coupled.name} is run, but nothing uses its outputs.")
    return replace(coupled, readings=readings)
