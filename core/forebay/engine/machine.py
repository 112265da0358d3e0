"""From LLVM's intermediate code to machine code in memory. Code that is on disk loads without Numba."""

from __future__ import annotations

import functools
import os
import re
import threading
from collections.abc import Iterable
from typing import Any

import llvmlite.binding as llvm

_LIBM = frozenset(["exp", "exp2", "expm1", "log", "log1p", "log2", "log10", "pow", "sin", "cos", "tan", "tanh", "atan"])
_EXACT = re.compile(r"llvm\.(fabs|sqrt|floor|ceil|[su]max|[su]min|mem|masked|vector|experimental|assume|lifetime)")
_lock = threading.Lock()
_loaded: dict[str, int] = {}


@functools.cache
def processor() -> tuple[str, str]:
    """The name and the features of the processor to compile for, which Numba's variables may set."""
    if name := os.getenv("NUMBA_CPU_NAME"):
        return name, os.getenv("NUMBA_CPU_FEATURES", "")
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


def _new_target() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target, (name, features) = llvm.Target.from_triple(llvm.get_process_triple()), processor()
    relocation = "static" if target.name.startswith("x86") else "pic" if target.name.startswith("ppc") else "default"
    return target.create_target_machine(name, features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True)


_target = functools.cache(_new_target)


@functools.cache
def _engine() -> Any:
    return llvm.create_mcjit_compiler(linked([""]), _new_target())


def linked(parts: Iterable[str | bytes]) -> Any:
    """One module of several, each given as text or as bitcode."""
    whole = None
    for part in parts:
        module = llvm.parse_assembly(part) if isinstance(part, str) else llvm.parse_bitcode(part)
        module.triple, module.data_layout = _target().triple, str(_target().target_data)
        if whole is None:
            whole = module
        else:
            whole.link_in(module)
    return whole


def optimize(module: Any, entry: str, level: int = 3) -> Any:
    """Keep only what `entry` needs, and inline it all. No pass changes a floating-point result."""
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != entry and not value.name.startswith("llvm."):
            value.linkage = llvm.Linkage.internal
    counts_references = any(function.name == "NRT_decref" for function in module.functions)
    for each in [1] * counts_references + [level]:  # counting would keep a loop from being vectorized
        options = llvm.create_pipeline_tuning_options(speed_level=each)
        options.loop_vectorization = options.loop_interleaving = options.loop_unrolling = each == 3
        builder = llvm.create_pass_builder(_target(), options)
        passes = builder.getModulePassManager()
        if counts_references:
            passes.add_refprune_pass()
        passes.run(module, builder)
    return module


def needs_numba(module: Any) -> bool:
    """Whether it calls anything but the C library's mathematics."""
    outside = {value.name for value in (*module.functions, *module.global_variables) if value.is_declaration}
    return os.name != "posix" or any(not name.startswith("llvm.") and name not in _LIBM for name in outside)


def is_plain_arithmetic(module: Any) -> bool:
    """Whether it was vectorized and rounds exactly. A power, say, may round otherwise once its exponent is known."""
    outside = [function.name for function in module.functions if function.is_declaration]
    return all(map(_EXACT.match, outside)) and " x double>" in str(module)


def assemble(module: Any) -> bytes:
    return bytes(_target().emit_object(module))


def load(code: bytes, entry: str, with_numba: bool) -> int:
    """The address of a name in assembled code, which stays for the life of the process."""
    if with_numba:
        from forebay.engine.native import context

        context()
    with _lock:
        if entry not in _loaded:
            _engine().add_object_file(llvm.ObjectFileRef.from_data(code))
            _engine().finalize_object()
            _loaded[entry] = _engine().get_global_value_address(entry)
        return _loaded[entry]
