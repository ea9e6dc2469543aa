"""What the architecture page points to is there, and no name of a type has two meanings."""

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


def test_each_name_of_a_class_or_an_alias_is_defined_once():
    source = text_of(*PACKAGES)
    classes = re.findall(r"(?m)^class (\w+)", source)
    aliases = re.findall(r"(?m)^([A-Z]+[a-z]\w*)(?:: \w+)? = ", source)
    assert "Outcome" in classes and "Bids" in aliases
    repeated = {name for name, count in Counter(classes + aliases).items() if count > 1}
    assert repeated == set()


def test_the_folders_that_the_page_names_exist():
    named = set(re.findall(r"`(\w+)/`", PAGE))
    folders = {each.parent.name for name in PACKAGES for each in (ROOT / name).rglob("*.py")}
    assert named and named - folders == set()
