"""Options that several commands share, and checks on the files that they name."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from vsfieldtools.cli.console import CommandError
from vsfieldtools.media.target import Target


def numbers(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(number) for number in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected whole numbers with commas between them, not {text!r}") from None


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Arguments after -- go to ffmpeg, as in: -o film.mp4 -- -c:v libx264 -crf 16"
    what = "a .y4m file, - for y4m on a pipe, or what ffmpeg writes"
    parser.add_argument("-o", "--output", type=Path, help=what)
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")


def add_exclude(parser: argparse.ArgumentParser, default: str = "") -> None:
    what = f"ignore rows FIRST,LAST or the rectangle X,Y,WIDTH,HEIGHT; may be repeated{default}"
    parser.add_argument("--exclude", type=numbers, action="append", metavar="REGION", help=what)


def checked_target(
    arguments: argparse.Namespace, written: Iterable[Path | None], read: Iterable[Path | None]
) -> Target | None:
    """Where the video goes, if anywhere. No file to be written may be read, named twice, or there without --force."""
    if arguments.encoder_arguments and not arguments.output:
        raise CommandError("the arguments after -- are for ffmpeg, and need -o")
    video = Target(arguments.output, arguments.force, arguments.encoder_arguments) if arguments.output else None
    others = [Target(path, arguments.force) for path in written if path]
    for target in others:
        if target.is_stream:
            raise CommandError(f"only the video can go to {target.path}; name a file")
    targets, inputs, seen = [video, *others] if video else others, [arguments.input, *filter(None, read)], set()
    for target in targets:
        for path in inputs:
            target.check(path)
        if target.path.resolve() in seen:
            raise CommandError(f"{target.path} is named for two results")
        seen.add(target.path.resolve())
    return video
