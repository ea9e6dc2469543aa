"""Keeps Ctrl-C during a kernel from crashing the process.

Python raises a pending `KeyboardInterrupt` in the next Python code that runs. After a kernel,
that is a function through which Numba looks up the class of the array to return. Numba does not
expect it to fail, and goes on with a null pointer.

So that function gets a body in which Python never looks for signals, and the interrupt surfaces
once the kernel has returned. Rebinding its name would not do: Numba keeps the function itself from
the first time that any compiled code, the user's too, returned an array.

The constructor of a named tuple is Python as well. Numba survives an interrupt there, unless the
named tuple is a part of what the kernel returns.
"""

import dis
import functools
import pickle
import sys
from typing import Any

_AFTER_YIELD_FROM = 2
"""The argument with which RESUME, a function's first instruction, skips the check for signals."""


class _Unpickled:
    # Python checks for signals after a call but not after a subscript, and all of this is C.
    __getitem__ = staticmethod(functools.cache(pickle.loads))


def _look_up(address: int, bytedata: bytes, hashed: bytes, unpickled: Any = _Unpickled()) -> Any:  # noqa: B008
    return unpickled[bytedata]


def guard_returns() -> None:
    """Give Numba's look-up the body of `_look_up`, if Numba and Python are as described above."""
    theirs: Any = getattr(sys.modules.get("numba.core.serialize"), "_numba_unpickle", None)
    if not hasattr(theirs, "__code__") or theirs.__closure__:
        return
    old, new = theirs.__code__, _look_up.__code__
    first, _, *rest = new.co_code
    if old.co_varnames[: old.co_argcount] == new.co_varnames[:3] and dis.opname[first] == "RESUME":
        theirs.__defaults__ = _look_up.__defaults__
        theirs.__code__ = new.replace(co_code=bytes([first, _AFTER_YIELD_FROM, *rest]))
