"""The built-in maps. Every cell can reach every other, and a name always gives the same map."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from fair_mapf_env.errors import InputError
from fair_mapf_env.maps.crowded import CROWDED
from fair_mapf_env.problem.grid import MOVES, Grid, check_grid_size

NAMES = (
    f"crossing, {', '.join(CROWDED)}, empty-W-H, gen-random-W-H-PERCENT, gen-rooms-W-H, "
    "gen-maze-W-H, gen-warehouse-W-H and gen-oneway-W-H"
)
_MOST_PERCENT = 40
_ROOM_PITCH = 5
_NAME = re.compile(r"(empty|gen-[a-z]+)((?:-[0-9]{1,30})+)(?:-s([0-9]{1,30}))?")


def built_in_map(name: str) -> Grid | None:
    """The generated map of that name, or None if the name is not of such a form."""
    if name == "crossing":
        return Grid.from_rows(["@.@", "...", "@.@"])
    match = _NAME.fullmatch(name)
    if match is None:
        return None
    kind, numbers = match[1], [int(number) for number in match[2].split("-")[1:]]
    if kind not in _GENERATORS or len(numbers) != (3 if kind == "gen-random" else 2):
        raise InputError(f"unknown map {name!r}; the built-in maps are {NAMES}")
    check_grid_size(*numbers[:2])
    # NumPy promises a fixed raw stream for a seed, which it does not promise for distributions.
    grid = Grid(_GENERATORS[kind](np.random.PCG64(int(match[3] or 0)), *numbers))
    return _with_one_way_aisles(grid.free) if kind == "gen-oneway" else grid


def _draws(bits: np.random.PCG64) -> Iterator[int]:
    while True:
        yield from bits.random_raw(1024).tolist()


def _empty(bits: np.random.PCG64, width: int, height: int) -> np.ndarray:
    return np.ones((height, width), bool)


def _random(bits: np.random.PCG64, width: int, height: int, percent: int) -> np.ndarray:
    """`percent` of the cells are walls. Pockets that those cut off are then filled."""
    if percent > _MOST_PERCENT:
        raise InputError(
            f"a random map with {percent}% walls falls apart; use at most {_MOST_PERCENT}"
        )
    size = width * height
    free = np.ones((height, width), bool)
    free.flat[np.argsort(bits.random_raw(size), kind="stable")[: size * percent // 100]] = False
    components = Grid(free).components
    free[free.copy()] = components == np.bincount(components).argmax()
    return free


def _rooms(bits: np.random.PCG64, width: int, height: int) -> np.ndarray:
    """Rooms of 4 by 4, with a door at a random place in each wall between two of them."""
    free = np.ones((height, width), bool)
    views = (free, free.T)
    for view in views:
        view[_ROOM_PITCH - 1 : -1 : _ROOM_PITCH] = False
    for view in views:
        firsts = np.arange(0, view.shape[1], _ROOM_PITCH)
        spans = np.minimum(_ROOM_PITCH - 1, view.shape[1] - firsts).astype(np.uint64)
        for wall in view[_ROOM_PITCH - 1 : -1 : _ROOM_PITCH]:
            wall[firsts + (bits.random_raw(len(firsts)) % spans).astype(int)] = True
    return free


def _maze(bits: np.random.PCG64, width: int, height: int) -> np.ndarray:
    """A depth-first maze. Its corridors are 2 wide, so that agents can pass."""
    across, down = (width + 2) // 3, (height + 2) // 3
    free = np.zeros((height, width), bool)
    free[:2, :2] = True
    draws, trail = _draws(bits), [(0, 0)]
    while trail:
        x, y = trail[-1]
        fresh = [
            (x + dx, y + dy)
            for dx, dy in MOVES
            if 0 <= x + dx < across and 0 <= y + dy < down and not free[3 * (y + dy), 3 * (x + dx)]
        ]
        if not fresh:
            trail.pop()
            continue
        to_x, to_y = fresh[next(draws) % len(fresh)]
        (left, right), (top, bottom) = sorted((x, to_x)), sorted((y, to_y))
        free[3 * top : 3 * bottom + 2, 3 * left : 3 * right + 2] = True
        trail.append((to_x, to_y))
    return free


def _warehouse(bits: np.random.PCG64, width: int, height: int) -> np.ndarray:
    """Shelves 2 deep and 4 to 8 long between single aisles, with open floor left and right."""
    length = 4 + next(_draws(bits)) % 5
    margin = max(1, width // 8)
    xs, ys = np.arange(width), np.arange(height)
    columns = (margin <= xs) & (xs < width - margin) & ((xs - margin) % (length + 1) < length)
    rows = (ys % 3 > 0) & (ys < height - 1)
    return ~np.outer(rows, columns)


def _with_one_way_aisles(free: np.ndarray) -> Grid:
    """A `_warehouse` whose aisles run east and west by turns, and cross aisles south and north.

    Crossings and the open floor have no arrow. Each aisle leads from one side's floor to the
    other's, and the next one back, so no cell is cut off.
    """
    shelf_rows, shelf_columns = np.asarray((~free).any(axis=1)), np.asarray((~free).any(axis=0))
    is_inside = (shelf_columns.cumsum() > 0) & (shelf_columns[::-1].cumsum()[::-1] > 0)
    aisles, cross_aisles = np.flatnonzero(~shelf_rows), np.flatnonzero(is_inside & ~shelf_columns)
    cells = np.where(free, b".", b"@")
    for turn in range(2):
        cells[np.ix_(aisles[turn::2], shelf_columns)] = "><"[turn]
        cells[np.ix_(shelf_rows, cross_aisles[turn::2])] = "v^"[turn]
    return Grid.from_rows([row.tobytes().decode() for row in cells])


_GENERATORS: dict[str, Callable[..., np.ndarray]] = {
    "empty": _empty,
    "gen-random": _random,
    "gen-rooms": _rooms,
    "gen-maze": _maze,
    "gen-warehouse": _warehouse,
    "gen-oneway": _warehouse,
}
