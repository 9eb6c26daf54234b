"""The schedule beside a search of every possibility."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vsfieldtools.telecine.decide.schedule import DRIFT, OUT_OF_SYNC, schedule


@given(st.integers(1, 5), st.integers(1, 5), st.integers(0, 999))
def test_schedule_is_the_cheapest(pictures, slots, seed):
    times, skip, show, again = np.random.default_rng(seed).random((4, pictures))
    times = np.sort(times) * slots

    def cost(chosen):
        drift = abs(times[list(chosen)] - np.arange(slots))
        counts = np.bincount(chosen, minlength=pictures)
        faults = np.where(counts, show + again * (counts - 1), skip)
        return faults.sum() + (DRIFT * drift**2 + OUT_OF_SYNC * (drift - 1).clip(0)).sum()

    best = min(map(cost, itertools.combinations_with_replacement(range(pictures), slots)))
    assert cost(schedule(times, np.ones(pictures), skip, show, again, slots)) == pytest.approx(best)
