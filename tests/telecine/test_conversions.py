"""Film at other rates, blended conversions, and true video at its field rate."""

import argparse
import functools
import json
from fractions import Fraction

import numpy as np
import pytest
import vapoursynth as vs
from PIL import Image, ImageDraw, ImageFont

import vsfieldtools as ft
from material import all_pixels, clip_of, in_any_order, lumas, noisy, pan, props, psnr, shown, telecined, video_of
from programs import COMMAND, opened, run, said, save
from scripts.bench.conversions import cases
from scripts.bench.faults import Judge
from scripts.bench.material import chains
from scripts.bench.material.conversions import BLENDED, UNBLENDED, Conversion
from scripts.bench.material.footage import in_memory, load, sample
from vsfieldtools.telecine.diagnose import diagnose
from vsfieldtools.telecine.pulldown import NTSC, spread


@functools.cache
def film():
    return in_memory(clip_of(pan(290, speed=(0.9, 4.1)), vs.YUV420P8))


def converted(conversion, frames=150):
    return conversion.applied(film(), conversion.mixtures(frames, 0.5))


def assert_each_once(restored):
    inner = shown(restored, film())[1:-1]
    assert inner == list(range(inner[0], inner[0] + len(inner)))


@pytest.mark.parametrize("name", UNBLENDED)
def test_every_rate_is_found_and_comes_back_with_each_picture_once(name):
    video, rate = converted(UNBLENDED[name], 260), UNBLENDED[name].film
    assert ft.ivtc(video, rate="auto").fps == pytest.approx(rate, rel=0.005 if "drift" in name else 0)
    restored = ft.ivtc(video, rate=rate)
    assert restored.fps == rate and restored.get_frame(5).props["_DurationDen"] == rate.numerator
    assert_each_once(restored)


def test_whole_rates_are_slowed_in_ntsc_but_25_is_as_it_drifts():
    video = converted(UNBLENDED["25 in 29.97, by fields"])
    rates = [ft.ivtc(video, rate=rate).fps * Fraction(1001, 1000) for rate in (24, 23.976, 18, 25)]
    assert rates == [24, 24, 18, 25]
    exact = Conversion(Fraction(25), NTSC)
    assert ft.ivtc(exact.applied(film() * 3, exact.mixtures(900, 0.5)), rate=25).fps == 25


@pytest.mark.parametrize("name", ["25 in 29.97, by frames", "18 in 29.97, by fields", "16 in 25, by fields"])
def test_holds_and_edits_are_not_taken_for_a_drift(name):
    pictures, conversion = [k - k % 9 if k // 9 % 4 == 3 else k for k in range(290)], UNBLENDED[name]
    video = conversion.applied(film().std.SelectEvery(290, pictures), conversion.mixtures(290, 0.5))
    assert ft.ivtc(video[:70] + video[71:200] + video[201:], rate="auto").fps == conversion.film


@pytest.mark.parametrize("seed", range(4))
def test_an_edit_every_second_is_not_taken_for_a_drift(seed):
    video, starts = (
        converted(UNBLENDED["24 in 29.97, by fields"], 290),
        np.random.default_rng(seed).integers(260, size=30),
    )
    edited = vs.core.std.Splice([video[start : start + 30] for start in starts.tolist()])
    assert ft.ivtc(edited, rate="auto").fps == NTSC * Fraction(4, 5)


@pytest.mark.parametrize("rate", [Fraction(237, 10), Fraction(183, 10), Fraction(27, 2)])
def test_a_rate_between_the_usual_ones_is_followed(rate):
    video = converted(Conversion(rate, Fraction(30), True), 290)
    assert ft.ivtc(video, rate="auto").fps == pytest.approx(rate, rel=0.003)


def test_coding_noise_does_not_make_two_pictures_of_a_drifting_repeat():
    options = argparse.Namespace(seed=13, width=720, only="drifting", footage=[], held_out=None)
    name, footage, mixtures, video = next(cases(UNBLENDED, options))
    faults = Judge(video, footage, mixtures.argmax(axis=1).tolist(), True).faults(
        ft.ivtc(video, rate=UNBLENDED[name].film)
    )
    assert "repeated" not in [fault.kind for fault in faults]


@pytest.mark.parametrize("hold", [2, 3])
def test_animation_on_twos_or_threes_is_not_taken_for_a_slower_rate(hold):
    video = telecined([picture for picture in pan(50) for _ in range(hold)])[1]
    assert ft.ivtc(video, rate="auto").fps == NTSC * Fraction(4, 5)


@pytest.mark.parametrize("tool", [ft.ivtc, ft.deblend])
@pytest.mark.parametrize("rate", [31, "fast", "24", float("nan"), 0, True])
def test_a_bad_rate_is_named(tool, rate):
    with pytest.raises(ValueError, match=f"{tool.__name__}: rate "):
        tool(telecined(pan(8))[1], rate=rate)


@pytest.mark.parametrize("name", BLENDED)
def test_blends_come_back_as_single_pictures(name):
    restored = ft.deblend(converted(BLENDED[name]))
    assert restored.fps == pytest.approx(BLENDED[name].film, rel=0.002)
    truth, found = np.array(lumas(film()[:160])), []
    for n, luma in list(enumerate(lumas(restored)))[3:-3]:
        found.append(k := n - 2 + int(np.square(truth[n - 2 : n + 3] - luma).sum(axis=(1, 2)).argmin()))
        steps = (truth[[k - 1, k + 1]] - truth[k]).reshape(2, -1).T
        assert np.abs(np.linalg.lstsq(steps, (luma - truth[k]).ravel())[0]).max() < 0.15
    assert set(np.diff(found)) == {1} and np.median(props(restored, "DeblendConfidence")) > 0.5


def test_deblend_follows_an_edit_and_a_still_in_any_order(threads):
    pictures = pan(60, speed=(0.9, 4.1))
    source = clip_of([*pictures, *pictures[-1:] * 20, *pan(90, 1, (2, -3))], vs.YUV420P8)
    video = BLENDED["24 to 50i"].applied(source, BLENDED["24 to 50i"].mixtures(170, 0.5))
    video = video[:110] + video[122:]
    truth = lumas(source)
    scores = [
        max(psnr(luma, each) for each in truth[max(0, n - 3) : n + 16])
        for n, luma in enumerate(lumas(ft.deblend(video)))
    ]
    assert np.sum(np.less(scores, 28)) <= 2
    first, *others = in_any_order(lambda: ft.deblend(video, 24, show=True), threads)
    assert all(other == first for other in others)


@pytest.mark.parametrize("name", ["24 in 29.97, by fields", "24 in 25, by fields", "25 in 29.97, by frames"])
def test_clean_pulldown_comes_out_of_deblend_unharmed(name):
    assert_each_once(ft.deblend(converted(UNBLENDED[name])))


@pytest.mark.parametrize("rate", [24, "auto"])
def test_rare_whole_repeats_come_out_of_deblend_unharmed(rate):
    assert_each_once(ft.deblend(converted(UNBLENDED["24 in 25, by frames"], 260), rate))


@pytest.mark.parametrize("frames", [1, 2, 3, 7])
def test_a_clip_too_short_to_show_blends_keeps_its_length(frames):
    restored = ft.deblend(converted(BLENDED["24 to 50i"])[:frames], 24)
    assert len(all_pixels(restored)) == frames


def test_true_video_keeps_a_frame_for_each_field():
    pictures = pan(100)
    video = video_of([pictures[k] for k in spread(40)] + pictures[40:])
    restored = ft.ivtc(video, vfr=True, video_rate="field")
    assert [fields[0] for fields in props(restored, "IVTCFields")[41:]] == list(range(101, 160))
    lengths = [Fraction(f.props["_DurationNum"], f.props["_DurationDen"]) for f in restored.frames()]
    assert sum(lengths) == 80 / NTSC and set(lengths[42:]) == {1 / (2 * NTSC)}
    own = ft.ivtc(video, vfr=True, video_rate="field", deinterlacer=clip_of(pan(160, 1)))
    assert (lumas(own)[50] == lumas(clip_of(pan(160, 1)))[110]).all()
    with pytest.raises(ValueError, match=r"video_rate.*needs vfr"):
        ft.ivtc(video, video_rate="field")


@pytest.mark.parametrize("height", [288, 360])
def test_video_that_was_resized_while_interlaced_is_told(height):
    video = video_of(noisy(pan(40, width=320, height=240), 2)).std.SetFieldBased(0)
    assert diagnose(video.resize.Bicubic(height=height)).resized and not diagnose(video).resized


def test_inspect_gives_the_command_that_works_and_ivtc_warns_without_it(tmp_path):
    source = save(converted(UNBLENDED["18 in 29.97, by fields"]), tmp_path / "a.y4m")
    facts = json.loads(run(COMMAND, "inspect", source, "--json").stdout)
    assert (facts["rate"], facts["blended"], facts["command"][-2:]) == (17.982, False, ["--rate", "18"])
    assert said(run(COMMAND, "ivtc", source, "--scenes", tmp_path / "a.qp"))[-1].endswith("run it again with --rate 18")


def test_inspect_names_blends_and_the_command_undoes_them(tmp_path):
    source, page = save(converted(BLENDED["25 to 60i"]), tmp_path / "a.y4m"), tmp_path / "review.html"
    printed = run(COMMAND, "inspect", source).stdout.decode()
    assert "blended" in printed and "Run: vsfieldtools deblend" in printed
    run(COMMAND, "deblend", source, "-o", tmp_path / "b.y4m", "--report", page)
    assert all_pixels(opened(tmp_path / "b.y4m")) == all_pixels(ft.deblend(opened(source)))
    assert "Deblending" in page.read_text("utf-8")


def test_a_counter_at_field_rate_is_not_taken_for_blends():
    font, digits = ImageFont.load_default(200), []
    for k in range(10):
        image = Image.new("L", (320, 240), 16)
        ImageDraw.Draw(image).text((30, 0), str(k), 200, font)
        digits.append(np.asarray(image, float))
    assert not diagnose(video_of(digits) * 60).blended


def test_calm_video_off_a_tape_is_not_taken_for_24_in_25():
    video, footage = Conversion(Fraction(50), Fraction(25)), in_memory(load(sample("carphone_pristine"), 360))
    video = video.applied((footage + footage[-2:0:-1]) * 2, video.mixtures(150, 0.5))
    assert diagnose(chains.through(video, [chains.tape, chains.mpeg2], 1069)).share != Fraction(24, 25)


def test_inspect_names_no_film_at_50p(tmp_path):
    source = save(film()[:90].std.AssumeFPS(fpsnum=50), tmp_path / "a.y4m")
    assert "Film:" not in run(COMMAND, "inspect", source).stdout.decode()


def test_inspect_calls_a_new_picture_in_every_frame_30p(tmp_path):
    facts = json.loads(
        run(COMMAND, "inspect", save(film()[:90].std.AssumeFPS(fpsnum=30), tmp_path / "a.y4m"), "--json").stdout
    )
    assert (facts["rate"], facts["command"], [each["kind"] for each in facts["sections"]]) == (None, None, ["30p"])


@pytest.mark.parametrize("name", ["18 in 25, by fields", "24 in 25, by fields", "20 in 29.97, by fields"])
def test_a_wobbling_tape_is_not_taken_for_blends(name):
    conversion, footage = UNBLENDED[name], in_memory(load(sample("carphone_pristine"), 360))
    video = chains.through(conversion.applied(footage, conversion.mixtures(110, 0.5)), [chains.tape, chains.mpeg2], 11)
    found = diagnose(video)
    assert not found.blended and found.share * video.fps == conversion.film
