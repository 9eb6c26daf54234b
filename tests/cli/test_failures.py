"""Every failure is one line and a non-zero status, and leaves no half file."""

import os
import signal
import subprocess
import sys
import time

import pytest
import vapoursynth as vs

from material import pan, telecined
from programs import COMMAND, run, said, save, short_of_room
from vsfieldtools.cli.console import command_line

ENDLESS = "import vapoursynth as vs\nclip = vs.core.std.BlankClip(format=vs.GRAY8, width=64, height=48, length=10**8)\n"


@pytest.fixture
def source(tmp_path):
    return save(telecined(pan(24), form=vs.YUV420P8)[1], tmp_path / "in.y4m")


def fails(folder, message, *words, **options):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = run(COMMAND, "ivtc", *words, check=False, cwd=folder, **options)
    assert result.returncode == 1
    [line] = said(result)
    assert message in line
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    ("message", "words"),
    [
        ("missing.ts: no such file", "missing.ts -o out.mkv"),
        ("cannot decode junk.ts", "junk.ts -o out.mkv"),
        ("junk.ts exists; pass --force", "in.y4m -o junk.ts"),
        ("is the input", "in.y4m -o ./in.y4m --force"),
        ("there is no folder", "in.y4m -o nowhere/out.mkv"),
        ("Unknown encoder 'nonsense'", "in.y4m -o junk.ts --force -- -c:v nonsense"),
        ("exclude region", "in.y4m -o out.mkv --exclude 0,500"),
        ("cannot tell a format from the name out.mvk", "junk.ts -o out.mvk"),
        ("--retime is for the video, and needs -o", "junk.ts --report a.html --retime 24"),
        ("images have no rate", "junk.ts -o a%03d.png --retime 24"),
        ("cannot be copied", "junk.ts -o out.mkv --retime 24 -- -c:a copy"),
        ("cannot go with --vfr", "junk.ts -o out.mkv --retime 24 --vfr"),
    ],
)
def test_refusals(source, message, words):
    source.with_name("junk.ts").write_bytes(b"not video" * 999)
    fails(source.parent, message, *words.split())


@pytest.mark.skipif(os.name == "nt", reason="the limit there is on the whole path")
@pytest.mark.parametrize(
    "words", [f"-o {'a' * 250}.mkv --vfr", f"-o {'a' * 240}%020d.png", f"-o out.mkv --vfr --cache {'a' * 256}"], ids=len
)
def test_a_name_that_is_too_long_is_refused_before_the_input_is_read(tmp_path, words):
    fails(tmp_path, "File name too long", "missing.ts", *words.split())


@pytest.mark.parametrize(
    ("message", "rest"),
    [
        ("title.vpy, line 3: ZeroDivisionError", "1 / 0"),
        ("sets no video as output 0", ""),
        (
            "frame 207 of title.vpy cannot be read",
            "clip.std.FrameEval(lambda n: clip if n != 207 else 1 / 0).set_output()",
        ),
    ],
)
def test_bad_scripts(tmp_path, message, rest):
    (tmp_path / "title.vpy").write_text(ENDLESS + rest)
    fails(tmp_path, message, "title.vpy", "-o", "out.mkv")


def test_a_playlist_names_its_pieces_and_spares_other_files(source):
    run(COMMAND, "ivtc", source, "-o", source.with_name("film.m3u8"))
    assert "film0.ts" in source.with_name("film.m3u8").read_text().split()
    source.with_name("film.m3u8").unlink()
    fails(source.parent, "film0.ts exists", "in.y4m", "-o", "film.m3u8")


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only Unicode names")
def test_a_name_in_a_legacy_code_page(source):
    assert b"hard" in run(COMMAND, "inspect", source.rename(source.with_name(os.fsdecode(b"caf\xe9.y4m")))).stdout


def test_a_suggested_command_is_quoted_for_cmd():
    words = ["ivtc", r"D:\Tom&Jerry.vob", "-o", "a b.mkv", "é.vob"]
    assert command_line(words, windows=True) == r'ivtc "D:\Tom&Jerry.vob" -o "a b.mkv" é.vob'


def start(folder, output, lines=""):
    (folder / "title.vpy").write_text(ENDLESS + lines + "clip.set_output()")
    words = [COMMAND, "ivtc", "title.vpy", "-o", output]
    return subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def ending(process):
    try:
        process.wait(60)
    finally:
        process.kill()  # Its clip is endless.
    return said(subprocess.CompletedProcess([], 0, b"", process.stderr.read()))


def test_a_closed_pipe(tmp_path):
    with start(tmp_path, "-") as process:
        process.stdout.read(100000)
        process.stdout.close()
        assert ending(process) == ["vsfieldtools: cannot write the video: the program reading the pipe closed it"]
        assert process.returncode == 1


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.parametrize("output", ["out.y4m", "out.mkv"])
def test_ctrl_c(tmp_path, output):
    with start(tmp_path, output) as process:
        while not list(tmp_path.glob(".partial*")) and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert ending(process) == ["vsfieldtools: interrupted"]
        assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["title.vpy"]


IN_A_FINALIZER = "weakref.finalize(set(), signal.raise_signal, signal.SIGINT)"
STUCK_AFTERWARDS = "try: signal.raise_signal(signal.SIGINT)\nfinally: threading.Event().wait()"


@pytest.mark.skipif(os.name == "nt", reason="a wait for a lock cannot be interrupted there")
@pytest.mark.parametrize("lines", [IN_A_FINALIZER, STUCK_AFTERWARDS], ids=["dropped", "stuck"])
def test_ctrl_c_at_a_bad_moment(tmp_path, lines):
    with start(tmp_path, "out.y4m", f"import signal, threading, weakref\n{lines}\n") as process:
        assert ending(process) == ["vsfieldtools: interrupted"]
        assert process.returncode == 130
    assert [path.name for path in tmp_path.iterdir()] == ["title.vpy"]


def test_a_huge_frame_is_refused_before_any_is_made(tmp_path):
    (tmp_path / "title.vpy").write_text(ENDLESS + "clip.std.BlankClip(30000, 30000).set_output()")
    fails(tmp_path, "title.vpy is 30000x30000, and the limit is 16384", "title.vpy", "-o", "out.mkv")


def test_no_room_for_a_scripts_sound(tmp_path):
    lines = "clip[:30].set_output()\nvs.core.std.BlankAudio(length=44100).set_output(1)\n"
    (tmp_path / "title.vpy").write_text(ENDLESS + lines)
    fails(tmp_path, "cannot put the script's sound in", "title.vpy", "-o", "out.mkv", **short_of_room(50_000))
