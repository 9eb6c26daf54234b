"""`ivtc` finds the film in each pattern, phase and edit."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

import vsfieldtools as ft
from material import FILM, PAL, all_pixels, clip_of, noisy, pan, props, scenery, shown, sources, telecined, video_of
from vsfieldtools.telecine.pulldown import interlace, spread


@pytest.mark.parametrize("tff", [True, False])
@pytest.mark.parametrize("pattern", [(2, 3), (3, 2), (2, 3, 3, 2), (3, 3, 2, 2), (2, 2, 2, 4), (4, 2, 2, 2)])
def test_film_comes_back_bit_for_bit(pattern, tff):
    film, video = telecined(pan(216), pattern, vs.YUV420P8, tff)
    restored = ft.ivtc(video)
    assert restored.fps == FILM
    assert all_pixels(restored) == all_pixels(film)


@pytest.mark.parametrize(
    ("pattern", "options", "rate"),
    [
        ((3, 2, 3, 2, 2), {"cycle": 6}, Fraction(25000, 1001)),
        ((2, 2, 2, 2, 4), {"cycle": 6}, Fraction(25000, 1001)),
        ((2,) * 11 + (3,), {"cycle": 25}, Fraction(28800, 1001)),
        ((2,), {"cycle": 1}, Fraction(30000, 1001)),
        ((5,), {"cycle": 5, "cycleR": 3}, Fraction(12000, 1001)),
        ((3,), {"cycle": 3}, Fraction(20000, 1001)),
    ],
)
def test_cycle_names_another_ratio(pattern, options, rate):
    film, video = telecined(pan(240), pattern)
    restored = ft.ivtc(video, **options)
    assert restored.fps == rate
    assert all_pixels(restored) == all_pixels(film)


def test_progressive_5994_loses_three_frames_in_five():
    film, video = telecined(pan(120), (6, 4), rate=Fraction(60000, 1001))
    assert all_pixels(ft.ivtc(video.std.SetFieldBased(0))) == all_pixels(film)


@pytest.mark.parametrize("skip", range(5))
@pytest.mark.parametrize(("pattern", "hold"), [((5, 5), 2), ((6, 4), 2), ((8, 7), 3)])
def test_slow_patterns_keep_even_holds(pattern, hold, skip):
    pictures, fields = pan(330 // hold), spread(330 // hold, pattern)[2 * skip :]
    restored = ft.ivtc(video_of(noisy([pictures[k] for k in fields], 2)))
    lengths = [len(list(run)) for _, run in itertools.groupby(sources(restored, fields))]
    assert set(lengths[1:-1]) == {hold}
    assert not any(props(restored, "_Combed")[1:-1])


@pytest.mark.parametrize("skip", range(5))
def test_twos_in_progressive_video_keep_even_holds_and_whole_frames(skip):
    pictures, fields = pan(75), spread(75, (6, 4))[2 * skip :]
    restored = ft.ivtc(video_of(noisy([pictures[k] for k in fields], 2)).std.SetFieldBased(0))
    lengths = [len(list(run)) for _, run in itertools.groupby(sources(restored, fields))]
    assert set(lengths[1:-1]) == {2}
    assert all(first // 2 == second // 2 for first, second in props(restored, "IVTCFields"))


@pytest.mark.parametrize("seed", range(3))
def test_every_hold_keeps_its_length_when_only_a_mouth_moves(seed):
    holds = np.random.default_rng(seed).choice([1, 2, 2, 3, 3, 8], 100)
    drawings = [scenery() for _ in holds]
    for k, drawing in enumerate(drawings):
        drawing[50 : 53 + 2 * (k % 4), 70:86] = 20
    film = np.repeat(np.arange(len(holds)), holds)
    film = film[: len(film) // 4 * 4]
    fields = film[spread(len(film))]
    assert sources(ft.ivtc(video_of(noisy([drawings[k] for k in fields], 3))), fields) == film.tolist()


def test_drops_stay_five_apart_in_a_slow_noisy_pan():
    pictures, fields = pan(200, speed=(0, 0.12)), spread(200)
    assert sources(ft.ivtc(video_of(noisy([pictures[k] for k in fields], 4))), fields) == list(range(200))


@pytest.mark.parametrize("cut", [23, 119, 120, 121])
def test_splices_in_every_pair_of_phases(cut):
    film = clip_of(pan(110) + pan(30, seed=1, speed=(1, -2)))
    for left, right in itertools.product(range(5), repeat=2):
        fields = spread(110)[2 * left :][: 2 * cut] + [110 + k for k in spread(30)[2 * right :][:54]]
        restored = ft.ivtc(interlace(film, fields))
        restored.std.SetVideoCache(mode=1, fixedsize=True, maxsize=restored.num_frames)
        seen = sources(restored, fields)
        assert restored.num_frames == round((cut + 27) * 0.8)
        assert None not in seen
        beside = {fields[k] for k in [*range(2 * cut - 2, 2 * cut + 2), 0, 1, -2, -1]}
        whole = {k for k in fields if fields.count(k) > 1}
        assert {k for k in whole if seen.count(k) != 1} <= beside, (left, right)
        assert all(k not in whole for k, lone in zip(seen, props(restored, "_Combed"), strict=True) if lone)


def test_a_duplicate_straight_after_a_cut_is_dropped():
    film, video = telecined(pan(21) + pan(19, seed=1), (2, 4, 2, 2))
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(6, 45)), min_size=1, max_size=7), st.booleans())
def test_any_edit_list_stays_in_order_in_sync_and_uncombed(shots, tff):
    pictures, fields = [], []
    for seed, (phase, frames) in enumerate(shots):
        fields += [len(pictures) + k for k in spread(42)[2 * phase :][: 2 * frames]]
        pictures += pan(42, seed, width=64, height=48)
    restored = ft.ivtc(interlace(clip_of(pictures), fields, tff=tff))
    seen = sources(restored, fields)
    assert None not in seen
    assert seen == sorted(seen)
    for n, picture in enumerate(seen):
        middle = fields.index(picture) + fields.count(picture) / 2
        assert abs(middle / 2.5 - (n + 0.6)) <= 1.001
    assert sum(seen.count(k) != 1 for k in set(fields) if fields.count(k) > 1) <= len(shots)


@pytest.mark.parametrize("tff", [True, False])
def test_pal_is_matched_through_phase_changes_and_not_decimated(tff):
    runs = [2] * 30 + [3] + [2] * 50 + [1] + [2] * 78
    film, video = telecined(pan(160), runs, tff=tff, rate=PAL)
    restored = ft.ivtc(video)
    assert (restored.fps, restored.num_frames) == (PAL, 160)
    assert shown(restored, film) == [*range(81), None, *range(82, 160)]


def test_pal_with_shifted_fields():
    film, video = telecined(pan(141), [1] + [2] * 139 + [1], rate=PAL)
    assert shown(ft.ivtc(video), film)[1:] == list(range(1, 140))


def test_progressive_film_comes_back_as_it_is_whatever_it_shows():
    combed = video_of(pan(60), rate=FILM).std.SetFieldBased(0)
    restored = ft.ivtc(combed)
    assert restored.fps == FILM
    assert all_pixels(restored) == all_pixels(combed)


def test_film_then_video_then_30p_are_labelled_and_keep_their_duration():
    pictures = pan(40) + pan(100, seed=1) + pan(50, seed=2)
    fields = spread(190, [2, 3] * 20 + [1] * 100 + [2] * 50)
    restored = ft.ivtc(interlace(clip_of(pictures), fields))
    kinds = props(restored, "IVTCKind")
    assert len(kinds) == 120
    assert (set(kinds[:39]), set(kinds[41:79]), set(kinds[81:])) == ({"film"}, {"60i"}, {"30p"})
    seen = sources(restored, fields)
    assert set(np.diff(seen[41:79])) == {2, 3}
    assert set(np.diff(np.flatnonzero(np.diff(seen[83:-2]) == 2))) == {4}


@pytest.mark.parametrize("tff", [True, False])
@pytest.mark.parametrize("flag", [None, 0])
def test_order_is_detected_where_no_flag_names_it(tff, flag):
    film, video = telecined(noisy(pan(120), 2), tff=tff)
    video = video.std.RemoveFrameProps("_FieldBased") if flag is None else video.std.SetFieldBased(flag)
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


@pytest.mark.parametrize("flagged", [True, False])
def test_tff_spliced_to_bff(flagged):
    (first, top), (second, bottom) = telecined(pan(40)), telecined(pan(40, seed=1), tff=False)
    video = top + bottom if flagged else (top + bottom).std.SetFieldBased(0)
    assert all_pixels(ft.ivtc(video)) == all_pixels(first + second)


def test_the_order_argument_outranks_the_flag():
    film, video = telecined(pan(40), tff=False)
    mislabelled = video.std.SetFieldBased(2)
    assert all_pixels(ft.ivtc(mislabelled, 0)) == all_pixels(film)
    assert all_pixels(ft.ivtc(video, 1)) != all_pixels(film)


def test_flat_frames_and_pure_noise_are_film_too():
    random = np.random.default_rng(0)
    for pictures in (
        [np.full((48, 64), 20 + 5 * n) for n in range(40)],
        [random.integers(0, 256, (96, 160)) for _ in range(40)],
    ):
        film, video = telecined(pictures)
        assert all_pixels(ft.ivtc(video)) == all_pixels(film)
