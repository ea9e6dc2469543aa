"""Compiled kernels on disk, in place of Numba's own cache.

Each kernel has a file for each signature, named after all that went into its machine code and
headed by a checksum. So a stale or damaged file is never loaded, processes may share a folder, and
a folder that cannot be written is still read. Whatever goes wrong, the kernel is compiled anew.
"""

import hashlib
import os
import pickle
import secrets
import sys
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np

from fair_mapf_env.support.interrupts import suppress_errors
from fair_mapf_env.support.kernel_stamp import digest, stamp

_SUFFIX = ".nbc"
_CHECKSUM_BYTES = 32
_VERSION = 2
"""Goes up when the same source is compiled or stored differently, as by an edit to `interrupts`."""


class KernelCache:
    """The files of one kernel. Numba calls `load_overload` and `save_overload`."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._function = kernel, kernel.py_func
        self._family = f"{self._function.__module__}.{self._function.__name__}.{_toolchain()}."

    @cached_property
    def folders(self) -> list[Path]:
        """Where to look, and to write if possible: the usual place, then Numba's choice."""
        folders = []
        if not os.environ.get("NUMBA_CACHE_LOCATOR_CLASSES"):
            chosen = getattr(numba.config, "CACHE_DIR", "")
            beside = Path(self._function.__code__.co_filename).with_name("__pycache__")
            folders.append(Path(chosen, "fair-mapf") if chosen else beside)
        with suppress_errors():  # As when Numba finds no folder that it can write to.
            theirs: Any = numba.njit(cache=True)(self._function)
            folders.append(Path(theirs.stats.cache_path))
        return folders

    @property
    def cache_path(self) -> str | None:
        return str(self.folders[0]) if self.folders else None

    @cached_property
    def _prefix(self) -> str:
        return f"{self._family}{stamp(self._kernel)}."

    def files(self) -> list[Path]:
        """What is stored of the kernel as it is now, for any signature."""
        return [file for f in self.folders for file in f.glob(f"{self._prefix}*{_SUFFIX}")]

    def file_name(self, signature: Any) -> str:
        """The name of the file for `signature` on this processor."""
        processor = self._kernel.targetctx.codegen().magic_tuple()
        return f"{self._prefix}{digest(_spelled(signature), processor)}{_SUFFIX}"

    def holds(self, signature: Any) -> bool:
        """Whether there is such a file."""
        name = self.file_name(signature)
        return any(os.path.exists(folder / name) for folder in self.folders)

    def writable_folder(self) -> Path | None:
        """Where the kernel would be stored, if anywhere."""
        for folder in self.folders:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                if os.access(folder, os.W_OK):
                    return folder
        return None

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The stored kernel for `signature` on this processor, or None."""
        for folder in self.folders:
            with suppress_errors():
                context.refresh()
                content = (folder / self.file_name(signature)).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(payload).digest() == checksum:
                    rebuild = numba.core.compiler.CompileResult._rebuild
                    return rebuild(context, *pickle.loads(payload))
        announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a kernel in the first folder that takes it."""
        for folder in self.folders:
            with suppress_errors():
                # Such code holds addresses that mean nothing in another process.
                if not compiled.library.has_dynamic_globals and not compiled.lifted:
                    payload = numba.core.serialize.dumps(compiled._reduce())
                    file = folder / self.file_name(signature)
                    _write(file, hashlib.sha256(payload).digest() + payload)
                    self._remove_outdated(folder)
                return

    def _remove_outdated(self, folder: Path) -> None:
        """Remove what this toolchain made of the kernel's earlier code."""
        # Any other folder may serve several versions of the project at once.
        if folder.name == "__pycache__":
            for file in folder.glob(f"{self._family}*{_SUFFIX}"):
                if not file.name.startswith(self._prefix):
                    file.unlink(missing_ok=True)

    def flush(self) -> None:
        """Forget the kernel, as its `recompile` asks."""
        for file in self.files():
            with suppress(OSError):
                file.unlink()


def attach(kernel: Any) -> KernelCache:
    """Have Numba load and store `kernel` through a `KernelCache`, and return that."""
    cache = KernelCache(kernel)
    if hasattr(getattr(kernel, "_cache", None), "load_overload"):
        kernel._cache = cache
    return cache


def _toolchain() -> str:
    """A digest of what turns source into machine code. Several may take turns on one checkout."""
    python = sys.implementation.cache_tag, *sys.version_info, sys.flags.optimize
    switches = [str(getattr(numba.config, name, None)) for name in ("BOUNDSCHECK", "OPT")]
    return digest(_VERSION, python, numba.__version__, np.__version__, switches)


@cache  # So that it is said once.
def announce_compiling() -> None:
    """Tell the user what the wait is for."""
    notice = "compiling kernels for this and later runs; fair_mapf_env.warm_up() does so beforehand"
    print(f"fair-mapf: {notice}", file=sys.stderr, flush=True)


def _spelled(kind: Any) -> object:
    """A signature or type in full: the name of a named tuple's type leaves out its fields."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    owner = getattr(kind, "instance_class", None)
    name = None if isinstance(kind, tuple) else str(kind)
    return name, str(owner), getattr(owner, "_fields", None), *map(_spelled, members)


def _write(file: Path, content: bytes) -> None:
    """Put `content` there in one step, since another process may be reading."""
    file.parent.mkdir(parents=True, exist_ok=True)
    temporary = file.with_name(f"{secrets.token_hex(8)}.part")
    try:
        temporary.write_bytes(content)
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)
