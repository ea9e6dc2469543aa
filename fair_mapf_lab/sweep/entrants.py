"""From what users write for a policy to what a sweep runs, names and records."""

import os
import pkgutil
import sys
from dataclasses import dataclass
from typing import Any

from fair_mapf_env.errors import InputError
from fair_mapf_lab.records.table import plain
from fair_mapf_lab.sweep.baselines import BASELINES
from fair_mapf_lab.sweep.models import Model
from fair_mapf_lab.sweep.policies import Factory, Mixed, Planner, Solver
from fair_mapf_lab.sweep.shipping import fingerprint
from solvers import SOLVERS

_KINDS: dict[str, type[Planner | Factory]] = {"planner": Planner, "factory": Factory}


@dataclass(frozen=True)
class Entrant:
    """A policy in a sweep.

    Attributes:
        name: What rows and figures call it.
        policy: A `Solver`, `Planner`, `Factory`, `Model`, callable, or a `Mixed` of these.
        source: What it is, in words, with a digest of any code or weights of the user's.
    """

    name: str
    policy: Any
    source: str

    @property
    def key(self) -> tuple[str, str | None, float | None]:
        """The name, objective and epsilon, which tell it from all others."""
        if not isinstance(self.policy, Solver):
            return self.name, None, None
        return self.name, _objective_name(self.policy), self.policy.epsilon

    @property
    def members(self) -> list[Any]:
        return list(self.policy.policies) if isinstance(self.policy, Mixed) else [self.policy]


def enter(given: Any, name: str | None = None) -> Entrant:
    """The entrant for anything that `bench` takes as a policy."""
    policy = _resolve(given)
    if name is None:
        name = _default_name(given, policy)
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a policy's name must be text that is not blank, not {name!r}")
    return Entrant(plain(name), policy, plain(_source(policy)))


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
        f"{given!r:.60} is not a policy; give a callable, a name, a Planner, a Factory or a model"
    )


def _parse(text: str) -> Any:
    if text in BASELINES:
        return BASELINES[text]
    if text in SOLVERS:
        return Solver(text)
    if "+" in text and not os.path.isfile(text):
        return Mixed([_parse(part) for part in text.split("+")])
    if text.lower().endswith(".zip") or os.path.isfile(text):
        return Model(text)
    kind, _, rest = text.partition(":")
    if kind in _KINDS and ":" in rest:
        found = _import(rest)
        return found if isinstance(found, _KINDS[kind]) else _KINDS[kind](found)
    if rest:
        return _resolve(_import(text))
    raise InputError(
        f"unknown policy {text!r}; use {', '.join((*BASELINES, *SOLVERS))}, module:function, "
        "planner:module:function, factory:module:function or a model's .zip file"
    )


def _import(name: str) -> Any:
    # A console script, unlike `python`, does not look in the working folder. It stays on the
    # path, since the module may import its neighbours later.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = pkgutil.resolve_name(name)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load the policy {name}: {type(error).__name__}: {error}"
        ) from error
    if isinstance(found, str):
        raise InputError(f"{name} is text, not a policy")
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


def _source(policy: Any) -> str:
    if isinstance(policy, Mixed):
        shares = ":".join(f"{share:g}" for share in policy.shares or [1] * len(policy.policies))
        return f"mixed {shares} of {' + '.join(map(_source, policy.policies))}"
    if isinstance(policy, Solver):
        envy = "" if policy.epsilon is None else f" epsilon {policy.epsilon!r}"
        own = "" if isinstance(policy.objective, str) else f" #{fingerprint(policy.objective)}"
        return f"solver {policy.solver} {_objective_name(policy)}{own}{envy}"
    if isinstance(policy, Model):
        return f"model #{policy.digest[:12]}{'' if policy.deterministic else ' sampling'}"
    for name, baseline in BASELINES.items():
        if policy is baseline:
            return f"baseline {name}"
    for kind, wrapper in _KINDS.items():
        if isinstance(policy, wrapper):
            return f"{kind} {_function_name(policy)} #{fingerprint(policy.function)}"
    return f"callable {_function_name(policy)} #{fingerprint(policy)}"
