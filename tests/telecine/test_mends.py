"""Fades, dissolves, ghosts, spoilt copies and true video come back near their truth, and clean film is left alone."""

import functools

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given, settings
from hypothesis import strategies as st

import vsfieldtools as ft
from material import (
    PAL,
    all_pixels,
    clip_of,
    core,
    in_any_order,
    lumas,
    noisy,
    pan,
    props,
    psnr,
    shown,
    telecined,
    video_of,
)
from scripts.bench.material import chains
from scripts.bench.material.footage import in_memory, load, sample
from scripts.bench.material.ghosts import averaged
from scripts.bench.mending import stripes
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import interlace, spread

SIZE = {"width": 320, "height": 192}


@functools.cache
def bikes():
    return in_memory(load(sample("bikes"), 352, 240, slice(135, 231)))


def dissolve(phase, apart, length):
    """Its fields, and the two pictures and the share in each."""
    old, new = pan(66, **SIZE), pan(66, seed=1, speed=(1, -3), **SIZE)
    shares = np.clip((np.arange(150) - 50) / length, 0, 1)
    made = list(zip(spread(66)[phase:], spread(66)[phase + apart :], shares, strict=False))
    return [old[a] * (1 - share) + new[b] * share for a, b, share in made], made


@settings(max_examples=6)
@given(st.integers(0, 4), st.integers(12, 60), st.sampled_from([16, 235]), st.booleans(), st.booleans())
def test_a_fade_inside_borders_and_under_a_logo_keeps_its_detail(phase, length, level, tff, out):
    film, gains = pan(60, **SIZE), np.clip((np.arange(130) - 35) / length, 0, 1)
    fields = [level + (film[k] - level) * gain for k, gain in zip(spread(60)[phase:], abs(out - gains), strict=False)]
    for field in fields:
        field[:22] = field[-22:] = 16
        field[40:60, 260:300] = 128
    restored = ft.ivtc(video_of(fields, tff=tff))
    reasons = []
    for luma, frame in zip(lumas(restored), restored.frames(), strict=True):
        first, second = frame.props["IVTCFields"]
        reasons += [frame.props["IVTCReason"]] * int(0.1 < gains[second] < 0.9)
        if first < second:
            assert (luma[:22] == 16).all() and (luma[-22:] == 16).all() and (luma[40:60, 262:298] == 128).all()
            # Out of a flat field there is no detail to restore.
            assert psnr(luma, fields[second]) > (50 if abs(out - gains[first]) else 40)
    assert reasons.count("fade") >= len(reasons) - 2 > 0


@pytest.mark.parametrize(("phase", "apart", "length"), [(0, 0, 30), (1, 1, 50), (3, 2, 40), (2, 3, 24), (4, 4, 36)])
def test_a_dissolve_has_no_stripes_and_both_shots_move_evenly(phase, apart, length):
    fields, made = dissolve(phase, apart, length)
    restored, inside = ft.ivtc(video_of(fields)), []
    for luma, (first, second) in zip(lumas(restored), props(restored, "IVTCFields"), strict=True):
        assert (stripes(luma) > stripes(fields[second]) + 2).mean() < 0.005
        if 0.15 < made[second][2] < 0.85:
            assert made[first][:2] == made[second][:2]
            assert first < second or apart in (1, 4)
            inside.append(made[second][:2])
        elif first < second and made[first][2] == made[second][2]:
            assert (luma == np.rint(fields[second]).clip(0, 255)).all()
    assert (np.diff(inside, axis=0) == 1).all()
    assert "dissolve" in props(restored, "IVTCReason")


@pytest.mark.parametrize("runs", [(2,), (1,) + (2,) * 70])
def test_a_fade_over_pal_film_is_evened(runs):
    film, gains = pan(60, **SIZE), np.clip((np.arange(110) - 35) / 30, 0, 1)
    fields = [16 + (film[k] - 16) * (1 - gain) for k, gain in zip(spread(60, runs), gains, strict=False)]
    restored = ft.ivtc(video_of(fields, rate=PAL))
    assert set(props(restored, "IVTCReason")[19:31]) == {"fade"}
    for luma, (_, second) in zip(lumas(restored)[19:31], props(restored, "IVTCFields")[19:31], strict=True):
        assert psnr(luma, fields[second]) > 50


def test_a_lasting_difference_between_the_fields_is_no_dissolve():
    fields = spread(96, (2,) * 11 + (3,))
    video = video_of([picture + n % 2 for n, picture in enumerate(np.array(pan(96, **SIZE))[fields])], rate=PAL)
    assert set(props(ft.ivtc(video, rate=24), "IVTCReason")) == {"matched"}


def test_a_dissolve_is_the_same_in_any_order_and_keeps_the_films_pace(threads):
    video = in_memory(video_of(dissolve(1, 1, 50)[0], vs.YUV420P10))
    first, *others = in_any_order(lambda: ft.ivtc(video), threads)
    assert all(other == first for other in others)
    variable = ft.ivtc(video, vfr=True)
    assert {(f.props["_DurationNum"], f.props["_DurationDen"]) for f in variable[5:-5].frames()} == {(1001, 24000)}


@pytest.mark.parametrize("cut", [0, 2])
def test_film_whose_fields_were_averaged_gives_all_four_pictures(cut):
    video, truth = averaged(interlace(bikes(), spread(96)))[cut:], averaged(bikes())
    restored = ft.deblend(video)
    numbers, reasons, wanted = shown(restored, truth)[2:-2], props(restored, "DeblendReason")[2:-2], lumas(truth)
    assert reasons.count("clean") >= 0.74 * len(reasons)
    for before, own, luma, reason in zip(numbers, numbers[1:], lumas(restored)[3:], reasons[1:], strict=False):
        assert own is not None if reason == "clean" else psnr(luma, wanted[before + 1]) > 40


@pytest.mark.parametrize(("echo", "tff"), [(0.15, True), (0.3, False), (0.45, True)])
def test_an_echo_of_the_field_before_is_taken_out(echo, tff):
    film, fields = pan(64, **SIZE), spread(64)
    video = video_of([(1 - echo) * film[k] + echo * film[fields[max(i - 1, 0)]] for i, k in enumerate(fields)], tff=tff)
    restored = ft.deblend(video)
    assert restored.num_frames == 64 and ft.diagnose(video).kind == "blended"
    assert shown(restored, clip_of(film))[3:61:2] == list(range(3, 61, 2))
    assert min(map(psnr, lumas(restored)[2:-2], film[2:-2])) > 44


@pytest.mark.parametrize("chain", [chains.vertical_filter, chains.starved_mpeg2, chains.h264, chains.noise])
def test_leaks_and_noise_are_no_echo_and_no_transition(chain):
    restored = ft.deblend(chains.through(interlace(bikes(), spread(96)), [chain], 1))
    assert not {"unmixed", "dissolve", "fade"} & set(props(restored, "DeblendReason"))


@pytest.mark.parametrize("tff", [True, False])
def test_chroma_that_was_mixed_between_fields_loses_its_ghost(tff):
    colour = clip_of(pan(40, speed=(0.4, 8), **SIZE))
    film = core.std.ShufflePlanes([colour, colour.std.Turn180(), colour.std.Invert()], [0, 0, 0], vs.YUV)
    full = interlace(film, spread(40), tff=tff)
    assert all_pixels(ft.ivtc(full)) == all_pixels(film)
    truth, video = (each.std.SetFieldBased(0).resize.Bicubic(format=vs.YUV420P8) for each in (film, full))
    restored = ft.ivtc(video.std.SetFieldBased(1 + tff))
    assert props(restored, "IVTCMend")[:36] == ["none", "none", "chroma ghost", "none"] * 9
    for frame, wanted in zip(restored[:36].frames(), truth.frames(), strict=False):
        assert (view(frame) == view(wanted)).all()
        assert psnr(view(frame, 1).astype(float), view(wanted, 1)) > 42


@pytest.mark.parametrize("crop", [0, 2])
def test_the_better_copy_of_a_repeated_field_is_used(crop):
    clean = interlace(bikes(), spread(96))
    spoilt = chains.through(clean, [chains.mpeg2_at(100)])
    video = core.std.Splice([(spoilt if n in (69, 81) else clean)[n] for n in range(120)]).std.Crop(left=crop)
    restored = ft.ivtc(video)
    better = [f.props["IVTCFields"] for f in restored.frames() if f.props["IVTCMend"] == "better copy"]
    assert better == [[137, 138], [163, 164]]
    assert set(props(ft.ivtc(clean), "IVTCMend")) == {"none"}


def test_true_video_is_nearer_to_its_truth_than_bwdif():
    truth = bikes()[:40]
    video = interlace(truth, range(40))
    ours, peer = (
        np.mean(list(map(psnr, lumas(result), lumas(truth))))
        for result in (ft.ivtc(video, vfr=True, video_rate="field"), video.bwdif.Bwdif(3))
    )
    assert ours > peer + 0.5


@pytest.mark.parametrize("hardsubs", [True, False])
def test_a_range_marked_as_video_has_a_frame_for_each_field(written, hardsubs):
    film, ticker = pan(64, **SIZE), noisy([np.full((24, 800), 128)], 40)[0]
    fields = [film[k].copy() for k in spread(64)]
    for n in range(60, 100):
        fields[n][150:174] = ticker[:, 3 * n :][:, :320]
    restored = ft.ivtc(
        video_of(fields), vfr=True, video_rate="field", decimate_ovr=written("30,49 v"), hardsubs=hardsubs
    )
    assert props(restored, "IVTCFields")[24:64] == [[n, n] for n in range(60, 100)]
    assert props(restored, "IVTCKind") == ["film"] * 24 + ["60i"] * 40 + ["film"] * 24


def test_progressive_frames_marked_as_video_stay_whole_at_their_own_rate(written):
    film, video = telecined(pan(40), (2,))
    assert all_pixels(ft.ivtc(video, vfr=True, decimate_ovr=written("0,39 v"))) == all_pixels(film)
