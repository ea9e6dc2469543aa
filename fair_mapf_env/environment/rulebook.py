"""The moves, reserved traffic and rules of every episode, in arrays that one kernel call takes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fair_mapf_env.environment.state import NEVER, ReservedVisits, StepRules, widened
from fair_mapf_env.problem.graph import Graph
from fair_mapf_env.problem.grid import MOVES, Grid
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.problem.rules import RULES
from fair_mapf_env.problem.visits import NOWHERE, visits_of
from fair_mapf_env.support.jit import inlined


class Setting(NamedTuple):
    """All of an instance but its agents."""

    graph: Graph
    horizon: int
    rules: str
    reserved: tuple[Path, ...]


class Rulebook(NamedTuple):
    """The `StepRules` of E episodes, in P pages: one that all share, or one for each.

    A page is as large as the largest so far, and `facts` says how much of it is in use.
    """

    moves: np.ndarray  # [P, V, actions]
    reserved: np.ndarray  # [P, 4, m] The fields of `ReservedVisits`.
    facts: np.ndarray  # [P, 5] V, m, `has_garage`, `parks` and `horizon`.
    max_cycles: int = NEVER
    delay_probability: float = 0.0

    @staticmethod
    def of(setting: Setting, n_actions: int) -> "Rulebook":
        """The book in which all episodes share `setting`."""
        graph, rules = setting.graph, RULES[setting.rules]
        visits = _reserved_visits(graph, setting.reserved)
        facts = graph.n_vertices, visits.shape[1], rules.has_garage, rules.parks, setting.horizon
        return Rulebook(move_table(graph, n_actions)[None], visits[None], np.array([facts]))

    def with_page(self, episode: int, n_episodes: int, setting: Setting) -> "Rulebook":
        """The book in which `episode` has `setting`. It may reuse this one's arrays."""
        arrays = []
        for old, new in zip(self[:3], Rulebook.of(setting, self.moves.shape[2])[:3], strict=True):
            pages = widened(old if len(old) == n_episodes else old.repeat(n_episodes, 0), new.shape)
            pages[episode][tuple(map(slice, new.shape[1:]))] = new[0]
            arrays.append(pages)
        return self._replace(moves=arrays[0], reserved=arrays[1], facts=arrays[2])


def rules_of(book: Rulebook, e: int) -> StepRules:
    """The rules of episode e."""
    page = min(e, len(book.facts) - 1)
    facts, visits = book.facts[page], book.reserved[page]
    m = facts[1]
    return StepRules(
        book.moves[page][: facts[0]],
        ReservedVisits(visits[0][:m], visits[1][:m], visits[2][:m], visits[3][:m]),
        facts[2] != 0,
        facts[3] != 0,
        facts[4],
        book.max_cycles,
        book.delay_probability,
    )


rules_in_kernel = inlined(rules_of)


def move_table(graph: Graph, n_actions: int) -> np.ndarray:
    """The vertex [V, actions] to which each action leads, or V for a wall. Action 0 waits.

    A move against an arrow is as one into a wall.
    """
    size = graph.n_vertices
    moves = np.full((size, n_actions), size, np.int32)
    moves[:, 0] = np.arange(size)
    if isinstance(graph, Grid) and not graph.is_two_way:
        sources, targets = graph.adjacency.sources, graph.adjacency.targets
        headings = graph.xy[targets] - graph.xy[sources]
        for action, heading in enumerate(MOVES, 1):
            fits = (headings == heading).all(axis=1)
            moves[sources[fits], action] = targets[fits]
    elif isinstance(graph, Grid):
        framed = np.full((graph.height + 2, graph.width + 2), size, np.int32)
        framed[1:-1, 1:-1][graph.free] = moves[:, 0]
        for action, (dx, dy) in enumerate(MOVES, 1):
            moves[:, action] = framed[1 + dy :, 1 + dx :][: graph.height, : graph.width][graph.free]
    else:
        offsets, targets = graph.adjacency
        moves[:, 1:][np.arange(n_actions - 1) < np.diff(offsets)[:, None]] = targets
    return moves


def _reserved_visits(graph: Graph, paths: Sequence[Path]) -> np.ndarray:
    """The fields [4, m] of the `ReservedVisits` of `paths`."""
    if not paths:
        return np.zeros((len(ReservedVisits._fields), 0), np.int64)
    visits = visits_of([(path.entry, list(map(graph.index, path.vertices))) for path in paths])
    fields = np.array((visits.time, visits.vertex, visits.source, visits.onward != NOWHERE))
    return np.ascontiguousarray(fields[:, np.lexsort((visits.vertex, visits.time))], np.int64)
