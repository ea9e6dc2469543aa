import itertools

import numpy as np
import pytest

from fair_mapf_env import errors
from fair_mapf_env.errors import InputError, LimitError


def test_a_list_is_drawn_no_further_than_its_limit():
    assert errors.listed(iter([1, 2]), "bids", 2) == (1, 2)
    source = itertools.count()
    with pytest.raises(LimitError, match="bids has more than the limit of 2"):
        errors.listed(source, "bids", 2)
    assert next(source) == 3
    with pytest.raises(InputError, match="bids must be a list, not None"):
        errors.listed(None, "bids", 2)


def test_a_switch_is_not_text():
    assert errors.true_or_false(np.True_, "lossy") is True
    with pytest.raises(InputError, match="lossy must be True or False, not 'no'"):
        errors.true_or_false("no", "lossy")


def test_a_message_is_short_however_large_the_argument():
    for value in (10**5000, -(10**5000), "9" * 10**6, [0] * 10**6):
        with pytest.raises(InputError) as caught:
            errors.whole_number(value, "n", 0, 5)
        assert len(str(caught.value)) < 120
