"""`check_proof`: whether a plan is optimal, on the word of CaDiCaL and HiGHS alone."""

import math
from dataclasses import dataclass

from fair_mapf_env.errors import check_type, non_negative, require
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.validator import violations
from fair_mapf_env.support.atomic import FilePath
from solvers.proofs.proof import Proof, geometry_of, load_proof, well_formed

DEFAULT_SECONDS = 600.0

_ACCURACY = 1e-6
"""HiGHS is trusted to this share of the plan's loss, and to a hundredth of a step."""


@dataclass(frozen=True)
class ProofVerdict:
    """What came of checking a proof.

    Attributes:
        proved: Whether the plan is valid, and no plan is better for the proof's objective.
        reason: What was shown, or which fact failed or was left undecided.
        undecided: Whether the check ended without an answer, as when time ran out.
    """

    proved: bool
    reason: str
    undecided: bool = False

    def __bool__(self) -> bool:
        return self.proved


def check_proof(
    instance: Instance,
    plan: Plan,
    proof: Proof | FilePath,
    time_limit: float | None = DEFAULT_SECONDS,
) -> ProofVerdict:
    """Check that `proof`, or the file of one, shows `plan` to be optimal for `instance`.

    It needs the `proofs` extra. A false proof gets a verdict, and a malformed one an error.
    """
    check_type(instance, Instance, "the first argument", "an Instance")
    check_type(plan, Plan, "the second argument", "a Plan")
    proof = well_formed(proof) if isinstance(proof, Proof) else load_proof(proof)
    has_limit = time_limit is not None and not (
        isinstance(time_limit, float) and time_limit > 1e300
    )
    seconds = non_negative(time_limit, "time_limit") if has_limit else math.inf
    require("pysat", "proofs")
    require("scipy", "proofs")
    from solvers.proofs.bound import AgentLosses, least_loss
    from solvers.proofs.nogoods import holds
    from solvers.proofs.site import Site, Undecided

    if misfit := _misfit(instance, plan, proof):
        return ProofVerdict(False, misfit)
    site, fact = Site(instance, seconds), "the bound"
    try:
        losses = AgentLosses(site, proof)
        loss = math.fsum(losses.suffered(*arrival) for arrival in enumerate(plan.steps))
        least, is_best = least_loss(site, proof, losses, loss) if loss else (0.0, True)
        slack = min(_ACCURACY * loss, math.inf if proof.objective == "welfare" else 0.01)
        if least < loss - slack:
            if not is_best:
                raise Undecided("the time limit was reached")
            gap = f"the facts allow a plan whose {proof.objective} is better by {loss - least:.6g}"
            return ProofVerdict(False, f"the bound falls short: {gap}")
        for number, nogood in enumerate(proof.nogoods):
            fact = f"nogood {number}"
            if not holds(site, nogood):
                return ProofVerdict(False, f"{fact} is false: its agents can all arrive sooner")
    except Undecided as cause:
        return ProofVerdict(False, f"{fact} was left undecided: {cause}", undecided=True)
    facts = f"{len(proof.nogoods)} nogoods and {len(proof.queues)} queues"
    terms = proof.objective + " with opt-out" * proof.opt_out
    return ProofVerdict(True, f"the plan is optimal for {terms}, by {facts}")


def _misfit(instance: Instance, plan: Plan, proof: Proof) -> str | None:
    """Why the three do not belong together, if they do not."""
    if len(plan.paths) != instance.n_agents:
        return f"the plan has {len(plan.paths)} paths for {instance.n_agents} agents"
    for violation in violations(instance, plan):
        return f"the plan is invalid: {violation}"
    if None in plan.steps and not proof.opt_out:
        return f"the plan leaves out agent {plan.steps.index(None)}, but the proof has no opt-out"
    if proof.geometry not in (None, geometry_of(instance)):
        return "the proof was made for another map, other trips or other rules"
    for number, nogood in enumerate(proof.nogoods):
        if (agent := max(agent for agent, _ in nogood)) >= instance.n_agents:
            return f"nogood {number} names agent {agent}, but there are {instance.n_agents}"
    for number, (vertex, agents) in enumerate(proof.queues):
        if max(agents) >= instance.n_agents or vertex >= instance.graph.n_vertices:
            return f"queue {number} names an agent or a vertex that the instance does not have"
    return None
