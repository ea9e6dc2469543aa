"""A kernel as plain Python that computes what the compiled one does.

Its source alone would not: Numba does all arithmetic on whole numbers in 64 bits, whereas NumPy
keeps an int32 in 32 and Python never overflows. So each operator is rewritten as a call:

>>> import operator
>>> _operate(operator.lshift, 1, np.int32(40)) == 2**40
True
>>> _operate(operator.add, np.True_, np.True_), _operate(operator.mul, 2**62, 2) == -(2**63)
(2, True)

Whatever cannot be matched raises an exception, and the caller falls back on the compiler.
"""

import ast
import inspect
import operator
import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import is_jitted

_OPERATORS = {
    **{ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Pow: "pow", ast.Div: "truediv"},
    **{ast.FloorDiv: "floordiv", ast.Mod: "mod", ast.LShift: "lshift", ast.RShift: "rshift"},
    **{ast.BitAnd: "and", ast.BitOr: "or", ast.BitXor: "xor"},
}
_SHIFTS = {operator.lshift, operator.rshift, operator.ilshift, operator.irshift}
_LOGICAL = {operator.and_, operator.or_, operator.xor, operator.iand, operator.ior, operator.ixor}
_DIVISIONS = {operator.truediv, operator.itruediv}
_BOOLEAN = {bool, np.bool_}
_UNSIGNED = {np.dtype(code).type for code in np.typecodes["UnsignedInteger"]}
_WHOLE = {int, *_BOOLEAN, *(np.dtype(code).type for code in np.typecodes["AllInteger"])}
_HALF_RANGE = 2**63
_ORDERED_OTHERWISE = {"random", "set", "argsort", "argpartition", "partition"}
"""Numba draws other numbers than NumPy, and breaks ties in another order unless `kind` is given."""


def _operate(operation: Callable[[Any, Any], Any], left: Any, right: Any) -> Any:
    first, second = type(left), type(right)
    if first is np.float32 or second is np.float32:
        raise NotImplementedError("Numba and NumPy round float32 at different points")
    if operation in _DIVISIONS and first is not np.ndarray:
        return operation(np.float64(left), right)  # Dividing by 0 is no error in a kernel.
    if first not in _WHOLE or second not in _WHOLE:
        return operation(left, right)
    if first in _BOOLEAN and second in _BOOLEAN and operation in _LOGICAL:
        return operation(left, right)
    exact = operation(int(left), int(right))
    if first in _UNSIGNED and (second in _UNSIGNED or operation in _SHIFTS):
        return np.uint64(exact % 2**64)
    return exact if abs(exact) < _HALF_RANGE else (exact + _HALF_RANGE) % 2**64 - _HALF_RANGE


def _invert(value: Any) -> Any:
    return not value if type(value) in _BOOLEAN else ~value


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _operation(prefix: str, op: ast.operator, left: ast.expr, right: ast.expr) -> ast.Call:
    name = f"__{prefix}{_OPERATORS[type(op)]}__"
    return _call("__operate", ast.Name(name, ast.Load()), left, right)


class _Rewriter(ast.NodeTransformer):
    """Sends operators, calls and each turn of a loop through the helpers of an `Interpreter`."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        return _operation("", node.op, self.visit(node.left), self.visit(node.right))

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.target, ast.Name):
            return node  # An array's element is cut to the array's width either way.
        before = ast.Name(node.target.id, ast.Load())
        return ast.Assign([node.target], _operation("i", node.op, before, node.value))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        return _call("__invert", node.operand) if isinstance(node.op, ast.Invert) else node

    def visit_Call(self, node: ast.Call) -> ast.expr:
        names = set(ast.unparse(node.func).split("."))
        if names & _ORDERED_OTHERWISE and all(given.arg != "kind" for given in node.keywords):
            raise NotImplementedError(f"Numba has its own {ast.unparse(node.func)}")
        self.generic_visit(node)
        node.func = _call("__callee", node.func)
        return node

    def visit_For(self, node: ast.For | ast.While) -> ast.stmt:
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(_call("__turn")))
        return node

    visit_While = visit_For


class Interpreter:
    """Makes kernels into Python functions that call `on_turn()` in every turn of every loop."""

    def __init__(self, on_turn: Callable[[], None]) -> None:
        self._functions: dict[Any, Any] = {}
        names = [f"__{prefix}{name}__" for name in _OPERATORS.values() for prefix in ("", "i")]
        self._helpers = {name: getattr(operator, name) for name in names}
        self._helpers |= {"__operate": _operate, "__invert": _invert}
        self._helpers |= {"__callee": self.function, "__turn": on_turn}

    def function(self, callee: Any) -> Any:
        """The Python form of `callee` if it is a kernel, and otherwise `callee` itself."""
        if not is_jitted(callee):
            return callee
        if callee not in self._functions:
            self._functions[callee] = self._rewritten(callee.py_func)
        return self._functions[callee]

    def _rewritten(self, function: Any) -> Any:
        tree: Any = ast.parse(textwrap.dedent(inspect.getsource(function)))
        definition, rewriter = tree.body[0], _Rewriter()
        definition.decorator_list = []
        definition.body = [rewriter.visit(statement) for statement in definition.body]
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        closed = dict(zip(function.__code__.co_freevars, cells, strict=True))
        namespace = function.__globals__ | closed | self._helpers
        exec(compile(ast.fix_missing_locations(tree), function.__name__, "exec"), namespace)
        return namespace[definition.name]
