"""One variable of a model's output, reduced to a series: at a place or over the wet cells, in a layer or over depth."""

import math
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import forebay as fb
from forebay_adapters.delft3d.dataset import Dataset, attribute, numbers, zone_of

LAYERS = ("surface", "bottom", "depth_mean")
_ROUNDING = 1e-5  # m; of a depth worked out from levels in single precision
_LAYER_DIMENSION = re.compile(
    r"laydimw?|wdim|kmaxout.*|.*(layers?|interfaces?)(dlwq)?|(sig|k)_lyr|depth|z|lev(el)?", re.I
)
_PACKED = ("LSTSCI", "LTUR", "LSED", "LSEDTOT")
_TOPOLOGY = ("face_node_connectivity", "node_coordinates")
_BLOCK_NUMBERS = 2_000_000


class Field:
    """A variable, or one constituent of one that packs several."""

    def __init__(self, data: Dataset, variable: Any, constituent: int = 0) -> None:
        self.data, self.variable = data, variable
        self.warnings: list[str] = []
        dimensions = variable.dimensions
        self.time = next(name for name in dimensions if name in data.clocks)
        self.packed = next((name for name in dimensions if name in _PACKED), None)
        self.layer = next((name for name in dimensions if name != self.time and self._is_vertical(name)), None)
        self.places = tuple(name for name in dimensions if name not in (self.time, self.packed, self.layer))
        self.shape = tuple(len(data.file.dimensions[name]) for name in self.places)
        self._fixed = {self.packed: constituent} if self.packed else {}
        self._mesh = attribute(variable, "mesh") or variable.name.partition("_")[0]

    def _is_vertical(self, dimension: str) -> bool:
        own = self.data.find(dimension)
        marked = own is not None and (attribute(own, "axis") == "Z" or attribute(own, "positive"))
        return bool(marked or _LAYER_DIMENSION.fullmatch(dimension))

    def _beside(self, *names: str) -> Any:
        """The first of some variables that is given at this one's places, with or without its mesh's prefix."""
        for name in names:
            for full in (f"{self._mesh}_{name}", f"{self._mesh.lower()}_{name}", name):
                other = self.data.find(full)
                if other is not None and self.places and set(self.places) <= set(other.dimensions):
                    return other
        return None

    def _measure(self, kind: str) -> str:
        """The variable that `cell_measures` names as the cells' area, or as their volume."""
        found = re.search(rf"\b{kind}:\s*(\S+)", attribute(self.variable, "cell_measures"))
        return found[1] if found else ""

    def _volume(self) -> Any:
        return self._beside(self._measure("volume"), "volume", "Volume", "VOLUME")

    def _take(self, variable: Any, where: dict[str, Any]) -> np.ndarray:
        """Values as (time, place, layer), with a length of 1 where the variable lacks that axis."""
        where = self._fixed | where
        values = numbers(variable, tuple(where.get(name, slice(None)) for name in variable.dimensions))
        names = [name for name in variable.dimensions if not isinstance(where.get(name), int)]
        order = [n for n in (self.time, *self.places) if n in names] + [
            n for n in names if n not in (self.time, *self.places)
        ]
        values = values.transpose([names.index(name) for name in order])
        steps = values.shape[0] if self.time in names else 1
        places = math.prod(values.shape[order.index(name)] for name in self.places if name in names)
        return values.reshape(steps, places, -1)

    def blocks(self, cell: tuple[int, ...] | None, layer: str) -> Iterator[np.ndarray]:
        """Values as (time, place), a few steps at a time so that memory stays small. Dry places are NaN."""
        steps = len(self.data.times(self.time))
        per_step = self.variable.size // steps // (math.prod(self.shape) if cell is not None else 1)
        count = min(max(_BLOCK_NUMBERS // max(per_step, 1), 1), 2000)  # the library's own memory grows with the count
        for start in range(0, steps, count):
            where = {self.time: slice(start, start + count), **dict(zip(self.places, cell or ()))}
            values = self._without_empty(self._take(self.variable, where), where)
            yield np.where(self._is_wet(where), self._in_layer(values, layer, where), np.nan)

    def _without_empty(self, values: np.ndarray, where: dict[str, Any]) -> np.ndarray:
        """D-Water Quality gives no depth: a dry segment has no volume, whatever value it holds."""
        segments = self._measure("volume") or "dlwq" in self.time.lower()
        if not segments or (volume := self._volume()) is None or volume.name == self.variable.name:
            return values
        volumes = self._take(volume, where)
        if volumes.shape[2] != values.shape[2]:
            volumes = np.fmax.reduce(volumes, axis=2, keepdims=True)
        return np.where(volumes <= 0, np.nan, values)

    def _surface_and_depth(self, where: dict[str, Any]) -> tuple[Any, Any]:
        def take(*names: str) -> Any:
            return None if (variable := self._beside(*names)) is None else self._take(variable, where)[:, :, :1]

        level, depth = take("s1", "waterlevel", "S1", "ZWL"), take("waterdepth", "Waterdepth")
        if depth is None and level is not None:
            bed, below = take("flowelem_bl", "FlowElem_bl", "bedlevel"), take("DPS", "DPS0")
            depth = level - bed if bed is not None else None if below is None else level + below
            depth = None if depth is None else np.where(depth < _ROUNDING, 0.0, depth)
        return level, depth

    def _is_wet(self, where: dict[str, Any]) -> Any:
        _, depth = self._surface_and_depth(where)
        wet = True if depth is None else depth[:, :, 0] > 0
        active = self._beside("KCS", "KCU", "KCV")
        return wet if active is None else wet & (self._take(active, where)[:, :, 0] > 0)

    def _surface_is_first(self) -> bool:
        assert self.layer is not None
        if self.layer.startswith(("KMAXOUT", "SIG_", "K_")):
            return self.data.find("ZK_LYR", "ZK") is None
        own = self.data.find(self.layer)
        if own is not None and len(own) > 1 and (attribute(own, "positive") or self.layer == "depth"):
            return bool(own[0] < own[-1]) == (attribute(own, "positive") != "up")
        return self.time == "nTimesDlwq" or "dlwq" in self.layer.lower()

    def _in_layer(self, values: np.ndarray, layer: str, where: dict[str, Any]) -> np.ndarray:
        if self.layer is None:
            return values[:, :, 0]
        if layer.isdecimal():
            if int(layer) >= values.shape[2]:
                raise fb.InputError(f"There is no layer {layer}. They count from 0 up to {values.shape[2] - 1}.")
            return values[:, :, int(layer)]
        if layer == "depth_mean":
            weights = np.where(np.isnan(values), 0.0, self._thickness(values.shape[2], where))
            with np.errstate(invalid="ignore"):
                return (np.nan_to_num(values) * weights).sum(axis=2) / weights.sum(axis=2)
        values = values if self._surface_is_first() == (layer == "surface") else values[:, :, ::-1]
        return np.take_along_axis(values, np.argmax(~np.isnan(values), axis=2)[:, :, None], axis=2)[:, :, 0]

    def _thickness(self, layers: int, where: dict[str, Any]) -> np.ndarray:
        moving = self._beside("zcoordinate_w", "flowelem_zw")
        if moving is not None and (interfaces := self._take(moving, where)).shape[2] == layers + 1:
            return np.nan_to_num(np.abs(np.diff(interfaces, axis=2)))
        volume = self._volume()
        if volume is not None and self.layer in volume.dimensions:
            return np.nan_to_num(self._take(volume, where))
        names = ("SIG_INTF", "ZK", "LayCoord_w", f"{self._mesh}_interface_sigma", f"{self._mesh}_interface_z")
        fixed = self.data.find(*names)
        if fixed is None or fixed.shape != (layers + 1,):
            self.warnings.append("the file gives no layer thicknesses, so a depth mean weighs its layers equally.")
            return np.ones(layers)
        interfaces = numbers(fixed)
        level, depth = self._surface_and_depth(where)
        if (
            depth is not None
            and level is not None
            and (fixed.name == "ZK" or fixed.name.endswith("_z") or np.ptp(interfaces) > 1.001)
        ):
            interfaces[[interfaces.argmin(), interfaces.argmax()]] = (
                -np.inf,
                np.inf,
            )  # the end layers reach bed and surface
            interfaces = np.clip(interfaces, level - depth, level)
        return np.nan_to_num(np.abs(np.diff(interfaces)))

    def areas(self, partition: int | None) -> np.ndarray:
        """Each cell's weight in a mean. Ghost cells and open boundaries have none."""
        area = self._beside(self._measure("area"), "flowelem_ba", "FlowElem_bac", "GSQS", "Surf", "SURF", "cell_area")
        weights = self._areas_from_coordinates() if area is None else self._largest(area)
        active, domain = self._beside("KCS"), self._beside("flowelem_domain", "FlowElemDomain")
        if active is not None:
            weights = weights * (self._take(active, {})[0, :, 0] == 1)
        if domain is not None and partition is not None:
            weights = weights * (self._take(domain, {})[0, :, 0] == partition)
        return weights

    def _largest(self, area: Any) -> np.ndarray:
        """Each cell's area. One given by time and layer is missing wherever the cell is dry."""
        steps = len(self.data.clocks[self.time]) if self.time in area.dimensions else 1
        count = min(max(_BLOCK_NUMBERS * steps // area.size, 1), 2000)
        largest = np.zeros(math.prod(self.shape))
        for start in range(0, steps, count):
            block = self._take(area, {self.time: slice(start, start + count)})
            largest = np.maximum(largest, np.nan_to_num(block).max(axis=(0, 2)))
        return largest

    def _areas_from_coordinates(self) -> np.ndarray:
        x, y = self._beside("face_x_bnd"), self._beside("face_y_bnd")
        if x is not None and y is not None:
            return _polygon_areas(numbers(x), numbers(y), _in_degrees(y, self._beside("face_y")))
        mesh = self.data.find(self._mesh)
        faces, axes = (attribute(mesh, k) if mesh is not None else "" for k in _TOPOLOGY)
        corners = self._beside(faces, "face_nodes")
        x, y = map(self.data.find, axes.split()[:2] if " " in axes else [f"{self._mesh}_node_{a}" for a in "xy"])
        if corners is not None and x is not None and y is not None:
            nodes = self._take(corners, {})[0] - float(attribute(corners, "start_index") or 0)
            index = np.where(nodes >= 0, nodes, nodes[:, :1]).astype(int)
            return _polygon_areas(numbers(x)[index], numbers(y)[index], _in_degrees(y))
        for axis, name in enumerate(self.places):
            if (own := self.data.find(name)) is not None and attribute(own, "units").startswith("degrees_n"):
                along = np.cos(np.radians(numbers(own))).reshape(
                    [-1 if i == axis else 1 for i in range(len(self.shape))]
                )
                return np.broadcast_to(along, self.shape).ravel()
        self.warnings.append(f"the file gives no areas on {' and '.join(self.places)}, so a mean weighs them equally.")
        return np.ones(math.prod(self.shape))

    def series(self, values: np.ndarray, modelled: bool) -> fb.Series:
        unit = attribute(self.variable, "units")
        unit = "m3" if self.variable.name == "cross_section_discharge_int" else re.sub(r"^\((.*)\)$", r"\1", unit)
        times, kept, sampling = self._timing(modelled)
        notes, warned = (tuple(dict.fromkeys(texts)) for texts in (self.data.notes, self.warnings))
        zone = zone_of(attribute(self.data.clocks[self.time], "units"))
        return fb.Series(times[kept], values[kept], unit, sampling, notes=notes, warnings=warned, zone=zone)

    def _timing(self, modelled: bool) -> tuple[np.ndarray, Any, Any]:
        """The times of the values, which of them count, and their sampling.

        Delft3D gives every record the bounds [previous time, this time], though most values are for this time alone.
        So bounds date only a value that is for a span.
        """
        stamps, spans, everything = self.data.times(self.time), self.data.spans(self.time), slice(None)
        axes = "|".join(map(re.escape, ("time", self.time, self.data.clocks[self.time].name)))
        found = re.search(rf"\b(?:{axes}):\s*(?:\w+:\s*)*(\w+)", attribute(self.variable, "cell_methods"))
        method = found[1].lower() if found else ""
        if attribute(self.variable, "comment") == "at the end of the step":  # a run's own series.nc
            return stamps if spans is None else spans[0], everything, "ends"
        # A first record that spans no time is a model's initial state.
        if spans is not None and spans[0][0] == spans[1][0] and (spans[1] > spans[0]).any():
            modelled = True
        if method == "point" or (modelled and not method):
            return stamps, everything, "instants"
        if spans is None or not (kept := spans[1] > spans[0]).any():
            if modelled:
                self.warnings.append(
                    f"'{self.variable.name}' is a {method} over spans that the file does not give, so its values are "
                    "taken as instants. If each is for the span before its time, set `sampling: means` and `shift`."
                )
            return stamps, everything, "instants" if modelled else "means"
        starts, ends = spans[0][kept], spans[1][kept]
        if len(starts) > 1 and not (ends[:-1] == starts[1:]).any():
            self.warnings.append(
                f"the time bounds of '{self.variable.name}' overlap or leave gaps, "
                "and each value is taken to hold from its own start to the next one's."
            )
        return spans[0], kept, "means"


def _in_degrees(*latitudes: Any) -> bool:
    return any(y is not None and attribute(y, "units").startswith("degree") for y in latitudes)


def _polygon_areas(x: np.ndarray, y: np.ndarray, degrees: bool) -> np.ndarray:
    # A degree of longitude shortens towards the poles.
    shrink = np.cos(np.radians(np.nanmean(y, axis=1))) if degrees else 1.0
    x, y = np.nan_to_num(x - x[:, :1]), np.nan_to_num(y - y[:, :1])
    return np.abs((x * np.roll(y, -1, axis=1) - y * np.roll(x, -1, axis=1)).sum(axis=1)) / 2 * shrink


def wet_mean(parts: dict[int | None, Field], layer: str) -> np.ndarray:
    """The area-weighted mean of the wet cells of a map, over all its partitions."""
    sums = []
    for partition, field in parts.items():
        areas = field.areas(partition)
        blocks = [(np.nan_to_num(block) @ areas, ~np.isnan(block) @ areas) for block in field.blocks(None, layer)]
        sums.append(np.concatenate(blocks, axis=1))
    if len({part.shape for part in sums}) > 1:
        raise fb.InputError(
            "The partitions have different numbers of steps. Copy them again once the model has finished."
        )
    with warnings.catch_warnings(action="ignore"):
        return np.divide(*np.sum(sums, axis=0))
