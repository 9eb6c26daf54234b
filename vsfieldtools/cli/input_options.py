"""The options that say what to read."""

import argparse
from pathlib import Path

from vsfieldtools.media.input.opening import open_source
from vsfieldtools.media.input.source import Source


def add_input(
    parser: argparse.ArgumentParser,
    what: str = "a video file, a DVD's folder or ISO image, or a .vpy script",
    *,
    required: bool = True,
) -> None:
    parser.add_argument("input", type=Path, nargs=None if required else "?", metavar="INPUT", help=what)
    parser.add_argument("--title", type=int, metavar="N", help="the DVD title to read, from 1 (`inspect` lists them)")
    parser.add_argument(
        "--program", type=int, metavar="N", help="the number of the transport stream's programme to read"
    )


def input_options(arguments: argparse.Namespace) -> list[str]:
    """Those that were given, to go into another command."""
    chosen = {"--title": arguments.title, "--program": arguments.program}
    return [word for option, number in chosen.items() if number is not None for word in (option, str(number))]


def open_input(arguments: argparse.Namespace, *, rgb: bool = False, brackets: int | None = None) -> Source:
    return open_source(arguments.input, rgb=rgb, brackets=brackets, title=arguments.title, program=arguments.program)
