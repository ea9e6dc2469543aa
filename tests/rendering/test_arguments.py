"""What the picture functions take, and what they refuse."""

from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

import fair_mapf_env as fm
from fair_mapf_env.rendering.replay import Replay
from mechanism import Mechanism, audit, plot_audits, plot_bids
from tests.rendering.cases import CROSSING, crossing


def outcome(payments, **more):
    return SimpleNamespace(plan=crossing(1), payments=payments, **more)


@pytest.mark.parametrize(
    "payments", [[0, 0.5], np.float32([0, 0.5]), {"agent_1": 0.5, "agent_0": 0}, {0: 0, 1: 0.5}]
)
def test_anything_with_a_plan_and_payments_is_drawn_as_an_auction(payments, tmp_path):
    own, welfare = outcome(payments), CROSSING.welfare(crossing(1))
    columns = Replay(CROSSING, own).columns
    assert columns["utility"] == pytest.approx([welfare[0], welfare[1] - 0.5])
    assert "bid" not in columns
    both = {"ours": Mechanism(CROSSING).run(), "own": own}
    assert "From ours to own" in fm.replay_page(CROSSING, both).html
    fm.save_picture(CROSSING, both, tmp_path / "both.png")
    assert (tmp_path / "both.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "shown",
    [
        *map(outcome, ([0], count(), [0, float("nan")], "01", 3, [0, None], {1, 2})),
        outcome([0, 0], bids=[1]),
        *(None, 3, [crossing(1)], SimpleNamespace(plan=[], payments=[0, 0])),
    ],
)
def test_what_cannot_be_drawn_is_bad_input(shown):
    with pytest.raises(fm.InputError):
        fm.replay_page(CROSSING, shown)


@pytest.mark.parametrize("title", [["a"], b"a", "a" * 10**5], ids=["list", "bytes", "long"])
@pytest.mark.parametrize("name", ["a.gif", "a.html"])
def test_a_title_is_a_short_text(title, name, tmp_path):
    with pytest.raises(fm.InputError, match="title"):
        fm.save_animation(CROSSING, crossing(1), tmp_path / name, title)


def test_plots_take_a_small_dict_of_their_own_kind():
    report = audit(Mechanism(CROSSING))
    for plot in (plot_audits, plot_bids):
        for given in (report, [report], count(), {"a": 3}, dict.fromkeys(range(999), report)):
            with pytest.raises(fm.InputError):
                plot(given)
