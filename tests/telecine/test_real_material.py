"""`ivtc` on what people really have: signal chains, repeated frames, mixed cadences, late chroma and wrong flags."""

import functools
import itertools
import json
import warnings

import numpy as np
import pytest
import vapoursynth as vs
from PIL import Image, ImageDraw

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
    sources,
    telecined,
    video_of,
)
from programs import COMMAND, run, said, save
from scripts.bench.faults import Judge
from scripts.bench.material import chains
from scripts.bench.material.footage import in_memory, load, sample
from scripts.bench.material.mixtures import LateChromaCase
from vsfieldtools.telecine.pulldown import NTSC, interlace, spread
from vsfieldtools.telecine.render.comb_masks import field_difference


@functools.cache
def bunny():
    return in_memory(load(sample("bigbuckbunny"), 352, 480, slice(64)))


@pytest.mark.parametrize("chain", [name for name, steps in chains.CHAINS.items() if chains.enlarged not in steps])
def test_an_unbroken_cadence_stays_film_after_any_chain(chain):
    video = chains.through(interlace(bunny(), spread(64)), chains.CHAINS[chain], 1)
    restored = in_memory(ft.ivtc(video))
    assert set(props(restored, "IVTCReason")) == {"matched"}
    assert Judge(video, bunny(), spread(64), True).faults(restored) == []


def test_a_chain_depends_on_its_seed_alone():
    video = telecined(pan(8), form=vs.YUV420P8)[1]
    first, again, other = (all_pixels(chains.through(video, chains.CHAINS["tape"], seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_noisy_faint_stretch_stays_film():
    pictures = pan(90)
    pictures[30:60] = [125 + (picture - 125) / 25 for picture in pictures[30:60]]
    restored = ft.ivtc(video_of(noisy([pictures[k] for k in spread(90)], 7)))
    assert sources(restored, spread(90)) == list(range(90))
    assert set(props(restored, "IVTCKind")) == {"film"}


def test_calm_video_is_not_film():
    video = video_of(noisy(pan(120, speed=(0, 0.25), width=320, height=192), 1))
    assert set(props(ft.ivtc(video), "IVTCKind")) == {"60i"}


@pytest.mark.parametrize(("pattern", "rate"), [((2, 2, 4, 2), NTSC), ((6, 4), 2 * NTSC)])
def test_compressed_progressive_video_is_decimated_by_its_repeats(pattern, rate):
    fields = spread(64, pattern)
    video = chains.through(interlace(bunny(), fields, rate=rate).std.SetFieldBased(0), [chains.noise, chains.h264])
    assert Judge(video, bunny(), fields, True).faults(ft.ivtc(video)) == []


@pytest.mark.parametrize("skip", range(4))
def test_drawings_on_threes_come_back_even(skip):
    fields = spread(40, np.roll((8, 8, 8, 6), skip).tolist())
    video = interlace(clip_of(pan(40), vs.YUV420P8), fields).std.SetFieldBased(0)
    restored = ft.ivtc(chains.through(video, [chains.h264], skip))
    assert {len(list(run)) for _, run in itertools.groupby(sources(restored, fields))} == {3}


def test_inspect_finds_the_repeats_in_progressive_video(tmp_path):
    video = interlace(bunny(), spread(64, (6, 4)), rate=2 * NTSC).std.SetFieldBased(0)
    path = save(video, tmp_path / "a.mkv", "-c:v", "libx264", "-preset", "veryfast")
    facts = json.loads(run(COMMAND, "inspect", path, "--json").stdout)
    assert (facts["field_order"], facts["cadence"], facts["command"][-1]) == ("progressive", {"4:6": 1}, "film.mkv")


WIDE = {"width": 320, "height": 192}


def assert_only_a_part_is_mended(restored, film, columns):
    """The film's own columns are bit for bit, and whatever was mended says so."""
    assert set(props(restored, "IVTCKind")) == {"film"}
    for luma, picture in zip(lumas(restored), film, strict=True):
        assert (luma[:, columns] == np.rint(picture[:, columns]).clip(0, 255)).all()
    facts = list(zip(props(restored, "IVTCReason"), props(restored, "IVTCConfidence"), strict=True))
    assert all(sure <= 0.25 for reason, sure in facts if reason == "partly combed")
    return [reason for reason, _ in facts]


@pytest.mark.parametrize("phase", [1, 2, 3, 4])
def test_each_side_of_a_split_screen_is_woven_from_its_own_picture(phase):
    left, right = pan(40, **WIDE), pan(44, seed=1, speed=(1, -2), **WIDE)
    pairs = zip(spread(40), spread(44)[phase:], strict=False)
    restored = ft.ivtc(video_of([np.hstack([left[a][:, :208], right[b][:, 208:]]) for a, b in pairs]))
    # Two or three fields apart, every picture has a pair of fields that is clean on both sides.
    assert ("partly combed" in assert_only_a_part_is_mended(restored, left, slice(0, 192))) == (phase in (1, 4))
    for luma in lumas(restored)[1:-1]:
        assert max(psnr(luma[:, 216:], picture[:, 216:]) for picture in right) > 42


def overlaid(cover, form=vs.GRAY8):
    film = pan(40, **WIDE)
    return film, video_of([film[p] + (235 - film[p]) * cover(k) for k, p in enumerate(spread(40))], form)


def credits_at(field):
    strokes = (np.random.default_rng(0).random((130, 35)) < 0.4) & (np.arange(130) % 8 < 4)[:, None]
    return np.pad(strokes.repeat(4, 0).repeat(4, 1)[3 * field :][:192], ((0, 0), (170, 10)))


def test_credits_that_roll_at_field_rate_are_mended_and_the_film_keeps_its_cadence(threads):
    film, video = overlaid(credits_at, vs.YUV420P8)
    restored = ft.ivtc(video)
    assert "matched" not in assert_only_a_part_is_mended(restored, film, slice(0, 160))
    combing = [np.mean([field_difference(luma) ** 2 for luma in lumas(clip)]) for clip in (restored, video[::5])]
    whole = np.mean(field_difference(film[0] + (235 - film[0]) * credits_at(0)) ** 2)
    assert combing[0] < whole + 0.1 * (combing[1] - whole)
    first, *others = in_any_order(lambda: ft.ivtc(video), threads)
    assert all(other == first for other in others)


def test_a_wipe_at_field_rate_keeps_the_cadence_and_leaves_no_combing():
    film, video = overlaid(lambda k: np.arange(320) >= 320 - 6 * np.clip(k - 40, 0, 24))
    restored = ft.ivtc(video)
    assert "matched" not in assert_only_a_part_is_mended(restored, film, slice(0, 160))[17:25]
    assert max(np.abs(field_difference(luma)).mean(axis=0).max() for luma in lumas(restored)) < 10


@pytest.mark.parametrize("tff", [True, False])
def test_chroma_that_is_a_field_late_is_matched_by_itself(tff):
    film = clip_of(pan(40), vs.YUV420P8)
    video = interlace(LateChromaCase("", film, spread(40)).pictures(), range(100), tff=tff)
    assert all_pixels(ft.ivtc(video))[:-1] == all_pixels(film)[:-1]


def test_chroma_never_sways_the_cadence():
    luma = telecined(pan(40, speed=(0, 0.5)))[1]
    colour = video_of(pan(100, seed=1, speed=(3, 9)))
    restored = ft.ivtc(core.std.ShufflePlanes([luma, colour, colour], [0, 0, 0], vs.YUV))
    assert props(restored, "IVTCFields") == props(ft.ivtc(luma), "IVTCFields")


@pytest.mark.parametrize("vfr", [False, True])
@pytest.mark.parametrize("tff", [True, False])
def test_a_flag_that_the_content_contradicts_loses_with_one_warning(tff, vfr):
    film, video = telecined(pan(216), tff=tff)
    with pytest.warns(UserWarning, match=f"plainly have the {'top' if tff else 'bottom'} field first") as caught:
        assert all_pixels(ft.ivtc(video.std.SetFieldBased(2 - tff), vfr=vfr)) == all_pixels(film)
    assert len(caught) == 1


def test_the_order_argument_wins_and_tfm_follows_the_flag():
    mislabelled = telecined(pan(40), tff=False)[1].std.SetFieldBased(2)
    with warnings.catch_warnings(action="error"):
        assert all_pixels(ft.ivtc(mislabelled, 1)) != all_pixels(ft.ivtc(mislabelled, 0))
        assert set(props(ft.tfm(mislabelled), "TFMField")) == {1}


def test_a_flag_stands_where_nothing_contradicts_it():
    for pictures in (noisy(pan(1) * 100, 6), [picture for picture in pan(50) for _ in range(2)]):
        with warnings.catch_warnings(action="error"):
            assert set(props(ft.ivtc(video_of(pictures, tff=False)), "TFMField")) == {0}


@pytest.mark.parametrize("tff", [True, False])
@pytest.mark.parametrize("speed", [4, 7])
def test_a_fast_ticker_does_not_overrule_the_flag(speed, tff):
    fields = noisy([110 + (each - 125) / 3 for each in pan(200, speed=(0.1, 0.6), width=480, height=240)], 1)
    ticker = Image.new("L", (2000, 48), 30)
    ImageDraw.Draw(ticker).text((0, 0), "human nonhuman unhand manhunt " * 5, 235, font_size=36)
    for k, field in enumerate(fields):
        field[180:228] = np.array(ticker)[:, speed * k :][:, :480]
    with warnings.catch_warnings(action="error"):
        assert ft.ivtc(video_of(fields, tff=tff), vfr=True, video_rate="field").num_frames == len(fields)


def test_a_deinterlacer_that_went_by_the_wrong_flag_still_gives_the_right_fields():
    video = video_of(pan(60), tff=False)

    def doubled(clip):
        return clip.std.SeparateFields().resize.Point(clip.width, clip.height)

    with pytest.warns(UserWarning):
        found = all_pixels(ft.ivtc(video.std.SetFieldBased(2), deinterlacer=doubled))
    assert found == all_pixels(ft.ivtc(video, deinterlacer=doubled))


def test_inspect_warns_of_a_wrong_flag(tmp_path):
    video = telecined(pan(40), form=vs.YUV420P8, tff=False)[1]
    result = run(COMMAND, "inspect", save(video, tmp_path / "a.mkv", "-vf", "setfield=tff", "-c:v", "ffv1"))
    assert b"Field order: bottom" in result.stdout
    assert [line[:33] for line in said(result)] == ["warning: frames flagged top field"]


@pytest.mark.parametrize("micout", [1, 2])
def test_micout_gives_tfms_counts(micout):
    video = telecined(pan(24))[1]
    counts, restored = props(ft.tfm(video, micout=micout), "TFMMics"), ft.ivtc(video, micout=micout)
    assert props(restored, "TFMMics") == [counts[second // 2] for _, second in props(restored, "IVTCFields")]
    assert all_pixels(restored) == all_pixels(ft.ivtc(video))


def test_a_patch_of_noise_that_moves_with_the_film_is_not_mended():
    pictures, random = [np.tile(picture[0], (192, 1)) for picture in pan(60, **WIDE)], np.random.default_rng(0)
    for n, picture in enumerate(pictures):
        picture[120:168, 3 * n : 3 * n + 80] = random.integers(0, 256, (48, 80))
    film, video = telecined(pictures)
    assert all_pixels(ft.ivtc(video)) == all_pixels(film)


def test_coding_error_along_a_moving_edge_is_no_caption():
    film = load(sample("bigbuckbunny"), frames=slice(84, 112)).std.Expr(["", "x 128 - 1.8 * 128 +"])
    video = chains.through(interlace(film, spread(28)), chains.CHAINS["web encode"], 1)
    assert set(props(ft.ivtc(video), "IVTCReason")) == {"matched"}
