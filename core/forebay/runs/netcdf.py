"""Arrays to and from NetCDF, through memory: the library cannot open every path, nor report a full disk."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from forebay.errors import InputError
from forebay.files import whole_file

ENDS = "time_end"
_BOUNDS = ("time_bnds", f"{ENDS}_bnds")


class Array(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray
    attributes: dict[str, Any]


def time_axis(starts: np.ndarray, ends: np.ndarray) -> dict[str, Array]:
    origin = str(starts[0]).replace("T", " ")
    clock = {"units": f"seconds since {origin}", "calendar": "proleptic_gregorian"}
    seconds = (np.c_[starts, ends] - starts[0]).astype(float)
    return {
        "time": Array(("time",), seconds[:, 0], {**clock, "standard_name": "time", "axis": "T", "bounds": "time_bnds"}),
        "time_bnds": Array(("time", "nv"), seconds, {}),
    }


def end_axis(axis: Mapping[str, Array]) -> dict[str, Array]:
    """The steps of a `time_axis`, stamped with their ends."""
    seconds = axis["time_bnds"].values
    return {
        ENDS: Array((ENDS,), seconds[:, 1], axis["time"].attributes | {"bounds": f"{ENDS}_bnds"}),
        f"{ENDS}_bnds": Array((ENDS, "nv"), seconds, {}),
    }


def read_time_axis(arrays: Mapping[str, Array]) -> tuple[np.ndarray, np.ndarray]:
    origin = np.datetime64(arrays["time"].attributes["units"].removeprefix("seconds since "), "s")
    bounds = origin + arrays["time_bnds"].values.astype("m8[s]")
    return bounds[:, 0], bounds[:, 1]


def write(path: Path, arrays: Mapping[str, Array], attributes: Mapping[str, str]) -> None:
    """A name that NetCDF forbids is changed; `long_name` always holds the real one."""
    import netCDF4

    dataset = netCDF4.Dataset("memory.nc", "w", memory=1)
    dataset.setncatts({"Conventions": "CF-1.8", **attributes})
    variables = []
    for name, array in arrays.items():
        for dimension, size in zip(array.dimensions, array.values.shape):
            if dimension not in dataset.dimensions:
                dataset.createDimension(dimension, size)
        legal = re.sub(r"^\W|[/\x00-\x1f\x7f]|\s$", "_", name.encode()[:200].decode(errors="ignore"))
        while legal in dataset.variables or (legal in ("time", "nv", "solution") and array.dimensions != (legal,)):
            legal += "_"
        variable = dataset.createVariable(legal, array.values.dtype, array.dimensions, fill_value=False)
        variable.setncatts({"long_name": name, **array.attributes} if name not in _BOUNDS else {})
        variables.append(variable)
    for variable, array in zip(variables, arrays.values()):  # last, since each turn from defining to writing is slow
        variable[:] = array.values
    with whole_file(path) as draft:
        draft.write_bytes(dataset.close())


def read(path: Path) -> dict[str, Array]:
    import netCDF4

    try:
        with netCDF4.Dataset("memory.nc", memory=path.read_bytes()) as dataset:
            dataset.set_auto_mask(False)
            return {
                getattr(variable, "long_name", name): Array(
                    variable.dimensions,
                    variable[:],
                    {key: variable.getncattr(key) for key in variable.ncattrs()},
                )
                for name, variable in dataset.variables.items()
            }
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read ({error}). Copy it again, or repeat the run.") from None
