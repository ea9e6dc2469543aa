"""Keeps Ctrl-C during a kernel from crashing the process.

Python runs a signal's handler in the next Python code that it executes. When Numba *boxes* a
kernel's result, turning it into Python objects, it calls Python code: to unpickle the class of an
array, and to construct a named tuple. It does not expect those calls to fail, so if the handler
raises, Numba goes on with a null pointer.

Our kernels are therefore compiled to box their results by C calls alone. The handler then runs
once the kernel has returned. Nobody else's functions are compiled this way.
"""

import signal
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from numba import types
from numba.core.compiler import Compiler
from numba.core.pythonapi import PythonAPI


@contextmanager
def suppress_errors() -> Iterator[None]:
    """Like `suppress(Exception)`, except for what a signal's handler raises, like a timeout."""
    try:
        yield
    except Exception as error:
        handlers = [getattr(signal.getsignal(n), "__code__", None) for n in signal.valid_signals()]
        if any(frame.f_code in handlers for frame, _ in traceback.walk_tb(error.__traceback__)):
            raise


class SignalSafeCompiler(Compiler):
    """Numba's compiler, as a `pipeline_class`, with a `_Boxer` for the result."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        context = self.state.targetctx
        # A subtarget is a copy; the context itself serves every function in the process.
        self.state.targetctx = context.subtarget(get_python_api=partial(_Api, context))


class _Api(PythonAPI):
    def from_native_return(self, kind: Any, value: Any, constants: Any) -> Any:
        return _Boxer(self, constants).from_native_return(kind, value, constants)


class _Boxer(PythonAPI):
    """Takes classes from the kernel's constants, which are unpickled as the kernel is loaded."""

    def __init__(self, api: PythonAPI, constants: Any) -> None:
        super().__init__(api.context, api.builder)
        self._constants = constants

    def _borrowed(self, thing: object) -> Any:
        return self._constants.read_const(self._constants.add_const(thing))

    def serialize_object(self, thing: object) -> object:
        return thing

    def unserialize(self, thing: object) -> Any:
        self.incref(owned := self._borrowed(thing))
        return owned

    def from_native_value(self, kind: Any, value: Any, constants: Any = None) -> Any:
        if not isinstance(kind, (types.NamedTuple, types.NamedUniTuple)):
            return super().from_native_value(kind, value, constants)
        members = super().from_native_value(types.Tuple(kind.types), value, constants)
        new, owner = self._borrowed(tuple.__new__), self._borrowed(kind.instance_class)
        named = self.call_function_objargs(new, [owner, members])
        self.decref(members)
        return named
