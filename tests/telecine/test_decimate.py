"""`decimate`, and override files in `ivtc`."""

from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import vapoursynth as vs
from hypothesis import given
from hypothesis import strategies as st

import vsfieldtools as ft
from material import (
    FILM,
    all_pixels,
    clip_of,
    in_any_order,
    lumas,
    noisy,
    pan,
    props,
    shown,
    sources,
    telecined,
    video_of,
)
from vsfieldtools.telecine.pulldown import NTSC, spread


def matched(pictures, order, sigma=0):
    return clip_of(noisy([pictures[k] for k in order], sigma), rate=NTSC)


def staying(clip, *arguments, **options):
    return props(ft.decimate(clip, *arguments, **options), "DecimateSourceFrame")


@pytest.mark.parametrize(
    ("pattern", "cycle", "dropped"),
    [
        ((1, 2, 1, 1), 5, 1),
        ((3, 2), 5, 3),
        ((2,), 2, 1),
        ((1,) * 23 + (2,), 25, 1),
        ((1, 2, 1, 1), 10, 2),
        ((1, 2, 2, 1, 1), 7, 2),
    ],
)
def test_duplicates_are_dropped(pattern, cycle, dropped):
    order = spread(240, pattern)
    restored = ft.decimate(matched(pan(240), order, 2), cycle, dropped)
    assert [order[n] for n in props(restored, "DecimateSourceFrame")] == list(range(240))
    assert restored.fps == NTSC * Fraction(cycle - dropped, cycle)
    assert 1 / Fraction(*(restored.get_frame(0).props[key] for key in ("_DurationNum", "_DurationDen"))) == restored.fps


@given(st.integers(1, 150), st.integers(2, 12), st.integers(0, 999))
def test_every_cycle_loses_exactly_its_share(frames, cycle, seed):
    random = np.random.default_rng(seed)
    dropped = int(random.integers(1, cycle))
    numbers = staying(matched(pan(9, width=32, height=16), random.integers(0, 9, frames)), cycle, dropped)
    assert numbers == sorted(set(numbers))
    counts = Counter(n // cycle for n in numbers)
    assert all(counts[k] == cycle - dropped for k in range(frames // cycle))


def test_the_phase_holds_through_a_slow_noisy_pan_and_a_still():
    order = [min(k, 150) for k in spread(200, (1, 1, 2, 1))]
    clip = matched(pan(200, speed=(0, 0.1)), order, 4)
    assert sorted(set(range(250)) - set(staying(clip)))[:40] == list(range(3, 200, 5))


@pytest.mark.parametrize("skip", range(5))
@pytest.mark.parametrize("hold", [2, 3])
def test_holds_keep_their_length(hold, skip):
    order = [k // hold for k in spread(240, (2, 1, 1, 1))][skip:]
    counts = Counter(order[n] for n in staying(matched(pan(120), order, 1.5)))
    assert set(list(counts.values())[3:-2]) == {hold}


def test_a_duplicate_straight_after_a_cut_and_a_change_of_phase():
    order = spread(20, (1, 1, 2, 1)) + [20 + k for k in spread(20, (2, 1, 1, 1))]
    assert [order[n] for n in staying(matched(pan(20) + pan(20, seed=1), order, 2))] == list(range(40))


def test_overrides_clip2_exclude_and_show(written, threads):
    order = spread(16, (1, 2, 1, 1))
    clip = matched(pan(16, width=640), order)
    assert staying(clip, ovr=written("4 -\n5,9 -++++\n12 +"))[:8] == [0, 1, 2, 3, 6, 7, 8, 9]
    assert 12 in staying(clip, ovr=written("12 +"))
    assert staying(clip, ovr=written("0,0 v")) != staying(clip) == staying(clip, ovr=written("0,0 v\n0,0 f"))
    assert staying(clip[:7], ovr=written("5 -")) == [0, 1, 3, 4, 6]
    other = clip.resize.Point(32, 32, format=vs.RGBS)
    assert all_pixels(ft.decimate(clip, clip2=other)) == [all_pixels(other)[n] for n in staying(clip)]
    ticker = vs.core.std.StackVertical(
        [clip, matched(pan(16, seed=1, speed=(0, 30), width=640), spread(16, (1, 1, 1, 2)))]
    )
    assert staying(ticker, exclude=(96, 191)) == staying(clip) != staying(ticker, exclude=(0, 95))
    plain, marked = lumas(ft.decimate(clip))[2], lumas(ft.decimate(clip, show=True))[2]
    assert (plain[16:32] != marked[16:32]).any() and (plain[60:] == marked[60:]).all()
    first, *others = in_any_order(lambda: ft.decimate(clip * 15), threads)
    assert all(other == first for other in others)


@pytest.mark.parametrize("codes", ["+-+-+", "-+++-", "+---+", "-----", "+++++"])
def test_a_cycle_with_too_many_drops_or_none_is_played_as_tdecimate_plays_it(written, codes):
    clip = clip_of([pan(16)[k] for k in spread(16, (1, 2, 1, 1))], vs.YUV420P8, NTSC)
    path = written(f"5,9 {codes} two shots\n15,19 {codes}")
    with pytest.warns(UserWarning, match="remark in 1 line.*; 2 of its cycles .* frames 5-9") as caught:
        ours = ft.decimate(clip, ovr=path)
    assert len(caught) == 1
    assert all_pixels(ours) == all_pixels(clip.tivtc.TDecimate(ovr=str(path)))


def test_ivtc_moves_a_drop_between_cycles_where_each_shot_has_its_pattern(written):
    # The first cut leaves a cycle with two duplicates, and the second one with none.
    shots = [spread(24)[:56], [24 + k for k in spread(30)[2:68]], [54 + k for k in spread(30)[4:62]]]
    fields = [k for shot in shots for k in shot]
    pictures = pan(24) + pan(30, seed=1) + pan(30, seed=2)
    video = video_of([pictures[k] for k in fields])
    codes = "".join("-" if n and fields[2 * n] == fields[2 * n - 2] else "+" for n in range(90))
    assert {codes[n : n + 5].count("-") for n in range(0, 90, 5)} == {0, 1, 2}
    path = written(f"0,89 {codes}")
    with pytest.warns(UserWarning, match="moved to a cycle nearby") as caught:
        restored = ft.ivtc(video, decimate_ovr=path)
    assert len(caught) == 1
    assert sources(restored, fields) == sorted(set(fields[::2]))
    assert sources(ft.ivtc(video, vfr=True, decimate_ovr=path), fields) == sorted(set(fields[::2]))


def test_bad_arguments_name_themselves():
    clip = clip_of(pan(5))
    for options, message in [
        ({"cycle": 1}, "cycle must"),
        ({"cycleR": 5}, "cycleR must"),
        ({"clip2": clip[1:]}, "clip2 must"),
    ]:
        with pytest.raises(ValueError, match=f"decimate: {message}"):
            ft.decimate(clip, **options)


def test_ivtc_with_the_right_overrides_gives_the_film(written):
    film, video = telecined(pan(216))
    restored = ft.ivtc(video, ovr=written("field = bottom\n0,0 ccbbc"), decimate_ovr=written("0,0 ++-++", "d.txt"))
    assert (restored.fps, all_pixels(restored)) == (FILM, all_pixels(film))


@pytest.mark.parametrize("pattern", ["ccccc", "pcnbu", "ccppc", "nnnnn", "uucbp"])
@pytest.mark.parametrize("drops", ["-++++", "++-++", "++++-"])
def test_ivtc_follows_full_overrides_as_tfm_and_decimate_do(written, pattern, drops):
    video = telecined(pan(120, width=64, height=48))[1]
    ovr, dropping = written(f"0,0 {pattern}\n0,0 -"), written(f"0,0 {drops}", "d.txt")
    wanted = ft.decimate(ft.tfm(video, ovr=ovr), ovr=dropping)
    assert all_pixels(ft.ivtc(video, ovr=ovr, decimate_ovr=dropping)) == all_pixels(wanted)


def test_ivtc_single_overrides(written):
    film, video = telecined(pan(24))
    restored = ft.ivtc(video, ovr=written("3 c\n10 +\n15 l"))
    fields = props(restored, "IVTCFields")
    assert (fields[2], fields[8], fields[12]) == ([6, 7], [20, 20], [31, 31])
    assert [n for n, picture in enumerate(shown(restored, film)) if picture != n] == [2, 8, 12]
    assert shown(ft.ivtc(video, decimate_ovr=written("9 -")), film)[3:9] == [3, 4, 5, 5, 6, 8]
    assert all_pixels(ft.ivtc(video.std.SetFieldBased(1), ovr=written("0,0 o 1"))) == all_pixels(film)
    assert "film" not in props(ft.ivtc(video, decimate_ovr=written("0,0 v")), "IVTCKind")
    interlaced = telecined(pan(40), (1,))[1]
    assert set(props(ft.ivtc(interlaced, decimate_ovr=written("0,0 f")), "IVTCKind")) == {"film"}
    for text in ("0,0 -", "0,0 P 1"):
        assert not any(props(ft.ivtc(interlaced, ovr=written(text)), "_Combed"))
    with pytest.warns(UserWarning, match="set MI, mode, which only tfm has"):
        ft.ivtc(video, ovr=written("1 m 3\n2 i 50"))
