"""The few machine-level operations that kernels and the driver need."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic as _intrinsic

from forebay.engine.graph import LANES

intrinsic: Any = _intrinsic  # callers leave out the first argument, which type checkers cannot know
_ROW = ir.VectorType(ir.DoubleType(), LANES)


@intrinsic
def separate_arguments(_typing: Any) -> Any:
    """Promise that nothing written through one of this function's pointers is reached through another.

    The layout makes it so, and LLVM then vectorizes without checks or copies.
    """

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")

    return types.void(), generate


@intrinsic
def advance(_typing: Any, pointer: Any, count: Any) -> Any:
    """A pointer moved on by `count` items."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return pointer(pointer, types.int64), generate


@intrinsic
def call_kernel(_typing: Any, address: Any, signals: Any, operands: Any, tables: Any) -> Any:
    """Call the kernel at an address, with three addresses as its arguments."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        word = ir.IntType(64)
        kernel = builder.inttoptr(arguments[0], ir.FunctionType(word, [word] * 3).as_pointer())
        return builder.call(kernel, arguments[1:])

    return types.int64(*[types.int64] * 4), generate


@intrinsic
def copy_row(_typing: Any, source: Any, source_row: Any, target: Any, target_row: Any) -> Any:
    """Copy a row of lanes from the array at one address to the array at another."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        row = _ROW.as_pointer()
        source, target = (builder.gep(builder.inttoptr(arguments[i], row), [arguments[i + 1]]) for i in (0, 2))
        builder.store(builder.load(source, align=8), target, align=8)

    return types.void(*[types.int64] * 4), generate


@intrinsic
def fill_row(_typing: Any, target: Any, row: Any, value: Any) -> Any:
    """Set every lane of a row of the array at an address."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_ROW(ir.Undefined), arguments[2], ir.IntType(32)(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        builder.store(spread, builder.gep(builder.inttoptr(arguments[0], _ROW.as_pointer()), [arguments[1]]), align=8)

    return types.void(types.int64, types.int64, types.float64), generate
