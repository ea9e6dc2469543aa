"""A kernel as plain Python that computes what the compiled one does.

Its source alone would not: Numba does all arithmetic on whole numbers in 64 bits, whereas NumPy
keeps an int32 in 32 and Python never overflows. So each operator is rewritten as a call:

>>> _like_numba(operator.lshift)(1, np.int32(40)) == 2**40
True
>>> _like_numba(operator.add)(np.True_, np.True_), _like_numba(operator.mul)(2**62, 2) == -(2**63)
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
_SIGNED = {int, *(np.dtype(code).type for code in np.typecodes["Integer"])}
_WHOLE = _BOOLEAN | _UNSIGNED | _SIGNED
_HALF_RANGE = 2**63
_ORDERED_OTHERWISE = {"random", "set", "argsort", "argpartition", "partition"}
"""Numba draws other numbers than NumPy, and breaks ties in another order unless `kind` is given."""


Operation = Callable[[Any, Any], Any]


def _like_numba(operation: Operation) -> Operation:
    """`operation` by Numba's rules, with a short cut for what kernels do most."""
    signed, index = () if operation in _DIVISIONS else _SIGNED, operator.index

    def operate(left: Any, right: Any) -> Any:
        if type(left) in signed and type(right) in signed:
            exact = operation(index(left), index(right))
            if exact.bit_length() < 64:
                return exact
        return _operate(operation, left, right)

    return operate


def _operate(operation: Operation, left: Any, right: Any) -> Any:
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
    return (exact + _HALF_RANGE) % 2**64 - _HALF_RANGE


def _invert(value: Any) -> Any:
    return not value if type(value) in _BOOLEAN else ~value


def _trailing_zeros(bits: Any) -> int:
    return (int(bits) & -int(bits)).bit_length() - 1 if bits else 64


_INTRINSICS = {"trailing_zeros": _trailing_zeros}
"""Python for the machine instructions that kernels use, by name."""


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


def _operation(prefix: str, op: ast.operator, left: ast.expr, right: ast.expr) -> ast.Call:
    return _call(f"__{prefix}{_OPERATORS[type(op)]}__", left, right)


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
        if names.isdisjoint(("np", "len", "range", "min", "max", "abs")):
            node.func = ast.Subscript(ast.Name("__functions", ast.Load()), node.func, ast.Load())
        return node

    def visit_For(self, node: ast.For | ast.While) -> ast.stmt:
        self.generic_visit(node)
        node.body.insert(0, ast.Expr(_call("__turn")))
        return node

    visit_While = visit_For


class Interpreter(dict[Any, Any]):
    """`interpreter[kernel]` is a Python function that calls `on_turn()` in each turn of a loop.

    Any other callable stands for itself.
    """

    def __init__(self, on_turn: Callable[[], None]) -> None:
        names = [f"__{prefix}{name}__" for name in _OPERATORS.values() for prefix in ("", "i")]
        self._helpers: dict[str, Any] = {n: _like_numba(getattr(operator, n)) for n in names}
        self._helpers |= {"__invert": _invert, "__functions": self, "__turn": on_turn}

    def __missing__(self, callee: Any) -> Any:
        if not is_jitted(callee):
            return _INTRINSICS.get(getattr(callee, "__name__", ""), callee)
        return self.setdefault(callee, self._rewritten(callee.py_func))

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
