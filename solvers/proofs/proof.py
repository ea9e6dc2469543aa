"""What a proof says, and its file."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, true_or_false, whole_number
from fair_mapf_env.formats import document
from fair_mapf_env.formats.parsing.safe_json import to_whole
from fair_mapf_env.formats.parsing.source import Source, quote
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.support.atomic import FilePath, replacing

NAME, VERSION = "fair-mapf-proof", 1
PROVABLE = ("sum_of_costs", "welfare")

_LARGEST = 2**40

StatedNogood = tuple[tuple[int, int | None], ...]
"""A nogood as pairs (agent, later): alone on the map, they cannot each arrive before its `later`.
None stands for at any time."""


@dataclass(frozen=True, repr=False)
class Proof:
    """Facts which show that no plan is better than an optimum. `check_proof` confirms them.

    Attributes:
        nogoods: Each has pairs `(agent, later)`, and says that those agents cannot each arrive
            before its `later`, even with the others gone. None stands for at any time.
        queues: Each is an integer vertex, and agents that must take turns on it or go round it.
        objective, opt_out: What the plan is best for.
        geometry: A digest of the map, the trips and the rules for which it was made, if known.
    """

    nogoods: tuple[StatedNogood, ...]
    queues: tuple[tuple[int, tuple[int, ...]], ...] = ()
    objective: str = "sum_of_costs"
    opt_out: bool = False
    geometry: str | None = None

    def save(self, path: FilePath) -> None:
        """Write it as JSON, replacing `path` atomically."""
        head = {"format": NAME, "version": VERSION, "objective": self.objective}
        head |= {"opt_out": self.opt_out, "geometry": self.geometry}
        queues = ({"vertex": vertex, "agents": agents} for vertex, agents in self.queues)
        lines = [json.dumps(head)[:-1] + ",", *document.array("queues", queues, ",")]
        with replacing(path) as temporary:
            text = "\n".join([*lines, *document.array("nogoods", self.nogoods, "}"), ""])
            temporary.write_text(text, encoding="utf-8")

    def __repr__(self) -> str:
        return f"Proof({self.objective}, {len(self.nogoods)} nogoods, {len(self.queues)} queues)"


def geometry_of(instance: Instance) -> str:
    """A digest of all that the facts of a proof rest on. Values, costs and deadlines are not."""
    graph = instance.graph
    parts: list[Any] = [
        graph.adjacency.offsets,
        graph.adjacency.targets,
        instance.starts,
        instance.goals,
    ]
    parts += [
        instance.releases,
        *([p.entry, *map(graph.index, p.vertices)] for p in instance.reserved),
    ]
    digest = hashlib.sha256(instance.rules.encode())
    for part in parts:
        digest.update(np.append(len(part), part).astype("<i8").tobytes())
    return digest.hexdigest()[:32]


def load_proof(path: FilePath) -> Proof:
    """The proof in a file, true or not."""
    source = Source.read(path)
    content = document.load(source, NAME, VERSION)
    with source.at():
        optional = ("queues", "objective", "opt_out", "geometry")
        document.check_keys(content, "the file", ("nogoods",), optional)
        queues = []
        for number, queue in enumerate(document.list_at(content, "queues")):
            document.check_keys(queue, f"queue {number}", ("vertex", "agents"))
            queues.append((queue["vertex"], queue["agents"]))
        rest = {key: content[key] for key in optional[1:] if key in content}
        return well_formed(Proof(content["nogoods"], tuple(queues), **rest))


def well_formed(proof: Proof) -> Proof:
    """`proof` in tuples of whole numbers, or an error that says what is malformed."""
    if not isinstance(proof.objective, str) or proof.objective not in PROVABLE:
        raise InputError(f"the objective must be {' or '.join(PROVABLE)}: {quote(proof.objective)}")
    if true_or_false(proof.opt_out, "opt_out") and proof.objective != "welfare":
        raise InputError("opt_out is only for the objective welfare")
    if not isinstance(proof.geometry, str | None):
        raise InputError(f"the geometry must be a digest or null, not {quote(proof.geometry)}")
    nogoods, queues = [], []
    for number, nogood in enumerate(_list(proof.nogoods, "the nogoods")):
        place = f"nogood {number}"
        pairs = [_list(pair, f"{place}: each [agent, later]", 2) for pair in _list(nogood, place)]
        agents = _agents([agent for agent, _ in pairs], place)
        laters = [None if time is None else _whole(time, f"{place}: a time") for _, time in pairs]
        nogoods.append(tuple(zip(agents, laters, strict=True)))
    for number, queue in enumerate(_list(proof.queues, "the queues")):
        vertex, members = _list(queue, place := f"queue {number}", 2)
        queues.append((_whole(vertex, f"{place}: the vertex"), _agents(members, place)))
    return Proof(tuple(nogoods), tuple(queues), proof.objective, proof.opt_out, proof.geometry)


def _list(value: Any, name: str, size: int | None = None) -> Any:
    if not isinstance(value, list | tuple) or size not in (None, len(value)):
        raise InputError(f"{name} must be a list{f' of {size}' * bool(size)}, not {quote(value)}")
    return value


def _whole(value: Any, name: str) -> int:
    return whole_number(to_whole(value), name, 0, _LARGEST)


def _agents(given: Any, place: str) -> tuple[int, ...]:
    agents = tuple(_whole(agent, f"{place}: an agent") for agent in _list(given, place))
    if not agents or len(set(agents)) < len(agents):
        raise InputError(f"{place} must name at least one agent, and none twice")
    return agents
