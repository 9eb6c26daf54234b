"""Options that several commands share, and checks on the files that they name."""

import argparse
import contextlib
import os
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

from vsfieldtools.cli.console import CommandError
from vsfieldtools.media.output.ffmpeg import given
from vsfieldtools.media.output.target import Target

FIELD_ORDERS = {"auto": -1, "tff": 1, "bff": 0, "-1": -1, "1": 1, "0": 0}


def frame_rate(text: str) -> Fraction:
    with contextlib.suppress(ValueError, ZeroDivisionError):
        if 0.001 <= Fraction(text) <= 1000:
            return Fraction(text).limit_denominator(100_000)
    raise argparse.ArgumentTypeError(f"expected a rate such as 18, 16.67 or 24000/1001, not {text!r}")


def _playing_rate(text: str) -> Fraction:
    """23.976, 29.97 and their like stand for NTSC's exact rates."""
    rate = frame_rate(text)
    exact = (Fraction(1000 * whole, 1001) for whole in (24, 30, 48, 60, 120))
    return next((each for each in exact if abs(each - rate) < 0.005), rate)


def add_rate(parser: argparse.ArgumentParser, default: str) -> None:
    what = f"the film's frame rate, such as 24, 18 or 25000/1001, or auto to find it (default: {default})"
    parser.add_argument("--rate", type=lambda text: text if text == "auto" else frame_rate(text), help=what)


def add_field_order(parser: argparse.ArgumentParser) -> None:
    what = "whether the top or the bottom field comes first (default: auto, from the source's flags and its motion)"
    parser.add_argument("--order", choices=FIELD_ORDERS, default="auto", metavar="{auto,tff,bff}", help=what)


def numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(number) for number in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected whole numbers with commas between them, not {text!r}") from None


class _Output(argparse.Action):
    """A path loses the slash at its end, which says that it is a folder."""

    def __call__(self, parser: object, namespace: argparse.Namespace, text: Any, option: object = None) -> None:
        namespace.output, namespace.to_folder = Path(text), text.endswith(("/", os.sep)) or os.path.isdir(text)


def add_output(parser: argparse.ArgumentParser, images: str = "") -> None:
    """`images` is the help on writing a folder of them, for a command that can."""
    parser.epilog = "Arguments after -- go to ffmpeg, as in: -o film.mp4 -- -c:v libx264 -crf 16"
    what = f"the video to write: .mkv is lossless, .mp4 suits players, - sends y4m to a pipe{images}"
    if images:
        parser.add_argument("-o", "--output", action=_Output, help=what)
    else:
        parser.add_argument("-o", "--output", type=Path, help=what)
    parser.set_defaults(to_folder=False)
    what = "play the same frames at this rate, such as 23.976 for PAL film, and retime the other tracks to match"
    parser.add_argument("--retime", type=_playing_rate, metavar="RATE", help=what)
    parser.add_argument("--force", action="store_true", help="overwrite output files that already exist")


def add_exclude(parser: argparse.ArgumentParser, default: str = "") -> None:
    what = f"ignore the rows FIRST,LAST or the rectangle X,Y,WIDTH,HEIGHT; give it once for each region{default}"
    parser.add_argument("--exclude", type=numbers, action="append", metavar="REGION", help=what)


def _check_retime(video: Target | None) -> None:
    if not video:
        raise CommandError("--retime is for the video, and needs -o")
    if video.is_image:
        raise CommandError("--retime is for video, and images have no rate")
    if video.asks_for_copy:
        raise CommandError("--retime resamples the sound, so it cannot be copied; name another codec, or none")
    if given(video.encoder_arguments, r"-r(:[vV0](:0)?)?"):
        raise CommandError("--retime sets the rate, and ffmpeg's -r would then add or drop frames; give only one")


def checked_target(
    arguments: argparse.Namespace, written: Iterable[Path | None], read: Iterable[Path | None]
) -> Target | None:
    """Where the video goes, if anywhere. No file to be written may be read, named twice, or there without --force."""
    if arguments.encoder_arguments and not arguments.output:
        raise CommandError("the arguments after -- are for ffmpeg, and need -o")
    if arguments.encoder_arguments and arguments.to_folder:
        raise CommandError("the arguments after -- are for ffmpeg, which does not write a folder of images")
    video = arguments.output and Target(
        arguments.output, arguments.force, arguments.encoder_arguments, arguments.to_folder, arguments.retime
    )
    if arguments.retime:
        _check_retime(video)
    others = [Target(path, arguments.force) for path in written if path]
    for target in others:
        if target.is_stream:
            raise CommandError(f"only the video can go to {target.path}; name a file")
    targets, inputs, seen = [video, *others] if video else others, [arguments.input, *filter(None, read)], set()
    for target in targets:
        target.check_writable()
        for path in inputs:
            target.check(path)
        if target.path.resolve() in seen:
            raise CommandError(f"{target.path} is named for two results; give each its own file")
        seen.add(target.path.resolve())
    if video:
        video.check_format()
    return video
