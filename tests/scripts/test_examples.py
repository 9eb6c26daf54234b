"""The example scripts under vspipe."""

import shutil
import subprocess

import pytest
import vapoursynth as vs

from material import all_pixels, pan, telecined
from programs import FFMPEG, ROOT, VSPIPE, opened, run, save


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


@pytest.mark.parametrize("script", ["ivtc.vpy", "tfm.vpy"])
def test_every_output_of_every_example(title, script):
    film, source = title
    result, video, overlay = (run(*vspipe(script, source, "-o", index, "-e", 9)).stdout for index in range(3))
    assert result == b"".join(all_pixels(film[:10]))
    assert len({result, video, overlay}) == 3
