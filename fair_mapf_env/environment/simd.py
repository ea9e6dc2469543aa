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

LANES = 8


def mark_below(out: np.ndarray, at: int, numbers: np.ndarray, first: int, bound: int) -> None:
    """Write to `out`, from `at` on, which of the `LANES` `numbers` from `first` are below `bound`.

    Both arrays are contiguous: `out` of float32, and `numbers` of an unsigned type. Kernels check
    no index, so both must have room for all the lanes.

    >>> out = np.zeros(9, np.float32)
    >>> mark_below(out, 1, np.arange(10, dtype=np.uint8), 2, 5)
    >>> out.astype(int).tolist()
    [0, 1, 1, 1, 0, 0, 0, 0, 0]
    """
    out[at : at + LANES] = numbers[first : first + LANES] < bound


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    def lanes_at(array: int, index: int) -> Any:
        data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
        entry = context.get_data_type(signature.args[array].dtype)
        address = builder.gep(data, [arguments[index]])
        return builder.bitcast(address, ir.VectorType(entry, LANES).as_pointer())

    numbers = builder.load(lanes_at(2, 3), align=1)
    bounds = ir.Constant(numbers.type, None)
    for lane in range(LANES):
        bounds = builder.insert_element(bounds, arguments[4], ir.IntType(32)(lane))
    is_below = builder.icmp_unsigned("<", numbers, bounds)
    marks = builder.uitofp(is_below, ir.VectorType(ir.FloatType(), LANES))
    builder.store(marks, lanes_at(0, 1), align=1)


@intrinsic
def _in_vectors(context: Any, out: Any, at: Any, numbers: Any, first: Any, bound: Any) -> Any:
    return types.void(out, types.intp, numbers, types.intp, numbers.dtype), _emit


@overload(mark_below)
def _compiled(out: Any, at: Any, numbers: Any, first: Any, bound: Any) -> Callable[..., None]:
    def in_kernels(out: Any, at: Any, numbers: Any, first: Any, bound: Any) -> None:
        _in_vectors(out, at, numbers, first, bound)  # type: ignore[call-arg]

    return in_kernels
