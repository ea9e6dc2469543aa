"""A breach of a claim, in a form that a person can check by hand."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path as Folder
from string import ascii_lowercase

from fair_mapf_env.problem.grid import Grid
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Path
from fair_mapf_env.rendering import save_animation, save_picture
from fair_mapf_env.support.atomic import FilePath, as_path, replacing
from mechanism.auditing.claims import CLAIMS
from mechanism.auditing.prober import Probe, Prober
from mechanism.outcome import Outcome
from mechanism.rule_error import RuleError
from mechanism.rules.any_rule import RuleMaker, rule_from, scored_outcome

_MOST_DIGITS = 10


@dataclass(frozen=True)
class Counterexample:
    """An auction in which a rule breaks `claim`. Print it to see the map and both outcomes.

    Attributes:
        claim: The claim that it refutes.
        instance: The problem, with the true step costs.
        agent: The number of the agent for whom the claim fails.
        bid: That agent's lie; its true cost if the claim needs no lie to fail.
        gain: The size of the breach: the utility that the lie gains, the loss from taking part,
            the sum paid out to the agent, or the steps that the higher bid adds.
        truth: What happens when the agent bids its true cost. `truth.bids` has its rivals' bids.
        lie: What happens when it bids `bid` instead; None if the claim needs no lie to fail.
    """

    claim: str
    instance: Instance
    agent: int
    bid: float
    gain: float
    truth: Outcome = field(repr=False)
    lie: Outcome | None = field(repr=False)

    @property
    def headline(self) -> str:
        """The breach, in one sentence."""
        facts = {"agent": self.agent, "size": self.gain, "bid": self.bid}
        return CLAIMS[self.claim].found.format(cost=self.truth.bids[self.agent], **facts)

    @property
    def sides(self) -> dict[str, Outcome]:
        """`truth`, and `lie` if there is one, by name."""
        return {"truth": self.truth} | ({} if self.lie is None else {"lie": self.lie})

    def save(self, folder: FilePath) -> Folder:
        """Write the instance, the plans, this text, a picture and a replay page into `folder`."""
        folder = as_path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.instance.save(folder / "instance.json")
        for name, side in self.sides.items():
            side.plan.save(folder / f"{name}.json")
        with replacing(folder / "counterexample.txt") as temporary:
            temporary.write_text(f"{self}\n")
        title = f"Agent {self.agent} refutes '{self.claim}'"
        save_picture(self.instance, self.sides, folder / "counterexample.png", title=title)
        save_animation(self.instance, self.sides, folder / "counterexample.html", self.headline)
        return folder

    def __str__(self) -> str:
        graph = self.instance.graph
        assert isinstance(graph, Grid)
        letters = dict(zip(graph.vertices, ascii_lowercase, strict=False))
        cells = [
            " ".join(letters.get((x, y), "@") for x in range(graph.width))
            for y in range(graph.height)
        ]
        if not graph.is_two_way:
            cells = _beside([["Cells", *cells], ["One-way lanes", *map(" ".join, graph.rows)]])
        reserved = [f"reserved: {_route(path, letters)}" for path in self.instance.reserved]
        sides = [[f"The {name}", *_outcome(side, letters)] for name, side in self.sides.items()]
        key = (
            f"Under the {self.instance.rules} rules. A route has a cell for each time from 0, "
            "and a dot for a time off the map."
        )
        parts = [self.headline], cells, _agents(self.instance, letters) + reserved, _beside(sides)
        return "\n\n".join([*map("\n".join, parts), key])


def _route(path: Path | None, letters: dict) -> str:
    if path is None:
        return "left out"
    wait = "." * path.entry if path.entry < 20 else f"({path.entry:,} dots)"
    return wait + "".join(letters[cell] for cell in path.vertices)


def _agents(instance: Instance, letters: dict) -> list[str]:
    rows: list[list[object]] = [["agent", "start", "goal", "value", "step cost"]]
    is_timed = any(agent.release or agent.deadline is not None for agent in instance.agents)
    rows[0] += ["release", "deadline"] * is_timed
    for number, a in enumerate(instance.agents):
        timing = [a.release, "-" if a.deadline is None else a.deadline] * is_timed
        rows.append([number, letters[a.start], letters[a.goal], a.value, a.step_cost, *timing])
    return _table(rows)


def _outcome(side: Outcome, letters: dict) -> list[str]:
    routes = [_route(path, letters) for path in side.plan.paths]
    arrivals = ["-" if time is None else time for time in side.plan.steps]
    columns = range(len(routes)), side.bids, routes, arrivals, side.payments, side.utilities
    headings = ["agent", "bid", "route", "arrives", "pays", "utility"]
    return _table([headings, *map(list, zip(*columns, strict=True))])


def _table(rows: list[list]) -> list[str]:
    texts = [[f"{c + 0.0:.8g}" if isinstance(c, float) else str(c) for c in row] for row in rows]
    return _beside([list(column) for column in zip(*texts, strict=True)], gap="  ")


def _beside(blocks: list[list[str]], gap: str = "  |  ") -> list[str]:
    widths = [max(map(len, block)) for block in blocks]
    rows = zip_longest(*blocks, fillvalue="")
    return [gap.join(map(str.ljust, row, widths)).rstrip() for row in rows]


def replay(
    make_rule: RuleMaker,
    claim: str,
    instance: Instance,
    bids: tuple[float, ...],
    agent: int,
    shown: Probe,
) -> Counterexample:
    """Run a new rule again on what a search found, and round the lie if it is nearly as good."""
    rule, measure = rule_from(make_rule, instance), CLAIMS[claim].breach
    prober = Prober(rule, bids, agent)
    if prober.probe(shown.bid) != shown:
        raise RuleError("gave two outcomes for the same bids", instance, bids)
    lie, enough = shown, measure(prober, shown) / 2
    if CLAIMS[claim].needs_lie:
        probes = filter(None, map(prober.probe, _rounder_bids(shown.bid, bids[agent])))
        # A lie that equals a rival's bid would rest on how ties are broken.
        good = (p for p in probes if p.bid not in bids and measure(prober, p) >= enough)
        lie = next(good, shown)
    lying = (*bids[:agent], lie.bid, *bids[agent + 1 :])
    truth = scored_outcome(rule, bids)
    lied = None if lying == bids else scored_outcome(rule, lying)
    gain = float(measure(prober, lie))
    return Counterexample(claim, instance, agent, lie.bid, gain, truth=truth, lie=lied)


def _rounder_bids(bid: float, cost: float) -> Iterator[float]:
    """Bids about `bid`: those with the fewest digits first, and of those the nearest."""
    first = -math.floor(math.log10(max(bid, cost)))
    for decimals in range(first, first + _MOST_DIGITS):
        near = (round(bid + turn * 10.0**-decimals, decimals) for turn in range(-9, 10))
        yield from sorted((abs(each) for each in near), key=lambda each: abs(each - bid))
