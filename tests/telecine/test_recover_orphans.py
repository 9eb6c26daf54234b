"""Pictures that exist in one field only."""

import itertools

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import (
    all_pixels,
    clip_of,
    core,
    in_any_order,
    lumas,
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
from vsfieldtools.formats.conditional import parse_orphans
from vsfieldtools.formats.text import FormatError, Text
from vsfieldtools.telecine.pulldown import spread


def with_orphan(picture=13, heir=1, tff=True, form=vs.YUV420P8, width=160):
    """3:2 in which a picture keeps one field and gives the rest to the picture `heir` places on."""
    runs = [2, 3] * 16
    runs[picture + heir] += runs[picture] - 1
    runs[picture] = 1
    return telecined(pan(32, speed=(0.6, 5.3), width=width), runs, form, tff)


@pytest.mark.parametrize("tff", [True, False])
@pytest.mark.parametrize("heir", [-2, -1, 1, 2])
def test_an_orphan_comes_back_in_its_place(heir, tff):
    for picture in (12, 13) if tff else (14, 15):
        film, video = with_orphan(picture, heir, tff)
        matchers = (ft.tfm(video), video.tivtc.TFM(), video.vivtc.VFM(int(tff)))
        for restored in (ft.ivtc(video), *(ft.decimate(ft.recover_orphans(each, video)) for each in matchers)):
            assert shown(restored, film) == [None if n == picture else n for n in range(32)]
            assert [n for n, field in enumerate(props(restored, "OrphanField")) if field >= 0] == [picture]
            assert psnr(lumas(restored[picture])[0], lumas(film[picture])[0]) > 40


def test_orphans_can_be_turned_off():
    film, video = with_orphan()
    seen = shown(ft.ivtc(video, orphans=False), film)
    assert set(seen) == set(range(32)) - {13}


def test_a_clean_pan_takes_from_its_neighbours_what_interpolation_cannot_know():
    grain = scenery(width=400) + np.random.default_rng(0).normal(0, 6, (96, 400))
    runs = [2, 3] * 6 + [1, 4] + [2, 3] * 5
    film, video = telecined([grain[:, 5 * n : 5 * n + 160] for n in range(24)], runs)
    truth = lumas(film[12])[0]
    peer = lumas(video[15].znedi3.nnedi3(1))[0]
    for interpolator in (None, "nnedi3"):
        assert psnr(lumas(ft.ivtc(video, interpolator=interpolator)[12])[0], truth) > psnr(peer, truth) + 6


def test_a_noisy_pan_beats_nnedi3_by_3_db_and_a_clean_field_keeps_its_rows():
    pictures, fields = pan(24, speed=(0.6, 5.3)), spread(24, [2, 3] * 6 + [1, 4] + [2, 3] * 5)
    clean = video_of([pictures[k] for k in fields])
    assert (lumas(ft.ivtc(clean)[12])[0][::2] == lumas(clean[15])[0][::2]).all()
    video = video_of(noisy([pictures[k] for k in fields], 3))
    peer = lumas(video[15].znedi3.nnedi3(1))[0]
    assert psnr(lumas(ft.ivtc(video)[12])[0], pictures[12]) > psnr(peer, pictures[12]) + 3


@pytest.mark.parametrize("runs", [[4, 1], [1, 4]])
def test_an_orphan_that_barely_differs_is_found_by_its_repeats(runs):
    fields = spread(32, [2, 3] * 7 + runs + [2, 3] * 8)
    still, moving = scenery(), pan(32, seed=1)
    pictures = [still + np.pad(picture[:16, :16] - 125, ((40, 40), (72, 72))) / 4 for picture in moving]
    assert sources(ft.ivtc(video_of(noisy([pictures[k] for k in fields], 2))), fields) == list(range(32))


def test_the_interpolator_supplies_what_no_neighbour_can():
    pictures = pan(24)
    pictures[12] = np.full((96, 160), 250)
    video = telecined(pictures, [2, 3] * 6 + [1, 4] + [2, 3] * 5)[1]
    for interpolator in (
        lambda clip: clip.std.BlankClip(color=9),
        lambda clip, field: clip.std.BlankClip(color=8 + field),
    ):
        [luma] = lumas(ft.ivtc(video, interpolator=interpolator)[12])
        assert (luma[::2] == 250).all() and (luma[1::2] == 9).all()
    with pytest.raises(ValueError, match="ivtc: interpolator must be"):
        ft.ivtc(video, interpolator="eedi3")


def test_noise_fades_doubled_lines_and_video_are_not_orphans():
    still = pan(1)[0]
    doubled = [np.repeat(picture[::2], 2, axis=0) for picture in pan(40)]
    for video in (
        video_of(noisy([still] * 80, 8)),
        video_of([still * (1 - n / 90) for n in range(80)]),
        telecined(doubled, (2, 2, 2, 4))[1],
        video_of(pan(80)),
    ):
        for restored in (ft.ivtc(video), ft.recover_orphans(ft.tfm(video), video)):
            assert set(props(restored, "OrphanField")) == {-1}
    assert "double match" in props(restored, "OrphanStatus")


def test_sens_overrides_and_the_log(written, tmp_path):
    video = with_orphan()[1]
    matched, log = ft.tfm(video), tmp_path / "orphans.log"

    def recovered(**options):
        fields = props(ft.recover_orphans(matched, video, **options), "OrphanField")
        return {n: field for n, field in enumerate(fields) if field >= 0}

    assert recovered(output=log) == recovered(sens=-20) == {16: 1}
    assert log.read_text().splitlines()[1].startswith("16 t from 16: top X 20.0 threshold 35.0")
    assert recovered(sens=46) == recovered(sens=-40) == {}
    assert props(ft.recover_orphans(matched, video, 46), "OrphanStatus")[16] == "near miss"
    assert recovered(ovr=written("type string\ndefault\n3 b\nR 15 17 -\n30 t")) == {3: 0, 30: 1}
    assert recovered(sens=46, ovr=written("10-20 s 22")) == {16: 1}
    interlaced = video_of(pan(40))
    forced = ft.recover_orphans(ft.tfm(interlaced), interlaced, ovr=written("5 +"))
    assert props(forced, "OrphanStatus")[4:6] == ["double match", "forced"]


def test_show_label_merge_and_input(threads):
    video = with_orphan(width=640)[1]
    matched = ft.tfm(video)
    plain = all_pixels(ft.recover_orphans(matched, video))

    def changed(clip):
        return [n for n, pair in enumerate(zip(all_pixels(clip), plain, strict=True)) if pair[0] != pair[1]]

    assert changed(ft.recover_orphans(matched, video, label=True)) == [16]
    assert changed(ft.recover_orphans(matched, video, merge=True)) == [16]
    assert changed(ft.recover_orphans(matched, video, show=True)) == list(range(40))
    assert all_pixels(ft.recover_orphans(matched.std.BlankClip(), video, input=matched))[16] == plain[16]
    small = with_orphan()[1] * 4
    first, *others = in_any_order(lambda: ft.recover_orphans(ft.tfm(small), small), threads)
    assert all(other == first for other in others)


def test_unlike_clips_and_bad_lines_are_refused(written):
    video = clip_of(pan(8))
    for aspect, other in (
        ("length", video[1:]),
        ("size", video.std.Crop(2)),
        ("format", core.resize.Point(video, format=vs.GRAY16)),
    ):
        with pytest.raises(ValueError, match=f"recover_orphans: matched must have the {aspect}"):
            ft.recover_orphans(other, video)
    for line in ("3 x", "R 2 9 -", "I 1 2 3 4", "type", "hello"):
        with pytest.raises(ValueError, match=r"recover_orphans: ovr: .*file.txt, line 2"):
            ft.recover_orphans(video, video, ovr=written(f"1 t\n{line}"))


def test_both_dialects_and_any_other_line():
    text = Text("", "TYPE String\nDEFAULT -\n0 T # note\nOFFSET 2\nr 0 1 s -20\n2-3 +")
    assert parse_orphans(text, 7) == ["t", "-", -20, -20, "+", "+", "-"]
    for words in itertools.product(["R", "offset", "default", "1", "-3", "2-1", "s", "t", '"'], repeat=3):
        try:
            assert len(parse_orphans(Text("a", " ".join(words)), 5)) == 5
        except FormatError as error:
            assert str(error).startswith("a, line 1")
