"""Timestamps, as numbers."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from material import FILM, PAL
from vsfieldtools.media.input.clock import timeline
from vsfieldtools.telecine.pulldown import NTSC


def of(times, label=NTSC, fields=None):
    fields = np.full(len(times), 2) if fields is None else np.array(fields)
    return timeline(np.array(times, float), fields, np.arange(len(times)) + 1, label, broadcast=True)


@pytest.mark.parametrize("rate", [FILM, PAL, NTSC, Fraction(30), Fraction(18), 2 * NTSC])
@pytest.mark.parametrize("label", [Fraction(0), Fraction(601, 10), NTSC])
def test_a_wrong_label_gives_way_to_times_in_milliseconds(rate, label):
    line = of(np.round(5 + np.arange(3000) / float(rate), 3), label)
    assert (line.rate, line.gaps, line.repeated, line.dropped) == (rate, [], [], [])


def test_repeat_flags_missing_times_and_wild_ones_are_no_gaps():
    fields = [3, 2] * 100
    times = (np.cumsum(fields) - fields) / float(2 * NTSC)
    times[1::3], times[90] = np.nan, 700
    line = of(times, FILM, fields)
    assert (line.rate, line.gaps, line.repeated, len(line.stretches)) == (NTSC, [], [], 1)


@given(
    st.lists(
        st.tuples(st.integers(20, 90), st.sampled_from([FILM, NTSC]), st.sampled_from([0, 0.4, -900, 4000])), max_size=6
    )
)
def test_every_picture_is_shown_within_a_frame_of_its_sound(parts):
    times, now = [], 10000.0
    for count, rate, jump in [(60, NTSC, 0), *parts]:
        times += (now + jump + np.arange(count) / float(rate)).tolist()
        now = times[-1] + 1 / rate
    line = of(times)
    assert line.rate == NTSC
    for k, time in enumerate(times):
        slot = float((k + sum(n < k for n in line.repeated) - sum(n < k for n in line.dropped)) / NTSC)
        shown = slot + sum(length for when, length in line.gaps if when <= slot + 0.001)
        assert abs(shown - line.steady(time, k + 1)) <= 1.001 / NTSC
