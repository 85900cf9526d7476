"""Four floats that compiled code treats as one number, so that four filters run as vector instructions.

numba vectorises loops over arrays, but a recursive filter's state must stay in registers between samples.
LLVM splits the vector type to suit any processor.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from groundwatch.analysis.levels import Array

LANES = 4
_LINE_FLOATS = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_LANE_NUMBER = ir.IntType(32)


def aligned_zeros(*shape: int) -> Array:
    """An array that begins on a cache line. A vector that lies across two lines takes longer to load."""
    count = math.prod(shape)
    room = np.zeros(count + _LINE_FLOATS)
    first = -(room.ctypes.data // room.itemsize) % _LINE_FLOATS
    return room[first : first + count].reshape(shape)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda models_, kind: models.PrimitiveModel(models_, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _load(_: Any, array: Any, position: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _LANES(array, types.intp), code


def _store(_: Any, array: Any, position: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _LANES), code


def _spread(_: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _LANE_NUMBER(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_LANE_NUMBER, LANES)(None))

    return _LANES(types.float64), code


def _last(_: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], _LANE_NUMBER(LANES - 1))

    return types.float64(_LANES), code


def _with_last(_: Any, value: Any, other: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = ir.VectorType(_LANE_NUMBER, LANES)([*range(LANES - 1), 2 * LANES - 1])
        return builder.shuffle_vector(*arguments, chosen)

    return _LANES(_LANES, _LANES), code


def _total(_: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = (builder.extract_element(arguments[0], _LANE_NUMBER(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, c), builder.fadd(b, d))

    return types.float64(_LANES), code


def _add(_: Any, first: Any, second: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments)

    return _LANES(_LANES, _LANES), code


def _multiply_add(_: Any, first: Any, second: Any, addend: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(fused, arguments)

    return _LANES(_LANES, _LANES, _LANES), code


load: Any = intrinsic(_load)
"""(array, position): from a contiguous float64 array of any shape, counting as if it were flat."""
store: Any = intrinsic(_store)
spread: Any = intrinsic(_spread)
"""One number in every lane."""
last: Any = intrinsic(_last)
with_last: Any = intrinsic(_with_last)
"""(value, other): the value, with the other's last lane."""
total: Any = intrinsic(_total)
"""The sum of the lanes."""
add: Any = intrinsic(_add)
multiply_add: Any = intrinsic(_multiply_add)
