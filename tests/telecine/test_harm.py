"""Video that has nothing wrong with it is left alone."""

import functools

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given, settings
from hypothesis import strategies as st

import vsfieldtools as ft
from material import PAL, all_pixels, clip_of, lumas, noisy, pan, props, sources, telecined, video_of
from scripts.bench.harm import changed_frames, lost_fields
from scripts.bench.material import chains, ordinary
from scripts.bench.material.footage import in_memory, load, sample
from scripts.compare.pictures import woven
from vsfieldtools.telecine.pulldown import NTSC, interlace, spread

SIZE = {"width": 320, "height": 192}
SEEDS = st.integers(0, 1 << 16)
# Moving lines on every other row are combing, whatever drew them.
LOOK_ALIKES = [ordinary.titled, functools.partial(ordinary.with_blinds, finest=3), ordinary.fixed_camera]


def scene(count, seed, treatment):
    return treatment(clip_of(pan(count, seed % 3, **SIZE), vs.YUV420P8), np.random.default_rng(seed))


@settings(max_examples=30)
@given(SEEDS, st.sampled_from(LOOK_ALIKES), st.sampled_from([((2,), PAL), ((2,), NTSC), ((2, 2, 2, 4), NTSC)]))
def test_progressive_video_comes_back_bit_for_bit(seed, treatment, making):
    film, (pattern, rate) = scene(48, seed, treatment), making
    video = interlace(film, spread(48, pattern), rate=rate).std.SetFieldBased(0)
    restored = ft.ivtc(video)
    assert changed_frames(video, restored) == 0
    if restored.num_frames == 48:
        assert set(all_pixels(restored)) == set(all_pixels(film))


@settings(max_examples=15)
@given(SEEDS, st.booleans())
def test_true_video_from_a_fixed_camera_keeps_every_field(seed, tff):
    video = video_of(noisy(lumas(scene(90, seed, functools.partial(ordinary.fixed_camera, slowest=1))), 1.5), tff=tff)
    assert lost_fields(video) == (0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_calm_video_that_a_coder_flattened_loses_no_frame(seed):
    footage = in_memory(load(sample("carphone_pristine"), 352, 240, slice(96)))
    video = chains.through(interlace(footage, range(96)), [chains.starved_h264], seed)
    assert ft.ivtc(video, vfr=True).num_frames == 48


@pytest.mark.parametrize("seed", range(4))
def test_video_that_all_but_stops_in_mid_shot_is_not_taken_for_film(seed):
    footage = load(sample("bikes"), 352, 240, slice(135, 225))
    calm = (footage[30] * 60).std.Merge(footage[30:90], 0.04 + 0.02 * seed)
    video = chains.through(interlace(footage[:30] + calm + footage[29::-1], range(120)), [chains.starved_h264], seed)
    assert ft.ivtc(video, vfr=True).num_frames == 60


def test_a_counter_that_changes_with_each_picture_of_shifted_film_is_no_caption():
    video = clip_of(list(woven([1] + [2] * 50, 51)), rate=PAL).resize.Point(format=vs.YUV420P8).std.SetFieldBased(2)
    assert set(props(ft.ivtc(video), "IVTCReason")[1:]) == {"matched"}


@pytest.mark.parametrize("speed", [0.15, 3])
def test_a_flaw_in_one_field_loses_no_picture_and_is_not_doubled(speed):
    film, fields = pan(60, speed=(0, speed), **SIZE), spread(60)
    flawed = [film[k].copy() for k in fields]
    for field in flawed[21::21]:
        field[40:72, 100:164] = 235
    restored = ft.ivtc(video_of(flawed))
    assert sources(restored, fields) == list(range(60))
    for luma, picture in zip(lumas(restored), film, strict=True):
        assert (luma - picture)[40:72, 100:164].sum() < 0.6 * (235 - picture[40:72, 100:164]).sum()


@pytest.mark.parametrize(("constant", "number"), [(vs.FIELD_TOP, 1), (vs.FIELD_BOTTOM, 0), (vs.FIELD_PROGRESSIVE, -1)])
def test_vapoursynths_constants_mean_what_they_say(constant, number):
    video = telecined(pan(24), tff=False)[1].std.SetFieldBased(0)
    tools = [ft.ivtc, ft.tfm, ft.clean_hardsubs, ft.deblend, lambda clip, order: ft.tfm(clip, field=order)]
    for tool in [*tools, lambda clip, order: ft.recover_orphans(ft.tfm(clip), clip, order=order)]:
        named, counted = (tool(video, order=order) for order in (constant, number))
        assert (all_pixels(named), props(named, "TFMField")) == (all_pixels(counted), props(counted, "TFMField"))


def test_a_field_to_replace_may_be_named_by_its_constant(written):
    clip, other = clip_of(pan(2)), clip_of(pan(2, 1))
    named, spelt = (ft.replace_listed(clip, other, written("1"), field=field) for field in (vs.FIELD_BOTTOM, "bottom"))
    assert all_pixels(named) == all_pixels(spelt) != all_pixels(clip)


@pytest.mark.parametrize("form", [vs.RGB24, vs.YUV420PS, vs.GRAYH, (vs.YUV, vs.FLOAT, 32, 2, 0)])
def test_the_line_in_the_error_converts_an_unsupported_format(form):
    form = vs.core.query_video_format(*form).id if isinstance(form, tuple) else form
    clip = vs.core.std.BlankClip(format=form, length=3)
    with pytest.raises(ValueError, match="convert it with") as caught:
        ft.ivtc(clip)
    converted = eval(str(caught.value).split("convert it with ")[1], {"vs": vs, "clip": clip})
    assert len(all_pixels(ft.ivtc(converted))) == 3
