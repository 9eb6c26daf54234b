"""The fast ways to weave and compare fields, beside numpy's."""

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

from material import core, props
from vsfieldtools.host.batches import in_batches
from vsfieldtools.host.planes import view
from vsfieldtools.host.weaving import weave_all, woven
from vsfieldtools.telecine.measure.kept_fields import ROW_STEP, distances


@st.composite
def two_random_frames(draw):
    bits, across, down = draw(st.integers(8, 16)), draw(st.integers(0, 2)), draw(st.integers(0, 1))
    form = core.query_video_format(vs.YUV, vs.INTEGER, bits, across, down)
    blank = core.std.BlankClip(None, draw(st.integers(1, 90)) << across, draw(st.integers(2, 20)) << down, form, 2)

    def fill(n, f):
        frame, random = f.copy(), np.random.default_rng(n)
        for plane in range(3):
            shape = view(frame, plane).shape
            view(frame, plane)[:] = random.integers(-99, 99 + (1 << bits), shape).clip(0, (1 << bits) - 1)
        return frame

    return blank.std.ModifyFrame(blank, fill)


@given(two_random_frames())
def test_weaves_are_exact_at_every_depth(clip):
    a, b = clip.frames()
    made = [woven(clip[0], clip[1], 1), woven(clip[1], clip[0], 0)]
    for frame in (*(each.get_frame(0) for each in made), weave_all(clip, [(b, b), (a, b)])[1]):
        for plane in range(3):
            assert (view(frame, plane)[::2] == view(a, plane)[::2]).all()
            assert (view(frame, plane)[1::2] == view(b, plane)[1::2]).all()


@given(two_random_frames())
def test_distances_between_fields(clip):
    a, b = clip.frames()
    apart = abs(view(a).astype(int) - view(b))
    wanted = [0, 0, *(apart[first::ROW_STEP].mean() for first in range(2))]
    assert distances([a, a], [a, b]).ravel() == pytest.approx(wanted)


@given(st.integers(1, 25), st.integers(1, 10))
def test_batches_unpack_in_order(length, size):
    template = core.std.BlankClip(length=length)
    blank = template.get_frame(0)

    def make(batch, _):
        frames = [blank.copy() for _ in range(min(size, length - batch * size))]
        for k, frame in enumerate(frames):
            frame.props["N"] = batch * size + k
        return frames

    clip, _ = in_batches(template, size, [], make)
    assert props(clip, "N") == list(range(length))
