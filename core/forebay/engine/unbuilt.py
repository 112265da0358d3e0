"""Have Numba stop at LLVM's intermediate code.

It would optimize and assemble each helper, and then each caller with its helpers inlined, all over again. The engine
does that once, on a whole kernel. That is several times sooner, and its loops vectorize better.
"""

from __future__ import annotations

import functools
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary


class Unbuilt(JITCodeLibrary):
    """A function that others can link to, and nothing can call. Numba has no public way to ask for that."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which it keeps
        self._finalized = False
        module: Any = self._final_module
        # Numba goes on to assemble what is left here, and to store the function's environment in it.
        environments = [str(value) for value in module.global_variables if "NumbaEnv" in value.name]
        self._final_module = llvm.parse_assembly("\n".join(environments))

    def whole(self) -> str:
        return str(self._get_module_for_linking())


@functools.cache
def unbuilt(pipeline: Any) -> Any:
    """The same pipeline of Numba's compiler, but making such functions."""

    def start(self: Any, typing: Any, target: Any, _library: Any, *more: Any) -> None:
        pipeline.__init__(self, typing, target, Unbuilt(target.codegen(), "step"), *more)

    return type(pipeline.__name__, (pipeline,), {"__init__": start})
