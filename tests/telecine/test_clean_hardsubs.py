"""Captions that were laid over the film at video rate."""

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, clip_of, in_any_order, lumas, matches, noisy, pan, props, scenery, shown, video_of
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import interlace, spread
from vsfieldtools.telecine.render.comb_masks import field_difference

WIDTH, HEIGHT = 320, 192
FILM = pan(32, width=WIDTH, height=HEIGHT)
FIELDS = spread(32)


def letters(seed=0, top=150, left=60):
    """Strokes three pixels wide, in a line."""
    mask = np.zeros((HEIGHT, WIDTH))
    strokes = np.random.default_rng(seed).random((6, 66)) < 0.45
    mask[top : top + 18, 60:258] = strokes.repeat(3, 0).repeat(3, 1)
    return np.roll(mask, left - 60, axis=1)


def captioned(cover, film=FILM, form=vs.GRAY8, tff=True, ink=235):
    """3:2 video in which `cover(field)` says how far ink covers each pixel."""
    return video_of([film[p] + (ink - film[p]) * cover(k) for k, p in enumerate(FIELDS)], form, tff)


def away_from_the_caption(clip):
    return clip.std.Crop(bottom=HEIGHT - 136)


def strengths(luma, picture, mask, ink=235):
    """How much of a caption each field has."""
    added = (ink - picture) * mask
    return [np.sum((luma - picture)[k::2] * added[k::2]) / np.sum(added[k::2] ** 2) for k in range(2)]


@pytest.mark.parametrize(("start", "tff"), [(20, True), (21, True), (22, False), (23, True), (24, False), (26, False)])
def test_a_caption_on_any_field_is_in_both_fields_or_neither(start, tff):
    mask = letters()
    video = captioned(lambda k: mask * (start <= k < start + 30), tff=tff)
    cleaned = ft.clean_hardsubs(video)
    for restored in (ft.ivtc(video), ft.decimate(cleaned)):
        assert shown(away_from_the_caption(restored), away_from_the_caption(clip_of(FILM))) == list(range(32))
        for luma, picture, fixed in zip(lumas(restored), FILM, props(restored, "HardsubFixed"), strict=True):
            top, bottom = strengths(luma, picture, mask)
            assert abs(top - bottom) < 0.03 and min(abs(top), abs(top - 1)) < 0.03
            changed = np.argwhere(luma != np.rint(np.clip(picture + (235 - picture) * mask * round(top), 0, 255)))
            assert not changed.size or (fixed and (changed >= (140, 50)).all() and (changed < (178, 268)).all())


def test_a_clean_pair_is_preferred_and_the_care_can_be_turned_off():
    mask = letters()
    in_three, in_two = (captioned(lambda k, start=start: mask * (k >= start)) for start in (23, 21))
    assert set(props(ft.ivtc(in_three), "IVTCReason")) == {"matched"}
    assert "clean pair" in props(ft.clean_hardsubs(in_three), "HardsubChange")
    assert props(ft.ivtc(in_two), "IVTCReason")[8] == "caption"
    assert set(props(ft.ivtc(in_two, hardsubs=False), "HardsubFixed")) == {0}


COVERS = {
    "faint": lambda k: 0.2 * letters() * (k >= 21),
    "fading in": lambda k: letters() * np.clip((k - 20) / 10, 0, 1),
    "replaced": lambda k: letters(int(k >= 21)),
    "at the top too": lambda k: (letters() + letters(1, top=8)) * (k >= 21),
    "crawling": lambda k: letters(left=60 - 2 * k),
}


@pytest.mark.parametrize("kind", COVERS)
@pytest.mark.parametrize("speed", [0, 1])
def test_other_kinds_leave_no_combing_and_keep_the_cadence(kind, speed):
    film = pan(32, speed=(0.4 * speed, 3 * speed), width=WIDTH, height=HEIGHT)
    video = captioned(COVERS[kind], film, vs.YUV420P10)
    restored = ft.ivtc(video)
    middle = [clip.std.Crop(top=48, bottom=56) for clip in (restored, clip_of(film, vs.YUV420P10))]
    assert all_pixels(middle[0]) == all_pixels(middle[1])
    assert set(props(restored, "IVTCKind")) == {"film"}
    for luma, (first, second) in zip(lumas(restored), props(restored, "IVTCFields"), strict=True):
        torn = (235 - film[FIELDS[first]]) * (COVERS[kind](second) - COVERS[kind](first))
        left = np.sum(field_difference(luma / 4) * torn * (-1) ** np.arange(HEIGHT)[:, None])
        assert abs(left) <= 0.4 * np.sum(torn**2)


def test_a_caption_in_colour_alone():
    pictures, mask = clip_of([FILM[p] for p in FIELDS], vs.YUV444P8), letters() > 0

    def tint(n, f):
        frame = f.copy()
        view(frame, 2)[mask & (n >= 21)] = 230
        return frame

    restored = ft.ivtc(interlace(pictures.std.ModifyFrame(pictures, tint), range(80)))
    assert props(restored, "HardsubFixed") == [int(n == 8) for n in range(32)]
    assert view(restored.get_frame(8), 2).max() < 170


def test_a_caption_that_starts_just_after_a_cut():
    film, mask = FILM[:8] + pan(24, seed=3, width=WIDTH, height=HEIGHT), letters()
    video = captioned(lambda k: mask * (k >= 21), film)
    assert shown(away_from_the_caption(ft.ivtc(video)), away_from_the_caption(clip_of(film))) == list(range(32))
    changes = [props(ft.clean_hardsubs(video, **options), "HardsubChange")[10] for options in OPTIONS]
    assert changes == ["comb removal", "deinterlaced", "comb removal", "deinterlaced"]


OPTIONS = ({}, {"mthresh": 50}, {"mthresh": 50, "ythresh": 200}, {"cr": 0})


def test_no_cpp_decimator_loses_a_frame_under_noisy_captions():
    film, mask = pan(32, speed=(0, 0.3), width=WIDTH, height=HEIGHT), letters()
    fields = noisy([film[p] + (235 - film[p]) * mask * (k % 23 > 10) for k, p in enumerate(FIELDS)], 2)
    cleaned = ft.clean_hardsubs(video_of(fields, vs.YUV420P8))
    frames = all_pixels(cleaned)
    assert [n for n in range(1, 40) if frames[n] == frames[n - 1]] == list(range(2, 40, 5))
    assert matches(cleaned) == "ccppc" * 8
    for decimated in (cleaned.tivtc.TDecimate(), cleaned.vivtc.VDecimate()):
        assert all_pixels(decimated) == list(dict.fromkeys(frames))


def test_footage_with_no_captions_is_not_changed():
    letterboxed = [np.pad(picture[33:-33], ((33, 33), (0, 0)), constant_values=16) for picture in FILM]
    for pictures, fields in ((FILM, FIELDS), (letterboxed, FIELDS), (letterboxed, spread(32, (2,)))):
        video = video_of(noisy([pictures[p] for p in fields], 2))
        assert all_pixels(ft.ivtc(video)) == all_pixels(ft.ivtc(video, hardsubs=False))
        assert set(props(ft.clean_hardsubs(video), "HardsubChange")) <= {"", "duplicate"}


def test_the_pattern_is_carried_through_a_still_unless_ulp_is_off():
    film = FILM[:8] + [FILM[8]] * 16 + FILM[9:17]
    video = video_of(noisy([film[p] for p in FIELDS], 2))
    assert matches(ft.clean_hardsubs(video)) == "ccppc" * 8
    assert all_pixels(ft.clean_hardsubs(video, ulp=False)[14:26]) == all_pixels(video[14:26])


def test_manual_ranges_strengths_and_show():
    video = captioned(COVERS["faint"], form=vs.YUV420P8)
    plain = ft.clean_hardsubs(video)
    by_hand = ft.clean_hardsubs(video, manual=[(0, 1), 5, range(37, 40)])
    assert [n for n, combed in enumerate(props(by_hand, "_Combed")) if combed] == [0, 1, 5, 37, 38, 39]
    gentle, strong = (lumas(ft.clean_hardsubs(video, cr)[10])[0] != lumas(video[10])[0] for cr in (1, 2))
    assert 0 < gentle.sum() < strong.sum()
    written = [
        lumas(ft.clean_hardsubs(video, show=True, **options)[10])[0] != lumas(plain[10])[0]
        for options in ({}, {"ml": 3}, {"suby": 100})
    ]
    assert written[0].sum() > written[1].sum() > 0
    assert written[0][:40].any() and written[2].any() and not written[2][:100].any()


def test_video_loses_its_combing_and_any_request_order_gives_the_same(threads):
    moving = video_of(pan(20))
    assert max(np.abs(field_difference(luma)).mean() for luma in lumas(ft.clean_hardsubs(moving))) < 3
    video = captioned(COVERS["fading in"]) * 4
    for build in (ft.ivtc, ft.clean_hardsubs):
        first, *others = in_any_order(lambda build=build: build(video), threads)
        assert all(other == first for other in others)


@pytest.mark.parametrize(("width", "height", "length"), [(2, 2, 1), (18, 6, 3), (700, 20, 7)])
def test_any_size_and_length(width, height, length):
    video = video_of(noisy([scenery(0, width, height)] * 2 * length, 40), vs.YUV420P8)
    assert len(all_pixels(ft.clean_hardsubs(video, ythresh=0))) == length


@pytest.mark.parametrize(
    "options", [{"cr": 3}, {"ythresh": -1}, {"mthresh": 5000}, {"ml": 0}, {"manual": [(3, 99)]}, {"manual": True}]
)
def test_bad_arguments_are_named(options):
    with pytest.raises(ValueError, match=f"clean_hardsubs: {next(iter(options))}"):
        ft.clean_hardsubs(clip_of(pan(8)), **options)
