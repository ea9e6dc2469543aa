"""POGEMA's `@`, `$` and `!` say where random agents start and end."""

import pytest

import fair_mapf_env as fm


def cells(text, marks):
    rows = enumerate(text.split())
    return {(x, y) for y, row in rows for x, cell in enumerate(row) if cell in marks}


@pytest.mark.parametrize(
    ("text", "starts", "goals", "room"),
    [
        ("@@.$ @#$$ !...", "@!", "$!", 4),
        ("!!! .#.", "!", "!", 3),
        ("@@. .#.", "@", "@.", 2),
        ("$.. .#$", "$.", "$", 2),
        ("!.@ ### $.!", "@!", "$!", 2),
    ],
)
def test_agents_are_drawn_on_the_marks(text, starts, goals, room):
    grid, seen = fm.map_from_pogema(text), []
    for seed in range(40):
        agents = fm.random_instance(grid, room, seed, rules="classic").agents
        seen += agents + fm.random_stream(grid, 1.0, 4, seed).agents
    assert all(agent.start != agent.goal for agent in seen)
    if "###" not in text:
        assert {agent.start for agent in seen} == cells(text, starts)
        assert {agent.goal for agent in seen} == cells(text, goals)
    else:
        assert {(a.start, a.goal) for a in seen} == {((2, 0), (0, 0)), ((2, 2), (0, 2))}
    with pytest.raises(ValueError, match=f"have room for {room}"):
        fm.parallel_env(grid, room + 1)


def test_an_environment_follows_the_marks_of_each_map_in_a_file(tmp_path):
    path = tmp_path / "maps.yaml"
    path.write_text("east: |\n  ..#\n  @.$\nwest: |\n  ..#\n  $.@\n")
    env = fm.parallel_env(path, 1)
    trips = {(a.start, a.goal) for seed in range(12) for a in env.new_episode(seed).agents}
    assert trips == {((0, 1), (2, 1)), ((2, 1), (0, 1))}


def test_depots_replace_the_marked_starts():
    stream = fm.random_stream(fm.map_from_pogema("@..$"), 1.0, 9, depots=[(1, 0)])
    assert {(agent.start, agent.goal) for agent in stream.agents} == {((1, 0), (3, 0))}


def test_marks_that_no_path_joins_are_refused():
    grid = fm.map_from_pogema("@.#.$")
    with pytest.raises(ValueError, match="no cell marked as a start leads"):
        fm.random_stream(grid, 1.0, 9)
    with pytest.raises(ValueError, match=r"depot \(1, 0\) leads to no other cell"):
        fm.random_stream(grid, 1.0, 9, depots=[(1, 0)])
