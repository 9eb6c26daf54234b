"""Writing a result that has a frame for each of its source's own, and so may be interlaced."""

import argparse
import bisect

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.host.console import say
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output.deliver import deliver
from vsfieldtools.media.output.target import Target
from vsfieldtools.review.report import Review
from vsfieldtools.telecine.nodes.ivtc_tables import order_of_content

FLAGS = {"progressive": vs.FIELD_PROGRESSIVE, "tff": vs.FIELD_TOP, "bff": vs.FIELD_BOTTOM}
TALLEST_INTERLACED = 1088  # Rows.


def add_order(parser: argparse.ArgumentParser) -> None:
    what = "the field order to mark OUTPUT with (default: the source's flag, or else the order that its motion shows)"
    parser.add_argument("--order", choices=["auto", *FLAGS], default="auto", help=what)


def check_order(order: str, target: Target | None) -> None:
    if order != "auto" and not target:
        raise CommandError("--order is for the video, and needs -o")


def _flag(source: Source, order: str) -> int:
    if order != "auto":
        return int(FLAGS[order])
    clip = source.clip
    try:
        if flag := clip.get_frame(0).props.get("_FieldBased", 0):
            return int(flag)
        scanned = source.images or clip.format.color_family == vs.RGB or clip.format.sample_type == vs.FLOAT
        if scanned or clip.height > TALLEST_INTERLACED or clip.height % 2:
            return 0
        found = order_of_content(clip)
    except vs.Error as error:
        raise source.blame(0, error) from error
    if found != "progressive":
        say(f"note: {source.path} is interlaced but not flagged, so it is written as {found}; --order changes that")
    return int(FLAGS[found])


def write_frame_for_frame(review: Review, source: Source, target: Target | None, order: str) -> list[str]:
    """As `deliver`, for a result of the source's own frames. The review sees each once, written or not."""
    result, seen = review.subject.result, review.subject.facts
    if target is None:
        left_out = deliver(result, source, None, review.watch)
    else:
        flag = _flag(source, order)
        timed = source.in_time(result.std.SetFieldBased(flag))
        numbers = [source.shown[n] for n in source.gap_filled_numbers(timed)]

        def watch(n: int, frame: vs.VideoFrame) -> None:
            for own in range(len(seen), result.num_frames if n + 1 == len(numbers) else numbers[n] + 1):
                review.watch(own, frame if own == numbers[n] else result.get_frame(own))

        left_out = deliver(source.with_gaps_filled(timed, interlaced=bool(flag)), source, target, watch)
    if result.fps:
        review.times = [float(bisect.bisect_left(source.shown, n) / result.fps) for n in range(len(seen) + 1)]
    return left_out


def say_left_out(names: list[str]) -> None:
    if names:
        say(f"  left out: {'; '.join(names)}")
