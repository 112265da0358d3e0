"""Machine code kept on disk between runs.

An entry is a folder that appears whole, by a rename, and carries a checksum. So runs can share the
cache, and a damaged or read-only one costs a compilation and nothing more.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import shutil
import sys
import tempfile
import types
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

log = logging.getLogger("forebay")


def cache_folder() -> Path:
    if chosen := os.environ.get("FOREBAY_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    return (Path(base) if base else Path.home() / ".cache") / "forebay"


@functools.cache
def _toolchain() -> str:
    import llvmlite.binding as llvm
    import numba
    import numpy

    own = [Path(__file__).with_name(name).read_bytes() for name in ("native.py", "closure.py")]
    versions = sys.version, numba.__version__, numpy.__version__
    return repr((versions, llvm.get_host_cpu_name(), own, os.getenv("NUMBA_CPU_NAME")))


@functools.cache
def _announce() -> None:
    log.info("Compiling the model's steps. They are kept on disk, so later runs start at once.")


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted([folder / "kernel.py", *folder.rglob("*.nb?")]):
        digest.update(path.read_bytes())
    return digest.digest()


def _execute(name: str, source: str, folder: Path | None, scope: dict[str, Any]) -> Any:
    module = sys.modules[name] = types.ModuleType(name)
    vars(module).update(scope, CACHE=folder is not None)
    exec(compile(source, str(folder / "kernel.py") if folder else name, "exec"), vars(module))
    return module.entry


def compiled(source: str, identity: str | None, scope: Callable[[str], dict[str, Any]]) -> Any:
    """The function `entry` that generated `source` defines, from the cache if it is there.

    `scope` makes the names that the source uses, and `identity` must change whenever they do. Without one,
    nothing is read or kept.
    """
    if identity is None:
        key = uuid.uuid4().hex
        return _execute(f"forebay_kernel_{key}", source, None, scope(key))
    key = hashlib.sha256((source + identity + _toolchain()).encode()).hexdigest()[:24]
    name, names = f"forebay_kernel_{key}", scope(key)
    try:
        entry = cache_folder() / key
        with contextlib.suppress(OSError):
            if (entry / "checksum").read_bytes() == _checksum(entry):
                return _execute(name, source, entry, names)
        _announce()
        shutil.rmtree(entry, ignore_errors=True)
        entry.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=entry.parent, prefix="draft-"))
        try:
            (draft / "kernel.py").write_text(source, encoding="utf-8")
            function = _execute(name, source, draft, names)
            with contextlib.suppress(OSError):  # another run got there first
                (draft / "checksum").write_bytes(_checksum(draft))
                draft.rename(entry)
            return function
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except (OSError, RuntimeError):  # Numba raises RuntimeError when it finds nowhere to write
        _announce()
        return _execute(name, source, None, names)
