"""A user's code, as bytes for a worker and as a digest that tells when it has changed."""

import functools
import hashlib
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from fair_mapf_env.errors import InputError

Parcel = tuple[bytes, ...]
"""Pickles of one object. The first that loads is used."""

_OURS = ("fair_mapf_env", "solvers", "mechanism", "fair_mapf_lab")
_SCALARS = (str, bytes, int, float, type(None), np.generic, Path)
_DEEPEST = 12


def _is_users(name: str | None) -> bool:
    """Whether a module is the user's own source, which another machine will not have."""
    if name == "__main__":
        return True
    module = sys.modules.get(name or "")
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not name or name.partition(".")[0] in _OURS or not str(file).endswith(".py"):
        return False
    installed = {"site-packages", "dist-packages"} & set(Path(str(file)).parts)
    return not installed and not str(file).startswith(sysconfig.get_path("stdlib"))


def pack(policy: Any, name: str, remote: bool) -> Parcel:
    """Pickle `policy` with the user's modules by name, and with copies of what it uses of them.

    A `remote` worker tries the copies first, since a module of that name may differ there.
    """
    registered = cloudpickle.list_registry_pickle_by_value()
    copied = [sys.modules[m] for m in list(sys.modules) if _is_users(m) and m not in registered]
    copied = list({m.__name__: m for m in copied if m.__name__ in sys.modules}.values())
    pickles, cause = [], None
    for modules in (copied, []) if remote else ([], copied):
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            pickles.append(cloudpickle.dumps(policy))
        except Exception as error:
            cause = error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    if not pickles:
        raise InputError(
            f"the policy {name!r} cannot be sent to a worker: {cause}. "
            "Make what cannot be pickled inside a Factory"
        ) from cause
    return tuple(dict.fromkeys(pickles))


def unpack(parcel: Parcel) -> Any:
    """A fresh copy of what was packed, so that one run's state does not reach the next."""
    try:
        return pickle.loads(parcel[0])
    except Exception:
        if len(parcel) == 1:
            raise
        return unpack(parcel[1:])


def fingerprint(thing: Any) -> str:
    """A digest of the user's code in `thing`, and of the plain data and weights that it holds.

    Unlike a pickle, it is the same in every process, and wherever in its file a function stands.
    """
    digest = hashlib.sha256()
    for part in _parts(thing, ()):
        digest.update(part if isinstance(part, bytes) else repr(part).encode())
    return digest.hexdigest()[:12]


def _parts(thing: Any, within: tuple[int, ...]) -> Iterator[object]:
    if isinstance(thing, _SCALARS):
        yield thing
    elif isinstance(thing, np.ndarray):
        yield thing.shape if thing.dtype.hasobject else thing.tobytes()
    elif id(thing) not in within and len(within) < _DEEPEST:
        yield getattr(thing if callable(thing) else None, "__name__", type(thing).__name__)
        for item in _contents(thing):
            yield from _parts(item, (*within, id(thing)))


def _contents(thing: Any) -> list[Any]:
    if isinstance(thing, (list, tuple)):
        return list(thing)
    if isinstance(thing, (set, frozenset)):
        return sorted(repr(item) for item in thing if isinstance(item, _SCALARS))
    if isinstance(thing, dict):
        return [*thing, *thing.values()]
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, FunctionType):
        return _function_contents(thing)
    if "__wrapped__" in getattr(thing, "__dict__", ()):
        return [thing.__wrapped__]
    if isinstance(thing, type):
        owners = [owner for owner in thing.__mro__ if _is_users(owner.__module__)]
        return [f for owner in owners for f in vars(owner).values() if type(f) is FunctionType]
    if hasattr(type(thing), "state_dict"):
        tensors = [t for t in thing.state_dict().values() if hasattr(t, "cpu")]
        return [type(thing), *(tensor.cpu().double().numpy() for tensor in tensors)]
    if hasattr(type(thing), "predict") and hasattr(thing, "policy"):
        return [thing.policy]
    return (
        [type(thing), getattr(thing, "__dict__", ())] if _is_users(type(thing).__module__) else []
    )


def _function_contents(function: FunctionType) -> list[Any]:
    closed = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has not been assigned yet.
            closed.append(cell.cell_contents)
    if function.__module__ in sys.modules and not _is_users(function.__module__):
        return [function.__module__, closed]
    names: list[str] = []
    codes = [function.__code__]
    for code in codes:
        names += code.co_names
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    # Lists and dicts at the top of a module are left out: they are often caches or logs.
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used = [thing for thing in used if not isinstance(thing, (list, dict, set))]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closed, used]
