"""`vsfieldtools ivtc`."""

import argparse
import os
import time
from collections import defaultdict
from fractions import Fraction
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.frame_for_frame import say_left_out
from vsfieldtools.cli.input_options import add_input, open_input
from vsfieldtools.cli.options import FIELD_ORDERS, add_exclude, add_field_order, add_output, add_rate, checked_target
from vsfieldtools.cli.review_options import add_review, write_review
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.console import say
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output.deliver import deliver
from vsfieldtools.media.output.target import Target
from vsfieldtools.review.film import UNSURE, Film
from vsfieldtools.review.report import Review
from vsfieldtools.telecine.decide.blocks import film_share
from vsfieldtools.telecine.decide.cadence.rate import rate_word
from vsfieldtools.telecine.decide.explanations import BLENDED, LEAST_SURE, RESIZED, VIDEO
from vsfieldtools.telecine.ivtc import ivtc
from vsfieldtools.telecine.nodes.sampling import Sampler

SUSPECT = 0.1  # With this share of its frames that are not plainly 3:2, a source may have another rate.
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
    add_input(parser)
    add_output(parser)
    add_review(parser)
    add("--vfr", action="store_true", help="keep film and video each at its own rate; this reads INPUT twice")
    add("--timecodes", type=Path, metavar="FILE", help="write v2 timecodes (default with --vfr: beside OUTPUT)")
    add("--cache", type=Path, metavar="FILE", help="with --vfr: keep the analysis here for the next run")
    add("--video-rate", choices=("frame", "field"), default="frame", help="with --vfr: field keeps video's motion")
    add_field_order(parser)
    add_rate(parser, "23.976 in NTSC, or else that of INPUT")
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


def _warn_of_another_rate(clip: vs.VideoNode) -> None:
    sampler = Sampler(clip)
    (_, kind, confidence), share = sampler.explanation, sampler.share or Fraction(1)
    if confidence < LEAST_SURE or kind == VIDEO:
        return
    looks = (
        f"warning: this looks like {'progressive video' if share == 1 else 'film'} at {float(share * clip.fps):.3f} fps"
    )
    if kind == RESIZED:
        say("warning: the source was resized while it was interlaced, so its fields cannot be matched")
    elif kind == BLENDED:
        say(f"{looks} that was blended; run it again with `vsfieldtools deblend`")
    elif share != film_share(clip):
        say(f"{looks}; run it again with --rate {rate_word(share, clip.fps)}")


def restore(source: Source, target: Target | None, timecodes: Path | None = None, **options: Any) -> Review:
    """Write the film that a file holds and sum up what was done."""
    began, variable = time.monotonic(), options.get("vfr", False)
    path = source.path
    if variable or not options.get("cycle"):
        source.require_rate()
    film = ivtc(source.clip, **options)
    film = film if variable else source.with_gaps_filled(film)
    review = Review(Film, film, source.clip, {name: options.get(name) for name in Film.FILES})
    left_out = deliver(film, source, target, review.watch, variable=variable)
    if timecodes:
        speed = float(target.retime / film.fps) if target and target.retime else 1
        _write_timecodes(
            timecodes, [start / speed for start in review.times], source if variable else Source(path, film)
        )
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
    say_left_out(left_out)
    odd = sum(sure < UNSURE or pattern != "3:2" for sure, _, _, pattern, *_ in review.subject.facts)
    if odd > SUSPECT * film.num_frames and not (options.get("rate") or options.get("cycle")):
        _warn_of_another_rate(source.clip)
    if not by_kind["film"]:
        say(f"{path} has no film in it, so there was no telecine to undo; `vsfieldtools inspect` says what it needs")
    return review


def run(arguments: argparse.Namespace) -> None:
    output, timecodes = arguments.output, arguments.timecodes
    if not (output or arguments.report or arguments.scenes or timecodes):
        raise CommandError("say what to write: -o for the film, or --report for a review")
    if (arguments.cache or arguments.video_rate == "field") and not arguments.vfr:
        raise CommandError(f"{'--cache' if arguments.cache else '--video-rate field'} needs --vfr")
    if arguments.vfr and arguments.retime:
        raise CommandError("--retime gives every frame one rate, so it cannot go with --vfr")
    if arguments.vfr and output and not timecodes:
        if Target(output).is_stream:
            raise CommandError("a pipe cannot carry a variable rate's times; name a file for them with --timecodes")
        timecodes = output.with_name(f"{output.stem}.timecodes.txt")
    read = [arguments.ovr, arguments.decimate_ovr, arguments.cache]
    new_cache = arguments.cache if arguments.cache and not os.path.exists(arguments.cache) else None
    target = checked_target(arguments, [timecodes, new_cache, arguments.report, arguments.scenes], read)
    review = restore(
        open_input(arguments),
        target,
        timecodes,
        vfr=arguments.vfr,
        cache=arguments.cache,
        video_rate=arguments.video_rate,
        rate=arguments.rate,
        order=FIELD_ORDERS[arguments.order],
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
