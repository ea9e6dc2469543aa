"""The user's own source files, and which of them a piece of code imports."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.util import find_spec, resolve_name
from itertools import accumulate
from pathlib import Path

_OURS = ("fair_mapf_env", "solvers", "mechanism", "fair_mapf_lab")
_IMPORTERS = ("import_module", "__import__")


def is_users(module: str, file: object) -> bool:
    """Whether `file`, of that module, is the user's source rather than an installed package's."""
    if module.partition(".")[0] in _OURS or not str(file).endswith(".py"):
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(str(file)).parts)
    return not installed and not str(file).startswith(sysconfig.get_path("stdlib"))


def users_file(module: str) -> Path | None:
    """The source of `module` if it is the user's. Looking for it runs none of their code."""
    top, *inner = module.split(".")
    with suppress(ImportError, ValueError):
        spec = find_spec(top)
        files = [getattr(sys.modules.get(module), "__file__", None)]
        if spec is not None and not inner:
            files.append(spec.origin)
        for folder in (spec and spec.submodule_search_locations) or ():
            files += [f"{Path(folder, *inner)}.py", Path(folder, *inner, "__init__.py")]
        for file in files:
            if file and is_users(module, file) and Path(file).is_file():
                return Path(file)
    return None


def imports_in(tree: ast.AST, package: str = "") -> Iterator[str]:
    """Every name that may be a module which `tree` imports, at its top or inside a function."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                parent = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{parent}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(_IMPORTERS):
            yield from (str(a.value) for a in node.args[:1] if isinstance(a, ast.Constant))


def module_digests(names: Iterable[str]) -> dict[str, str]:
    """A digest of each of the user's modules that importing `names` can reach.

    It is of the syntax tree, so comments and layout do not count.
    """
    digests, seen, waiting = {}, {"__main__"}, list(names)
    for name in waiting:
        # Importing a module runs the packages that hold it, too.
        for module in set(accumulate(name.split("."), "{}.{}".format)) - seen:
            seen.add(module)
            if (file := users_file(module)) is not None:
                tree = _parsed(file)
                digests[module] = hashlib.sha256(ast.dump(tree).encode()).hexdigest()[:12]
                package = module if file.stem == "__init__" else module.rpartition(".")[0]
                waiting += imports_in(tree, package)
    return dict(sorted(digests.items()))


def _parsed(file: Path) -> ast.AST:
    content = file.read_bytes()
    try:
        return ast.parse(content)
    except (SyntaxError, ValueError):  # The run that imports it will report that.
        return ast.Constant(content)
