"""A user's policy as bytes for a worker, which may not have the user's files."""

import pickle
import sys
from types import ModuleType
from typing import Any

import cloudpickle

from fair_mapf_env.errors import InputError
from fair_mapf_lab.sweep.sources import is_users

Parcel = tuple[bytes, ...]
"""Pickles of one object. The first that loads is used."""


def _users_modules() -> set[ModuleType]:
    """Those that have been imported, unless the user has told cloudpickle of them already."""
    registered = cloudpickle.list_registry_pickle_by_value()
    return {
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
        and is_users(name, vars(module).get("__file__"))
        and module.__name__ == name
        and name not in registered
    }


def pack(policy: Any, name: str, remote: bool) -> Parcel:
    """Pickle `policy` with the user's modules by name, and with copies of what it uses of them.

    A `remote` worker tries the copies first, since a module of that name may differ there.
    """
    copied, pickles, cause = list(_users_modules()), [], None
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
