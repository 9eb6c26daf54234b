"""Shifting by a fraction of a pixel."""

import numpy as np

from material import pan
from vsfieldtools.kernels.resample import shifted


def test_shifted_matches_an_exact_shift():
    first, second = pan(2, speed=(-1.3, 2.6))
    assert abs(shifted(first, 2.6, -1.3) - second)[8:-8, 8:-8].max() < 1
    assert (shifted(first, 3, 0)[:, 3:] == first.astype(np.float32)[:, :-3]).all()
