"""VCG over a range of plans that is fixed before the bids."""

import math

import numpy as np

from fair_mapf_env.errors import whole_number
from fair_mapf_env.problem.instance import Instance
from fair_mapf_env.problem.plan import Plan
from fair_mapf_env.problem.rules import require_garage
from mechanism.allocation.listed import PlanList
from mechanism.allocation.sampled import sample_plans
from mechanism.payments.vcg import Vcg
from mechanism.rules.auctioneer import Auctioneer
from mechanism.rules.base import BuiltInRule
from solvers.model.query import Query
from solvers.model.routes import steps_of, to_plan
from solvers.routing.sipp.detours import without_detours

_SAMPLED_ROUTES, _LEAST_SAMPLES, _MOST_SAMPLES = 4096, 4, 32
_MOST_SAMPLED_STEPS = 2**22


class _Sampler(Auctioneer):
    def __init__(self, instance: Instance, samples: int, seed: int) -> None:
        super().__init__(Query.of(instance, opt_out=True), Vcg(), math.inf)
        self._samples, self._seed = samples, seed

    def _list_plans(self) -> PlanList:
        plans = sample_plans(self.query.motion, self.query.values, self._samples, self._seed)
        return PlanList.of(self.query, np.array([steps_of(routes) for routes in plans]), plans)


class SampledMechanism(BuiltInRule):
    """VCG over plans that are fixed before the bids, for fleets too large to plan exactly.

    It chooses among `samples` prioritised plans, each with any agents left out. They are built from
    public facts alone, so it is truthful and individually rational, and never pays out.

    Args:
        instance: The problem, with the true step costs, under the garage rules.
        samples: How many plans to build. The default falls from 32 to 4 as the fleet grows.
        seed: Seeds the orders of priority.
    """

    seller: _Sampler

    def __init__(self, instance: Instance, samples: int | None = None, seed: int = 0) -> None:
        super().__init__(instance)
        require_garage(instance.rules, "the sampled mechanism")
        count = instance.n_agents
        if samples is None:
            samples = min(max(_SAMPLED_ROUTES // count, _LEAST_SAMPLES), _MOST_SAMPLES)
        self.samples = whole_number(samples, "samples", 1, _MOST_SAMPLED_STEPS // count)
        self.seed = whole_number(seed, "the seed")
        self.seller = _Sampler(instance, self.samples, self.seed)

    def _describe(self) -> str:
        return f"sampled, {self.samples} samples"

    def __repr__(self) -> str:
        return f"SampledMechanism({self.instance!r}, samples={self.samples}, seed={self.seed})"

    @property
    def plans(self) -> tuple[Plan, ...]:
        """The plans that it chooses among, before any agent is left out for its bid."""
        listed = self.seller.plans()
        assert listed is not None
        motion = self.seller.query.motion
        return tuple(to_plan(motion.graph, without_detours(motion, each)) for each in listed.routes)
