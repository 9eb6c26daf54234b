"""Damage a clean tape, mend it, and compare."""

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, clip_of, in_any_order, lumas, noisy, pan, props, psnr, scenery, video_of
from scripts.bench.material.tapes import KINDS, LOOK_ALIKES, damage
from vsfieldtools.dropouts import suspects
from vsfieldtools.host.planes import view

WIDTH, HEIGHT = 320, 240
MOVING = noisy([125 + (each - 125) * 0.5 for each in pan(24, speed=(0.7, 2.3), width=WIDTH, height=HEIGHT)], 2)
STILL = noisy([125 + (scenery(0, WIDTH, HEIGHT) - 125) * 0.7] * 24, 2)


def streaked(fields, places, level=240):
    """The fields with a streak at each (field, row)."""
    fields = [field.copy() for field in fields]
    for k, y in places:
        fields[k][y, 100:220] = level + np.random.default_rng(k).normal(0, 3, 120)
    return fields


def flagged(clip):
    """The damaged fields of top-first video."""
    pairs = zip(props(clip, "DropoutTop"), props(clip, "DropoutBottom"), strict=True)
    return np.flatnonzero(list(pairs)).tolist()


def worst_error(a, b):
    return max(np.abs(x - y).max() for x, y in zip(lumas(a), lumas(b), strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_found_and_mended_and_nothing_else_changes(kind):
    fields, random = [field.copy() for field in MOVING], np.random.default_rng(3)
    for k in (0, 7, 12, 23):
        damage(fields[k][k % 2 :: 2], kind, random)
    clean, video = video_of(MOVING), video_of(fields)
    mended, mask = ft.repair_dropouts(video), ft.dropout_mask(video)
    assert flagged(ft.find_dropouts(video)) == flagged(mended) == flagged(mask) == [0, 7, 12, 23]
    truth, before, after, masks = (np.array(lumas(clip)) for clip in (clean, video, mended, mask))
    assert psnr(after, truth) > psnr(before, truth) + (6 if kind == "repeated lines" else 12)
    assert (after == before)[masks == 0].all() and np.sum(masks > 0) < 2 * np.sum(before != truth)


@pytest.mark.parametrize("name", [*LOOK_ALIKES, "a cut"])
def test_look_alikes_are_left_bit_for_bit(name):
    fields = [field.astype(np.float32) for field in MOVING * 2]
    for k, field in enumerate(fields):
        LOOK_ALIKES.get(name, lambda picture, k: np.copyto(picture, picture[::-1], where=k > 10))(field, k)
    video = video_of(fields, vs.YUV420P8)
    assert all_pixels(ft.repair_dropouts(video)) == all_pixels(video)


@pytest.mark.parametrize(
    "places",
    [
        [(k, 40 + 14 * k % 160) for k in range(0, 24, 2)],
        [(10, 100), (10, 102), (15, 61), (15, 65)],
        [(10, 0), (13, HEIGHT - 1)],
        [(10, 100), (11, 101)],
        [(10, 100), (12, 100)],
    ],
    ids=["top fields only", "close rows", "first and last rows", "consecutive fields", "consecutive frames"],
)
@pytest.mark.parametrize("fields", [STILL, MOVING], ids=["still", "moving"])
def test_no_damaged_pixel_is_a_source(fields, places):
    mended = ft.repair_dropouts(video_of(streaked(fields, places)), exclude=[])
    assert flagged(mended) == sorted({k for k, _ in places})
    assert worst_error(mended, video_of(fields)) < 30


def test_a_wandering_streak_is_found_and_a_real_line_beside_it_is_kept():
    lined = [field.copy() for field in STILL]
    for field in lined:
        field[110, 40:280] = 230
    rows = np.random.default_rng(1).integers(-1, 2, 24) * 2 + 100 + np.arange(24) % 2
    places = [(k, y) for k, y in enumerate(rows) if k % 7]
    mended = ft.repair_dropouts(video_of(streaked(lined, places)))
    assert len(set(flagged(mended)) & {k for k, _ in places}) >= 0.8 * len(places)
    assert all((luma[110, 40:280] == 230).all() for luma in lumas(mended))


@pytest.mark.parametrize("form", [vs.YUV420P8, vs.YUV422P10, vs.YUV444P16])
def test_chroma_is_mended_at_any_depth(form):
    clean, video = (video_of(fields, form) for fields in (MOVING, streaked(MOVING, [(8, 100), (11, 51)], 20)))
    mended = ft.repair_dropouts(video)
    assert flagged(mended) == [8, 11]
    for plane, truth in zip(mended.std.SplitPlanes(), clean.std.SplitPlanes(), strict=True):
        assert worst_error(plane, truth) < 18 << mended.format.bits_per_sample - 8


def test_progressive_clips_single_frames_and_repeated_frames():
    frames = streaked(MOVING, [(5, 100), (5, 101), (9, 31)])
    assert worst_error(ft.repair_dropouts(clip_of(frames)), clip_of(MOVING)) < 25
    for count in (1, 4):
        assert flagged(ft.find_dropouts(clip_of([frames[9]] * count))) == list(range(1, 2 * count, 2))


def test_sensitivity_exclude_show_frames_and_filtered(written):
    video = video_of(streaked(STILL, [(4, 100), (9, 51), (14, HEIGHT - 2)]))
    assert flagged(ft.find_dropouts(video)) == [4, 9]
    assert flagged(ft.find_dropouts(video, exclude=(40, 60))) == [4, 14]
    assert flagged(ft.find_dropouts(video, sensitivity=0.1)) == []

    def changed(clip):
        return [n for n, (a, b) in enumerate(zip(all_pixels(clip), all_pixels(video), strict=True)) if a != b]

    assert changed(ft.find_dropouts(video)) == [] and changed(ft.find_dropouts(video, show=True)) == [2, 4]
    assert changed(ft.repair_dropouts(video, frames=[4, 5])) == [4]
    assert changed(ft.repair_dropouts(video, frames=written("frame_number,error\n2,99.5"))) == [2]
    patched = ft.repair_dropouts(video, filtered=video.std.BlankClip(color=1)).get_frame(2)
    assert ((view(patched) == 1) == (view(ft.dropout_mask(video).get_frame(2)) == 255)).all()
    for options in ({"frames": [12]}, {"filtered": video[1:]}, {"sensitivity": 0}):
        with pytest.raises(ValueError, match=f"repair_dropouts: {next(iter(options))}"):
            ft.repair_dropouts(video, **options)


def test_any_request_order_gives_the_same(threads):
    video = video_of(streaked(MOVING, [(0, 10), (23, 51), (11, 77)])) * 5
    first, *others = in_any_order(lambda: ft.repair_dropouts(video), threads)
    assert all(other == first for other in others)


@pytest.mark.parametrize(("width", "height"), [(2, 2), (30, 4), (67, 9), (701, 31)])
def test_any_size_of_noise_and_stripes(width, height):
    random = np.random.default_rng(0)
    clip = clip_of(
        [random.normal(100, 3, (height, width)) + 120 * (random.random((height, 1)) < 0.2) for _ in range(5)]
    )
    for before, after, mask in zip(*map(lumas, (clip, ft.repair_dropouts(clip), ft.dropout_mask(clip))), strict=True):
        assert (before == after)[mask == 0].all()


def test_the_cells_are_sums():
    picture, cells = np.random.default_rng(0).integers(0, 256, (9, 40), np.uint8), np.empty((2, 9, 5), np.int16)
    suspects.summarise(picture, cells)
    assert (cells[0] == picture.reshape(9, 5, 8).sum(axis=2)).all()
    assert (cells[1, 2:] == np.abs(picture[2:].astype(int) - picture[:-2]).reshape(7, 5, 8).sum(axis=2)).all()
