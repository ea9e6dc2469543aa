"""The baseline bidder."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fair_mapf_env.errors import InputError, non_negative, shown
from mechanism.karma.game import OWN_FEATURES, URGENCY

_ALL_BUT_ONE = 1 - 2.0**-24


def pacing(observations: Any, share: float = 0.3) -> Any:
    """Bid `share` of the balance on a usual day, and more or less in proportion to the cost.

    It takes the dict of a `KarmaWrapper`'s observations and gives one of actions, or takes an
    array [..., size] and gives [..., 1].
    """
    if isinstance(observations, Mapping):
        return {agent: pacing(own, share) for agent, own in observations.items()}
    features = np.asarray(observations)
    if features.dtype.kind != "f" or features.ndim == 0 or features.shape[-1] < OWN_FEATURES:
        raise InputError(f"expected a KarmaWrapper's observations, not {shown(observations)}")
    seen = np.minimum(features[..., URGENCY, None].astype(np.float64), _ALL_BUT_ONE)
    shares = non_negative(share, "share") * (1 + seen) / (1 - seen)
    return (2 * np.minimum(shares, 1) - 1).astype(np.float32)
