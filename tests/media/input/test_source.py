"""`ft.source` on real files."""

import os
import re
import warnings

import av
import numpy as np
import pytest
import vapoursynth as vs
from PIL import Image

import vsfieldtools as ft
from material import FILM, all_pixels, clip_of, core, lumas, pan, props, psnr, telecined
from programs import FFMPEG, run, save
from recordings import MPEG2, flashing, nearest, soft_telecined
from vsfieldtools.media.input import packets
from vsfieldtools.media.input.recording import Piece, Recording
from vsfieldtools.telecine.pulldown import NTSC


def timing(clip):
    return clip.fps, set(
        zip(props(clip, "_DurationNum"), props(clip, "_DurationDen"), props(clip, "_FieldBased"), strict=True)
    )


@pytest.mark.parametrize("split", [0, 24, 48])
def test_hard_mixed_and_soft_telecine_have_the_true_rate_and_order(tmp_path, split):
    film, video = telecined(pan(48, speed=(0.4, 1.5)), form=vs.YUV420P8)
    parts = [soft_telecined(film[:split], tmp_path / "soft.m2v")] if split else []
    parts += [save(video[split * 5 // 4 :], tmp_path / "hard.m2v", *MPEG2)] if split < 48 else []
    (path := tmp_path / "title.m2v").write_bytes(b"".join(part.read_bytes() for part in parts))
    with warnings.catch_warnings(action="error"):
        clip = ft.source(path)
    assert timing(clip) == (NTSC, {(1001, 30000, vs.FIELD_TOP)})
    assert nearest(ft.ivtc(clip), film) == list(range(48))


@pytest.fixture
def disc(tmp_path):
    """Title set 1 is one second. Set 2 is the same cell twice, whose clock starts again, in two parts."""
    folder = tmp_path / "my disc" / "VIDEO_TS"
    folder.mkdir(parents=True)
    cell = flashing(folder / "VTS_01_1.VOB", *MPEG2, "-c:a", "ac3", "-f", "dvd", seconds=1).read_bytes()
    middle = len(cell) // 6144 * 2048
    (folder / "vts_02_1.vob").write_bytes(cell[:middle])
    (folder / "vts_02_2.vob").write_bytes(cell[middle:] + cell)
    for name in ("VIDEO_TS.IFO", "VTS_01_0.IFO"):
        (folder / name).write_bytes(b"DVDVIDEO, cut short")
    return folder


@pytest.mark.parametrize(
    ("name", "frames"), [("..", 60), (".", 60), ("VIDEO_TS.IFO", 60), ("vts_02_1.vob", 60), ("VTS_01_0.IFO", 30)]
)
def test_a_disc_gives_its_longest_title_set_or_the_one_named(disc, name, frames):
    clip = ft.source(disc / name)
    assert (clip.num_frames, *timing(clip)) == (frames, NTSC, {(1001, 30000, vs.FIELD_TOP)})


def test_an_encrypted_disc_and_a_missing_part_are_named(disc):
    data = bytearray((disc / "VTS_01_1.VOB").read_bytes())
    data[20::2048] = bytes(byte | 0x10 for byte in data[20::2048])
    (disc / "VTS_01_1.VOB").write_bytes(data)
    with pytest.raises(ValueError, match=r"source: path: .*VTS_01_1.VOB is encrypted"):
        ft.source(disc / "VTS_01_1.VOB")
    (disc / "vts_02_2.vob").rename(disc / "vts_02_3.vob")
    with pytest.raises(ValueError, match=r"vts_02_2.vob is missing"):
        ft.source(disc)


def test_frames_of_different_durations_keep_their_time(tmp_path):
    film, video = telecined(pan(96), form=vs.YUV420P8)
    times = "settb=1/120000,setpts='if(lt(N,48),N*5005,48*5005+(N-48)*4004)'"
    both = film[:48].std.AssumeFPS(video) + video[60:]
    path = save(
        both, tmp_path / "a.mkv", "-vf", times, "-c:v", "ffv1", "-fps_mode", "passthrough", "-enc_time_base", "1/1000"
    )
    with pytest.warns(UserWarning, match="12 are repeated and 0 left out"):
        restored = ft.ivtc(ft.source(path))
    assert (restored.fps, all_pixels(restored)) == (FILM, all_pixels(film))


def test_a_gap_holds_one_field_still(tmp_path):
    video = telecined(pan(48), form=vs.YUV420P8)[1]
    path = save(
        video,
        tmp_path / "a.mkv",
        "-vf",
        "setfield=tff,select='not(between(n,23,32))'",
        "-fps_mode",
        "passthrough",
        "-c:v",
        "ffv1",
    )
    with pytest.warns(UserWarning, match="0.33 s of picture is missing, before source frames 23"):
        clip = ft.source(path)
    assert timing(clip) == (NTSC, {(1001, 30000, vs.FIELD_TOP)})
    assert all_pixels(clip[:23] + clip[33:]) == all_pixels(video[:23] + video[33:])
    assert min(psnr(luma, pan(48)[18]) for luma in lumas(clip[23:33])) > 33


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("lost", [300, 1500, 4000])
def test_a_recording_that_ends_in_mid_frame_plays_to_its_end(tmp_path, lost):
    path = save(telecined(pan(48), form=vs.YUV420P8)[1], tmp_path / "a.ts", *MPEG2)
    path.write_bytes(path.read_bytes()[:-lost])
    assert 57 <= len(all_pixels(ft.source(path))) <= 60


@pytest.mark.parametrize(("size", "matrix", "luma"), [((160, 96), 6, 81), ((1280, 720), 1, 63)])
def test_rgb_gets_the_matrix_for_its_size(tmp_path, size, matrix, luma):
    run(
        FFMPEG,
        "-f",
        "lavfi",
        "-i",
        "color=red:s={}x{}:d=0.1,format=gbrp,geq=r=255:g=0:b=0".format(*size),
        "-c:v",
        "utvideo",
        path := tmp_path / "a.avi",
    )
    with pytest.warns(UserWarning, match="is RGB"):
        clip = ft.source(path)
    assert (props(clip, "_Matrix")[0], lumas(clip)[0].mean()) == (matrix, luma)
    assert ft.source(path, rgb=True).format.id == vs.RGB24


def test_a_change_of_size_is_converted_to_the_commonest(tmp_path):
    red = core.std.BlankClip(format=vs.RGB24, color=[200, 30, 30], fpsnum=25)
    sd = red[:12].resize.Point(320, 240, vs.YUV420P8, matrix_s="170m")
    parts = [
        save(clip, tmp_path / "part.ts", "-y", "-c:v", "mpeg2video", "-q:v", "1").read_bytes()
        for clip in (red[:5].resize.Point(1280, 720, vs.YUV420P8, matrix_s="709"), sd)
    ]
    (path := tmp_path / "a.ts").write_bytes(b"".join(parts))
    with pytest.warns(UserWarning, match="converted to 320x240"):
        clip = ft.source(path)
    assert max(abs(luma - lumas(sd)[0]).max() for luma in lumas(clip)) <= 2


def test_a_folder_of_images(tmp_path):
    for number in (10, 9):
        Image.new("L", (32, 16), number).save(tmp_path / f"scan{number}.png")
    clip = ft.source(tmp_path)
    assert (clip.fps, [luma.max() for luma in lumas(clip)]) == (18, [9, 10])


def test_a_long_file_is_read_through_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / name)
    path = save(clip_of(pan(1, width=16, height=16)) * 1200, tmp_path / "a.y4m")
    ft.source(path)
    [stored] = (tmp_path / "vsfieldtools").glob("*listed.npz")
    with np.load(stored) as known:
        np.savez(stored, **{**known, "times": known["times"] * 2})
    assert ft.source(path).fps == FILM / 2
    os.utime(path, (1, 1))
    assert ft.source(path).fps == FILM


def scanned_both_ways(path):
    arguments = (Recording([Piece.whole(path)]), None, lambda: None)
    return packets.from_packets(*arguments), packets.by_decoding(*arguments)[0]


H264 = ["-c:v", "libx264", "-x264-params", "open-gop=1:keyint=12:min-keyint=12"]


@pytest.mark.parametrize(
    ("name", "codec", "late"),
    [
        *((name, MPEG2, False) for name in ("a.vob", "a.ts", "a.mkv")),
        *((name, H264, False) for name in ("a.ts", "a.mkv", "a.mp4", "a.h264")),
        ("a.avi", ["-c:v", "mpeg4", "-bf", "2"], False),
        ("a.ts", MPEG2, True),
        ("a.ts", H264, True),
    ],
)
def test_the_packets_tell_what_decoding_does_so_it_is_spared(tmp_path, monkeypatch, name, codec, late):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / name)
    path = save(telecined(pan(40), form=vs.YUV420P8)[1], tmp_path / name, *codec)
    if late:  # A recording begins anywhere.
        path.write_bytes(path.read_bytes()[path.stat().st_size // (3 * 188) * 188 :])
    listed, decoded = scanned_both_ways(path)
    for one, other in zip(listed._replace(packets=0), decoded._replace(packets=0), strict=True):
        np.testing.assert_array_equal(one, other)
    assert np.median(np.abs(listed.packets - decoded.packets)) <= 2
    assert ft.source(path).num_frames == decoded.times.size
    kept = {each.stem.split("-")[1] for each in (tmp_path / "vsfieldtools").iterdir()}
    if name == "a.avi":
        assert {"listed", "checked"} <= kept and "decoded" not in kept
    else:  # These need no index either.
        assert kept == {"skimmed" if codec is H264 else "listed"}


@pytest.mark.parametrize("start", [b"GA94\x03\x41\xff\xfc\x80\x80\xff", b"\x03\x81\x10\xac\x04\x04\xac\x04\x04\x80"])
def test_closed_captions_are_seen_in_the_packets(tmp_path, start):
    bare = save(telecined(pan(8), form=vs.YUV420P8)[1], tmp_path / "a.m2v", *MPEG2)
    bare.write_bytes(bare.read_bytes().replace(b"\0\0\1\1", b"\0\0\1\xb2" + start + b"\0\0\1\1"))
    run(FFMPEG, "-fflags", "+genpts", "-i", bare, "-c", "copy", path := tmp_path / "a.ts")
    assert all(pictures.captioned.any() for pictures in scanned_both_ways(path))


@pytest.mark.filterwarnings("ignore:.*source frames")
@pytest.mark.parametrize("seed", range(4))
def test_h264_with_wrong_bits_plays_to_its_end(tmp_path, seed):
    path = save(telecined(pan(40), form=vs.YUV420P8)[1], tmp_path / "a.mp4", *H264, "-crf", "10")
    stream = np.fromfile(path, np.uint8)
    stream[np.random.default_rng(seed).integers(stream.size // 5, stream.size * 3 // 5, 8)] ^= 0x55
    stream.tofile(path)
    assert len(all_pixels(ft.source(path))) == 50


def test_a_frame_in_which_a_disc_has_zeros_is_named(tmp_path):
    path = save(telecined(pan(40), form=vs.YUV420P8)[1], tmp_path / "a.vob", *MPEG2, "-g", "1", "-bf", "0")
    stream = bytearray(path.read_bytes())
    start = [found.start() for found in re.finditer(b"\0\0\1\3", stream)][20] + 20
    stream[start : start + 40] = bytes(39) + b"\xff"
    path.write_bytes(stream)
    with pytest.warns(UserWarning, match="damaged source frames.*: 20$"):
        assert ft.source(path).num_frames == 50


def test_a_file_that_is_replaced_by_one_of_its_size_and_date_is_indexed_anew(tmp_path):
    for seed in range(2):
        path = save(clip := clip_of(pan(6, seed), vs.YUV420P8), tmp_path / "a.y4m")
        os.utime(path, (1, 1))
        assert all_pixels(ft.source(path)) == all_pixels(clip)


@pytest.mark.parametrize(
    ("name", "message"), [("none.ts", "no such file"), ("a.vpy", "must name a video"), ("a.wav", "no video")]
)
def test_what_is_no_video_is_refused(tmp_path, name, message):
    with av.open(str(tmp_path / "a.wav"), "w") as sound:
        sound.add_stream("pcm_s16le")
        sound.start_encoding()
    with pytest.raises(ValueError, match=f"source: .*{message}"):
        ft.source(tmp_path / name)


def test_ivtc_warns_of_interlaced_sd_that_is_labelled_60_fps():
    film, video = telecined(pan(48))
    with pytest.warns(UserWarning, match="labelled about 60 fps") as caught:
        all_pixels(ft.ivtc(video.std.AssumeFPS(fpsnum=60)))
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        assert all_pixels(ft.ivtc(telecined(pan(48), (6, 4), rate=2 * NTSC)[1])) == all_pixels(film)
