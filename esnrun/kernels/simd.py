"""SIMD for Numba: eight float64 lanes as one value that supports + - * /, so that kernels keep sums in registers.

It is LLVM's portable vector type, which becomes whatever instructions the CPU has.
Indices count float64 values from the start of a C-contiguous array, whatever its shape.
The first parameter of an `@intrinsic` is Numba's typing context, which callers do not pass.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_LANE = ir.IntType(32)
_FLOAT_BYTES = 8
_MANTISSA_BITS = 52


def aligned(*shape: int) -> np.ndarray:
    """Return an array of zeros that starts on a cache line. Loading a vector that straddles two lines costs double."""
    size = math.prod(shape)
    buffer = np.zeros(size + LANES)
    address = buffer.__array_interface__["data"][0]
    offset = -address // _FLOAT_BYTES % LANES
    return buffer[offset : offset + size].reshape(shape)


def padded(size: int) -> int:
    """Round a length up to a multiple of eight, the number of values in a SIMD vector."""
    return size + -size % LANES


class Lanes(types.Type):
    """The Numba type of a SIMD vector of eight float64 values."""

    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    """The data model by which Numba stores a `Lanes` value as an LLVM vector."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_lanes = Lanes()


def _pack(builder: Any, scalars: list[Any]) -> Any:
    """Emit the LLVM instructions that combine eight scalars into a vector, and return that vector."""
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _LANE(lane))
    return vector


def _as_vectors(builder: Any, values: Any) -> list[Any]:
    """Return LLVM operands as SIMD vectors, turning any scalar into eight copies of itself."""
    return [value if value.type == _VECTOR else _pack(builder, [value] * LANES) for value in values]


def _address(context: Any, builder: Any, numba_type: Any, array: Any, index: Any) -> Any:
    """Emit the LLVM instructions that compute a pointer to `array.flat[index]`, and return that pointer."""
    return builder.gep(context.make_array(numba_type)(context, builder, array).data, [index])


def _register_operator(function: Callable[..., Any], instruction: str) -> None:
    """Make Numba compile the operator `function`, such as +, to this LLVM instruction for SIMD vectors.

    One of the two operands may be a float.
    """

    def result_type(a: Any, b: Any) -> Any:
        return _lanes if _lanes in (a, b) else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*_as_vectors(builder, args))

    type_callable(function)(lambda context: result_type)
    for operands in ((Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)):
        lower_builtin(function, *operands)(emit)


_register_operator(operator.add, "fadd")
_register_operator(operator.sub, "fsub")
_register_operator(operator.mul, "fmul")
_register_operator(operator.truediv, "fdiv")


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """Return a SIMD vector of eight copies of the scalar `value`."""
    return _lanes(types.float64), lambda _, builder, __, args: _as_vectors(builder, args)[0]


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a × b + c element by element for SIMD vectors or scalars, as a fused multiply-add if the CPU has one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function_type = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(fused, _as_vectors(builder, args))

    return _lanes(a, b, c), emit


@intrinsic
def sin(_: Any, value: Any) -> Any:
    """Return the sine of each of the eight values of a SIMD vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function_type = ir.FunctionType(_VECTOR, [_VECTOR])
        sine = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.sin.v{LANES}f64")
        return builder.call(sine, args)

    return _lanes(value), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return `array.flat[index : index + 8]` as a SIMD vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=_FLOAT_BYTES)

    return _lanes(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a SIMD vector into `array.flat[index : index + 8]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, array, *args[:2])
        builder.store(args[2], builder.bitcast(address, _VECTOR.as_pointer()), align=_FLOAT_BYTES)

    return types.void(array, types.intp, value), emit


@intrinsic
def gather(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """Return `array[indices.flat[start : start + 8]]` as a SIMD vector, by plain loads: gathers are often slower."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _address(context, builder, indices, args[1], args[2])
        positions = [builder.zext(builder.load(builder.gep(first, [_LANE(i)])), args[2].type) for i in range(LANES)]
        return _pack(builder, [builder.load(_address(context, builder, array, args[0], i)) for i in positions])

    return _lanes(array, indices, types.intp), emit


@intrinsic
def sum_lanes(_: Any, value: Any) -> Any:
    """Return the sum of the eight values of a SIMD vector, added in a fixed order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = [builder.extract_element(args[0], _LANE(lane)) for lane in range(LANES)]
        while half := len(terms) // 2:
            terms = [builder.fadd(a, b) for a, b in zip(terms[:half], terms[half:], strict=True)]
        return terms[0]

    return types.float64(value), emit


@intrinsic
def clip(_: Any, value: Any, low: Any, high: Any) -> Any:
    """Limit each of the eight values of a SIMD vector to the range from `low` to `high`. NaN passes through."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, below, above = _as_vectors(builder, args)
        x = builder.select(builder.fcmp_ordered("<", x, below), below, x)
        return builder.select(builder.fcmp_ordered(">", x, above), above, x)

    return _lanes(value, types.float64, types.float64), emit


@intrinsic
def as_exponent(_: Any, value: Any) -> Any:
    """Return 2^(n - 1023) for each value of a SIMD vector, where n is the integer in that value's lowest bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shifted = builder.shl(builder.bitcast(args[0], _BITS), ir.Constant(_BITS, [_MANTISSA_BITS] * LANES))
        return builder.bitcast(shifted, _VECTOR)

    return _lanes(value), emit
