"""Any text gives a result or our own error, on one line and naming the file."""

import os
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fair_mapf_env as fm
from tests.formats.texts import READERS

SEEDED = settings(
    max_examples=int(os.environ.get("FAIR_MAPF_EXAMPLES", "50")),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
AWKWARD = [
    *"\n\t ,;:-#\"'[]{}()=&*!?|\\²٣\x00\x85\u2028\ufeff",
    *("", "-1", "0", "3", "1.5", "1e999", "nan", "NaN", "null", "true", "[]", "{}", "[[]]", '"a"'),
    *("9" * 30, "9" * 5000, "&a ", "*a", "!!binary ", "---\n", "\\ud800", "map", "version 1"),
]


@st.composite
def damaged(draw, text):
    pieces = re.findall(r'\[[^][]*\]|"[^"]*"|[\w.]+|\W', text)
    for _ in range(draw(st.integers(1, 3))):
        first = draw(st.integers(0, len(pieces)))
        last = first + draw(st.sampled_from([0, 1, 1, 1, 2, 5, 1000]))
        pieces[first:last] = [draw(st.sampled_from(AWKWARD + pieces))]
    return "".join(pieces)


def check(read, path):
    try:
        result = read(path)
    except (fm.FormatError, fm.LimitError) as error:
        assert str(error).startswith(str(path))
        assert "\n" not in str(error)
    else:
        assert isinstance(result, (fm.Graph, fm.Instance, fm.Plan))


@pytest.mark.filterwarnings("ignore::fair_mapf_env.InputWarning")
@pytest.mark.parametrize("name", READERS)
@SEEDED
@given(data=st.data())
def test_a_damaged_file_gives_a_result_or_our_error(file, name, data):
    text, read = READERS[name]
    check(read, file(data.draw(damaged(text))))


@SEEDED
@given(content=st.text() | st.binary() | st.lists(st.sampled_from(AWKWARD)).map("".join))
def test_any_content_gives_a_result_or_our_error(file, content):
    path = file(content)
    for read in {read for _, read in READERS.values()}:
        check(read, path)


@pytest.mark.filterwarnings("ignore::fair_mapf_env.InputWarning")
@SEEDED
@given(text=st.text(".#@aAbB \n\t?é"))
def test_any_pogema_string_gives_an_instance_or_our_error(text):
    check(lambda _: fm.instance_from_pogema(text), "POGEMA map")
