import itertools

import pytest

import fair_mapf_env as fm

FORMS = (
    "empty-{}-{}",
    "gen-random-{}-{}-30",
    "gen-rooms-{}-{}",
    "gen-maze-{}-{}",
    "gen-warehouse-{}-{}",
    "gen-oneway-{}-{}",
)


@pytest.mark.parametrize("form", FORMS)
def test_every_size_is_connected(form):
    for width, height in itertools.product([*range(1, 13), 33], repeat=2):
        grid = fm.load_map(form.format(width, height) + f"-s{width}")
        assert (grid.width, grid.height) == (width, height)
        assert len(set(grid.components.tolist())) == 1


@pytest.mark.parametrize("form", FORMS[1:])
def test_the_seed_changes_the_map_and_defaults_to_zero(form):
    name = form.format(24, 24)
    assert fm.load_map(name) == fm.load_map(f"{name}-s0") != fm.load_map(f"{name}-s1")


def test_the_one_way_warehouse_has_the_cells_of_its_twin_and_longer_ways():
    twin = fm.random_instance("gen-warehouse-30-14-s2", 50)
    one_way = fm.random_instance("gen-oneway-30-14-s2", 50)
    assert set("".join(one_way.graph.rows)) == set(".@<>^v")
    assert one_way.graph.vertices == twin.graph.vertices
    assert (one_way.distances - twin.replace(agents=one_way.agents).distances).sum() > 0


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("crossing", "@.@ ... @.@"),
        ("gen-random-8-4-25", ".@@@.... ...@.@.@ ....@@.. ........"),
        ("gen-rooms-9-7", "......... ....@.... ....@.... ....@.... @@@.@@.@@ ....@.... ........."),
        ("gen-maze-8-5", "........ ........ @@@@@@.. ........ ........"),
        ("gen-warehouse-12-4", "............ .@@@@@.@@@@. .@@@@@.@@@@. ............"),
        ("gen-oneway-12-4", ".>>>>>.>>>>. .@@@@@v@@@@. .@@@@@v@@@@. .<<<<<.<<<<."),
    ],
)
def test_a_name_gives_the_same_map_in_every_release(name, rows):
    assert fm.load_map(name).rows == rows.split()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("empty-0-4", "empty"),
        ("empty-1000000000-1000000000", "limit"),
        ("gen-random-8-8", "built-in maps are"),
        ("gen-caves-8-8", "built-in maps are"),
        ("gen-random-8-8-90", "at most 40"),
        (None, "path"),
    ],
)
def test_bad_names_are_refused(name, cause):
    with pytest.raises(fm.InputError, match=cause):
        fm.load_map(name)
