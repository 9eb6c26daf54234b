"""MPEG-2 and H.264 are decoded on all threads, and give the frames that one thread does, damaged or not."""

import re
import warnings

import av
import numpy as np
import pytest

import vsfieldtools as ft
from material import all_pixels, pixels
from programs import FFMPEG, opened, run
from vsfieldtools.media.input import packets
from vsfieldtools.media.input.recording import Piece, Recording

H264 = "-c:v libx264 -preset veryfast -x264-params keyint=25"
OPEN_H264 = f"{H264}:open-gop=1:tff=1:slices=2"
MPEG2 = "-vf setfield=tff -c:v mpeg2video -flags +ildct -bf 2"


def made(path, codec, frames=230):
    source = ["-f", "lavfi", "-i", "testsrc2=s=128x96", "-frames", frames, "-threads", 1]
    run(FFMPEG, *source, "-b:v", "600k", *codec.split(), path)
    return path


def sought(clip):
    """Every frame, asked for in stretches that come in a random order."""
    starts = np.random.default_rng(0).permutation(range(0, clip.num_frames, 30)).tolist()
    frames = {n: pixels(clip.get_frame(n)) for start in starts for n in range(start, min(start + 30, clip.num_frames))}
    return [frames[n] for n in sorted(frames)]


def own_props(frame):
    return {key: value for key, value in frame.props.items() if not key.startswith(("Source", "_Duration"))}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.ts", OPEN_H264),
        ("a.mkv", f"{H264} -pix_fmt yuv422p10le -colorspace bt709 -color_range pc"),
        ("a.mp4", f"{H264}:intra-refresh=1"),
        ("a.h264", H264),
        ("a.vob", MPEG2),
        ("a.mxf", f"{MPEG2} -pix_fmt yuv422p"),
        ("a.m2v", MPEG2),
    ],
)
def test_a_sound_file_comes_out_as_from_bestsource_with_no_index(tmp_path, monkeypatch, threads, name, codec):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / name)
    threads(4)
    theirs = opened(path := made(tmp_path / name, codec), rff=1, threads=1)
    ours = ft.source(path)
    played, expected = ([(pixels(frame), own_props(frame)) for frame in clip.frames()] for clip in (ours, theirs))
    assert (ours.fps, played) == (theirs.fps, expected)
    assert sought(ours) == [content for content, _ in expected]
    assert {each.suffix for each in (tmp_path / "vsfieldtools").iterdir()} == {".npz"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("codec", [OPEN_H264, MPEG2], ids=["h264", "mpeg2"])
def test_pictures_that_an_edit_list_hides_stay_hidden(tmp_path, codec):
    run(FFMPEG, "-ss", 0.7, "-i", made(tmp_path / "a.mp4", codec, 150), "-c", "copy", path := tmp_path / "b.mp4")
    assert sought(ft.source(path)) == all_pixels(opened(path, threads=1))


@pytest.mark.filterwarnings("error")
def test_parameters_that_are_sent_only_once_reach_every_later_picture(tmp_path):
    parts = [made(tmp_path / f"{k}.h264", f"{H264}:cabac={k}", 130).read_bytes() for k in range(2)]
    head = parts[1].index(b"\0\0\1\x65")
    rest = re.sub(b"(?s)\0\0\1[\x67\x68].*?(?=\0\0\1)", b"", parts[1][head:])
    (path := tmp_path / "a.h264").write_bytes(parts[0] + parts[1][:head] + rest)
    assert sought(ft.source(path)) == all_pixels(opened(path, threads=1))


@pytest.mark.parametrize(("name", "codec"), [("a.ts", OPEN_H264), ("a.mp4", H264), ("a.vob", MPEG2)])
def test_pictures_are_listed_without_decoding_as_they_are_with_it(tmp_path, name, codec):
    recording = Recording([Piece.whole(made(tmp_path / name, codec, 60))])
    quick = packets.without_decoding(recording, "mpeg2video" if codec == MPEG2 else "h264", None, lambda: None)
    full = packets.by_decoding(recording, None, lambda: None)
    np.testing.assert_array_equal(quick[1], full[1])
    np.testing.assert_array_equal(
        quick[0]._replace(packets=quick[1].origins), full[0]._replace(packets=full[1].origins)
    )


def spoil(path, seed):
    """Change bits in the middle of some pictures of the first two runs, which no header shows."""
    stream, random = bytearray(path.read_bytes()), np.random.default_rng(seed)
    with av.open(str(path)) as container:
        large = [bytes(packet) for packet in container.demux(video=0) if packet.size > 600][20:150]
    for k in random.choice(len(large), 5, replace=False):
        place = stream.index(large[k]) + int(random.integers(200, len(large[k]) - 50))
        stream[place : place + 3] = bytes(byte ^ 0x54 or 0x54 for byte in stream[place : place + 3])
    path.write_bytes(stream)


@pytest.mark.parametrize("codec", [H264, OPEN_H264, MPEG2], ids=["h264", "open h264", "mpeg2"])
def test_damage_met_on_the_way_gives_the_same_frames_on_any_threads_and_in_any_order(tmp_path, threads, codec):
    path = made(tmp_path / "a.mov", codec, 260)
    sound, clean = path.read_bytes(), all_pixels(opened(path))
    for seed in range(2):
        (path := tmp_path / f"{seed}.mov").write_bytes(sound)
        spoil(path, seed)
        results = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            for count, read in ((1, all_pixels), (8, all_pixels), (3, sought)):
                threads(count)
                results.append(read(ft.source(path)))
        assert [len(each) for each in results] == [260] * 3
        assert results[0] == results[1] == results[2] != clean
        assert (results[0][:15], results[0][-10:]) == (clean[:15], clean[-10:])
        assert ["damaged source frames" in str(each.message) for each in caught] == [True] * 3
