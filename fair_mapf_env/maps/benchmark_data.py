"""The MovingAI benchmark's maps and scenarios, in a user's folder. Only `fetch` downloads."""

import os
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

from fair_mapf_env.errors import FormatError, check_type, true_or_false
from fair_mapf_env.maps.generators import NAMES
from fair_mapf_env.support.atomic import FilePath, as_path, replacing

URL = "https://movingai.com/benchmarks/mapf/"
ARCHIVES = {
    "mapf-map.zip": "9da2e4c5ce03aa4e063b3a283ce874590b36cc4f31a297fe7ecb00d105abf288",
    "mapf-scen-random.zip": "20b7838f7a51f13e90a63ee138e9435fb4e41b0381becbc7313b7d3a7d859276",
    "mapf-scen-even.zip": "249896aaf15ef2d9beb378f954f0b7ca17189c6dec1b76a78965bbdbe714ad75",
}
# Where the files are after `fetch`, or after unpacking the archives by hand.
_SUBFOLDERS = ("", "mapf-map", "scen-random", "scen-even")
_TIMEOUT_SECONDS = 30


def data_folder() -> Path:
    """The folder that `FAIR_MAPF_DATA` names, or else one in the user's cache."""
    if named := os.environ.get("FAIR_MAPF_DATA"):
        return as_path(named)
    import pooch

    return Path(pooch.os_cache("fair-mapf"))


def names(suffix: str) -> list[str]:
    """The names of the maps (`.map`) or scenarios (`.scen`) that the folder has."""
    folder = data_folder()
    return sorted({file.stem for sub in _SUBFOLDERS for file in (folder / sub).glob(f"*{suffix}")})


def is_users_own(name: str) -> bool:
    """Whether a file here, or a map in the folder that `FAIR_MAPF_DATA` names, has that name."""
    return os.path.isfile(name) or ("FAIR_MAPF_DATA" in os.environ and name in names(".map"))


def locate(name_or_path: FilePath, suffix: str) -> FilePath:
    """`name_or_path` if there is such a file, or else the benchmark's file of that name."""
    path = as_path(name_or_path)
    if len(path.parts) != 1 or (os.path.exists(path) and not os.path.isdir(path)):
        return name_or_path
    folder = data_folder()
    for subfolder in _SUBFOLDERS:
        found = folder / subfolder / (path.name.removesuffix(suffix) + suffix)
        if os.path.isfile(found):
            return found
    built_in = f". The built-in maps are {NAMES}" if suffix == ".map" else ""
    raise FormatError(
        f"{name_or_path}: no such file here or in {folder}; for the MovingAI benchmark, run "
        f"'fair-mapf data fetch' or set FAIR_MAPF_DATA to a folder that has it{built_in}"
    )


def fetch(url: str = URL, progress: bool = False) -> Path:
    """Download the archives from under `url`, check their hashes, and unpack them.

    An archive that is already there with the right hash is kept. Returns the folder.
    """
    import pooch

    check_type(url, str, "url", "an address")
    progress = true_or_false(progress, "progress")
    folder = data_folder()
    for name, digest in ARCHIVES.items():
        address = f"{url.rstrip('/')}/{name}"
        archive = folder / name
        # pooch.retrieve would log each step, and its logger is not ours to silence.
        download = pooch.HTTPDownloader(progressbar=progress, timeout=_TIMEOUT_SECONDS)
        try:
            if not archive.is_file() or pooch.file_hash(archive) != digest:
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as scratch:
                    download(address, part := Path(scratch, name), None)
                    if (found := pooch.file_hash(part)) != digest:
                        raise ValueError(f"its SHA256 hash {found} does not match {digest}")
                    part.replace(archive)
        except (OSError, ValueError) as error:
            raise FormatError(
                f"cannot fetch {address}: {str(error).rstrip('.')}. "
                f"You can also put the archive in {folder} yourself and fetch again"
            ) from error
        _unpack(archive, folder)
    return folder


def _unpack(archive: Path, folder: Path) -> None:
    with zipfile.ZipFile(archive) as members:
        for member in members.infolist():
            name = PurePosixPath(member.filename).name
            target = folder / name
            if name.startswith(".") or target.suffix not in (".map", ".scen"):
                continue
            data = members.read(member)
            if not target.is_file() or target.read_bytes() != data:
                with replacing(target) as temporary:
                    temporary.write_bytes(data)
