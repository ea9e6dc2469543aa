"""A sweep that resumes notices that the user's code has changed."""

import importlib
import linecache
import sys

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_lab.records.store import open_store
from fair_mapf_lab.sweep.design import lay_out
from fair_mapf_lab.sweep.fingerprint import Fingerprint

FILES = {
    "crew/__init__.py": "",
    "crew/tuning.py": "from .tables import MOVES",
    "crew/tables.py": "MOVES = [1, 2]",
    "unrelated.py": "MOVES = [1, 2]",
}
WAYS_TO_IMPORT = [
    "import crew.tuning\ndef act(seen): return crew.tuning.MOVES",
    "from crew.tuning import MOVES\ndef act(seen): return MOVES",
    "def act(seen):\n    from crew import tuning\n    return tuning.MOVES",
    "import importlib\ndef act(seen): return importlib.import_module('crew.tuning').MOVES",
]


@pytest.fixture
def begin(tmp_path, monkeypatch):
    """Writes the user's files, and opens their sweep as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "crew").mkdir()

    def begin(files, is_script):
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        importlib.invalidate_caches()
        policy = script(tmp_path / "mine.py") if is_script else "mine:act"
        options = lay_out(None, {"maps": "crossing", "agents": 2, "policies": [policy]}).as_json()
        for module in ("mine", "crew", "crew.tuning", "crew.tables"):
            sys.modules.pop(module, None)
        with open_store(tmp_path / "out", options):
            pass

    return begin


def script(file, **names):
    linecache.clearcache()
    exec(compile(file.read_text(), file, "exec"), names := {"__name__": "__main__", **names})
    return names["act"]


@pytest.mark.parametrize("is_script", [False, True])
@pytest.mark.parametrize("source", WAYS_TO_IMPORT)
def test_an_edit_to_a_module_that_the_policy_imports_is_refused(begin, source, is_script):
    begin(FILES | {"mine.py": source}, is_script)
    begin({"unrelated.py": "MOVES = []", "crew/tables.py": "# Moves.\nMOVES = [1,2]"}, is_script)
    with pytest.raises(fm.InputError, match=r"module crew\.tables.* has changed|callable act"):
        begin({"crew/tables.py": "MOVES = [2, 1]"}, is_script)


@pytest.mark.parametrize(
    "source",
    [
        "def helper(): return K\ndef act(o): return helper() + W.sum()",
        "act = lambda o, w=W: [(lambda: K)() for _ in o]",
        "class Act:\n    w = W\n    @staticmethod\n    def k(): return K\nact = Act()",
    ],
)
def test_a_scripts_fingerprint_follows_code_and_data_but_not_the_rest_of_it(tmp_path, source):
    def digest(text, **changes):
        (tmp_path / "script.py").write_text(text)
        found = Fingerprint(script(tmp_path / "script.py", **{"K": 1, "W": np.ones(3)} | changes))
        assert found.is_whole
        return found.digest

    assert digest(source) == digest(f"workers = 2\n\n# moved\n{source}")
    assert digest(source) != digest(source.replace("K", "-K"))
    assert digest(source) != digest(source, K=2)
    assert digest(source) != digest(source, W=np.zeros(3))


def test_code_without_a_source_is_known_to_be_unseen():
    assert not Fingerprint(eval("lambda seen: 0", {"__name__": "__main__"})).is_whole
