"""Pictures of a working day."""

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

import fair_mapf_env as fm
from fair_mapf_env.rendering.colours import DELAY_SHADES
from fair_mapf_env.rendering.day import DayReplay
from tests.browser import browser, browser_page  # noqa: F401
from tests.formats.test_lifelong import STORED, WORK

RUN = fm.load_run(STORED / "run.json")
DAWN = fm.LifelongRun(WORK, RUN.tracks[:1])


def test_a_scene_has_the_goals_of_its_moment():
    goals = [DayReplay(WORK, RUN).scene(time).goals for time in (2, 3, 99)]
    assert goals == [{0: (2, 0), 1: (0, 1)}, {0: (2, 2)}, {}]


@pytest.mark.parametrize("shown", [RUN, RUN.plan, {"whole": RUN, "cut": DAWN}])
def test_a_day_is_drawn_as_an_animation_and_as_its_waits(tmp_path, shown):
    fm.save_animation(WORK, shown, tmp_path / "day.gif")
    fm.save_picture(WORK, shown, tmp_path / "day.png")
    with Image.open(tmp_path / "day.gif") as film, Image.open(tmp_path / "day.png") as still:
        assert film.n_frames > RUN.duration
        assert (np.array(still) == DELAY_SHADES[-1]).all(axis=2).any()


def test_cards_give_the_figures():
    assert "tasks a step 0.500, mean delay 1.0" in RUN._repr_html_()
    assert "mean delay -" in DAWN._repr_html_()
    assert "<td>(0, 2)</td><td>1</td>" in WORK._repr_html_()


def test_a_run_of_another_instance_is_refused():
    with pytest.raises(fm.InputError, match="another instance"):
        fm.replay_page(fm.LifelongInstance(WORK.graph, WORK.starts, [[], []], 6), RUN)


def test_the_page_lists_an_agents_tasks_and_follows_the_present_one(browser_page, tmp_path):  # noqa: F811
    page = browser_page
    fm.save_animation(WORK, RUN, tmp_path / "day.html")
    page.goto((tmp_path / "day.html").as_uri())
    expect(page.locator(".totals dd")).to_have_text(["0.500", "1.0", "1.9", "2", "1", "4.500"])
    page.fill("#find", "0")
    expect(page.locator("#details li p")).to_have_text(
        ["Time 0 to 3; delay 0", "Time 3 to 6; delay 1"]
    )
    present = page.locator("#details [aria-current=true] button")
    expect(present).to_have_text("Task 0, on (2, 0), dwell 1")
    page.get_by_text("Task 1, on (2, 2)").click()
    expect(page.locator("#time")).to_have_value("3")
    expect(present).to_have_text("Task 1, on (2, 2)")
    expect(page.locator(".census")).to_have_text("1 on the map, 1 without a task")
    page.keyboard.press("End")
    expect(present).to_have_count(0)
