"""Damaged recordings play to their end, and give the same frames in any order."""

import numpy as np
import pytest
import vapoursynth as vs

import vsfieldtools as ft
from material import all_pixels, pan, telecined
from programs import FFMPEG, opened, run
from recordings import soft_telecined
from vsfieldtools.media.input import packets
from vsfieldtools.media.input.recording import Piece, Recording
from vsfieldtools.media.input.salvage import salvaged

H264 = "-c:v libx264 -preset veryfast -bf 3 -x264-params keyint=25:open-gop=1:tff=1:slices=2"
HEVC = "-c:v libx265 -preset ultrafast -x265-params keyint=25:log-level=error:pools=1"
MPEG2 = "-vf setfield=tff -c:v mpeg2video -flags +ildct -bf 2"


def made(path, codec, frames=230):
    run(FFMPEG, "-f", "lavfi", "-i", "testsrc2=s=128x96", "-frames", frames, "-threads", 1, *codec.split(), path)
    return path


def salvage(path):
    recording = Recording([Piece.whole(path)])
    return salvaged(recording, *packets.by_decoding(recording, None, lambda: None))


def backwards_in_strides(clip):
    order = [n for start in range(0, clip.num_frames, 20)[::-1] for n in range(start, min(start + 20, clip.num_frames))]
    frames = {n: all_pixels(clip[n])[0] for n in order}
    return [frames[n] for n in sorted(frames)]


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.ts", H264),
        ("a.mp4", H264),
        ("a.h264", H264),
        ("a.mkv", f"{HEVC} -pix_fmt yuv420p10le"),
        ("a.vob", MPEG2),
        ("a.avi", "-c:v mjpeg"),
        ("a.avi", "-c:v rawvideo -pix_fmt yuyv422"),
        ("a.mov", "-c:v png -pix_fmt rgb24"),
    ],
)
def test_sound_files_come_out_as_from_bestsource(tmp_path, name, codec):
    ours, theirs = salvage(path := made(tmp_path / name, codec)), opened(path, rff=1)
    assert backwards_in_strides(ours) == all_pixels(theirs)
    expected = {key: value for key, value in theirs.get_frame(0).props.items() if not key.startswith("_Duration")}
    assert dict(ours.get_frame(0).props) == expected


def test_repeat_flags_and_rotation_are_applied_as_by_bestsource(tmp_path):
    soft = soft_telecined(telecined(pan(18), form=vs.YUV420P8)[0], tmp_path / "a.m2v")
    run(FFMPEG, "-display_rotation", 90, "-i", made(tmp_path / "a.mp4", HEVC, 5), "-c", "copy", tmp_path / "b.mp4")
    for path in (soft, tmp_path / "b.mp4"):
        assert all_pixels(salvage(path)) == all_pixels(opened(path, rff=1))


@pytest.mark.parametrize("codec", [H264, HEVC, MPEG2], ids=["h264", "hevc", "mpeg2"])
@pytest.mark.parametrize("seed", range(3))
def test_lost_packets_are_named_and_stop_nothing(tmp_path, codec, seed):
    path = made(tmp_path / "a.ts", f"{codec} -b:v 300k")
    clean, packets = all_pixels(ft.source(path)), np.fromfile(path, np.uint8).reshape(-1, 188)
    rng, kept = np.random.default_rng(seed), np.ones(len(packets), bool)
    for start in rng.integers(len(packets) // 5, len(packets) * 3 // 4, 6):
        kept[start : start + rng.integers(1, 20)] = False
    packets[kept].tofile(path)
    with pytest.warns(UserWarning, match="source frames"):
        played, sought = all_pixels(ft.source(path)), backwards_in_strides(ft.source(path))
    assert played == sought
    assert (len(played), played[:20], played[-20:]) == (len(clean), clean[:20], clean[-20:])


@pytest.mark.filterwarnings("ignore:.*source frames")
@pytest.mark.parametrize("seed", range(4))
def test_hevc_with_wrong_bits_plays_to_its_end(tmp_path, seed):
    stream = np.fromfile(path := made(tmp_path / "a.mp4", f"{HEVC} -b:v 600k", 80), np.uint8)
    stream[np.random.default_rng(seed).integers(stream.size // 5, stream.size * 3 // 5, 8)] ^= 0x55
    stream.tofile(path)
    assert len(played := all_pixels(ft.source(path))) == 80
    assert played == backwards_in_strides(ft.source(path))
