"""Every example and every Python block of the manual runs, and every link leads somewhere."""

import re
import runpy
import sys
from pathlib import Path

import pytest

from fair_mapf_lab.sweep import api

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# The recipes for other libraries have tests of their own.
RUN_PAGES = [page for page in PAGES if page.name != "libraries.md"]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
NEED_PYTORCH = ("torch", "stable_baselines3", "sb3_contrib")


def blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture
def output_of(tmp_path, monkeypatch, capsys):
    """Runs a script in this process, where the kernels are loaded already."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(api, "usable_cores", lambda: 1)

    def output_of(script):
        monkeypatch.setattr(sys, "argv", [str(script)])
        try:
            runpy.run_path(str(script), run_name="__main__")
        except ImportError as error:
            if str((error.__cause__ or error).name).partition(".")[0] not in NEED_PYTORCH:
                raise
            pytest.skip("needs the test-train extra")
        return capsys.readouterr().out

    return output_of


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs_and_reports(example, output_of):
    assert output_of(example).strip()


@pytest.mark.parametrize("page", list(filter(blocks, RUN_PAGES)), ids=lambda path: path.name)
def test_the_code_of_a_page_runs_to_its_end(page, tmp_path, output_of):
    script = tmp_path / "page.py"
    script.write_text("\n".join([*blocks(page), "print('the end')"]))
    assert output_of(script).endswith("the end\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_the_links_of_a_page_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
