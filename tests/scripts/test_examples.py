"""The example scripts under vspipe."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
import vapoursynth as vs

from material import all_pixels, clip_of, lumas, noisy, pan, psnr, scenery, telecined, video_of
from programs import FFMPEG, ROOT, VSPIPE, opened, run, save
from scripts.bench.material.scans import SUPER_8, scan
from vsfieldtools.telecine.pulldown import spread

SIZE = {"width": 320, "height": 192}


@pytest.fixture(autouse=True)
def shared_bytecode(monkeypatch, tmp_path_factory):
    """Where no bytecode is kept, each vspipe would spend half its time compiling numba's source."""
    if sys.dont_write_bytecode:
        monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path_factory.getbasetemp() / "bytecode"))


@pytest.fixture
def title(tmp_path):
    film, video = telecined(pan(200, width=64, height=48), form=vs.YUV420P8)
    return film, save(video, tmp_path / "title.y4m")


def vspipe(script, source, *options):
    return [VSPIPE, "-a", f"source={source}", *options, str(ROOT / "scripts" / script), "-"]


@pytest.mark.parametrize("encoder", ["ffmpeg", "x264"])
def test_piped_into_an_encoder(tmp_path, title, encoder):
    film, source = title
    if encoder == "x264":
        words = [shutil.which("x264") or pytest.skip("needs x264"), "--demuxer", "y4m", "--qp", "0", "-", "-o"]
    else:
        words = [FFMPEG, "-i", "-", "-c:v", "ffv1"]
    with subprocess.Popen(vspipe("ivtc.vpy", source, "-c", "y4m"), stdout=subprocess.PIPE) as producer:
        run(*words, tmp_path / "film.mkv", stdin=producer.stdout)
    assert producer.returncode == 0
    assert all_pixels(opened(tmp_path / "film.mkv")) == all_pixels(film)


def test_pieces_joined_equal_the_whole(title):
    film, source = title
    pieces = [run(*vspipe("ivtc.vpy", source, "-s", a, "-e", b)).stdout for a, b in ((0, 94), (95, 130), (131, 199))]
    assert b"".join(pieces) == b"".join(all_pixels(film))


@pytest.fixture
def outputs(tmp_path):
    """Runs a script on a clip, checks that output 1 is that clip, and returns the lumas of outputs 0 and 2."""

    def render(script, clip):
        source = save(clip, tmp_path / "source.y4m")
        result, same, overlay = (run(*vspipe(script, source, "-o", index)).stdout for index in range(3))
        assert same == b"".join(all_pixels(clip))
        shape = (-1, clip.height * 3 // 2, clip.width)
        return [np.frombuffer(raw, np.uint8).reshape(shape)[:, : clip.height].astype(int) for raw in (result, overlay)]

    return render


def wrong(frames, truth):
    """The numbers of the frames that differ."""
    return [n for n, pair in enumerate(zip(frames, truth, strict=True)) if not np.array_equal(*pair)]


def assert_written_on(overlay, frames):
    """Every frame has text at the top, and is as it was at the bottom."""
    frames = np.array(frames)
    assert wrong(overlay[:, :48], frames[:, :48]) == list(range(len(frames)))
    assert wrong(overlay[:, -32:], frames[:, -32:]) == []


def matched(film):
    """3:2 with its fields matched: every fourth picture comes twice."""
    return [film[n] for n in spread(len(film))[::2]]


def test_ivtc(outputs):
    film, video = telecined(pan(24, **SIZE), form=vs.YUV420P8)
    result, overlay = outputs("ivtc.vpy", video)
    assert wrong(result, lumas(film)) == []
    assert_written_on(overlay, result)


def test_tfm(outputs):
    film, video = telecined(pan(24, **SIZE), form=vs.YUV420P8)
    result, overlay = outputs("tfm.vpy", video)
    assert wrong(result, lumas(film)) == []
    assert_written_on(overlay, matched(result))


def test_orphans(outputs):
    film, video = telecined(pan(24, speed=(0.6, 5.3), **SIZE), [2, 3] * 6 + [1, 4] + [2, 3] * 5, vs.YUV420P8)
    result, overlay = outputs("orphans.vpy", video)
    assert wrong(result, lumas(film)) == [12]
    assert psnr(result[12], lumas(film)[12]) > 40
    assert_written_on(overlay, matched(result))


def test_hardsubs(outputs):
    film, caption = pan(24, **SIZE), np.zeros((192, 320), bool)
    caption[130:148, 60:258] = (np.random.default_rng(0).random((6, 66)) < 0.45).repeat(3, 0).repeat(3, 1)
    # Picture 8 is fields 20 and 21, so only one of them has the caption.
    fields = [np.where(caption & (k >= 21), 235, film[n]) for k, n in enumerate(spread(24))]
    result, overlay = outputs("hardsubs.vpy", video_of(fields, vs.YUV420P8))
    truth = lumas(clip_of([np.where(caption & (n > 8), 235, picture) for n, picture in enumerate(film)]))
    assert wrong(result, truth) == [8]
    assert np.abs(result[8] - truth[8])[caption].mean() < 5
    assert_written_on(overlay, matched(result))


def test_dropouts(outputs):
    fields = noisy([125 + (scenery(**SIZE) - 125) * 0.7] * 16, 2)
    truth = np.array(lumas(video_of(fields)))
    fields[10][100, 100:220] = 240
    tape = video_of(fields, vs.YUV420P8)
    result, overlay = outputs("dropouts.vpy", tape)
    assert wrong(result, truth) == [5]
    assert np.abs(result - truth).max() < 30
    assert wrong(overlay[:, 90:110], np.array(lumas(tape))[:, 90:110]) == [5]


def test_perf_pan(outputs):
    random, picture = np.random.default_rng(0), scenery() / 200
    scans = [scan(SUPER_8, 360, shift, picture, random, damage=0) for shift in ((0, 0), (2, -6), (-3, 5), (1, 8))]
    result, overlay = outputs("perf_pan.vpy", clip_of(scans, vs.YUV420P8))
    inside = np.s_[20:-20, 20:-20]
    for before, after in zip(scans[1:], result[1:], strict=True):
        assert psnr(before[inside].astype(int), scans[0][inside]) < 25
        assert psnr(after[inside], result[0][inside]) > 40
    assert_written_on(overlay, result)


def test_every_example_has_a_test():
    assert [path.name for path in (ROOT / "scripts").glob("*.vpy") if f"test_{path.stem}" not in globals()] == []
