"""Machine code kept on disk between runs.

An entry is a file that appears whole, by a rename, and carries a checksum. So runs can share the
cache, and a damaged or read-only one costs a compilation and nothing more.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import struct
import sys
import uuid
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

log = logging.getLogger("forebay")
_HEAD = struct.Struct("<Q?")
# The modules that decide what code is made.
_MAKERS = ("cache", "closure", "fuse", "lift", "loops", "machine", "native", "unbuilt")


class Code(NamedTuple):
    machine: bytes
    with_numba: bool  # it calls Numba's runtime, to allocate an array for one
    lane: bytes = b""  # the bitcode of one lane's work, if that can be fused with others
    lasting: bool = True  # it holds no address of this process


class Compiled(NamedTuple):
    address: int
    key: str
    lane: bytes


def cache_folder() -> Path:
    if chosen := os.environ.get("FOREBAY_CACHE"):
        return Path(chosen)
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    return (Path(base) if base else Path.home() / ".cache") / "forebay"


@functools.cache
def _toolchain() -> bytes:
    import llvmlite
    import numpy

    from forebay.engine.machine import processor

    own = [Path(__file__).with_name(f"{name}.py").read_bytes() for name in _MAKERS]
    versions = sys.version, version("numba"), llvmlite.__version__, numpy.__version__
    return hashlib.sha256(repr((versions, processor(), own)).encode()).digest()


@functools.cache
def announce() -> None:
    log.info("Compiling the model's steps. They are kept on disk, so later runs start at once.")


def key_of(identity: str) -> str:
    return hashlib.sha256(identity.encode() + _toolchain()).hexdigest()[:24]


def _path(key: str) -> Path:
    return cache_folder() / f"{key}.kernel"


def is_kept(key: str) -> bool:
    with contextlib.suppress(OSError, RuntimeError):  # the second is for a user without a home
        return _path(key).exists()
    return False


def _read(key: str) -> Code | None:
    with contextlib.suppress(OSError, RuntimeError):
        content = _path(key).read_bytes()
        if content[:32] == hashlib.sha256(key.encode() + (body := content[32:])).digest():
            size, with_numba = _HEAD.unpack_from(body)
            return Code(body[_HEAD.size :][:size], with_numba, body[_HEAD.size + size :])
    return None


def _write(key: str, code: Code) -> None:
    body = _HEAD.pack(len(code.machine), code.with_numba) + code.machine + code.lane
    with contextlib.suppress(OSError, RuntimeError):
        (draft := _path(f"draft-{uuid.uuid4().hex}")).parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(hashlib.sha256(key.encode() + body).digest() + body)
            draft.replace(_path(key))
        finally:
            draft.unlink(missing_ok=True)


def compiled(identity: str | None, make: Callable[[str], Code]) -> Compiled:
    """Code from the cache, or else from `make`, which is given a key and must define the function `entry_KEY`.

    `identity` must change whenever the code would. Without one, nothing is read or kept.
    """
    from forebay.engine.machine import load

    key = uuid.uuid4().hex if identity is None else key_of(identity)
    if identity is None or (code := _read(key)) is None:
        code = make(key)
        if identity is not None and code.lasting:
            _write(key, code)
    return Compiled(load(code.machine, f"entry_{key}", code.with_numba), key, code.lane)
