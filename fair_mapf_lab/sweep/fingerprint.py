"""Tells whether a user's policy has changed since a sweep began.

It is taken function by function, since the call of `bench` stands in the same script or notebook
and may change. Any other module that it leans on counts whole: see `sources`. Unlike a pickle, the
digest is the same in every process.
"""

import ast
import hashlib
import inspect
import linecache
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from fair_mapf_lab.sweep.sources import imports_in, users_file

_SCALARS = (str, bytes, int, float, type(None), np.generic, Path)
_DEEPEST = 12


class Fingerprint:
    """What can be seen of the user's code in `thing`, and of the plain data and weights it holds.

    Attributes:
        digest: Of the data, and of the source of the functions that it reaches.
        imports: The modules that it is defined in or names, for `module_digests`.
        is_whole: False if a function has no source to read, as after `exec` or at a prompt.
    """

    def __init__(self, thing: Any) -> None:
        self.imports: set[str] = set()
        self.is_whole = True
        self._hash = hashlib.sha256()
        self._add(thing, ())
        self.digest = self._hash.hexdigest()[:12]

    def _add(self, thing: Any, within: tuple[int, ...]) -> None:
        if isinstance(thing, _SCALARS):
            self._hash.update(repr(thing).encode())
        elif isinstance(thing, np.ndarray):
            self._hash.update(b"" if thing.dtype.hasobject else thing.tobytes())
        elif id(thing) not in within and len(within) < _DEEPEST:
            name = getattr(thing if callable(thing) else None, "__name__", type(thing).__name__)
            for part in (name, *self._parts(thing)):
                self._add(part, (*within, id(thing)))

    def _parts(self, thing: Any) -> list[Any]:
        match thing:
            case list() | tuple():
                return list(thing)
            case set() | frozenset():
                return sorted(repr(item) for item in thing if isinstance(item, _SCALARS))
            case dict():
                return [*thing, *thing.values()]
            case partial():
                return [thing.func, thing.args, thing.keywords]
            case MethodType():
                return [thing.__func__, thing.__self__]
            case staticmethod() | classmethod():
                return [thing.__func__]
            case property():
                return [thing.fget]
            case FunctionType():
                return self._function_parts(thing)
            case ModuleType():
                self.imports.add(thing.__name__)
                return []
            case type():
                owners = [owner for owner in thing.__mro__ if self._is_users(owner.__module__)]
                written = (item for owner in owners for item in vars(owner).items())
                return [part for name, part in written if name[:2] != "__" or callable(part)]
        if "__wrapped__" in getattr(thing, "__dict__", ()):
            return [thing.__wrapped__]
        if hasattr(type(thing), "state_dict"):
            tensors = [t for t in thing.state_dict().values() if hasattr(t, "cpu")]
            return [type(thing), *(tensor.cpu().double().numpy() for tensor in tensors)]
        if hasattr(type(thing), "predict") and hasattr(thing, "policy"):
            return [thing.policy]
        is_users = self._is_users(type(thing).__module__)
        return [type(thing), getattr(thing, "__dict__", ())] if is_users else []

    def _is_users(self, module: str) -> bool:
        self.imports.add(module)
        return module == "__main__" or users_file(module) is not None

    def _function_parts(self, function: FunctionType) -> list[Any]:
        parts: list[Any] = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # The variable has not been assigned yet.
                parts.append(cell.cell_contents)
        module = function.__module__ or "__main__"
        if not self._is_users(module):
            return parts
        codes = [function.__code__]
        for code in codes:
            codes += filter(inspect.iscode, code.co_consts)
        names = [name for code in codes for name in code.co_names if name in function.__globals__]
        used = [function.__globals__[name] for name in names]
        if module != "__main__":
            # A module's lists and dicts are often caches or logs, and its source sets them up.
            used = [thing for thing in used if not isinstance(thing, (list, dict, set))]
        return [
            *parts,
            self._source(function),
            function.__defaults__,
            function.__kwdefaults__,
            used,
        ]

    def _source(self, function: FunctionType) -> list[str]:
        code, found = function.__code__, []
        linecache.checkcache(code.co_filename)
        with suppress(SyntaxError):
            for node in _definitions("".join(linecache.getlines(code.co_filename))):
                first = [*getattr(node, "decorator_list", ()), node][0]
                found += [node] * (first.lineno == code.co_firstlineno)
        # The methods that a dataclass writes have no source, and need none.
        self.is_whole &= bool(found) or code.co_qualname.startswith("__create_fn__")
        for node in found:
            self.imports.update(imports_in(node), _submodules_in(node, function.__globals__))
        return list(map(ast.dump, found))


@lru_cache(maxsize=16)
def _definitions(text: str) -> list[ast.FunctionDef | ast.Lambda]:
    return [n for n in ast.walk(ast.parse(text)) if isinstance(n, (ast.FunctionDef, ast.Lambda))]


def _submodules_in(tree: ast.AST, namespace: dict[str, Any]) -> Iterator[str]:
    """The dotted names in `tree` that begin with a module, as after `import crew.tuning`."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            first, _, rest = ast.unparse(node).partition(".")
            if isinstance(module := namespace.get(first), ModuleType):
                yield f"{module.__name__}.{rest}"
