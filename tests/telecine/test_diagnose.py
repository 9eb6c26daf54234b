"""`ft.diagnose` says how a clip was made, and is sure only when it is right."""

import functools
from fractions import Fraction

import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import FILM, PAL, clip_of, core, noisy, pan, props, scenery, telecined, video_of
from scripts.bench.material.conversions import Conversion
from scripts.bench.material.footage import in_memory, load, sample
from vsfieldtools.telecine.pulldown import NTSC, interlace, spread


@functools.cache
def bikes():
    return in_memory(load(sample("bikes"), 352, 240))


def test_a_title_of_film_with_a_video_trailer_and_blended_credits():
    blend = Conversion(25 * NTSC / 30, NTSC, ramp="box")
    credits = blend.applied(clip_of(pan(110, 2, (0.9, 4.1))), blend.mixtures(120, 0.5))
    title = core.std.Splice([telecined(pan(200))[1], video_of(pan(160, 1)), credits])
    found = ft.diagnose(title)
    assert [section.kind for section in found.sections] == ["film", "video", "blended"]
    assert [section.first for section in found.sections] == pytest.approx([0, 250, 330], abs=4)
    assert (found.kind, found.rate, found.cadence, found.field_order) == ("film", FILM, {"3:2": 1}, "tff")
    assert props(ft.ivtc(title, rate="auto", vfr=True), "IVTCKind")[:260] == ["film"] * 200 + ["60i"] * 60
    last = found.sections[-1]
    assert ft.deblend(title[last.first :]).fps == last.rate == pytest.approx(25, rel=0.002)


@pytest.mark.parametrize("sigma", [0, 3])
def test_a_still_cannot_be_told(sigma):
    found = ft.diagnose(video_of(noisy([scenery()] * 120, sigma)))
    assert (found.kind, found.rate, found.confidence) == ("unknown", None, 0)


@pytest.mark.parametrize("cycle", [4, 6])
def test_dropped_frames_are_no_blends(cycle):
    video = bikes().std.SelectEvery(cycle, range(cycle - 1)).std.AssumeFPS(fpsnum=30000, fpsden=1001)
    found = ft.diagnose(video)
    assert (found.kind, found.field_order, found.share) == ("progressive", "progressive", None)


def test_only_video_that_was_resized_after_weaving_is_called_so():
    sharp = load(sample("bigbuckbunny"), 1280, 720, slice(80)).std.CropAbs(480, 328, 400, 200)
    video = interlace(sharp, range(80), rate=PAL)
    assert ft.diagnose(video).kind == "video"
    assert ft.diagnose(video.std.SetFieldBased(0).resize.Bicubic(height=480)).kind == "resized"


def test_film_whose_fields_were_averaged_is_blended_at_24():
    averaged = interlace(bikes(), spread(120)).std.SetFieldBased(0).std.Convolution([1, 2, 1], mode="v")
    found = ft.diagnose(averaged)
    assert (found.kind, found.share) == ("blended", Fraction(4, 5))


def test_pal_needs_matching_only_if_its_fields_are_shifted():
    whole, shifted = (telecined(pan(61), runs, rate=PAL)[1] for runs in ((2,), [1] + [2] * 60))
    assert [(each.kind, each.rate) for each in map(ft.diagnose, (whole, shifted))] == [
        ("progressive", 25),
        ("film", 25),
    ]


@pytest.mark.parametrize(("width", "height", "length"), [(2, 2, 1), (18, 6, 3), (700, 20, 7)])
def test_any_size_and_length(width, height, length):
    found = ft.diagnose(video_of(noisy([scenery(0, width, height)] * 2 * length, 40), vs.YUV420P10))
    assert (found.sections[0].first, found.sections[-1].last) == (0, length - 1)


def test_a_clip_with_no_rate_is_refused():
    with pytest.raises(ValueError, match="diagnose: clip has no frame rate"):
        ft.diagnose(core.std.BlankClip(format=vs.GRAY8, fpsnum=0))
