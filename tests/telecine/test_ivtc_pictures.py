"""What `ivtc` weaves, what it deinterlaces, and how well."""

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import (
    PAL,
    all_pixels,
    clip_of,
    core,
    lumas,
    matches,
    noisy,
    pan,
    props,
    psnr,
    scenery,
    shown,
    sources,
    telecined,
    video_of,
)
from vsfieldtools.telecine.pulldown import NTSC, spread


@pytest.mark.parametrize(("real", "copy"), [(18, 19), (23, 22)])
@pytest.mark.parametrize("restore", [ft.ivtc, lambda video: ft.decimate(ft.tfm(video))])
def test_a_full_detail_match_beats_a_frame_of_copied_fields(restore, real, copy):
    pictures = pan(40)
    fields = [pictures[k] for k in spread(40)]
    # Fields 17 to 19 show one picture, and so do 22 to 24.
    fields[copy] = np.repeat(fields[real][real % 2 :: 2], 2, axis=0)
    assert all_pixels(restore(video_of(fields))) == all_pixels(clip_of(pictures))
    assert set(matches(ft.tfm(video_of(fields), mode=0))) == {"c", "p"}


@pytest.mark.parametrize(("pattern", "rate"), [((2, 3), NTSC), ((2,), PAL)])
def test_static_fine_lines_beside_a_small_moving_diagonal(pattern, rate):
    y, x = np.mgrid[:96, :160]
    lines = np.where(x < 90, 40 + 170 * (y % 2), 100)
    pictures = [np.where((abs(x - y - 60 - n) < 2) & (abs(y - 45) < 10), 230, lines) for n in range(40)]
    film, video = telecined(pictures, pattern, rate=rate)
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


@pytest.mark.parametrize("length", [16, 40, 100])
def test_a_still_faded_field_by_field_keeps_its_detail(length):
    still = scenery() + 12 * np.random.default_rng(0).standard_normal((96, 160))
    gains = np.clip(1 - (np.arange(length + 61) - 31) / length, 0, 1)
    restored = ft.ivtc(video_of([16 + (still - 16) * gain for gain in gains]))
    assert not any(props(restored, "_Combed"))
    for luma, fields in zip(lumas(restored), props(restored, "IVTCFields"), strict=True):
        assert psnr(luma, 16 + (still - 16) * gains[fields[1]]) > 45


def test_a_fade_made_on_film_is_woven_untouched():
    film, video = telecined([picture * (1 - n / 45) for n, picture in enumerate(pan(40, speed=(0, 0)))])
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


def test_a_dissolve_between_phases_deinterlaces_only_frames_with_no_match():
    old, new = pan(60), pan(61, seed=1, speed=(1, -3))
    pairs = list(zip(spread(60), spread(61)[1:], strict=False))
    mixes = np.clip((np.array([a for a, _ in pairs]) - 24) / 12, 0, 1)
    restored = ft.ivtc(video_of([old[a] * (1 - m) + new[b] * m for (a, b), m in zip(pairs, mixes, strict=True)]))
    for (first, second), reason in zip(props(restored, "IVTCFields"), props(restored, "IVTCReason"), strict=True):
        if first == second:
            assert 0 < mixes[first] < 1
            assert reason in ("lone field", "orphan", "video")
        elif 0.3 < mixes[first] < 0.7:
            assert pairs[first] == pairs[second]


def test_excluded_head_switching_affects_nothing():
    pictures, fields = pan(40, speed=(0, 0.3)), spread(40)
    random = np.random.default_rng(0)
    striped = [pictures[k].copy() for k in fields]
    for field in striped:
        field[87:] = random.integers(0, 2, 10).repeat(16) * 255
    clean = ft.ivtc(video_of([pictures[k] for k in fields], vs.YUV420P8), exclude=(87, 95))
    for region in ((87, 95), [range(87, 96)], [(0, 87, 80, 9), (80, 87, 80, 9)]):
        restored = ft.ivtc(video_of(striped, vs.YUV420P8), exclude=region)
        assert sources(restored, fields) == list(range(40))
        assert [dict(frame.props) for frame in restored.frames()] == [dict(frame.props) for frame in clean.frames()]
    assert props(ft.ivtc(video_of(striped)), "IVTCConfidence") != props(clean, "IVTCConfidence")


def test_a_cut_in_the_right_half_is_decided_as_its_mirror_image():
    old, new = pan(20, width=718), pan(22, seed=1, width=718)
    fields = [old[k] for k in spread(20)[:46]] + [new[k] for k in spread(22)[4:]]
    video = video_of([np.hstack([old[0][:, :359], field[:, 359:]]) for field in fields])
    assert props(ft.ivtc(video), "IVTCFields") == props(ft.ivtc(video.std.FlipHorizontal()), "IVTCFields")


def test_motion_in_the_last_two_columns_counts():
    pictures = [np.hstack([np.full((96, 716), 90), picture]) for picture in pan(40, speed=(7, 0), width=2)]
    film, video = telecined(pictures, (2, 3, 3, 2))
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


def test_motion_in_colour_alone_counts():
    colour = clip_of(pan(40))
    film = core.std.ShufflePlanes([colour.std.BlankClip(color=120), colour, colour], [0, 0, 0], vs.YUV)
    video = telecined(pan(40))[1]
    video = core.std.ShufflePlanes([video.std.BlankClip(color=120), video, video], [0, 0, 0], vs.YUV)
    assert all_pixels(ft.ivtc(video, 1)) == all_pixels(film)


def test_the_guide_decides_and_the_source_is_rendered():
    _, video = telecined(pan(40))
    other = video_of(pan(100, seed=1), vs.YUV420P16)
    restored = ft.ivtc(other, guide=video)
    assert props(restored, "IVTCFields") == props(ft.ivtc(video), "IVTCFields")
    assert all_pixels(restored)[0] == all_pixels(other)[0]


@pytest.mark.parametrize("form", [vs.GRAY8, vs.YUV420P10])
@pytest.mark.parametrize("tff", [True, False])
def test_the_interpolator_follows_edges_and_keeps_still_detail(form, tff):
    y, x = np.mgrid[:96, :160]
    grain = np.random.default_rng(0).integers(0, 256, (96, 160))
    pictures = [np.where(x < 40, grain, 40 + 160 * np.clip((x - 2 * y + 60 - 5 * n) / 2, 0, 1)) for n in range(30)]
    restored = ft.ivtc(video_of(pictures, form, tff))
    assert all(props(restored, "_Combed"))
    for luma, (field, _) in zip(lumas(restored), props(restored, "IVTCFields"), strict=True):
        luma, truth = luma / (1 << restored.format.bits_per_sample - 8), pictures[field]
        kept = (field + (not tff)) % 2
        assert (luma[kept::2] == truth[kept::2]).all()
        assert (luma[:, :36] == truth[:, :36]).all()
        averaged = truth.copy()
        averaged[1 + kept : -1 : 2] = (truth[kept:-2:2] + truth[kept + 2 :: 2]) / 2
        assert psnr(luma[2:-2, 44:], truth[2:-2, 44:]) > psnr(averaged[2:-2, 44:], truth[2:-2, 44:]) + 3


@pytest.mark.parametrize("kind", ["clip", "fields", "callable"])
def test_a_deinterlacer_supplies_only_the_frames_with_no_match(kind):
    film, video = telecined(pan(70), [2, 3] * 10 + [1] * 30 + [2, 3] * 10)
    step = 1 if kind == "fields" else 2
    marked = clip_of([np.full((96, 160), n) for n in range(0, 130, step)])
    restored = ft.ivtc(video, deinterlacer=(lambda clip: marked) if kind == "callable" else marked)
    assert shown(restored, film) == [*range(20), *[None] * 12, *range(50, 70)]
    fields = props(restored, "IVTCFields")[20:32]
    assert [luma.max() for luma in lumas(restored)[20:32]] == [field // step * step for field, _ in fields]
    assert [dict(frame.props) for frame in restored.frames()] == [dict(f.props) for f in ft.ivtc(video).frames()]


def test_a_noisy_still_is_never_deinterlaced():
    assert not any(props(ft.ivtc(video_of(noisy([scenery()] * 120, 10))), "_Combed"))


def test_show_writes_in_the_corner_only():
    _, video = telecined(pan(8, width=640))
    for plain, marked in zip(lumas(ft.ivtc(video)), lumas(ft.ivtc(video, show=True)), strict=True):
        assert (plain[:70] != marked[:70]).any()
        assert (plain[70:] == marked[70:]).all()
