"""One comparison of eight numbers at once, which is nearly all the work of an observation.

A row of a window is too short for the compiler to turn its loop into vector instructions, so
they are spelled out here, through Numba's extension interface.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload

SIMD_WIDTH = 8


def mark_below(out: np.ndarray, at: int, numbers: np.ndarray, first: int, bound: int) -> None:
    """Write to `out`, from `at` on, which `SIMD_WIDTH` `numbers` from `first` are below `bound`.

    Both arrays are contiguous: `out` of float32, and `numbers` of an unsigned type. Kernels check
    no index, so both must have room for that many.

    >>> out = np.zeros(9, np.float32)
    >>> mark_below(out, 1, np.arange(10, dtype=np.uint8), 2, 5)
    >>> out.astype(int).tolist()
    [0, 1, 1, 1, 0, 0, 0, 0, 0]
    """
    out[at : at + SIMD_WIDTH] = numbers[first : first + SIMD_WIDTH] < bound


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    def vector_at(array: int, index: int) -> Any:
        data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
        entry = context.get_data_type(signature.args[array].dtype)
        address = builder.gep(data, [arguments[index]])
        return builder.bitcast(address, ir.VectorType(entry, SIMD_WIDTH).as_pointer())

    numbers = builder.load(vector_at(2, 3), align=1)
    bounds = ir.Constant(numbers.type, None)
    for place in range(SIMD_WIDTH):
        bounds = builder.insert_element(bounds, arguments[4], ir.IntType(32)(place))
    is_below = builder.icmp_unsigned("<", numbers, bounds)
    marks = builder.uitofp(is_below, ir.VectorType(ir.FloatType(), SIMD_WIDTH))
    builder.store(marks, vector_at(0, 1), align=1)


@intrinsic
def _in_vectors(context: Any, out: Any, at: Any, numbers: Any, first: Any, bound: Any) -> Any:
    return types.void(out, types.intp, numbers, types.intp, numbers.dtype), _emit


@overload(mark_below)
def _compiled(out: Any, at: Any, numbers: Any, first: Any, bound: Any) -> Callable[..., None]:
    def in_kernels(out: Any, at: Any, numbers: Any, first: Any, bound: Any) -> None:
        _in_vectors(out, at, numbers, first, bound)  # type: ignore[call-arg]

    return in_kernels
