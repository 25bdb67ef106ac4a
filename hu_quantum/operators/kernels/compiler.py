"""Compiling kernels with numba, and the SIMD instructions that they use.

A *panel* is an array whose rows each fill one cache line, and a *line* is such a row in a vector
register. Every use of numba's and llvmlite's internals is in this module.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike

from hu_quantum.arrays import Floats

# numba's cache notices a change only in a kernel's own file, and cannot even be read once the class
# of an argument has moved. So each cache is named after the sources that all kernels share.
_SOURCES = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))
_LINE_BYTES = 64
_INT32 = ir.IntType(32)
_BYTES = ir.IntType(8).as_pointer()


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first use, free of the GIL, and keep the machine code if any cache is writable."""
    options.update(nogil=True, error_model="numpy")
    function.__qualname__ += f"_{_SOURCES:08x}"
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        return numba.njit(**options)(function)


def bare_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that makes no array, and so needs no reference counts.

    numba would otherwise count each array that is handed to an inlined function, atomically and in
    the inner loop. That takes several times as long as a sparse row's arithmetic.
    """
    return kernel(function, _nrt=False)


def subroutine(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function for bare kernels. With no entry from Python it compiles much sooner."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", **options)(function)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that is compiled into each kernel that calls it."""
    return numba.njit(inline="always")(function)


def reordering_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel whose sums may be taken in any order, which lets them use SIMD."""
    return kernel(function, fastmath={"reassoc", "contract"})


def panel_width(dtype: DTypeLike) -> int:
    """Return the number of columns in a panel."""
    return _LINE_BYTES // np.dtype(dtype).itemsize


def new_panel(n: int, dtype: DTypeLike) -> Floats:
    """Return a panel of zeros whose rows start on cache lines."""
    raw = np.zeros((n + 1) * _LINE_BYTES, np.uint8)
    start = -raw.ctypes.data % _LINE_BYTES
    return raw[start : start + n * _LINE_BYTES].view(dtype).reshape(n, panel_width(dtype))


def _instruction(typing: Callable[..., Any]) -> Callable[..., Any]:
    """Make a numba intrinsic. Kernels call it without the first argument, which numba supplies."""
    return intrinsic(typing)


class _Line(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Line({dtype})")


@register_model(_Line)
class _LineModel(models.PrimitiveModel):
    def __init__(self, manager: Any, line: _Line) -> None:
        element = manager.lookup(line.dtype).get_value_type()
        super().__init__(manager, line, ir.VectorType(element, panel_width(str(line.dtype))))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return a pointer to row ``arguments[1]`` of the panel ``arguments[0]``."""
    panel_type, row_type = signature.args[:2]
    data = context.make_array(panel_type)(context, builder, arguments[0]).data
    first = builder.bitcast(data, context.get_value_type(_Line(panel_type.dtype)).as_pointer())
    return builder.gep(first, [context.cast(builder, arguments[1], row_type, types.intp)])


def _splat(context: Any, builder: Any, line: _Line, kind: Any, value: Any) -> Any:
    """Return ``value`` as a line: itself if it is one, and otherwise a copy in every lane."""
    if kind == line:
        return value
    vector = context.get_value_type(line)
    scalar = context.cast(builder, value, kind, line.dtype)
    first = builder.insert_element(vector(ir.Undefined), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, vector.count)(None))


@_instruction
def load(_: Any, panel: Any, row: Any) -> Any:
    """Return panel[row]."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return _Line(panel.dtype)(panel, row), emit


@_instruction
def store(_: Any, panel: Any, row: Any, line: Any) -> Any:
    """Set panel[row] to ``line``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(panel, row, line), emit


@_instruction
def multiply_add(_: Any, factor: Any, line: Any, addend: Any) -> Any:
    """Return factor·line + addend in each lane. ``factor`` and ``addend`` are lines or scalars."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right, rest = (
            _splat(context, builder, line, kind, value)
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        return builder.fadd(builder.fmul(left, right, flags=["contract"]), rest, flags=["contract"])

    return line(factor, line, addend), emit


@_instruction
def total(_: Any, line: Any) -> Any:
    """Return the sum of the lanes, by halving."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = arguments[0]
        while (half := value.type.count // 2) > 0:
            masks = (ir.VectorType(_INT32, half)(list(range(k, k + half))) for k in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, mask) for mask in masks))
        return builder.extract_element(value, _INT32(0))

    return line.dtype(line), emit


@_instruction
def negated_where_less(_: Any, line: Any, left: Any, right: Any) -> Any:
    """Return −line in the lanes where left < right, and line in the others."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        less = builder.fcmp_ordered("<", arguments[1], arguments[2])
        return builder.select(less, builder.fneg(arguments[0]), arguments[0])

    return line(line, left, right), emit


@_instruction
def prefetch(_: Any, panel: Any, row: Any) -> Any:
    """Start to bring panel[row] into the cache. It is a hint, and harmless for any row."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, signature, arguments), _BYTES)
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, _INT32, _INT32, _INT32])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [_BYTES], kind)
        builder.call(hint, [address, _INT32(0), _INT32(3), _INT32(1)])  # read, keep, data

    return types.void(panel, row), emit


@_instruction
def negated_if_odd(_: Any, value: Any, word: Any) -> Any:
    """Negate ``value`` if ``word`` has an odd number of 1 bits, with no branch."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(value.bitwidth)
        odd = builder.zext(builder.trunc(builder.ctpop(arguments[1]), ir.IntType(1)), bits)
        sign = builder.shl(odd, bits(value.bitwidth - 1))
        flipped = builder.xor(builder.bitcast(arguments[0], bits), sign)
        return builder.bitcast(flipped, arguments[0].type)

    return value(value, word), emit
