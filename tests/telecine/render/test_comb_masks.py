"""Each of mending's kernels against a few lines of numpy."""

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from material import clip_of, pan
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.telecine.measure.grid import grown
from vsfieldtools.telecine.render import comb_masks

SHAPES, REACHES = st.tuples(st.integers(2, 40), st.integers(1, 70)), st.integers(0, 9)
TAPS = np.array([-1, 2, -3, 4, -3, 2, -1]) / 8


def picture(shape):
    return np.random.default_rng(shape).uniform(0, 255, shape).astype(np.float32)


@given(SHAPES)
def test_combing_down_and_across(shape):
    pixels = picture(shape)
    for axis, found in enumerate((comb_masks.combing(pixels), comb_masks.combing_across(pixels))):
        wanted = ndimage.uniform_filter1d(
            ndimage.correlate1d(pixels, TAPS, axis, mode="mirror"), 3, 1 - axis, mode="mirror"
        )
        assert found == pytest.approx(np.abs(wanted), abs=1e-3)


@given(SHAPES, REACHES, REACHES)
def test_means_and_masks_reach_as_far_as_asked(shape, down, across):
    values, size = picture(shape) - 250, (2 * down + 1, 2 * across + 1)
    wanted = np.abs(ndimage.uniform_filter(values, size, mode="mirror"))
    assert comb_masks.mean_size(values, down, across) == pytest.approx(wanted, abs=1e-2)
    assert (grown(values > 0, down, across) == ndimage.maximum_filter(values > 0, size, mode="constant")).all()


@pytest.mark.parametrize("form", [vs.GRAY8, vs.GRAY10, vs.GRAY16])
def test_a_part_is_woven_and_put_back_only_under_its_mask(form):
    first, second = clip_of(pan(2), form).frames()
    [part] = comb_masks.parts_of(Box(13, 7, 50, 31), clip_of(pan(2), form))
    mask, result, wanted = picture(part.shape) > 128, first.copy(), view(first).copy()
    comb_masks.put(comb_masks.levels(part, first, second, 1), mask, 1, part, result)
    np.copyto(wanted[7:38:2, 13:63], view(second)[7:38:2, 13:63], where=mask[1::2])
    assert (view(result) == wanted).all() and (wanted != view(first)).any()
