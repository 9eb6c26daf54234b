"""Damage a clean tape, mend it, and compare."""

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, clip_of, in_any_order, lumas, noisy, pan, props, psnr, scenery, video_of
from scripts.bench.material import captures
from scripts.bench.material.tapes import FAULTS, KINDS, damage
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


@pytest.mark.parametrize("kind", KINDS[1:])
def test_each_kind_is_found_and_mended_and_nothing_else_changes(kind):
    fields, random = [field.copy() for field in MOVING], np.random.default_rng(3)
    for k in (0, 7, 12, 23):
        damage(fields[k][k % 2 :: 2], kind, random, 200)
    clean, video = video_of(MOVING), video_of(fields)
    mended, mask = ft.repair_dropouts(video), ft.dropout_mask(video)
    assert flagged(ft.find_dropouts(video)) == flagged(mended) == flagged(mask) == [0, 7, 12, 23]
    truth, before, after, masks = (np.array(lumas(clip)) for clip in (clean, video, mended, mask))
    assert psnr(after, truth) > psnr(before, truth) + (6 if kind == "repeated lines" else 12)
    assert (after == before)[masks == 0].all() and np.sum(masks > 0) < 3 * np.sum(before != truth)


@pytest.mark.parametrize(("length", "sensitivity"), [(6, 3), (10, 1), (18, 1)])
def test_specks(length, sensitivity):
    fields = [field.copy() for field in MOVING]
    for k in range(2, 22, 3):
        fields[k][20 + 9 * k, 50 + 7 * k :][:length] += 110 * np.minimum(1, 2 - 2 * np.arange(length) / length)
    mended = ft.repair_dropouts(video_of(fields), sensitivity=sensitivity)
    assert flagged(mended) == list(range(2, 22, 3)) and worst_error(mended, video_of(MOVING)) < 20


def test_a_band_of_mistracking_that_rolls():
    (clean, spoilt), random = two_copies(), np.random.default_rng(0)
    for n, _ in np.ndindex(8, 50):
        damage(spoilt[0][n + 2, 20 * n + 10 :][:46], "comet", random, 40)
    left, kinds = left_of(clean, spoilt)
    assert left < 0.15 and any("band" in each for each in kinds)


def left_of(clean, spoilt, **options):
    """The share of the squared error that is left, and the kinds that were found."""
    mended = ft.repair_dropouts(captures.clip_from(spoilt), **options)
    before, after = (
        sum(np.square(a - b.astype(float)).sum() for a, b in zip(planes, captures.as_bytes(clean), strict=True))
        for planes in (captures.as_bytes(spoilt), captures.planes_of(mended))
    )
    return after / before, set(props(mended, "DropoutKind")) - {""}


def two_copies():
    clean = captures.planes_of(video_of(MOVING, vs.YUV422P8))
    return clean, [plane.copy() for plane in clean]


@pytest.mark.parametrize("fault", ["scratch", "colour loss", "wrong blocks"])
def test_larger_faults_are_named_and_mended(fault):
    (clean, spoilt), (draw, kind) = two_copies(), FAULTS[fault]
    draw(spoilt, np.random.default_rng(2))
    left, kinds = left_of(clean, spoilt)
    assert left < 0.15 and any(kind in each for each in kinds)


def test_a_colour_that_flickers_over_a_wide_area_is_no_band():
    _, planes = two_copies()
    planes[1][::3] += 15 * np.hanning(HEIGHT)[:, None]
    assert flagged(ft.find_dropouts(captures.clip_from(planes))) == []


def test_marks_that_deinterlacing_and_resizing_have_softened():
    clean, spoilt = two_copies()
    for n in range(1, 11):
        damage(spoilt[0][n, 60:180:2], "comet", np.random.default_rng(n), 40)
    softened = (
        [captures.enlarged(captures.deinterlaced(p, "interpolate"), 1.3) for p in each] for each in (clean, spoilt)
    )
    assert left_of(*softened)[0] < 0.4


@pytest.mark.parametrize("rows", [np.s_[1::2], np.s_[:]], ids=["field", "frame"])
def test_a_blank_field(rows):
    clean, spoilt = two_copies()
    for plane, level in zip(spoilt, (41, 240, 110), strict=True):
        plane[5, rows] = level
    left, kinds = left_of(clean, spoilt)
    assert left < 0.01 and kinds == {"blank field"}


def test_a_cut_to_black_and_a_white_flash_are_no_blank_fields():
    flat = [np.full_like(MOVING[0], level) for level in (16, 235)]
    assert flagged(ft.find_dropouts(video_of([*MOVING[:6], flat[1], *MOVING[7:13], *[flat[0]] * 11]))) == []


@pytest.mark.parametrize("rows", [-3, 1, 4])
def test_a_field_that_has_jumped_is_moved_back(rows):
    clean, spoilt = two_copies()
    for plane in spoilt:
        plane[5, ::2] = np.roll(plane[5, ::2], rows, axis=0)
    mended = ft.repair_dropouts(captures.clip_from(spoilt))
    assert flagged(mended) == [10] and props(mended, "DropoutKind")[5] == "jump"
    for plane, truth in zip(captures.planes_of(mended), clean, strict=True):
        assert (plane[:, 8:-8] == truth[:, 8:-8]).all() and psnr(plane[5], truth[5]) > 40


def test_marks_are_mended_even_where_nothing_is_found_or_listed(written):
    fields = [field.copy() for field in MOVING]
    fields[8][100:140, 90:150] += 50 * np.hanning(40)[:, None] * np.hanning(60)
    video, marks = video_of(fields, vs.YUV420P8), written("frame,field,x,y,width,height\n4,top,90,100,60,40")
    mended = ft.repair_dropouts(video, marks=marks, frames=[])
    assert flagged(ft.find_dropouts(video)) == [] and flagged(mended) == [8]
    assert props(mended, "DropoutKind")[4] == "marked" and worst_error(mended, video_of(MOVING)) < 15
    assert np.count_nonzero(lumas(ft.dropout_mask(video, marks=marks))) == 60 * 20
    with pytest.raises(ValueError, match=r"find_dropouts: marks: .*line 1: expected a rectangle inside the 320x240"):
        ft.find_dropouts(video, marks=written("4 top 300 0 21 4"))


def test_damage_that_no_frame_shows_behind_is_listed_and_left(written):
    video = video_of(MOVING)
    mended = ft.repair_dropouts(video, marks=written("0-11 both 40 60 240 120"))
    assert min(props(mended, "DropoutUnmended")) > 200 * 100
    assert all((a == b)[70:170, 60:260].all() for a, b in zip(lumas(mended), lumas(video), strict=True))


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
    for count in (1, 3):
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


def test_sensitivity_moves_the_threshold():
    fields = [field.copy() for field in MOVING]
    for k in range(2, 22):
        fields[k][20 + 9 * k, 100:116] += 6 * k
    low, usual, high = (flagged(ft.find_dropouts(video_of(fields), sensitivity=each)) for each in (0.1, 1, 10))
    assert set(low) < set(usual) < set(high)
