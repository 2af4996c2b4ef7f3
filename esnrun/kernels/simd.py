"""Eight float64 lanes as one value that supports + - * /, so that kernels keep their sums in registers.

It is LLVM's portable vector type, which becomes whatever instructions the CPU has.
Indices count float64 values from the start of a C-contiguous array, whatever its shape.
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


def aligned(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line. A vector that straddles two costs double."""
    size = math.prod(shape)
    spare = np.zeros(size + LANES)
    skip = -spare.__array_interface__["data"][0] // 8 % LANES
    return spare[skip : skip + size].reshape(shape)


def padded(size: int) -> int:
    return size + -size % LANES


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = Lanes()


def _pack(builder: Any, scalars: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, scalar in enumerate(scalars):
        vector = builder.insert_element(vector, scalar, _LANE(lane))
    return vector


def _vectors(builder: Any, values: Any) -> list[Any]:
    """Operands as vectors: a scalar fills every lane."""
    return [value if value.type == _VECTOR else _pack(builder, [value] * LANES) for value in values]


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _elementwise(function: Callable[..., Any], instruction: str) -> None:
    type_callable(function)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    for operands in ((Lanes, Lanes), (Lanes, types.float64), (types.float64, Lanes)):
        lower_builtin(function, *operands)(lambda _, b, __, args: getattr(b, instruction)(*_vectors(b, args)))


_elementwise(operator.add, "fadd")
_elementwise(operator.sub, "fsub")
_elementwise(operator.mul, "fmul")
_elementwise(operator.truediv, "fdiv")


@intrinsic
def splat(_: Any, value: Any) -> Any:
    return _lanes(types.float64), lambda _, builder, __, args: _vectors(builder, args)[0]


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the CPU can."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(fused, _vectors(builder, args))

    return _lanes(a, b, c), emit


@intrinsic
def sin(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sin.v{LANES}f64"), args)

    return _lanes(value), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array.flat[index : index + 8]"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return _lanes(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array.flat[index : index + 8] = value"""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, array, *args[:2])
        builder.store(args[2], builder.bitcast(address, _VECTOR.as_pointer()), align=8)

    return types.void(array, types.intp, value), emit


@intrinsic
def gather(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """array[indices.flat[start : start + 8]], by plain loads: gather instructions are often slower."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _address(context, builder, indices, args[1], args[2])
        found = [builder.zext(builder.load(builder.gep(first, [_LANE(i)])), args[2].type) for i in range(LANES)]
        return _pack(builder, [builder.load(_address(context, builder, array, args[0], i)) for i in found])

    return _lanes(array, indices, types.intp), emit


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, in a fixed order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        terms = [builder.extract_element(args[0], _LANE(lane)) for lane in range(LANES)]
        while half := len(terms) // 2:
            terms = [builder.fadd(a, b) for a, b in zip(terms[:half], terms[half:], strict=True)]
        return terms[0]

    return types.float64(value), emit


@intrinsic
def clip(_: Any, value: Any, low: Any, high: Any) -> Any:
    """NaN passes through."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x, below, above = _vectors(builder, args)
        x = builder.select(builder.fcmp_ordered("<", x, below), below, x)
        return builder.select(builder.fcmp_ordered(">", x, above), above, x)

    return _lanes(value, types.float64, types.float64), emit


@intrinsic
def as_exponent(_: Any, value: Any) -> Any:
    """Shift the lowest bits of each lane into the exponent's place."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shifted = builder.shl(builder.bitcast(args[0], _BITS), ir.Constant(_BITS, [52] * LANES))
        return builder.bitcast(shifted, _VECTOR)

    return _lanes(value), emit
