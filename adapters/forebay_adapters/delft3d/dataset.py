"""A NetCDF file: its time, its named places, and values with every kind of fill made missing."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

import forebay as fb
from forebay_adapters.catalogue import distinct
from forebay_adapters.tables.axis import elapsed
from forebay_adapters.tables.dates import assemble, seconds_later

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
MOST_STEPS = 50_000_000


def attribute(item: Any, name: str) -> str:
    return str(item.getncattr(name)).strip() if name in item.ncattrs() else ""


def numbers(variable: Any, index: Any = ...) -> np.ndarray:
    """Delft3D 4 does not declare its -999, and NetCDF's default fill turns up undeclared too."""
    try:
        values = np.ma.filled(np.ma.asarray(variable[index]).astype(float), np.nan)
    except RuntimeError as error:
        raise fb.InputError(f"'{variable.name}' cannot be read ({error}). Copy the file again.") from None
    values[(values == -999) | ~(np.abs(values) < 1e30)] = np.nan
    return values


def zone_of(units: str) -> int | None:
    """The seconds ahead of UTC, if units like `hours since 2002-01-01 00:00 -05:00` end in a zone."""
    zone = re.search(r":[\d.]+\s*(?:Z|UTC|GMT|(?:UTC|GMT)?\s*([-+])(\d\d?):?(\d\d)?)$", units.strip())
    if zone is None:
        return None
    return (-1 if zone[1] == "-" else 1) * (3600 * int(zone[2] or 0) + 60 * int(zone[3] or 0))


class Dataset:
    def __init__(self, path: Path) -> None:
        import netCDF4

        try:
            # On Windows the library cannot open a path with accents, so a small file is handed over whole.
            by_name = os.name != "nt" or str(path).isascii() or path.stat().st_size > 2**28
            self.file = netCDF4.Dataset(path) if by_name else netCDF4.Dataset("memory.nc", memory=path.read_bytes())
        except (OSError, ValueError, RuntimeError) as error:
            reason = getattr(error, "strerror", error)
            raise fb.InputError(f"This NetCDF file is cut short or damaged ({reason}). Copy it again.") from None
        self.file.set_auto_chartostring(False)
        self.variables: dict[str, Any] = self.file.variables
        self.notes: list[str] = []
        self._times: dict[str, np.ndarray] = {}
        self._spans: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        if self.file.data_model.startswith("NETCDF3") and path.stat().st_size < (needed := self._classic_size()):
            raise fb.InputError(
                f"The file is cut short: it has {path.stat().st_size:,} bytes of at least {needed:,}. "
                "Copy it again, or wait for the model to finish."
            )
        clocks = [v for v in self.variables.values() if v.ndim == 1 and re.match(r"\w+ since ", attribute(v, "units"))]
        self.clock_names = {name for v in clocks for name in (v.name, attribute(v, "bounds"))}
        self.clocks = {v.dimensions[0]: v for v in sorted(clocks, key=lambda v: v.name == v.dimensions[0])}
        if not self.clocks:
            raise fb.InputError(
                "There is no time variable, with units like `seconds since 2002-01-01`. Give a history or map file."
            )

    def _classic_size(self) -> int:
        """The least size of a whole classic file. The library reads zeros past the end of a short one."""

        def padded(size: int) -> int:
            return -(-size // 4) * 4

        def attributes(item: Any) -> int:
            values = {name: item.getncattr(name) for name in item.ncattrs()}
            sizes = {name: len(v) if isinstance(v, str | bytes) else np.asarray(v).nbytes for name, v in values.items()}
            return 8 + sum(12 + padded(len(name)) + padded(size) for name, size in sizes.items())

        size = 24 + attributes(self.file) + sum(8 + padded(len(name)) for name in self.file.dimensions)
        offset = 4 if self.file.data_model == "NETCDF3_CLASSIC" else 8
        for name, variable in self.variables.items():
            size += 16 + offset + padded(len(name)) + 4 * variable.ndim + attributes(variable)
            size += math.prod(variable.shape) * variable.dtype.itemsize
        return size

    def find(self, *names: str) -> Any:
        return next((self.variables[name] for name in names if name in self.variables), None)

    def times(self, dimension: str) -> np.ndarray:
        """The time that each record is stamped with."""
        if dimension not in self._times:
            clock = self.clocks[dimension]
            if not 0 < len(clock) <= MOST_STEPS:
                raise fb.InputError(
                    f"The file has {len(clock):,} time steps; from 1 to {MOST_STEPS:,} can be read. Check it."
                )
            self._times[dimension] = self._decode(clock, numbers(clock))
        return self._times[dimension]

    def spans(self, dimension: str) -> tuple[np.ndarray, np.ndarray] | None:
        """The start and end of each record, if the file gives bounds."""
        clock = self.clocks[dimension]
        if (bounds := self.find(attribute(clock, "bounds"))) is None:
            return None
        if bounds.shape != (len(clock), 2):
            raise fb.InputError(f"'{bounds.name}' should hold a start and an end for each time. Correct or remove it.")
        if dimension not in self._spans:
            starts, ends = np.sort(numbers(bounds), axis=1).T
            self._spans[dimension] = self._decode(clock, starts), self._decode(clock, ends)
        return self._spans[dimension]

    def _decode(self, clock: Any, counts: np.ndarray) -> np.ndarray:
        unit, _, origin = attribute(clock, "units").partition(" since ")
        parts = re.match(r"\s*(\d+)-(\d+)-(\d+)(?:[ T]+(\d+):(\d+)(?::([\d.]+))?)?\s*(.*)", origin)
        if parts is None or np.isnan(counts).any():
            raise fb.InputError(
                f"The times cannot be read ('{clock.units}'). Copy the file again once the model has finished."
            )
        if re.search("[1-9]", parts[7]):
            self.notes.append(f"the file's times are in the zone {parts[7]}.")
        hour, minute, second = (int(float(parts[i] or 0)) for i in (4, 5, 6))
        start = f"{int(parts[1]):04}-{parts[2]}-{parts[3]} {hour}:{minute:02}:{second:02}"
        calendar = attribute(clock, "calendar").lower() or "standard"
        if unit.lower().startswith("month"):
            year, month = np.divmod(int(parts[1]) * 12 + int(parts[2]) - 1 + np.floor(counts), 12)
            return assemble(year, month + 1)
        seconds = fb.convert(counts, unit, "s")
        if clock.dtype == np.float32 and np.abs(counts).max() > 2**24 / fb.convert(1.0, unit, "s"):
            seconds = np.round(seconds / 60) * 60  # single precision no longer resolves a second
        if calendar == "proleptic_gregorian" or (calendar in ("standard", "gregorian") and int(parts[1]) > 1582):
            return elapsed(seconds, start)
        import netCDF4

        stamps = np.array(netCDF4.num2date(seconds.round(), f"seconds since {start}", calendar))
        fields = np.array([(s.year, s.month, s.day, s.hour * 3600 + s.minute * 60 + s.second) for s in stamps]).T
        if np.isnat(times := seconds_later(assemble(*fields[:3]), fields[3])).any():
            raise fb.InputError(
                f"The {calendar} calendar has days that real years lack. Convert the file to a standard one."
            )
        return times

    def place_names(self, dimension: str) -> list[str] | None:
        """The names along a dimension of stations, cross-sections or constituents."""
        texts = [
            variable
            for variable in self.variables.values()
            if variable.dimensions[:1] == (dimension,)
            and ((variable.ndim == 2 and variable.dtype == "S1") or (variable.ndim == 1 and variable.dtype is str))
        ]
        ids = [
            v
            for v in self.variables.values()
            if v.dimensions == (dimension,) and attribute(v, "cf_role") == "timeseries_id"
        ]
        if not (texts or ids):
            return None
        variable = min(texts or ids, key=lambda v: "nam" not in v.name.lower())
        variable.set_auto_mask(False)
        names = [_text(row.tobytes()) if variable.ndim == 2 else str(row).strip() for row in variable[:]]
        return distinct([name or str(i) for i, name in enumerate(names)])


def _text(field: bytes) -> str:
    field = field.split(b"\0")[0]
    return fb.decode(field)[0].strip() if field.strip() else ""
