"""Asking the worker to read or write. It sees only a copy, since the library writes to any file that it opens."""

import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import forebay as fb

MAGIC = b"ZDSS"
_INSTALL = "Install it with: pip install 'forebay[dss]'"


def read(path: Path, paths: list[str] | None = None) -> dict[str, Any]:
    """The first of `paths` and some that follow. Without any, the catalogue and the first series in it."""
    _check_header(path)
    with tempfile.TemporaryDirectory(prefix="forebay-") as name:
        shutil.copyfile(path, Path(name, "file.dss"))
        answer = _ask(Path(name), {"paths": paths}, 30 + path.stat().st_size / 2e6)
        if "fault" in answer:
            raise fb.InputError(
                f"This is not a whole HEC-DSS file ({answer['fault']}). Copy it again, or repair it in HEC-DSSVue."
            )
        for series in answer["series"].values():
            if "rows" in series:
                series["rows"] = np.load(Path(name, series["rows"]))
    return answer


def write(path: Path, request: dict[str, Any], values: np.ndarray) -> None:
    with fb.whole_file(path) as draft, tempfile.TemporaryDirectory(prefix="forebay-") as name:
        np.save(Path(name, "values.npy"), values)
        if fault := _ask(Path(name), request, 60 + values.size / 1e4).get("fault"):
            raise fb.InputError(f"Cannot write {path} ({fault}). Free some space, or choose another format.")
        shutil.copyfile(Path(name, "file.dss"), draft)


def _check_header(path: Path) -> None:
    with path.open("rb") as file:
        head = file.read(48)
    if not head.startswith(MAGIC):
        raise fb.InputError("This is not a HEC-DSS file. Unpack it if it is compressed, or leave out `type`.")
    if head[16:17] == b"6":
        raise fb.InputError("This is HEC-DSS 6, and Forebay reads only version 7. Convert it to 7 in HEC-DSSVue.")
    # The header gives the length in words of 8 bytes. The library would read what was cut off as gaps.
    if head[16:17] != b"7" or path.stat().st_size < 8 * (int.from_bytes(head[40:48], "little") - 1):
        raise fb.InputError("This is not a whole HEC-DSS 7 file. Copy it again, once nothing is writing to it.")


def _ask(folder: Path, request: dict[str, Any], seconds: float) -> dict[str, Any]:
    if importlib.util.find_spec("hecdss") is None:
        raise fb.InputError(f"HEC-DSS files need the library hecdss. {_INSTALL}")
    (folder / "request.json").write_text(json.dumps(request))
    command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py")), str(folder)]
    quiet = subprocess.DEVNULL
    try:
        subprocess.run(command, cwd=folder, stdin=quiet, stdout=quiet, stderr=quiet, timeout=seconds, check=True)
    except subprocess.SubprocessError:
        return {"fault": "HEC's library crashed or did not finish"}
    answer = json.loads((folder / "answer.json").read_text())
    if "unavailable" in answer:
        raise fb.InputError(
            f"The library hecdss does not load here ({answer['unavailable']}). It runs on Windows and Linux. {_INSTALL}"
        )
    return answer
