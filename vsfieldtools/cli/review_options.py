"""The options that ask for a review."""

import argparse
from pathlib import Path

from vsfieldtools.host.console import say
from vsfieldtools.review.report import MOST, Review


def add_review(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--report",
        type=Path,
        metavar="FILE",
        help=f"write a web page on which to check the {MOST} most doubtful frames",
    )
    add("--scenes", type=Path, metavar="FILE", help="list the doubtful frames for a previewer, as .qp or .bookmarks")


def write_review(review: Review, arguments: argparse.Namespace) -> None:
    if arguments.scenes:
        review.write_scenes(arguments.scenes)
    if arguments.report:
        review.write_page(arguments.report, arguments.input.resolve().name)
        say(f"Frames worth a look: {len(review.subject.doubtful())}. Open {arguments.report}")
