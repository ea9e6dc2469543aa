"""A digest of all that is compiled into a kernel.

Numba builds a kernel's callees and global constants into its machine code, but notices a change
only in the kernel's own file. A stamp covers them, wherever they are defined.
"""

import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted

_LIBRARIES = {"numba", "numpy", "llvmlite", *sys.stdlib_module_names}


def digest(*parts: object) -> str:
    """Sixteen hexadecimal digits that tell `parts` from others."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def stamp(kernel: Any) -> str:
    """Changes with the code of `kernel`, of all that it calls, and the constants that they read."""
    return digest(*(_inspected(function)[0] for function in compiled_into(kernel)))


def compiled_into(kernel: Any) -> list[Any]:
    """`kernel`, and the functions of ours that it calls directly or through others."""
    reached = [kernel]
    for function in reached:
        reached += [callee for callee in _inspected(function)[1] if callee not in reached]
    return reached


@cache
def _inspected(function: Any) -> tuple[str, list[Any]]:
    """The digest of one function alone, and the functions that it names."""
    plain = getattr(function, "__wrapped__", function)
    codes = [plain.__code__]
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    names = [name for code in codes for name in code.co_names]
    used = [
        *_named(plain.__globals__, names),
        *(cell.cell_contents for cell in plain.__closure__ or ()),
        *(plain.__defaults__ or ()),
    ]
    bodies = [
        (code.co_code, [_described(c) for c in code.co_consts if c is not plain.__doc__])
        for code in codes
    ]
    options = sorted(function.targetoptions.items()) if is_jitted(function) else None
    own = digest(bodies, names, options, *map(_described, used))
    return own, list(dict.fromkeys(filter(_is_compiled_in, used)))


def _named(namespace: dict[str, Any], names: list[str]) -> Iterator[Any]:
    """What `names` stand for in `namespace`, and in the modules that they lead to."""
    namespaces = [namespace]
    for found in (space[name] for space in namespaces for name in names if name in space):
        if not isinstance(found, ModuleType):
            yield found
        elif not _is_library(found.__name__) and all(vars(found) is not s for s in namespaces):
            namespaces.append(vars(found))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _is_compiled_in(thing: Any) -> bool:
    plain = getattr(thing, "__wrapped__", thing)
    return isinstance(plain, FunctionType) and not _is_library(plain.__module__)


def _described(thing: Any) -> object:
    """`thing` in a form whose `repr` is the same in every process."""
    if isinstance(thing, np.ndarray):
        return thing.dtype.str, thing.shape, thing.tobytes()
    if isinstance(thing, tuple):
        return _described(type(thing)), *map(_described, thing)
    if isinstance(thing, frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, (int, float, str, bytes, np.generic, np.dtype, slice)):
        return repr(thing)
    name = getattr(thing, "__qualname__", type(thing).__qualname__)
    extras = ("__module__", "_fields", "_field_defaults", "__members__")
    return name, *(getattr(thing, extra, None) for extra in extras)
