"""`vsfieldtools stabilize`."""

import argparse
import contextlib
from fractions import Fraction
from pathlib import Path

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.options import add_output, checked_target, numbers
from vsfieldtools.cli.reviews import add_review, write_review
from vsfieldtools.cli.writing import add_order, check_order, say_left_out, write_frame_for_frame
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.formats.plots import plot
from vsfieldtools.host.console import say
from vsfieldtools.media import tracks
from vsfieldtools.media.opening import HOME_MOVIE, Source, open_source
from vsfieldtools.perforation.panning import COLOURS
from vsfieldtools.perforation.perf_pan import perf_pan
from vsfieldtools.review.report import Review
from vsfieldtools.review.scan import Scan

PLOT_KINDS = ("png", "svg", "pdf")
# What the filter's errors call its arguments, and the options that set them.
_OPTIONS = {
    "window=(x, y, width, height)": "--window X,Y,WIDTH,HEIGHT",
    "reference_frame": "--reference",
    "; or a black-and-white perforation clip": "",
    "hintfile": "--hints",
    "perf_pan: ": "",
}


def _rate(text: str) -> Fraction:
    with contextlib.suppress(ValueError, ZeroDivisionError):
        if 0.001 <= Fraction(text) <= 1000:
            return Fraction(text).limit_denominator(100_000)
    raise argparse.ArgumentTypeError(f"expected a rate such as 18, 16.67 or 24000/1001, not {text!r}")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a video file, a .vpy script, or a folder of images")
    add_output(parser)
    add_order(parser)
    add_review(parser)
    add("--fps", type=_rate, help=f"the frame rate (default: a video's own, and {HOME_MOVIE} for images)")
    add("--hints", type=Path, metavar="FILE", help="pans to use in place of measuring, such as an edited log")
    add("--log", type=Path, metavar="FILE", help="write each frame's pan")
    add("--plot", type=Path, metavar="FILE", help="draw the pans, with doubtful frames marked (.png, .svg or .pdf)")
    add("--crop", action="store_true", help="crop to the area that every frame fills; this reads INPUT twice")
    add("--window", type=numbers, metavar="X,Y,WIDTH,HEIGHT", help="round the hole to follow (default: find one)")
    add("--reference", type=int, metavar="N", help="the frame that the others are brought to, counted from 0")
    add("--whole-pixels", action="store_true", help="round the pans, so that pixels are copied")
    add("--border", choices=COLOURS, default="green", help="the colour of the borders (default: green)")


def _open(path: Path, rate: Fraction | None) -> tuple[Source, list[str]]:
    """The source at that rate, and the names of the tracks that no longer fit it."""
    source = open_source(path, rgb=True)
    if not rate or rate == source.clip.fps:
        return source, []
    clip = source.clip.std.AssumeFPS(fpsnum=rate.numerator, fpsden=rate.denominator)
    unfit = [f"{name}, since --fps changes the picture's speed" for name in tracks.names(source)]
    return Source(path, clip, images=source.images), unfit


def _say_unless_listed(level: int, message: str) -> None:
    if level >= vs.MESSAGE_TYPE_WARNING and not message.startswith("perf_pan"):
        say(message)


def run(arguments: argparse.Namespace) -> None:
    target = checked_target(
        arguments, [arguments.log, arguments.plot, arguments.report, arguments.scenes], [arguments.hints]
    )
    check_order(arguments.order, target)
    kind = arguments.plot.suffix.lower()[1:] if arguments.plot else "png"
    if kind not in PLOT_KINDS:
        raise CommandError(f"--plot must name a {' or '.join(PLOT_KINDS)} file, not {arguments.plot}")
    source, left_out = _open(arguments.input, arguments.fps)
    vs.core.add_log_handler(_say_unless_listed)
    try:
        steady = perf_pan(
            source.clip,
            reference_frame=arguments.reference,
            log=arguments.log,
            hintfile=arguments.hints,
            window=arguments.window,
            subpixel=not arguments.whole_pixels,
            border=arguments.border,
            crop=arguments.crop,
        )
    except ValueError as error:
        message = str(error)
        for argument, option in _OPTIONS.items():
            message = message.replace(argument, option, 1)
        raise CommandError(message) from None
    except vs.Error as error:
        raise source.blame(0, error) from error
    review = Review(Scan, steady, source.clip, {"hintfile": arguments.hints})
    left_out += write_frame_for_frame(steady, source, target, review.watch, arguments.order)
    if arguments.plot:
        with draft_of(arguments.plot) as draft, plot(draft, (12, 4), kind) as axes:
            review.subject.draw(axes)
    _, xs, ys, *_ = zip(*review.subject.facts, strict=True)
    say(
        f"{steady.num_frames} frames of {steady.width}x{steady.height}, "
        f"panned {min(xs):.1f} to {max(xs):.1f} across and {min(ys):.1f} to {max(ys):.1f} down"
    )
    if doubtful := sorted(review.subject.doubtful()):
        names = f" (the first is {source.images[doubtful[0]].name})" if source.images else ""
        say(f"  {len(doubtful)} doubtful, where little or none of the hole could be read: {ranges(doubtful)}{names}")
    say_left_out(left_out if target else [])
    write_review(review, arguments)
