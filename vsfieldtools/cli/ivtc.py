"""`vsfieldtools ivtc`."""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.options import add_exclude, add_output, checked_target
from vsfieldtools.cli.reviews import add_review, write_review
from vsfieldtools.cli.writing import say_left_out
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.console import say
from vsfieldtools.media.encoding import deliver
from vsfieldtools.media.opening import Source, open_source
from vsfieldtools.media.target import Target
from vsfieldtools.review.film import Film
from vsfieldtools.review.report import Review
from vsfieldtools.telecine.ivtc import ivtc

_ORDERS = {"auto": -1, "tff": 1, "bff": 0, "-1": -1, "1": 1, "0": 0}
_LISTED = {
    "lone field": "deinterlaced, with no matching field",
    "orphan": "rebuilt from a picture's only field",
    "video": "deinterlaced, as true video",
    "repeated": "repeated to keep sync",
    "after a loss": "after a picture left out to keep sync",
    "fade": "in a fade, with their fields' levels evened",
    "caption": "mended where a caption tore them",
    "partly combed": "mended where a part of the picture has another cadence",
    "override": "as the override file says",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a video file, a DVD, or a .vpy script")
    add_output(parser)
    add_review(parser)
    add("--vfr", action="store_true", help="keep film and video each at its own rate; this reads INPUT twice")
    add("--timecodes", type=Path, metavar="FILE", help="write v2 timecodes (default with --vfr: beside OUTPUT)")
    add("--cache", type=Path, metavar="FILE", help="with --vfr: keep the analysis here for the next run")
    add("--order", choices=_ORDERS, default="auto", metavar="{auto,tff,bff}", help="field order (default: auto)")
    add("--cycle", type=int, metavar="N", help="drop frames in cycles of N; 1 drops none (default: by frame rate)")
    add("--cycle-r", type=int, metavar="N", help="frames to drop in each cycle (default: 1)")
    add_exclude(parser)
    add("--no-orphans", action="store_true", help="repeat a neighbour for a picture that has only one field")
    add("--no-hardsubs", action="store_true", help="give captions that were added after telecine no special care")
    add("--ovr", type=Path, metavar="FILE", help="a TFM override file")
    add("--decimate-ovr", type=Path, metavar="FILE", help="a TDecimate override file")
    add("--show", action="store_true", help="print the decision on each frame")


def _write_timecodes(path: Path, times: list[float], source: Source) -> None:
    lines = ["# timecode format v2", *(f"{1000 * (start + source.delay(start)):.3f}" for start in times[:-1])]
    with draft_of(path) as draft:
        draft.write_text("\n".join(lines) + "\n", "ascii")


def restore(path: Path, target: Target | None, timecodes: Path | None = None, **options: Any) -> Review:
    """Write the film that a file holds and sum up what was done."""
    began, variable = time.monotonic(), options.get("vfr", False)
    source = open_source(path)
    if variable or not options.get("cycle"):
        source.require_rate()
    film = ivtc(source.clip, **options)
    film = film if variable else source.with_gaps_filled(film)
    review = Review(Film, film, source.clip, {name: options.get(name) for name in Film.FILES})
    left_out = deliver(film, source, target, review.watch, variable=variable)
    if timecodes:
        _write_timecodes(timecodes, review.times, source if variable else Source(path, film))
    by_reason, by_kind = defaultdict(list), defaultdict(list)
    for n, (_, reason, kind, *_) in enumerate(review.subject.facts):
        by_reason[reason].append(n)
        by_kind[kind].append(n)
    say(
        f"{source.clip.num_frames} frames at {float(source.clip.fps):.3f} fps became {film.num_frames} at "
        f"{'a variable rate' if variable else f'{float(film.fps):.3f}'} in {time.monotonic() - began:.1f} s; "
        f"{len(by_reason['matched'])} matched"
    )
    thinned = not variable and film.fps < source.clip.fps
    for kind in ("30p", "60i"):
        if frames := by_kind[kind]:
            advice = ", thinned to fit (--vfr keeps them all)" if thinned else ""
            say(f"  {len(frames)} in {kind} sections{advice}: {ranges(frames)}")
    for reason, meaning in _LISTED.items():
        if frames := by_reason[reason]:
            say(f"  {len(frames)} {meaning}: {ranges(frames)}")
    if not by_kind["film"]:
        say(f"  {path} has no film in it, so there was no telecine to undo; `vsfieldtools inspect` says what it needs")
    say_left_out(left_out)
    return review


def run(arguments: argparse.Namespace) -> None:
    output, timecodes = arguments.output, arguments.timecodes
    if not (output or arguments.report or arguments.scenes or timecodes):
        raise CommandError("say what to write: -o for the film, or --report for a review")
    if arguments.cache and not arguments.vfr:
        raise CommandError("--cache needs --vfr")
    if arguments.vfr and output and not timecodes:
        if Target(output).is_stream:
            raise CommandError("a pipe cannot carry a variable rate's times; name a file for them with --timecodes")
        timecodes = output.with_name(f"{output.stem}.timecodes.txt")
    read = [arguments.ovr, arguments.decimate_ovr, arguments.cache]
    review = restore(
        arguments.input,
        checked_target(arguments, [timecodes, arguments.report, arguments.scenes], read),
        timecodes,
        vfr=arguments.vfr,
        cache=arguments.cache,
        order=_ORDERS[arguments.order],
        cycle=arguments.cycle,
        cycleR=arguments.cycle_r,
        exclude=arguments.exclude,
        orphans=not arguments.no_orphans,
        hardsubs=not arguments.no_hardsubs,
        ovr=arguments.ovr,
        decimate_ovr=arguments.decimate_ovr,
        show=arguments.show,
    )
    write_review(review, arguments)
