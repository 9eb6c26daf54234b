"""The steady clock's kernel against a few lines of numpy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vsfieldtools.telecine.decide.cadence import drift


@given(st.lists(st.integers(-256, 96), max_size=80), st.integers(1, drift.TURN - 1))
def test_the_least_cost_of_a_pace(starting, pace):
    clocks, totals = (2 * np.arange(drift.PHASES) + 1) * drift.TURN // (2 * drift.PHASES), np.zeros(drift.PHASES)
    for i, extra in enumerate(starting):
        totals = np.minimum(totals, totals.min() + drift.EDIT * drift.UNIT)
        totals += extra * ((clocks + i * pace) % drift.TURN < pace)
    drift._least_costs(
        np.array(starting, np.int32), np.array([pace]), drift.EDIT * drift.UNIT, found := np.empty(1, np.int32)
    )
    assert found[0] == totals.min()
