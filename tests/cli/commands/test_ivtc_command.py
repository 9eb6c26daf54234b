"""`vsfieldtools ivtc` on real files."""

import re
import shutil

import pytest
import vapoursynth as vs

from material import FILM, all_pixels, clip_of, pan, telecined
from programs import COMMAND, FFMPEG, opened, run, said, save
from recordings import MPEG2, flash_and_beep, nearest, soft_telecined, with_sound


def test_y4m_to_a_file_and_to_a_pipe(tmp_path):
    film, video = telecined(pan(40), form=vs.YUV422P10)
    source, result = save(video, tmp_path / "-a café: it's 100%.y4m"), tmp_path / "out put.y4m"
    summary = said(run(COMMAND, "ivtc", source, "-o", result))
    assert summary[0].startswith("50 frames at 29.970 fps became 40 at 23.976")
    assert all_pixels(opened(result)) == all_pixels(film)
    assert run(COMMAND, "ivtc", source, "-o", "-").stdout == result.read_bytes()


@pytest.mark.parametrize("kind", ["hard", "soft", "mixed"])
def test_soft_hard_and_mixed_telecine_keep_their_duration(tmp_path, kind):
    pictures = pan(96, speed=(0.4, 1.5))
    film, video = telecined(pictures, form=vs.YUV420P8)
    split = {"hard": 0, "soft": 96, "mixed": 48}[kind]
    parts = [soft_telecined(film[:split], tmp_path / "soft.m2v")] if split else []
    parts += [save(video[split * 5 // 4 :], tmp_path / "hard.m2v", *MPEG2)] if split < 96 else []
    source = tmp_path / "title.m2v"
    source.write_bytes(b"".join(part.read_bytes() for part in parts))
    run(COMMAND, "ivtc", source, "-o", tmp_path / "film.mkv")
    restored = opened(tmp_path / "film.mkv")
    assert restored.fps == FILM
    assert nearest(restored, film) == list(range(96))


@pytest.mark.usefixtures("either_ffmpeg")
def test_mkv_is_lossless_and_keeps_aspect_and_colour(tmp_path):
    film, video = telecined(pan(24), form=vs.YUV420P8)
    tags = "setsar=32/27,setparams=range=pc:colorspace=bt709:color_primaries=bt470bg:color_trc=smpte170m"
    run(
        COMMAND,
        "ivtc",
        save(video, tmp_path / "in.mkv", "-vf", tags, "-color_range", "pc", "-c:v", "ffv1"),
        "-o",
        tmp_path / "out.mkv",
    )
    restored = opened(tmp_path / "out.mkv")
    assert all_pixels(restored) == all_pixels(film)
    wanted = {"_SARNum": 32, "_SARDen": 27, "_Matrix": 1, "_Primaries": 5, "_Transfer": 6, "_Range": vs.RANGE_FULL}
    assert {key: restored.get_frame(0).props[key] for key in wanted} == wanted


@pytest.mark.parametrize(("delay", "name"), [(0.4, "out.mkv"), (-0.4, "out.mkv"), (-0.4, "out.mp4"), (0.4, "out.mp4")])
@pytest.mark.usefixtures("either_ffmpeg")
def test_sound_stays_in_sync(tmp_path, delay, name):
    run(COMMAND, "ivtc", with_sound(tmp_path / "in.ts", delay), "-o", tmp_path / name)
    flash, beep = flash_and_beep(tmp_path / name)
    assert flash == pytest.approx(beep, abs=0.03)


@pytest.mark.usefixtures("either_ffmpeg")
def test_a_hole_in_a_broadcast_is_reported_and_keeps_sync(tmp_path):
    source = with_sound(tmp_path / "in.ts")
    stream = source.read_bytes()
    packets = len(stream) // 188
    source.write_bytes(stream[: packets * 35 // 100 * 188] + stream[packets * 45 // 100 * 188 :])
    lines = said(run(COMMAND, "ivtc", source, "-o", tmp_path / "out.mkv"))
    assert any(re.search(r"picture is missing, before source frames [45]\d", line) for line in lines), lines
    flash, beep = flash_and_beep(tmp_path / "out.mkv")
    assert flash == pytest.approx(beep, abs=0.05)


def test_a_damaged_frame_is_reported_by_number(tmp_path):
    source = save(telecined(pan(48), form=vs.YUV420P8)[1], tmp_path / "in.m2v", *MPEG2, "-g", "1", "-bf", "0")
    stream = bytearray(source.read_bytes())
    start = [picture.start() for picture in re.finditer(b"\0\0\1\0", stream)][37]
    stream[start + 900 : start + 1100] = b"\0\x40" * 100
    source.write_bytes(stream)
    lines = said(run(COMMAND, "ivtc", source, "-o", tmp_path / "out.y4m"))
    assert lines[0] == "warning: damaged source frames, decoded as well as possible: 37"


@pytest.mark.usefixtures("either_ffmpeg")
def test_arguments_after_two_dashes_go_to_ffmpeg(tmp_path):
    source = save(telecined(pan(24), form=vs.YUV420P8)[1], tmp_path / "in.y4m")
    run(COMMAND, "ivtc", source, "-o", tmp_path / "out.mkv", "--", "-c:v", "mpeg4", "-vf", "scale=80:48")
    assert re.search(rb"Video: mpeg4.* 80x48", run(FFMPEG, "-i", tmp_path / "out.mkv", check=False).stderr)


@pytest.mark.usefixtures("either_ffmpeg")
def test_a_script_with_sound_runs_in_its_own_folder_and_cannot_print_into_the_video(tmp_path):
    film, video = telecined(pan(24), form=vs.YUV420P8)
    save(video, tmp_path / "in.y4m")
    script = tmp_path / "title.vpy"
    script.write_text(
        "from vapoursynth import core\nprint('hello')\n"
        "core.bs.VideoSource('in.y4m', cachemode=0).set_output()\ncore.std.BlankAudio(length=44100).set_output(1)\n"
    )
    assert run(COMMAND, "ivtc", script, "-o", "-").stdout.startswith(b"YUV4MPEG2 W160 H96 F24000:1001 Ip")
    run(COMMAND, "ivtc", script, "-o", tmp_path / "out.mkv")
    assert all_pixels(opened(tmp_path / "out.mkv")) == all_pixels(film)
    assert b"Audio: pcm" in run(FFMPEG, "-i", tmp_path / "out.mkv", check=False).stderr
    refused = run(COMMAND, "ivtc", script, "-o", tmp_path / "in.y4m", "--force", check=False)
    assert "is the input" in said(refused)[0]


def test_options_reach_the_filter(tmp_path):
    pictures = pan(40)
    film, video = telecined(pictures, (3, 2, 3, 2, 2), vs.YUV420P8, tff=False)
    source, result = save(video, tmp_path / "in.y4m"), tmp_path / "out.y4m"
    options = ["ivtc", source, "-o", result, "--force", "--cycle", "12", "--cycle-r", "2", "--exclude", "0,7"]
    run(COMMAND, *options, "--order", "bff")
    assert all_pixels(opened(result)) == all_pixels(film)
    for wrong in (["--order", "tff"], ["--show"]):
        run(COMMAND, *options, *wrong)
        assert all_pixels(opened(result)) != all_pixels(clip_of(pictures, vs.YUV420P8))


def test_the_demo_from_a_wheel_installed_elsewhere(tmp_path, request):
    uv = shutil.which("uv") or pytest.skip("needs uv")
    run(uv, "build", "--wheel", "--out-dir", tmp_path, cwd=request.config.rootpath)
    run(uv, "venv", tmp_path / "env", cwd=request.config.rootpath)
    run(uv, "pip", "install", "--python", tmp_path / "env", *tmp_path.glob("*.whl"), cwd=request.config.rootpath)
    command = next((tmp_path / "env").glob("*/vsfieldtools*"))
    assert "120 matched" in said(run(command, "demo", cwd=tmp_path))[0]
    assert opened(tmp_path / "vsfieldtools-demo" / "restored.mp4").num_frames == 120
    assert opened(tmp_path / "vsfieldtools-demo" / "before-after.png").width == 1280
