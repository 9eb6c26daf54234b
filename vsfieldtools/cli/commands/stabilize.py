"""`vsfieldtools stabilize`."""

import argparse
import functools
import logging
import re
import warnings
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.frame_for_frame import add_order, check_order, say_left_out, write_frame_for_frame
from vsfieldtools.cli.input_options import add_input, open_input
from vsfieldtools.cli.options import add_output, checked_target, frame_rate, numbers
from vsfieldtools.cli.review_options import add_review, check_review, write_review
from vsfieldtools.cli.stored_numbers import up_to_date
from vsfieldtools.cli.stored_pans import StoredPans
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.formats.plots import plot
from vsfieldtools.host.console import say
from vsfieldtools.media.images.sequence import HOME_MOVIE
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output import tracks
from vsfieldtools.perforation.decide.gauges import NAMES
from vsfieldtools.perforation.perf_pan import perf_pan
from vsfieldtools.perforation.render.shift import COLOURS
from vsfieldtools.review.preview import preview
from vsfieldtools.review.report import Review
from vsfieldtools.review.scan import Scan
from vsfieldtools.review.subject import Subject

PLOT_KINDS = ("png", "svg", "pdf")
PREVIEW_KINDS = {".png": "PNG", ".jpg": "JPEG", ".jpeg": "JPEG"}
# What the filter's messages call its arguments, and the options that set them.
_OPTIONS = {
    "window=(x, y, width, height)": "--window X,Y,WIDTH,HEIGHT",
    "reference_frame": "--reference",
    "; or a black-and-white perforation clip": "",
    "hintfile": "--hints",
    'crop="picture"': "--crop picture",
    "rotate measures": "--rotate measures",
    "gauge, or crop=(x, y, width, height)": "--gauge, or --crop X,Y,WIDTH,HEIGHT",
    "Check it": "Check it with --preview FILE",
    "perforation or subpixel=False": "--whole-pixels",
    "perf_pan: ": "",
}


def _crop(text: str) -> str | tuple[int, ...]:
    return numbers(text) if re.fullmatch(r"[-0-9,]+,[0-9]+", text) else text


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    what = "a video file, a .vpy script, or images: a folder, or a name such as scan%%06d.tif"
    add_input(parser, what, required=False)
    add_output(parser, ". For images, FOLDER/ keeps the scans' names and format, and frame%%06d.png numbers them")
    add_order(parser)
    add_review(parser)
    add(
        "--fps",
        type=frame_rate,
        help=f"the frame rate (default: the source's own, or {HOME_MOVIE} for images that name none)",
    )
    add("--hints", type=Path, metavar="FILE", help="use the pans in this file, such as an edited log, as they are")
    add("--log", type=Path, metavar="FILE", help="write each frame's pan, which is how far it was moved")
    add("--plot", type=Path, metavar="FILE", help="plot the pans and mark the doubtful frames (.png, .svg or .pdf)")
    what = (
        "crop to the film frame (picture) or to a rectangle. "
        "With no value, crop to the area that every frame fills, which reads INPUT twice"
    )
    add("--crop", nargs="?", const=True, default=False, type=_crop, metavar="picture|X,Y,WIDTH,HEIGHT", help=what)
    add("--gauge", choices=NAMES, help="the film's gauge (default: found from the scans)")
    what = "draw the holes, the film frame and the crop on a few scans (.png or .jpg), and stop"
    add("--preview", type=Path, metavar="FILE", help=what)
    add("--rotate", action="store_true", help="also straighten film that is tilted or that rocks from frame to frame")
    add("--turn", type=int, choices=(90, 180, 270), help="first turn the scans clockwise by this many degrees")
    add(
        "--flip",
        choices=("horizontal", "vertical"),
        nargs="?",
        const="horizontal",
        help="mirror the scans, after --turn",
    )
    what = "treat every N images as exposures of one frame, and merge them (default: go by their names)"
    add("--brackets", type=int, metavar="N", help=what)
    what = "a rectangle around the sprocket hole to follow (default: search the whole scan)"
    add("--window", type=numbers, metavar="X,Y,WIDTH,HEIGHT", help=what)
    add("--reference", type=int, metavar="N", help="the frame that the others are lined up with, counted from 0")
    add("--whole-pixels", action="store_true", help="move frames by whole pixels only, so that they are not resampled")
    add(
        "--border",
        choices=COLOURS,
        default="green",
        help="the colour of the edges that a move uncovers (default: green)",
    )


def _upright(clip: vs.VideoNode, turn: int | None, flip: str | None) -> vs.VideoNode:
    if turn in (90, 270):
        if clip.format.subsampling_w != clip.format.subsampling_h:
            clip = clip.resize.Spline36(format=clip.format.replace(subsampling_w=0, subsampling_h=0).id)
        clip = clip.std.Transpose().std.FlipHorizontal()
    clip = clip.std.Turn180() if turn in (180, 270) else clip
    return clip.std.FlipHorizontal() if flip == "horizontal" else clip.std.FlipVertical() if flip else clip


def _open(arguments: argparse.Namespace) -> Source:
    path, brackets = arguments.input, arguments.brackets
    if brackets is not None and brackets < 1:
        raise CommandError(f"--brackets must be at least 1, not {brackets}")
    source = open_input(arguments, rgb=True, brackets=brackets)
    if not source.images and (brackets or arguments.to_folder):
        raise CommandError(f"{'--brackets' if brackets else '-o FOLDER/'} is for images, and {path} is video")
    source.own = _upright(source.own, arguments.turn, arguments.flip)
    source.clip = source.in_time(source.own)
    source.crop = source.crop and source.crop.turned(arguments.turn or 0, arguments.flip)
    return source


def _at_rate(source: Source, rate: Fraction | None) -> tuple[Source, list[str]]:
    """The source with each of its own frames lasting alike, and the names of the tracks that no longer fit it."""
    if not rate or rate == source.clip.fps:
        return source, []
    clip = source.own.std.AssumeFPS(fpsnum=rate.numerator, fpsden=rate.denominator)
    unfit = [f"{name}, since --fps changes the picture's speed" for name in tracks.names(source)]
    return Source(source.path, clip, images=source.images, fused=source.fused, crop=source.crop), unfit


def _say_unless_listed(level: int, message: str) -> None:
    if level >= vs.MESSAGE_TYPE_WARNING and not message.startswith("perf_pan"):
        say(message)


def _with_options(message: object) -> str:
    return functools.reduce(lambda text, names: text.replace(*names, 1), _OPTIONS.items(), str(message))


def _check_pictures(arguments: argparse.Namespace) -> None:
    if arguments.plot and arguments.plot.suffix.lower()[1:] not in PLOT_KINDS:
        raise CommandError(f"--plot must name a {' or '.join(PLOT_KINDS)} file, not {arguments.plot}")
    if arguments.preview and arguments.preview.suffix.lower() not in PREVIEW_KINDS:
        raise CommandError(f"--preview must name a png or jpg file, not {arguments.preview}")


def _write_preview(arguments: argparse.Namespace, source: Source, steady: vs.VideoNode) -> None:
    with draft_of(arguments.preview) as draft:
        draft.write_bytes(preview(source.own, steady, PREVIEW_KINDS[arguments.preview.suffix.lower()]))
    say(f"wrote {arguments.preview}, and nothing else; run again without --preview to do the work")
    if arguments.crop is True:
        say("  it does not show the area that every frame fills, which takes the whole reel to find")


def _named(source: Source, frames: Sequence[int]) -> str:
    which = "the first is " if len(frames) > 1 else ""
    return ranges(frames) + (f" ({which}{source.images[frames[0]].name})" if source.images else "")


def _summarise(source: Source, steady: vs.VideoNode, subject: Subject) -> None:
    _, xs, ys, _, _, angles, filled, deciding = zip(*subject.facts, strict=True)
    turned = f", turned {min(angles):.2f} to {max(angles):.2f} degrees" if any(angles) else ""
    say(
        f"{steady.num_frames} frames of {steady.width}x{steady.height}, "
        f"moved by {min(xs):.1f} to {max(xs):.1f} pixels across and {min(ys):.1f} to {max(ys):.1f} down{turned}"
    )
    if doubtful := sorted(subject.doubtful()):
        say(f"  {len(doubtful)} doubtful, where too little of the hole could be read: {_named(source, doubtful)}")
    if slipped := [n for n, lacking in enumerate(filled) if lacking]:
        say(f"  {len(slipped)} slipped, and are filled from the pictures beside them: {_named(source, slipped)}")
    if deciding[0]:
        names = (f"{n} ({source.images[n].name})" if source.images else n for n in deciding[0])
        say(
            "  the crop is set by frames {} at the left, {} at the right, {} at the top and {} at the bottom".format(
                *names
            )
        )


def run(arguments: argparse.Namespace) -> None:
    if isinstance(arguments.crop, str) and arguments.crop != "picture" and arguments.input is None:
        arguments.input, arguments.crop = Path(arguments.crop), True  # It came straight after --crop.
    if arguments.input is None:
        raise CommandError("name the scans to steady: a folder of images, or a video file")
    written = [arguments.log, arguments.plot, arguments.report, arguments.scenes, arguments.preview]
    target = checked_target(arguments, written, [arguments.hints])
    check_order(arguments.order, target)
    _check_pictures(arguments)
    source = _open(arguments)
    check_review(arguments, source.own)
    stored = StoredPans(source, arguments.turn, arguments.flip)
    source, left_out = _at_rate(source, arguments.fps)
    vs.core.add_log_handler(_say_unless_listed)
    logging.getLogger("vapoursynth").addHandler(logging.NullHandler())  # Or Python would print each message too.
    warnings.showwarning = lambda message, *_, **__: say(f"warning: {_with_options(message)}")
    finding = {"reference_frame": arguments.reference, "window": arguments.window, "gauge": arguments.gauge}
    measure = functools.partial(perf_pan, source.own, **finding)
    try:
        with up_to_date("--hints", arguments.hints, lambda text: stored.rewritten(text, measure)) as hints:
            steady = measure(
                log=None if arguments.preview else arguments.log,
                hintfile=hints,
                subpixel=not arguments.whole_pixels,
                border=arguments.border,
                crop=False if arguments.preview and arguments.crop is True else arguments.crop,
                rotate=arguments.rotate,
            )
            review = Review(Scan, steady, source.own, {"hintfile": hints}, stored.notes)
        if arguments.preview:
            _write_preview(arguments, source, steady)
            return
    except ValueError as error:
        raise CommandError(_with_options(error)) from None
    except vs.Error as error:
        raise source.blame(0, error) from error
    left_out += write_frame_for_frame(review, source, target, arguments.order)
    if arguments.log:
        stored.mark(arguments.log)
    if arguments.plot:
        with draft_of(arguments.plot) as draft, plot(draft, (12, 4), arguments.plot.suffix.lower()[1:]) as axes:
            review.subject.draw(axes)
    _summarise(source, steady, review.subject)
    say_left_out(left_out if target else [])
    if not (target or any(written)):
        say("Nothing was written. Name the steadied video or folder with -o")
    write_review(review, arguments)
