"""The options that say what to read."""

import argparse
from pathlib import Path

from vsfieldtools.media.opened import Source
from vsfieldtools.media.opening import open_source


def add_input(
    parser: argparse.ArgumentParser, what: str = "a video file, a DVD, or a .vpy script", *, required: bool = True
) -> None:
    parser.add_argument("input", type=Path, nargs=None if required else "?", metavar="INPUT", help=what)


def open_input(arguments: argparse.Namespace, *, rgb: bool = False, brackets: int | None = None) -> Source:
    return open_source(arguments.input, rgb=rgb, brackets=brackets)
