"""Importing and using Fair MAPF changes nothing of Python's, or of a library's, for the process."""

import subprocess
import sys

STATE = """
import gc, logging, os, random, signal, sys, types, warnings
import gymnasium, hypothesis, matplotlib.figure, matplotlib.style, pettingzoo, pooch, tqdm, yaml
import numba, numpy as np, PIL.Image

# What the libraries do to themselves on their first use.
numba.njit(lambda: np.zeros(3))()
PIL.Image.init()
LIBRARIES = "numba numpy yaml PIL matplotlib gymnasium pettingzoo hypothesis pooch json pickle"

def functions():
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in LIBRARIES.split():
            classes = [each for each in vars(module).values() if type(each) is type]
            for owner in (module, *classes):
                for key, value in vars(owner).items():
                    if type(value) is types.FunctionType:
                        yield (owner, key), value.__code__

def settings():
    yamls = yaml.SafeLoader, yaml.Loader, yaml.SafeDumper, yaml.Dumper
    yamls += (yaml.CSafeLoader, yaml.CSafeDumper) if yaml.__with_libyaml__ else ()
    listeners = numba.core.event._registered.values()
    found = {
        "Numba's listeners": [each for kind in listeners for each in kind],
        "Numba's settings": [(k, v) for k, v in vars(numba.config).items() if k.isupper()],
        "warnings": (warnings.filters, warnings.showwarning),
        "environment": (dict(os.environ), os.getcwd()),
        "sys.path": sys.path,
        "interpreter": (sys.getrecursionlimit(), sys.excepthook, gc.isenabled()),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "logging": (logging.root.level, logging.root.handlers, pooch.get_logger().level),
        "generators": (random.getstate(), np.random.get_state()),
        "NumPy": (np.geterr(), np.get_printoptions()),
        "PyYAML": [getattr(y, name) for y in yamls for name in dir(y) if name.startswith("yaml_")],
        "Pillow": PIL.Image.MAX_IMAGE_PIXELS,
        "Matplotlib": (dict.copy(matplotlib.rcParams), "matplotlib.pyplot" in sys.modules),
    }
    return {name: repr(value) for name, value in found.items()}

old_functions, old_settings = dict(functions()), settings()
exec(sys.argv[1])
new_functions = dict(functions())
changed = [key for key, _ in old_functions.items() - new_functions.items()]
changed += [name for name, _ in old_settings.items() - settings().items()]
print("changed:", *sorted(map(str, changed)), sep="\\n")
"""
USE = """
import fair_mapf_env as fm, fair_mapf_lab.report, fair_mapf_lab.sweep, mechanism
from fair_mapf_env.environment import run_episode
from fair_mapf_lab.cli import main
from solvers import PlannerPolicy

env = fm.parallel_env("crossing", 2)
run_episode(env, PlannerPolicy(env), seed=0)
PIL.Image.new("L", (4, 4), 255).save("room.png")
for line in (
    "convert --map room.png --agents 2 --out room.yaml",
    "solve room.yaml --gif plan.gif --html plan.html",
    "auction",
    "audit",
    "bench --maps crossing --agents 2 --runs 1 --policies fcfs --workers 1 --out sweep",
):
    assert main(line.split()) == 0, line
"""


def changes(program, folder):
    command = [sys.executable, "-c", STATE, program]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.partition("changed:\n")[2].splitlines()


def test_using_the_packages_leaves_the_process_as_it_was(tmp_path):
    assert changes(USE, tmp_path) == []


def test_a_patched_function_and_a_changed_setting_are_noticed(tmp_path):
    patch = "yaml.dump.__code__ = yaml.load.__code__; PIL.Image.MAX_IMAGE_PIXELS = None"
    function, setting = changes(patch, tmp_path)
    assert ("'dump'" in function, setting) == (True, "Pillow")
