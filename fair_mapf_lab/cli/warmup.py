"""`fair-mapf warmup`: compile every kernel now, as for a container's image or a cluster."""

import argparse
import os
import time

from fair_mapf_env.support import compilers
from fair_mapf_env.support.jit import KERNELS
from fair_mapf_lab.cli.options import add_json_argument
from fair_mapf_lab.cli.output import one_line, print_json
from fair_mapf_lab.warmup import PARTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_json_argument(parser)


def run(args: argparse.Namespace) -> int:
    began = time.perf_counter()
    ready_at = compilers.store([part for group in PARTS.values() for part in group])
    seconds = {name: max(map(ready_at.__getitem__, group)) - began for name, group in PARTS.items()}
    files = {cache: cache.files() for cache in KERNELS.values()}
    if not files:
        raise OSError("nothing was compiled; is NUMBA_DISABLE_JIT set?")
    used = [cache for kernel, cache in KERNELS.items() if kernel.signatures]
    if unsaved := [cache for cache in used if not files[cache]]:
        raise OSError(
            f"{len(unsaved)} compiled kernels could not be stored in {unsaved[0].cache_path}; set "
            "NUMBA_CACHE_DIR to a folder that can be written, now and in later runs"
        )
    folder = os.path.commonpath([each[0].absolute().parent for each in files.values() if each])
    if args.json:
        print_json("warmup", {"seconds": seconds, "folder": folder})
    else:
        print(f"the kernels are compiled, and stored under {one_line(folder)}")
    return 0
