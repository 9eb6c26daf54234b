"""Writing a result that has a frame for each of its source's, and so may be interlaced."""

import argparse

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.host.console import say
from vsfieldtools.media.encoding import Watch, deliver
from vsfieldtools.media.opened import Source
from vsfieldtools.media.target import Target
from vsfieldtools.telecine.ivtc_tables import order_of_content

FLAGS = {"progressive": vs.FIELD_PROGRESSIVE, "tff": vs.FIELD_TOP, "bff": vs.FIELD_BOTTOM}
TALLEST_INTERLACED = 1088  # Rows.


def add_order(parser: argparse.ArgumentParser) -> None:
    what = "the field order of OUTPUT (default: the source's flag, or else what its motion shows)"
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
        say(f"note: {source.path} is interlaced without saying so; it is written as {found} (--order overrides)")
    return int(FLAGS[found])


def write_frame_for_frame(
    result: vs.VideoNode, source: Source, target: Target | None, watch: Watch, order: str
) -> list[str]:
    """As `deliver`, with gaps filled. `watch` sees each of the result's own frames once."""
    if target is None:
        return deliver(result, source, None, watch)
    numbers, flag = source.gap_filled_numbers(result), _flag(source, order)

    def watch_once(n: int, frame: vs.VideoFrame) -> None:
        if n == 0 or numbers[n] != numbers[n - 1]:
            watch(numbers[n], frame)

    filled = source.with_gaps_filled(result.std.SetFieldBased(flag), interlaced=bool(flag))
    return deliver(filled, source, target, watch_once)


def say_left_out(names: list[str]) -> None:
    if names:
        say(f"  left out: {'; '.join(names)}")
