"""The suite shares its kernels on disk, so warmup is judged by what a new process has loaded."""

import json
import subprocess
import sys

import pytest

import fair_mapf_env as fm

SCRIPT = """
import importlib, json, pkgutil, sys
import fair_mapf_env as fm
from fair_mapf_env.support.jit import KERNELS
from fair_mapf_env.support.kernel_stamp import compiled_into, stamp
from fair_mapf_lab.cli import main

def name(kernel):  # With the stamp, since one function may make several kernels.
    return f"{kernel.__module__}.{kernel.__qualname__} {stamp(kernel)}"

def loaded():
    return {f"{name(kernel)} {each}" for kernel in KERNELS for each in kernel.signatures}

fm.warm_up()
warm = loaded()
assert main(["warmup", "--json"]) == 0
reached = {callee for kernel in KERNELS if kernel.signatures for callee in compiled_into(kernel)}
for package in ("fair_mapf_env", "solvers", "mechanism", "fair_mapf_lab"):
    for module in pkgutil.walk_packages(sys.modules[package].__path__, f"{package}."):
        if not module.name.endswith((".sb3", ".__main__")):
            importlib.import_module(module.name)
for line in sys.argv[1:]:
    assert main(line.split()) == 0, line
unreached = [name(kernel) for kernel in KERNELS if kernel not in reached]
with open("missed.json", "w") as file:
    json.dump({"kernels": unreached, "signatures": sorted(loaded() - warm)}, file)
"""
LATER_WORK = [
    *(
        f"{work} --rules {rules}"
        for rules in ("garage", "vanish", "classic")
        for work in (
            "solve --map bridge --agents 5 --objective leximin_delay --time-limit 1",
            "solve --map empty-16-16 --agents 60 --solver fair-lns --iterations 20",
            "auction --map empty-3-3 --agents 3 --seed 2",
        )
    ),
    "solve --map bridge --agents 4 --epsilon 0.5 --time-limit 1",
    "solve --map bridge --agents 9 --opt-out --time-limit 1",
    "solve --map bridge --rate 0.3 --duration 20 --online",
    "auction --map bridge --agents 5 --objective leximin",
    "auction --map bridge --agents 5 --payment clarke",
    "auction --map bridge --agents 9 --payment sampled",
    "auction --map bridge --agents 9 --payment priority --order fair",
    "auction --map bridge --rate 0.3 --duration 20 --online",
    "audit",
]


def test_warmup_reaches_every_kernel_and_later_work_needs_no_other_signature(tmp_path):
    command = [sys.executable, "-c", SCRIPT, *LATER_WORK]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "missed.json").read_text()) == {"kernels": [], "signatures": []}


def test_warmup_fails_if_nothing_can_be_stored(run, monkeypatch):
    run("solve crossing.json")
    monkeypatch.setattr("fair_mapf_lab.cli.warmup.PARTS", {})
    monkeypatch.setattr("fair_mapf_env.support.kernel_cache.KernelCache.files", lambda _: [])
    status, _, error = run("warmup")
    assert (status, "NUMBA_CACHE_DIR" in error) == (2, True)


def test_an_unknown_subject_is_refused_with_the_known_ones():
    with pytest.raises(fm.InputError, match="'solvers'; use planners, "):
        fm.warm_up("solvers")
