"""The series in Delft3D's NetCDF output, and in plain CF files, named `variable@place`."""

import functools
import glob
import re
from pathlib import Path
from typing import Any

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import Catalogue, Reader, distinct
from forebay_adapters.delft3d.dataset import Dataset, attribute, numbers
from forebay_adapters.delft3d.field import LAYERS, Field, wet_mean

PARTITION = re.compile(r"(.*)_(\d{4})_map\.nc")
_GEOMETRY = {"timestep", "XSTAT", "YSTAT", "MNSTAT", "MNKSRC", "ZKFS", "KFU", "KFV"}
_SIGNS_OF_A_MODEL = {
    "nTimesDlwq",
    "NOSTAT",
    "NTRUV",
    "KMAXOUT",
    "laydim",
    "nFlowElem",
    "cross_section",
    "name_len",
}


def _partitions(path: Path) -> dict[int | None, Path]:
    if not (own := PARTITION.fullmatch(path.name)):
        return {None: path}
    siblings = path.parent.glob(f"{glob.escape(own[1])}_[0-9][0-9][0-9][0-9]_map.nc")
    return {int(sibling.name[-11:-7]): sibling for sibling in sorted(siblings)}


class Output:
    def __init__(self, path: Path, layer: str) -> None:
        self._layer = layer
        self._parts = {number: Dataset(part) for number, part in _partitions(path).items()}
        self._data = data = next(iter(self._parts.values()))
        source = attribute(data.file, "source") + attribute(data.file, "institution")
        meshes = any(attribute(variable, "cf_role") == "mesh_topology" for variable in data.variables.values())
        self._modelled = bool(
            meshes or re.search("Delt|D-Flow", source) or _SIGNS_OF_A_MODEL & set(data.file.dimensions)
        )
        self._fields: dict[str, tuple[str, int]] = {}  # by every name that it answers to
        self._places = functools.cache(data.place_names)
        self.catalogue = Catalogue(self._by_parts)
        for name, variable in data.variables.items():
            numeric = variable.dtype is not str and getattr(variable.dtype, "kind", "") in "fiu" and variable.size
            if numeric and name not in data.clock_names | _GEOMETRY and data.clocks.keys() & set(variable.dimensions):
                self._list(variable)
        if not self.catalogue:
            raise fb.InputError("No variable in the file changes with time. Give a history or a map file.")

    def _list(self, variable: Any) -> None:
        field = Field(self._data, variable)
        names = [variable.name]
        if variable.name.rpartition("_")[0].endswith("water_quality_output"):
            names = [attribute(variable, "long_name") or variable.name]
        if field.packed:
            count = len(self._data.file.dimensions[field.packed])
            given = self._places(field.packed) if field.packed == "LSTSCI" else None
            names = given or distinct([variable.name] * count)
        for constituent, name in enumerate(names):
            name = name if fb.fold(name) not in self._fields or name == variable.name else f"{variable.name} {name}"
            short = re.sub(r"^mesh2d_", "", name, flags=re.I)
            for alias in (name, short, f"{variable.name}:{name}", *[variable.name] * (len(names) == 1)):
                if alias == name or fb.fold(alias) not in self._fields:
                    self._fields[fb.fold(alias)] = variable.name, constituent
            read = functools.partial(self._read, variable.name, constituent, layer=self._layer)
            if (stations := self._stations(field)) is None:
                self.catalogue.add(name, functools.partial(read, None))
            for i, station in enumerate(stations or ()):
                self.catalogue.add(f"{name}@{station}", functools.partial(read, (i,)))

    def _stations(self, field: Field) -> list[str] | None:
        if len(field.places) != 1 or attribute(field.variable, "location"):
            return None
        names = self._places(field.places[0])
        if names is None and "stat" in field.places[0].lower():
            own = self._data.find(field.places[0])
            return [str(i) for i in (range(field.shape[0]) if own is None else own[:])]
        return names

    def _by_parts(self, name: str) -> Reader | None:
        """`variable`, then optionally `@place` or `@cell`, then optionally `@layer`."""
        variable, *rest = name.split("@")
        if fb.fold(variable) not in self._fields:
            return None
        own, constituent = self._fields[fb.fold(variable)]
        field = Field(self._data, self._data.variables[own], constituent)
        stations = [fb.fold(station) for station in self._stations(field) or ()]
        layers = {fb.fold(layer): layer for layer in LAYERS} | {f"layer{i}": str(i) for i in range(1000)}
        layer = (
            layers[fb.fold(rest.pop())]
            if rest and fb.fold(rest[-1]) in layers and fb.fold("@".join(rest)) not in stations
            else self._layer
        )
        place = fb.fold("@".join(rest))
        cell: tuple[int, ...] | None = None
        if place in stations or (len(stations) == 1 and not place):
            cell = (stations.index(place) if place else 0,)
        elif stations:
            return None
        elif place not in ("", "mean"):
            if not re.fullmatch(r"\d{1,12}(,\d{1,12})*", place, re.ASCII):
                return None
            cell = tuple(map(int, place.split(",")))
        return functools.partial(self._read, own, constituent, cell, layer=layer)

    def _read(self, name: str, constituent: int, cell: tuple[int, ...] | None, layer: str) -> fb.Series:
        if (
            layer == "depth_mean"
            and (averaged := re.sub(r"^([^_]+)_", r"\1_2d_", name)) != name
            and averaged in self._data.variables
        ):
            name = averaged  # D-Water Quality writes its own depth mean
        numbered = [number for number in self._parts if number is not None]
        if numbered != list(range(len(numbered))):
            absent = min(set(range(len(numbered))) - set(numbered))
            raise fb.InputError(f"Partition {absent:04} is not in this folder. Copy all of them.")
        parts = {number: Field(data, data.variables[name], constituent) for number, data in self._parts.items()}
        field = next(iter(parts.values()))
        if cell is None and field.places:
            self._check_all_partitions(len(numbered))
            return field.series(wet_mean(parts, layer), self._modelled)
        if cell and len(parts) > 1:
            field, cell = _owner(parts, cell[0])
        if cell and not (len(cell) == len(field.shape) and all(i < size for i, size in zip(cell, field.shape))):
            limits = ",".join(str(size - 1) for size in field.shape)
            raise fb.InputError(
                f"'{name}' has no cell {','.join(map(str, cell))}. Its cells count from 0 up to {limits}."
            )
        return field.series(np.concatenate([block[:, 0] for block in field.blocks(cell or (), layer)]), self._modelled)

    def _check_all_partitions(self, count: int) -> None:
        """Ghost cells name their own partition, which shows when the last ones were not copied."""
        for data in self._parts.values() if count else ():
            for name, variable in data.variables.items():
                if (
                    name.lower().endswith(("flowelem_domain", "flowelemdomain"))
                    and np.nanmax(numbers(variable)) >= count
                ):
                    raise fb.InputError(f"Partition {count:04} is not in this folder. Copy all of them.")


def _owner(parts: dict[int | None, Field], cell: int) -> tuple[Field, tuple[int]]:
    """The partition that holds a cell of the whole grid, and the cell's index there."""
    for number, field in parts.items():
        whole = field.data.find("mesh2d_flowelem_globalnr", "FlowElemGlobalNr")
        if whole is None:
            raise fb.InputError("These partitions do not number their cells globally. Merge them to select a cell.")
        for index in np.flatnonzero((numbers(whole) == cell + 1) & (field.areas(number) > 0)):
            return field, (int(index),)
    raise fb.InputError(f"No partition has the cell {cell}. Cells count from 0 over the whole grid.")
