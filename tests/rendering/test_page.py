"""The replay page, driven in a browser."""

import re

import pytest
from playwright.sync_api import expect

import fair_mapf_env as fm
from fair_mapf_env.rendering.colours import ALARM, TRAFFIC_GREY, colour_of
from mechanism import Mechanism
from tests.browser import browser, browser_page  # noqa: F401
from tests.environment.helpers import RIGHT, instance_of
from tests.rendering.cases import (
    ACROSS,
    CLASSIC,
    CROSSING,
    DOWNWARD,
    MAKING_WAY,
    STREAM,
    STREAM_PLAN,
    crossing,
)

# The centre and the area of an opaque colour on the first map, in the next frame.
FIND_COLOUR = """async (colour) => {
  await new Promise(requestAnimationFrame);
  const canvas = document.querySelector(".map"), { width, height } = canvas;
  const copy = new OffscreenCanvas(width, height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, width, height);
  let x = 0, y = 0, area = 0;
  for (let i = 0; i < width * height; i++) {
    if (colour.some((part, channel) => data[4 * i + channel] !== part)) continue;
    x += i % width, y += Math.floor(i / width), area++;
  }
  return area ? { x: x / area, y: y / area, area } : null;
}"""
expect.set_options(timeout=60_000)


@pytest.fixture
def show(browser_page, tmp_path):  # noqa: F811
    def open_page(instance, shown, **options):
        fm.save_animation(instance, shown, tmp_path / "page.html", **options)
        browser_page.goto((tmp_path / "page.html").as_uri())
        return browser_page

    return open_page


def spot(page, colour):
    return page.evaluate(FIND_COLOUR, [*colour, 255])


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def expect_time(page, time):
    expect(page.locator("#time")).to_have_value(str(time))


def table(page):
    return [" ".join(row.split()) for row in page.locator("tbody tr").all_inner_texts()]


def test_the_clock_obeys_mouse_and_keyboard_and_skips_an_empty_map(show):
    page = show(CROSSING, crossing(9_000_000))
    before = spot(page, colour_of(0))
    page.click("#forward")
    after = spot(page, colour_of(0))
    assert after["x"] > before["x"] + 50 and after["y"] == pytest.approx(before["y"], abs=2)
    press(page, "ArrowRight")
    expect(page.locator("#notice")).to_have_text("Skipping 8,999,997 steps with an empty map")
    for key, time in (("ArrowRight", 9_000_000), ("End", 9_000_002), ("Shift+ArrowLeft", 0)):
        press(page, key)
        expect_time(page, time)
    page.fill("#scrub", "4")
    expect_time(page, 9_000_001)
    page.fill("#time", "1234")
    press(page, "Enter")
    expect(page.locator(".census")).to_have_text("1 in the garage, 1 arrived")
    page.click("#back")
    expect_time(page, 2)
    page.select_option("#speed", "64")
    press(page, "]", "Space")
    expect_time(page, 9_000_002)
    expect(page.locator("#speed")).to_have_value("128")
    page.select_option("#speed", "0.5")
    page.click("#play")
    expect(page.locator("#play")).to_have_accessible_name("Pause")
    press(page, "Space")
    expect(page.locator("#play")).to_have_accessible_name("Play")


def test_the_map_zooms_and_pans(show):
    instance = instance_of(["." * 21] * 21, [(10, 10), (11, 10)])
    page = show(instance, fm.Plan([fm.Path(0, [(10, 10), (11, 10)])]))
    whole = spot(page, colour_of(0))
    page.click("#zoom-in")
    press(page, "+")
    close = spot(page, colour_of(0))
    assert close["area"] > 4 * whole["area"]
    page.drag_and_drop(
        ".map", ".map", source_position={"x": 50, "y": 50}, target_position={"x": 150, "y": 50}
    )
    dragged = spot(page, colour_of(0))
    assert dragged["x"] == pytest.approx(close["x"] + 100, abs=2)
    press(page, "s")
    assert spot(page, colour_of(0))["y"] < dragged["y"] - 20
    press(page, "0")
    assert spot(page, colour_of(0)) == whole
    page.mouse.wheel(0, -200)
    expect(page.locator(".map")).to_have_class("map zoomed")


def test_a_picked_agent_tells_where_it_waited_and_who_passed(show):
    page = show(CROSSING, fm.Plan([fm.Path(0, ACROSS), fm.Path(1, [(1, 0), *DOWNWARD])]))
    press(page, "ArrowRight")
    at = spot(page, colour_of(1))
    page.click(".map", position={"x": at["x"], "y": at["y"]})
    details = page.locator("#details")
    expect(details).to_contain_text("Arrives at 4, 2 steps late: 2 waiting, 0 on detours.")
    assert details.locator("li").all_text_contents() == [
        "Waits 1 step in the garage, from time 0Passed by agent 0",
        "Waits 1 step on (1, 0), from time 1Passed by agent 0",
    ]
    details.get_by_text("in the garage").click()
    expect_time(page, 0)
    details.get_by_text("agent 0").first.click()
    expect(details.locator("h2")).to_have_text("Agent 0")
    press(page, "Escape")
    expect(details).to_contain_text("Pick an agent")


def test_a_lie_is_set_beside_the_truth_in_a_table_that_sorts(show):
    instance = CROSSING.with_costs([0.15, 0.10])
    rule = Mechanism(instance, payment="critical")
    page = show(instance, {"truth": rule.run(), "lie": rule.run([0.05, 0.10])})
    expect(page.locator("#verdict")).to_contain_text("Gain most: agent 0 (+0.050)")
    # Gain; then delay, welfare, bid, payment and utility, each for the truth and for the lie.
    liar = "0 +0.050 0 1 0.700 0.550 0.150 0.050 0.200 0.000 0.500 0.550"
    assert table(page)[1] == liar
    for first in "01":
        page.get_by_role("button", name="payment").first.click()
        assert table(page)[0][0] == first
    press(page, "ArrowRight", "ArrowRight", "n")
    expect(page.locator(".census")).to_have_text(["1 on the map, 1 arrived"] * 2)
    expect(page.locator("#details h2")).to_have_text("Agent 1 fares the same")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".ground").first.bounding_box() == page.locator(".map").first.bounding_box()


def test_a_click_goes_to_each_fault(show):
    page = show(
        CROSSING, fm.Plan([fm.Path(0, ACROSS), fm.Path(0, [*DOWNWARD[:2], (9, 9), (1, 2)])])
    )
    assert spot(page, ALARM) is None
    faults = page.locator("#faults li")
    expect(faults).to_have_text([re.compile("vertex conflict"), re.compile("off the map")])
    faults.last.get_by_role("button").click()
    expect_time(page, 2)
    press(page, "f")
    expect_time(page, 1)
    assert all(spot(page, colour) for colour in (ALARM, colour_of(0), colour_of(1)))


def test_the_rules_decide_who_is_on_the_map(show):
    page = show(CLASSIC, {"a": MAKING_WAY})
    press(page, "End", "n")
    expect(page.locator("#details")).to_contain_text("0 waiting, 2 on detours")
    assert spot(page, colour_of(0))
    show(STREAM, STREAM_PLAN).fill("#find", "0")
    expect(page.locator(".census")).to_have_text("1 not released, 1 on the map")
    expect(page.locator("#details")).to_contain_text(re.compile("due by 9.*1 reserved path"))
    assert spot(page, TRAFFIC_GREY)
    page.fill("#scrub", "4")
    assert [spot(page, TRAFFIC_GREY), spot(page, colour_of(0))] == [None, None]


def test_an_episode_shows_failed_moves_and_who_ran_out_of_time(show):
    env = fm.parallel_env(instance=CROSSING, max_cycles=5)
    page = show(CROSSING, fm.record_episode(env, lambda seen: dict.fromkeys(seen, RIGHT)))
    press(page, "End", "n")
    expect(page.locator("#details")).to_contain_text("Out of time at 4. Failed moves: wall (4).")
    assert table(page) == ["1 out of time -0.500", "0 0 0.750"]
    assert spot(page, colour_of(1)) and not page.locator("#faults").is_visible()


def test_labels_and_names_stay_text_also_in_a_notebook(browser_page):  # noqa: F811
    text = "</script><img src=x>$script <!-- Zürich"
    instance = fm.Instance(fm.Graph.from_edges([(text, 2)]), [fm.Agent(text, 2, 1, 0)])
    plan = fm.Plan([fm.Path(0, [text, text + "!"])])
    browser_page.set_content(fm.replay_page(instance, {text: plan, "b": plan}, text)._repr_html_())
    page = browser_page.frame_locator("iframe")
    page.locator("tbody tr").click()
    for part in ("h1", "#details", "#faults", "#verdict", "#stages"):
        expect(page.locator(part)).to_contain_text(text)
    assert page.locator("img").count() == 0


def test_a_thousand_long_trips_make_a_small_page(show, tmp_path):
    def trip(number):
        x, y = number % 50, number // 50
        return [(x + (step + 1) // 2, y + step // 2) for step in range(200)]

    trips = list(map(trip, range(1000)))
    instance = instance_of(["." * 256] * 256, *[way[::199] for way in trips])
    page = show(instance, fm.Plan(fm.Path(0, way) for way in trips))
    assert (tmp_path / "page.html").stat().st_size < 1_000_000
    page.click("#more")
    expect(page.locator("#more")).to_have_text("Show more (600 left)")


@pytest.mark.parametrize("names", [["one"], ["one", "other"]])
def test_every_column_of_an_auction_is_whole_at_any_width(show, names):
    page = show(
        instance := fm.random_instance("bridge", 8), dict.fromkeys(names, Mechanism(instance).run())
    )
    is_whole = """() => [...document.querySelectorAll("html, .scroller, th, td")]
        .every((box) => box.scrollWidth <= box.clientWidth)"""
    for width in (1600, 1000, 830, 600, 320):
        page.set_viewport_size({"width": width, "height": 700})
        page.evaluate("new Promise(requestAnimationFrame)")
        assert page.evaluate(is_whole), width
