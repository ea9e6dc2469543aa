"""What the architecture page points to is there, and no class name has two meanings."""

import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("fair_mapf_env", "solvers", "mechanism", "fair_mapf_lab")
PAGE = (ROOT / "docs" / "architecture.md").read_text()


def text_of(*folders):
    return "\n".join(file.read_text() for name in folders for file in (ROOT / name).rglob("*.py"))


def test_the_files_and_tests_that_the_page_names_exist():
    files, tests = re.findall(r"`(\w+/[\w/]+\.py)`", PAGE), re.findall(r"`(test_\w+)`", PAGE)
    assert files and [name for name in files if not (ROOT / name).is_file()] == []
    assert tests and set(tests) <= set(re.findall(r"def (test_\w+)", text_of("tests")))


def test_each_class_name_is_used_once():
    counts = Counter(re.findall(r"(?m)^class (\w+)", text_of(*PACKAGES)))
    assert [name for name, count in counts.items() if count > 1] == []
