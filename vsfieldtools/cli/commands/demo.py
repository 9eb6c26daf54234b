"""`vsfieldtools demo`: telecine a generated clip, and restore it as any other file would be."""

import argparse
from pathlib import Path

import numpy as np
import vapoursynth as vs

from vsfieldtools.cli.commands.ivtc import restore
from vsfieldtools.host.console import say
from vsfieldtools.host.planes import view
from vsfieldtools.media.input.opening import open_source
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output.deliver import deliver
from vsfieldtools.media.output.target import Target
from vsfieldtools.telecine.pulldown import interlace, spread

WIDTH, HEIGHT, FRAMES = 640, 480, 120
PICTURED = 42  # A source frame whose fields come from two film frames.
MPEG2 = ("-c:v", "mpeg2video", "-flags", "+ildct+ilme", "-b:v", "6M")


def _film() -> vs.VideoNode:
    """A ball that bounces in front of passing hills and fence posts."""
    y, x = np.mgrid[:HEIGHT, :WIDTH].astype(np.float32)

    def draw(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        ball = np.hypot(x - 320 - 240 * np.sin(n / 11), y - 370 + 260 * abs(np.sin(n / 9)))
        layers = [
            (y - 290 - 40 * np.sin((x + 3 * n) / 70), (70, 140, 80)),
            (np.minimum(7 - abs((x + 9 * n) % 90 - 45), y - 340), (240, 235, 220)),
            (48 - ball, (220, 50, 40)),
        ]
        frame = f.copy()
        for plane, sky in enumerate((110, 160, 215)):
            pixels = sky + y / 12
            for depth, colour in layers:
                pixels += (colour[plane] - pixels) * np.clip(depth / 2 + 0.5, 0, 1)
            view(frame, plane)[:] = pixels
        return frame

    blank = vs.core.std.BlankClip(width=WIDTH, height=HEIGHT, length=FRAMES, fpsnum=24000, fpsden=1001)
    film = blank.std.ModifyFrame(blank, draw).resize.Bicubic(format=vs.YUV420P8, matrix_s="170m")
    return film.text.FrameNum(alignment=9, scale=3)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("vsfieldtools-demo"), help="the folder (default: %(default)s)")
    add("--force", action="store_true", help="overwrite the files of an earlier demo")


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.output
    folder.mkdir(parents=True, exist_ok=True)
    telecined = Target(folder / "telecined.mkv", arguments.force, MPEG2)
    restored = Target(folder / "restored.mp4", arguments.force, arguments.encoder_arguments)
    picture = Target(folder / "before-after.png", arguments.force, ("-update", "1"))
    for target in (telecined, restored, picture):
        target.check_writable()
        target.check(folder)

    def save(clip: vs.VideoNode, target: Target) -> None:
        deliver(clip, Source(folder, clip), target, lambda n, frame: None)

    save(interlace(_film(), spread(FRAMES)), telecined)
    subject = restore(open_source(telecined.path), restored).subject
    video, film = subject.source, subject.result
    before = video[PICTURED].std.SetFieldBased(0).text.Text("before", scale=2)
    save(vs.core.std.StackHorizontal([before, film[round(PICTURED * 4 / 5)].text.Text("after", scale=2)]), picture)
    say(f"Play {telecined.path} and {restored.path}, or look at {picture.path}")
