"""The options that ask for a review."""

import argparse
from pathlib import Path

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.options import numbers
from vsfieldtools.host.console import say
from vsfieldtools.review.page import LARGEST, MEGABYTES, SMALLEST, Limits
from vsfieldtools.review.report import Review


def _frames(text: str) -> range:
    ends = numbers(text)
    if len(ends) != 2 or not 0 <= ends[0] <= ends[1]:
        raise argparse.ArgumentTypeError(f"expected a first and a last frame, such as 100,250, not {text!r}")
    return range(ends[0], ends[1] + 1)


def add_review(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--report", type=Path, metavar="FILE", help="write a web page on which to check the doubtful frames")
    add("--report-frames", type=_frames, metavar="FIRST,LAST", help="the source frames that the page covers")
    add("--report-size", type=float, metavar="MB", help=f"the page's greatest size (default: {MEGABYTES})")
    add("--scenes", type=Path, metavar="FILE", help="list the doubtful frames for a previewer, as .qp or .bookmarks")


def check_review(arguments: argparse.Namespace, clip: vs.VideoNode) -> None:
    frames, size = arguments.report_frames, arguments.report_size
    if (frames or size is not None) and not arguments.report:
        raise CommandError(f"{'--report-frames' if frames else '--report-size'} is for the page, and needs --report")
    if frames and frames.stop > clip.num_frames:
        raise CommandError(f"--report-frames names frame {frames[-1]}, and the last is {clip.num_frames - 1}")
    if size is not None and not SMALLEST <= size <= LARGEST:
        raise CommandError(f"--report-size must be from {SMALLEST} to {LARGEST} megabytes, not {size:g}")


def write_review(review: Review, arguments: argparse.Namespace) -> None:
    if arguments.scenes:
        review.write_scenes(arguments.scenes)
    if arguments.report:
        limits = Limits(None, arguments.report_size or MEGABYTES, arguments.report_frames)
        left_out = review.write_page(arguments.report, arguments.input.resolve().name, limits)
        rest = ", which has no room for them all and says how to see the rest" if left_out else ""
        say(f"Frames worth a look: {len(review.subject.doubtful())}. Open {arguments.report}{rest}")
