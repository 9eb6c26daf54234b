"""The shared motion search on known motion, and compensation beside a line of scipy."""

import numpy as np
import pytest
from scipy import ndimage

from material import pan
from vsfieldtools.kernels import motion
from vsfieldtools.kernels.motion import PAD, STEPS


def pictures(down, right):
    return [motion.padded(np.rint(each).clip(0, 255)) for each in pan(2, 0, (down, right), 480, 160)]


@pytest.mark.parametrize(("down", "right"), [(0, 0), (0.5, -2.25), (-7, 19.5), (12.25, -40)])
def test_a_pan_is_found_to_a_quarter_of_a_pixel(down, right):
    vectors = motion.search(*map(motion.pyramid, pictures(down, right)))[2:-2, 4:-4] / STEPS
    assert np.mean(np.abs(vectors - (right, down)).max(axis=2) <= 0.25) > 0.95


def test_compensation_is_bilinear():
    picture = pictures(0, 0)[0]
    motion.compensate(picture, np.full((20, 30, 2), (-13, 21), np.int32), out := picture.copy())
    wanted = ndimage.shift(picture.astype(float), (-21 / STEPS, 13 / STEPS), order=1)
    assert np.abs(out - wanted)[PAD:-PAD, PAD:-PAD].max() <= 0.5
