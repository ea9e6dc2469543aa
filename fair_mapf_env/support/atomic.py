"""Output files appear whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fair_mapf_env.errors import FormatError, InputError

FilePath = str | os.PathLike[str]


def as_path(path: FilePath) -> Path:
    """`path` with `~` expanded, or an error if it cannot be a file's name."""
    name = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(name, str) or not name or "\0" in name:
        raise InputError(f"expected the path of a file, not {path!r:.60}")
    return Path(os.path.expanduser(name))


def check_writable(path: FilePath) -> None:
    """Raise the error that writing to `path` would meet. Call it before long work."""
    with _temporary_for(path):
        pass


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Give a temporary path, with the same suffix, that replaces `path` when the block ends.

    If the block raises, `path` stays as it was. A symbolic link is followed, and a file that is
    replaced keeps its permissions.
    """
    with _temporary_for(path) as (temporary, target):
        yield temporary
        if _is_stream(target):
            with temporary.open("rb") as source, target.open("ab") as sink:
                shutil.copyfileobj(source, sink)
            return
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def _is_stream(target: Path) -> bool:
    """Whether `target` is a device or a pipe, which must be written to and never replaced."""
    return target.exists() and not target.is_file()


@contextmanager
def _temporary_for(path: FilePath) -> Iterator[tuple[Path, Path]]:
    target = as_path(path)
    try:
        if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
            raise FormatError(f"cannot write {path}: it is a folder; name a file")
        if target.exists() and not os.access(target, os.W_OK):
            raise FormatError(f"cannot write {path}: it is read-only")
        name = f".{secrets.token_hex(6)}.part{target.suffix}"
        if _is_stream(target):
            folder = Path(tempfile.gettempdir())
        else:
            target = Path(os.path.realpath(target))
            folder = target.parent
        if not folder.is_dir():
            raise FormatError(f"cannot write {path}: the folder {folder} does not exist")
        temporary = folder / name
        temporary.touch(exist_ok=False)
        try:
            yield temporary, target
        finally:
            temporary.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise FormatError(f"cannot write {path}: {error.strerror or error}") from error
