import importlib
import sys

import numba
import pytest

from fair_mapf_env.support import jit

HEAD = "import numpy as np\nfrom fair_mapf_env.support.jit import kernel, leaf\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Writes modules of kernels and imports the last afresh, as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(jit, "KERNELS", {})
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.delenv("NUMBA_CACHE_LOCATOR_CLASSES", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))

    def load(**sources):
        for name, source in sources.items():
            (tmp_path / f"{name}.py").write_text(HEAD + source)
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module(name)

    return load
