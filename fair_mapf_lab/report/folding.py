"""Panels that say the same are folded into one."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field

from fair_mapf_lab.records.columns import Row

Shape = dict[Hashable, float]
"""What a panel says: the height of each of its points, on a scale where 1 can be told apart."""


@dataclass
class Panel:
    """The rows of one pair of axes, and the titles of the panels that it stands for too."""

    title: str
    rows: list[Row]
    alike: list[str] = field(default_factory=list)


def fold(panels: Iterable[Panel], shape_of: Callable[[list[Row]], Shape]) -> list[Panel]:
    """Keep each panel unless another has all its points, at heights within 1 of its own.

    >>> panels = [Panel(title, [{"y": y}]) for title, y in (("a", 0.0), ("b", 5.0), ("c", 0.5))]
    >>> [(p.title, p.alike) for p in fold(panels, lambda rows: {"point": rows[0]["y"]})]
    [('a', ['c']), ('b', [])]
    """
    shaped = [(panel, shape_of(panel.rows)) for panel in panels]
    kept: list[tuple[Panel, Shape]] = []
    for panel, shape in sorted(shaped, key=lambda pair: -len(pair[1])):
        for other, theirs in kept:
            if all(key in theirs and abs(y - theirs[key]) < 1 for key, y in shape.items()):
                other.alike.append(panel.title)
                break
        else:
            kept.append((panel, shape))
    return [panel for panel, _ in shaped if any(panel is other for other, _ in kept)]
