"""Where the engine meets Numba: a function as LLVM code with a plain way to call it, and the driver's operations."""

import functools
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import llvmlite.binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic as _intrinsic
from numba.np.arrayobj import populate_array

from forebay.engine.graph import LANES
from forebay.engine.layout import Kernel
from forebay.engine.unbuilt import Unbuilt

intrinsic: Any = _intrinsic  # callers leave out the first argument, which type checkers cannot know
_HALF = ir.VectorType(ir.DoubleType(), LANES // 2)
_INT, _WORD, _NUMBER = ir.IntType(32), ir.IntType(64), ir.DoubleType()
# What only Numba can fill in: Python objects, as `print` needs, addresses, and a function that calls itself.
_OF_THIS_PROCESS = re.compile(r"load .*@\"?_ZN08NumbaEnv|@\"?numba\.dynamic\.globals|\.numba\.unresolved")


class NeedsBuildingError(Exception):
    """The function works only where Numba itself puts it."""


class Wrapped(NamedTuple):
    parts: list[str]  # LLVM modules
    lasting: bool  # they hold no address of this process


@functools.cache
def context() -> Any:
    """Numba's context, with its runtime ready to be called."""
    with global_compiler_lock:
        cpu_target.target_context.refresh()
    return cpu_target.target_context


def _array(builder: Any, kind: Any, data: Any, shape: Sequence[Any], stride: int = 1) -> Any:
    """An array that owns nothing. Its last axis has items `stride` apart."""
    array, strides = context().make_array(kind)(context(), builder), [_WORD(8 * stride)]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    populate_array(array, builder.bitcast(data, array.data.type), list(shape), strides, _WORD(8), None)
    return array._getvalue()


def _wrap(function: Any, kinds: Sequence[Any], name: str, pointers: int, body: Callable[..., Any]) -> Wrapped:
    """`i1 name(double*, ..., i64*)`, whose `body` is given a builder, the arguments and a way to call the function."""
    with global_compiler_lock:
        function.compile(tuple(kinds))
        result = function.overloads[tuple(kinds)]
        module = context().create_module(name)
        signature = ir.FunctionType(ir.IntType(1), [_NUMBER.as_pointer()] * pointers + [_WORD.as_pointer()])
        wrapper = ir.Function(module, signature, name)
        wrapper.attributes.add("alwaysinline")
        builder = ir.IRBuilder(wrapper.append_basic_block())

        def call(arguments: list[Any]) -> tuple[Any, list[Any]]:
            status, value = context().call_internal_no_propagate(builder, result.fndesc, result.signature, arguments)
            kind = result.signature.return_type
            if isinstance(kind, types.BaseTuple):
                return status.is_error, list(zip(cgutils.unpack_tuple(builder, value), kind.types))  # type: ignore[attr-defined]
            return status.is_error, [(value, kind)]

        builder.ret(body(builder, *wrapper.args, call=call))
        if isinstance(result.library, Unbuilt):
            if _OF_THIS_PROCESS.search(own := result.library.whole()):
                raise NeedsBuildingError
            return Wrapped([str(module), own], True)
        inner = result.fndesc.llvm_func_name
        llvm.add_symbol(inner, result.library.get_pointer_to_function(inner))
        _in_use.append(result)
        return Wrapped([str(module)], False)


_in_use: list[Any] = []  # functions that are called where Numba put them


def wrap_step(step: Any, name: str, kernel: Kernel) -> Wrapped:
    """The step for one lane, or a block step for all. It takes an address for each operand, and then their triples.

    A block step answers whether it raised. Any other stores its results, NaN if it raised, and answers whether one is.
    A strict block step is also told how many lanes are in use.
    """
    kinds, arguments, block = kernel.arguments + kernel.outputs, len(kernel.arguments), kernel.block
    flat, table = types.float64[::1], types.float64[:, ::1]
    of_kind = {"s": flat if block else types.float64, "v": table if block else types.float64[:], "1": flat, "2": table}
    given, counted = kinds if block else kinds[:arguments], block and kernel.strict

    def body(builder: Any, *pointers: Any, call: Callable[..., Any]) -> Any:
        # One count for all, so that the compiler knows the lengths to be equal.
        lanes = builder.load(builder.gep(pointers[-1], [_WORD(3 * arguments + 2)]))

        def operand(i: int, kind: str) -> Any:
            if kind == "s" and not block:
                return builder.load(pointers[i])
            rows, columns = (builder.load(builder.gep(pointers[-1], [_WORD(3 * i + j)])) for j in (1, 2))
            shapes = {"s": [lanes], "v": [rows, _WORD(LANES)] if block else [rows], "1": [rows], "2": [rows, columns]}
            return _array(builder, of_kind[kind], pointers[i], shapes[kind], LANES if kind == "v" and not block else 1)

        raised, results = call([operand(i, kind) for i, kind in enumerate(given)] + [lanes] * counted)
        if block:
            return raised
        failed = raised
        for (value, kind), pointer in zip(results, pointers[arguments:-1], strict=True):
            number = builder.select(raised, _NUMBER(float("nan")), context().cast(builder, value, kind, types.float64))
            builder.store(number, pointer)
            failed = builder.or_(failed, builder.fcmp_unordered("uno", number, number))
        return failed

    return _wrap(step, [of_kind[kind] for kind in given] + [types.int64] * counted, name, len(kinds), body)


def wrap_arrays(function: Any, name: str, arrays: Sequence[tuple[str, int]]) -> Wrapped:
    """A function of contiguous arrays, each of a type and so many axes. It is given their addresses and shapes."""
    kinds = [types.Array(getattr(types, number), axes, "C") for number, axes in arrays]

    def body(builder: Any, words: Any, call: Callable[..., Any]) -> Any:
        each = (builder.load(builder.gep(words, [_WORD(i)])) for i in range(sum(1 + kind.ndim for kind in kinds)))
        values = []
        for kind in kinds:
            data = builder.inttoptr(next(each), _WORD.as_pointer())
            values.append(_array(builder, kind, data, [next(each) for _ in range(kind.ndim)]))
        return call(values)[1][0][0]

    return _wrap(function, kinds, name, 0, body)


def _data(context: Any, builder: Any, signature: Any, arguments: Any, i: int, item: Any, offset: Any = None) -> Any:
    """The address of the array that is argument i, as one of `item`s, and so many items further on."""
    data = builder.bitcast(
        context.make_array(signature.args[i])(context, builder, arguments[i]).data, item.as_pointer()
    )
    return data if offset is None else builder.gep(data, [offset])


@intrinsic
def call_kernel(_typing: Any, address: Any, signals: Any, operands: Any, first: Any, tables: Any) -> Any:
    """Call the kernel at an address, on the operands from the `first`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = functools.partial(_data, context, builder, signature, arguments)
        given = [data(1, _NUMBER), data(2, _WORD, arguments[3]), data(4, _NUMBER)]
        kind = ir.FunctionType(_WORD, [each.type for each in given])
        return builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), given)

    return types.int64(types.int64, signals, operands, types.int64, tables), generate


@intrinsic
def copy_half(_typing: Any, source: Any, source_half: Any, target: Any, target_half: Any) -> Any:
    """Copy half a row of lanes from one array to another. Row r has the halves 2r and 2r + 1."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source, target = (_data(context, builder, signature, arguments, i, _HALF, arguments[i + 1]) for i in (0, 2))
        builder.store(builder.load(source, align=8), target, align=8)

    return types.void(source, types.int64, target, types.int64), generate


@intrinsic
def fill_half(_typing: Any, target: Any, half: Any, value: Any) -> Any:
    """Set the lanes of half a row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_HALF(ir.Undefined), arguments[2], _INT(0))
        spread = builder.shuffle_vector(first, first, ir.VectorType(_INT, _HALF.count)(None))
        builder.store(spread, _data(context, builder, signature, arguments, 0, _HALF, arguments[1]), align=8)

    return types.void(target, types.int64, types.float64), generate


@intrinsic
def store_columns(_typing: Any, source: Any, start: Any, target: Any, place: Any, stride: Any) -> Any:
    """Turn a square of eight rows of eight lanes, so that each lane's values lie together, `stride` apart."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def eight(i: int, offset: Any) -> Any:
            at = _data(context, builder, signature, arguments, i, _NUMBER, builder.add(arguments[i + 1], offset))
            return builder.bitcast(at, ir.VectorType(_NUMBER, 8).as_pointer())

        rows = [builder.load(eight(0, _WORD(i * LANES)), align=8) for i in range(8)]
        for size in (1, 2, 4):  # swap the corners of each square of twice this size
            low = [k + 8 - size if k & size else k for k in range(8)]
            masks = [ir.VectorType(_INT, 8)([k + shift for k in low]) for shift in (0, size)]
            rows = [builder.shuffle_vector(rows[i & ~size], rows[i | size], masks[bool(i & size)]) for i in range(8)]
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for i, row in enumerate(rows):
            builder.store(row, at := eight(2, builder.mul(arguments[4], _WORD(i))), align=8)
            ahead = builder.bitcast(builder.gep(at, [_WORD(2)]), cgutils.voidptr_t)
            builder.call(prefetch, [ahead, _INT(1), _INT(2), _INT(1)])  # the processor cannot follow so many series

    return types.void(source, types.int64, target, types.int64, types.int64), generate
