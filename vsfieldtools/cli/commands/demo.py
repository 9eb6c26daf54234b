"""`vsfieldtools demo`: restore a drawn clip as any other file would be, or write a sample to practise on."""

import argparse
from pathlib import Path

import vapoursynth as vs

from vsfieldtools.cli.commands.ivtc import restore
from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.samples import dvd, scans, tape
from vsfieldtools.cli.samples.scene import WIDTH, numbered_film
from vsfieldtools.host.console import say
from vsfieldtools.media.input.opening import open_source
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output.deliver import deliver
from vsfieldtools.media.output.target import Target
from vsfieldtools.telecine.pulldown import interlace, spread

FOLDER, FRAMES = Path("vsfieldtools-demo"), 120
NO_FILE = Path("the drawn clip")  # What messages call the input.
PICTURED = 42  # A source frame whose fields come from two film frames.
MPEG2 = ("-c:v", "mpeg2video", "-flags", "+ildct+ilme", "-b:v", "6M")
# By name: the clip, its file, ffmpeg's arguments and what it is.
SAMPLES = {
    "dvd": (dvd.title, "title.vob", (*MPEG2, "-q:v", "3", "-f", "dvd"), "telecined film"),
    "tape": (tape.capture, "tape.avi", ("-c:v", "huffyuv"), "interlaced video with dropouts"),
    "scans": (scans.reel, "scans/scan%03d.jpg", (), "Super 8 film that bounces"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sample", nargs="?", choices=SAMPLES, help="only write this sample to practise on, and restore nothing")
    what = f"the folder to write in (default: {FOLDER}, or the current folder for a sample)"
    add("-o", "--output", type=Path, metavar="FOLDER", help=what)
    add("--force", action="store_true", help="overwrite the files of an earlier demo")


def _prepare(*targets: Target) -> None:
    for target in targets:
        target.path.parent.mkdir(parents=True, exist_ok=True)
        target.check_writable()
        target.check(NO_FILE)


def _save(clip: vs.VideoNode, target: Target) -> None:
    deliver(clip, Source(NO_FILE, clip), target, lambda n, frame: None)


def _write_sample(name: str, folder: Path, force: bool) -> None:
    draw, file, encoding, meaning = SAMPLES[name]
    clip, target = draw(), Target(folder / file, force, encoding)
    _prepare(target)
    _save(clip, target)
    say(f"Wrote {target.path.parent if target.is_image else target.path}: {clip.num_frames} frames of {meaning}")


def _demonstrate(folder: Path, force: bool, encoding: list[str]) -> None:
    telecined = Target(folder / "telecined.mkv", force, MPEG2)
    restored = Target(folder / "restored.mp4", force, encoding)
    picture = Target(folder / "before-after.png", force, ("-update", "1"))
    _prepare(telecined, restored, picture)
    _save(interlace(numbered_film(WIDTH, FRAMES), spread(FRAMES)), telecined)
    subject = restore(open_source(telecined.path), restored).subject
    video, film = subject.source, subject.result
    before = video[PICTURED].std.SetFieldBased(0).text.Text("before", scale=2)
    _save(vs.core.std.StackHorizontal([before, film[round(PICTURED * 4 / 5)].text.Text("after", scale=2)]), picture)
    say(f"Play {telecined.path} and {restored.path}, or look at {picture.path}")


def run(arguments: argparse.Namespace) -> None:
    if not arguments.sample:
        _demonstrate(arguments.output or FOLDER, arguments.force, arguments.encoder_arguments)
    elif arguments.encoder_arguments:
        raise CommandError("a sample has a fixed format, so it takes no ffmpeg arguments after --")
    else:
        _write_sample(arguments.sample, arguments.output or Path(), arguments.force)
