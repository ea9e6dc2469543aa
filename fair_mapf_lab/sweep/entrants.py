"""From what users write for a policy to what a sweep runs, names and records."""

import os
import pkgutil
import sys
from dataclasses import dataclass
from typing import Any

from fair_mapf_env.errors import InputError, shown
from fair_mapf_lab.records.columns import CONTENDER, Row
from fair_mapf_lab.records.table import plain
from fair_mapf_lab.sweep.baselines import BASELINES
from fair_mapf_lab.sweep.fingerprint import Fingerprint
from fair_mapf_lab.sweep.models import SAMPLED, Model
from fair_mapf_lab.sweep.policies import Factory, Mixed, Planner, Solver
from solvers import SOLVERS

_KINDS: dict[str, type[Planner | Factory]] = {"planner": Planner, "factory": Factory}


@dataclass(frozen=True)
class Entrant:
    """A policy in a sweep.

    Attributes:
        name: What rows and figures call it.
        policy: A `Solver`, `Planner`, `Factory`, `Model`, callable, or a `Mixed` of these.
        source: What it is, in words, with a digest of any code or weights of the user's.
        prints: The fingerprints of the user's code in it.
        origin: What stands for it in `--policies`, if anything does.
    """

    name: str
    policy: Any
    source: str
    prints: list[Fingerprint]
    origin: str | None

    @property
    def columns(self) -> Row:
        """The name and options, which tell it from all others."""
        row: Row = dict.fromkeys(CONTENDER) | {"policy": self.name}
        if isinstance(solver := self.policy, Solver):
            row.update(objective=_objective_name(solver), epsilon=solver.epsilon)
            row.update(delay_limit=solver.delay_limit, period=solver.period)
            row["replan"] = None if solver.period is None else bool(solver.replan)
        return row

    @property
    def key(self) -> tuple:
        return tuple(self.columns.values())

    @property
    def members(self) -> list[Any]:
        return list(self.policy.policies) if isinstance(self.policy, Mixed) else [self.policy]

    @property
    def models(self) -> list[Model]:
        return [member for member in self.members if isinstance(member, Model)]

    @property
    def reads_observations(self) -> bool:
        """Whether it has code of the user's that is given observations of the sweep's radius."""
        known = (Solver, Planner, Model)
        return not all(isinstance(m, known) or m in BASELINES.values() for m in self.members)

    def radius(self, obs_radius: int) -> int:
        """Its episodes' radius in a sweep with `obs_radius`: its models', if only they look."""
        own = [model.radius for model in self.models if model.radius is not None]
        return max(own) if own and not self.reads_observations else obs_radius


def enter(given: Any, name: str | None = None) -> Entrant:
    """The entrant for anything that `bench` takes as a policy."""
    policy = _resolve(given)
    if name is None:
        name = _default_name(given, policy)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a policy's name must be text that is not blank, not {shown(name)}")
    prints: list[Fingerprint] = []
    source = plain(_source(policy, prints))
    return Entrant(plain(name), policy, source, prints, _origin(given))


def _resolve(given: Any) -> Any:
    if isinstance(given, str):
        return _parse(given)
    if isinstance(given, Mixed):
        members = [_resolve(member) for member in given.policies]
        if any(isinstance(member, Mixed) for member in members):
            raise InputError("a Mixed cannot hold another; list all policies in one")
        return Mixed(members, given.shares)
    if isinstance(given, os.PathLike) or (hasattr(given, "predict") and hasattr(given, "policy")):
        return Model(given)
    if isinstance(given, (Solver, Model)) or callable(given):
        return given
    raise InputError(
        f"{shown(given)} is not a policy; give a callable, a name, a Planner, a Factory or a model"
    )


def _parse(text: str) -> Any:
    if text in BASELINES:
        return BASELINES[text]
    if text in SOLVERS:
        return Solver(text)
    file = text.removeprefix(SAMPLED)
    if "+" in text and not os.path.isfile(file):
        return Mixed([_parse(part) for part in text.split("+")])
    if file.lower().endswith(".zip") or os.path.isfile(file):
        return Model(file, deterministic=file == text)
    kind, _, rest = text.partition(":")
    if kind in _KINDS and ":" in rest:
        found = import_named(rest)
        return found if isinstance(found, _KINDS[kind]) else _KINDS[kind](found)
    if rest:
        return _resolve(import_named(text))
    raise InputError(
        f"unknown policy {shown(text)}; use {', '.join((*BASELINES, *SOLVERS))}, module:function, "
        "planner:module:function, factory:module:function, model.zip or sampled:model.zip"
    )


def import_named(name: str, kind: str = "policy") -> Any:
    """The user's `kind` of thing, given as `module:name`."""
    # A console script, unlike `python`, does not look in the working folder. It stays on the
    # path, since the module may import its neighbours later.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load the {kind} {name}: {type(error).__name__}: {error}"
        ) from error
    if isinstance(found, str):
        raise InputError(f"{name} is text, not a {kind}")
    return found


def _objective_name(solver: Solver) -> str:
    return solver.objective if isinstance(solver.objective, str) else solver.objective.name


def _function_name(policy: Any) -> str:
    function = policy.function if isinstance(policy, (Planner, Factory)) else policy
    return str(getattr(function, "__name__", type(function).__name__))


def _default_name(given: Any, policy: Any) -> str:
    if isinstance(given, str):
        return given
    if isinstance(given, Mixed):
        return "+".join(map(_default_name, given.policies, policy.policies))
    if isinstance(policy, Solver):
        return policy.solver
    return policy.name if isinstance(policy, Model) else _function_name(policy)


def _origin(given: Any) -> str | None:
    if isinstance(given, (str, os.PathLike)):
        return os.fspath(given)
    if isinstance(given, Model):
        return given.origin
    kind = next((f"{kind}:" for kind, cls in _KINDS.items() if isinstance(given, cls)), "")
    function = given.function if kind else given
    module, name = (getattr(function, key, "") for key in ("__module__", "__qualname__"))
    return f"{kind}{module}:{name}" if name.isidentifier() and module != "__main__" else None


def _source(policy: Any, prints: list[Fingerprint]) -> str:
    """What `policy` is, in words. The fingerprints that this takes are added to `prints`."""

    def mark(code: Any) -> str:
        prints.append(Fingerprint(code))
        return f" #{prints[-1].digest}"

    if isinstance(policy, Mixed):
        shares = ":".join(f"{share:g}" for share in policy.shares or [1] * len(policy.policies))
        return f"mixed {shares} of {' + '.join(_source(each, prints) for each in policy.policies)}"
    if isinstance(policy, Solver):
        own = "" if isinstance(policy.objective, str) else mark(policy.objective)
        limits = ((name, getattr(policy, name)) for name in ("epsilon", "delay_limit", "period"))
        options = "".join(f" {name} {value!r}" for name, value in limits if value is not None)
        options += " replan" if policy.replan else ""
        return f"solver {policy.solver} {_objective_name(policy)}{own}{options}"
    if isinstance(policy, Model):
        return f"model #{policy.digest[:12]}{'' if policy.deterministic else ' sampling'}"
    for name, baseline in BASELINES.items():
        if policy is baseline:
            return f"baseline {name}"
    for kind, wrapper in _KINDS.items():
        if isinstance(policy, wrapper):
            return f"{kind} {_function_name(policy)}{mark(policy.function)}"
    return f"callable {_function_name(policy)}{mark(policy)}"
