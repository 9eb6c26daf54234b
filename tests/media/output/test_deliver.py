"""What the command writes, with either ffmpeg."""

import os
import shutil

import av
import numpy as np
import pytest
import vapoursynth as vs
from PIL import Image

from material import clip_of, core, pan, scenery, telecined, video_of
from programs import COMMAND, opened, run, said, save
from recordings import MPEG2, assert_in_sync, flashing
from scripts.bench.material.scans import SUPER_8, reel

pytestmark = pytest.mark.usefixtures("either_ffmpeg")

DVDAUTHOR, SPUMUX = shutil.which("dvdauthor"), shutil.which("spumux")
SRT = "1\n00:00:00,500 --> 00:00:01,500\nHello\n"
METADATA = ";FFMETADATA1\ntitle=Tom \\= Jerry\\; é\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=1000\nEND=2000\ntitle=Two\n"


def subtitle_times(path):
    with av.open(str(path)) as container:
        return [float(packet.pts * packet.time_base) for packet in container.demux(subtitles=0) if packet.size]


@pytest.mark.parametrize(("sound", "name"), [("ac3", "out.mkv"), ("pcm_dvd", "out.mkv"), ("mp2", "out.mp4")])
def test_sound_stays_in_sync_through_cells_whose_clock_starts_again(tmp_path, sound, name):
    cell = flashing(tmp_path / "cell.vob", *MPEG2, "-c:a", sound, "-f", "dvd", seconds=1)
    (source := tmp_path / "title.vob").write_bytes(cell.read_bytes() * 6)
    lines = said(run(COMMAND, "ivtc", source, "-o", tmp_path / name))
    assert lines[0].startswith("180 frames at 29.970 fps became 144") and not any("ffmpeg" in line for line in lines)
    assert_in_sync(tmp_path / name, 6)


def test_a_broadcast_that_starts_in_mid_group_with_an_empty_track(tmp_path):
    data = flashing(
        tmp_path / "a.ts", "-map", "0", "-map", "1", "-map", "1", *MPEG2, "-c:a", "ac3", seconds=4
    ).read_bytes()
    packets = [data[k : k + 188] for k in range(len(data) // 188 // 5 * 188, len(data), 188)]
    (tmp_path / "a.ts").write_bytes(b"".join(packet for packet in packets if packet[1:3] not in (b"\1\2", b"\x41\2")))
    lines = said(run(COMMAND, "ivtc", tmp_path / "a.ts", "-o", tmp_path / "out.mkv"))
    assert lines[-1] == "  left out: sound track 2 (ac3), which is empty"
    assert_in_sync(tmp_path / "out.mkv", 3)


def test_sound_that_starts_late(tmp_path):
    late = [
        "-itsoffset",
        "12",
        "-f",
        "lavfi",
        "-i",
        "sine=d=1:r=48000",
        "-c:v",
        "mpeg2video",
        "-c:a",
        "ac3",
        "-f",
        "dvd",
    ]
    source = save(telecined(pan(24, width=64, height=48), form=vs.YUV420P8)[1] * 14, tmp_path / "a.vob", *late)
    run(COMMAND, "ivtc", source, "-o", tmp_path / "out.mkv")
    with av.open(str(tmp_path / "out.mkv")) as container:
        assert next(container.decode(audio=0)).time == pytest.approx(12, abs=0.04)


def test_matroska_keeps_everything_and_mp4_says_what_it_leaves_out(tmp_path, written):
    inputs = ["-i", written(SRT, "a.srt"), "-i", written(METADATA), "-attach", written("glyphs", "font.ttf")]
    maps = [word for k in "0112" for word in ("-map", k)] + ["-map_metadata", "3"]
    maps += ["-metadata:s:t", "mimetype=font/ttf", "-metadata:s:t", "filename=font.ttf"]
    tags = ["-metadata:s:a:1", "language=jpn", "-metadata:s:s:0", "language=fre", "-c:a:0", "ac3", "-c:a:1", "flac"]
    source = flashing(tmp_path / "a.mkv", *inputs, *maps, *tags, *MPEG2, "-c:s", "srt")
    assert len(said(run(COMMAND, "ivtc", source, "-o", tmp_path / "out.mkv"))) == 1
    with av.open(str(tmp_path / "out.mkv")) as out:
        kinds = [(stream.codec_context.codec.canonical_name, stream.language) for stream in out.streams[1:4]]
        assert kinds == [("ac3", None), ("flac", "jpn"), ("subrip", "fre")]
        assert (out.metadata["title"], out.streams[4].name, out.streams[4].data) == (
            "Tom = Jerry; é",
            "font.ttf",
            b"glyphs",
        )
        [chapter] = out.chapters()
        assert (chapter["metadata"]["title"], float(chapter["start"] * chapter["time_base"])) == (
            "Two",
            pytest.approx(1, abs=0.05),
        )
    assert subtitle_times(tmp_path / "out.mkv") == [pytest.approx(0.5, abs=0.05)]
    assert_in_sync(tmp_path / "out.mkv", 2, track=1)
    assert said(run(COMMAND, "ivtc", source, "-o", tmp_path / "out.mp4"))[1:] == ["  left out: the attachment font.ttf"]
    run(COMMAND, "ivtc", tmp_path / "out.mp4", "-o", tmp_path / "again.mkv")
    assert subtitle_times(tmp_path / "again.mkv") == [pytest.approx(0.5, abs=0.05)]
    assert "subtitle track 3 (subrip, fre)" in said(run(COMMAND, "ivtc", source, "-o", tmp_path / "out.y4m"))[-1]


@pytest.mark.skipif(not DVDAUTHOR, reason="needs dvdauthor")
def test_a_disc_of_two_cells_with_subtitles(tmp_path, written):
    dvd = ["-target", "ntsc-dvd", "-flags", "+ildct+ilme", "-vf", "setfield=tff", "-q:v", "4"]
    plain = flashing(tmp_path / "plain.mpg", *dvd, pictures=pan(1, width=720, height=480) * 48)
    sign = Image.new("P", (720, 480))
    sign.putpalette([0, 0, 0, 255, 255, 0])
    sign.paste(1, (300, 400, 420, 420))
    sign.save(tmp_path / "sign.png", transparency=0)
    written(
        '<subpictures><stream><spu start="00:00:00.50" end="00:00:01.00" image="sign.png"/></stream></subpictures>',
        "s.xml",
    )
    options = {"cwd": tmp_path, "env": os.environ | {"VIDEO_FORMAT": "NTSC"}}
    (tmp_path / "cell.mpg").write_bytes(run(SPUMUX, "s.xml", input=plain.read_bytes(), **options).stdout)
    shutil.copy(tmp_path / "cell.mpg", tmp_path / "next.mpg")
    run(DVDAUTHOR, "-o", "disc", "-t", "-a", "ac3+de", "-s", "fr", "cell.mpg", "next.mpg", **options)
    run(DVDAUTHOR, "-o", "disc", "-T", **options)
    run(COMMAND, "ivtc", tmp_path / "disc", "-o", result := tmp_path / "out.mkv")
    assert_in_sync(result, 4)
    first, second = subtitle_times(result)
    assert (first, second - first) == pytest.approx((0.5, 2.002), abs=0.05)
    with av.open(str(result)) as out:
        assert [stream.language for stream in out.streams[1:]] == ["ger", "fre"]
        assert b"size: 720x480\npalette: " in out.streams.subtitles[0].codec_context.extradata
        assert [float(each["start"] * each["time_base"]) for each in out.chapters()] == pytest.approx([0, 2], abs=0.1)
    assert opened(result).num_frames == 96


def field_order(path):
    return opened(path).get_frame(0).props["_FieldBased"]


def test_interlaced_output_is_coded_and_tagged_so_whatever_follows(tmp_path):
    source = save(
        video_of(pan(40), vs.YUV422P8, tff=False), tmp_path / "a.avi", "-vf", "setfield=prog", "-c:v", "huffyuv"
    )
    words = [COMMAND, "dropouts", source, "--force", "-o"]
    assert "written as bff" in said(run(*words, tmp_path / "out.mkv"))[0]
    assert field_order(tmp_path / "out.mkv") == vs.FIELD_BOTTOM
    run(*words, tmp_path / "out.mp4", "--order", "tff", "--", "-c:v", "libx264", "-crf", "8", "-flags", "+cgop")
    assert (field_order(tmp_path / "out.mp4"), opened(tmp_path / "out.mp4").format.id) == (vs.FIELD_TOP, vs.YUV420P8)


def test_mp4_is_420_unless_a_format_is_named_and_an_idle_option_is_named(tmp_path):
    source = save(clip_of(pan(30), vs.YUV422P10, rate=telecined(pan(2))[1].fps), tmp_path / "a.y4m")
    words = [COMMAND, "ivtc", source, "--force", "-o"]
    lines = said(run(*words, tmp_path / "out.mkv", "--", "-crf", "16"))
    assert lines[0] == "warning: -crf had no effect, since ffv1 does not use it" and "has no film in it" in lines[-1]
    for options, form in (([], vs.YUV420P8), (["-pix_fmt", "yuv422p10le"], vs.YUV422P10)):
        run(*words, tmp_path / "out.mp4", "--", "-c:v", "libx264", *options)
        assert opened(tmp_path / "out.mp4").format.id == form


def test_rgb_of_odd_size_reaches_mp4_with_the_right_colours_and_tags(tmp_path, written):
    Image.new("RGB", (1281, 721), (200, 40, 40)).save(tmp_path / "a.png")
    run(COMMAND, "stabilize", tmp_path / "a.png", "--hints", written("0 0 0"), "-o", tmp_path / "out.mp4")
    clip = opened(tmp_path / "out.mp4")
    tags = [clip.get_frame(0).props[key] for key in ("_Matrix", "_Range", "_ChromaLocation")]
    assert (clip.width, clip.height, tags) == (1282, 722, [vs.MATRIX_BT709, vs.RANGE_LIMITED, vs.CHROMA_LEFT])
    frame = core.resize.Bicubic(clip, format=vs.RGB24).get_frame(0)
    assert np.allclose([np.asarray(plane)[99, 99] for plane in frame], (200, 40, 40), atol=3)


def test_stabilize_holds_a_picture_over_a_gap(tmp_path):
    scans = clip_of(reel(SUPER_8, 240, [scenery() / 200] * 3)[0]) * 8
    gap = ["-vf", "select='not(between(n,8,15))'", "-fps_mode", "passthrough", "-c:v", "ffv1"]
    run(
        COMMAND,
        "stabilize",
        save(scans, tmp_path / "a.mkv", *gap),
        "-o",
        tmp_path / "out.mkv",
        "--order",
        "progressive",
    )
    assert opened(tmp_path / "out.mkv").num_frames == 24
