"""`vsfieldtools ivtc`."""

import argparse
import os
import time
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.frame_for_frame import say_left_out
from vsfieldtools.cli.input_options import add_input, open_input
from vsfieldtools.cli.options import FIELD_ORDERS, add_exclude, add_field_order, add_output, add_rate, checked_target
from vsfieldtools.cli.review_options import add_review, check_review, write_review
from vsfieldtools.formats import wobbly
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.formats.wobbly import Project
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.console import say
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output.deliver import Watch, deliver
from vsfieldtools.media.output.target import Target
from vsfieldtools.review.film import Film, FollowedProject
from vsfieldtools.review.report import Review
from vsfieldtools.review.survey import UNSURE
from vsfieldtools.review.wobbly import ProjectWriter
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
    "dissolve": "in a dissolve, with their fields' mixtures evened",
    "caption": "mended where a caption tore them",
    "partly combed": "mended where a part of the picture has another cadence",
    "override": "as the override file says",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_input(parser)
    add_output(parser)
    add_review(parser)
    add("--vfr", action="store_true", help="keep film and video each at its own frame rate; this reads INPUT twice")
    add("--timecodes", type=Path, metavar="FILE", help="write v2 timecodes (default with --vfr: beside OUTPUT)")
    add("--cache", type=Path, metavar="FILE", help="with --vfr: keep the analysis here for the next run")
    what = "with --vfr: field gives true video a frame for each field, which keeps its motion smooth (default: frame)"
    add("--video-rate", choices=("frame", "field"), default="frame", help=what)
    add_field_order(parser)
    add_rate(parser, "23.976 if INPUT is NTSC, and otherwise its own rate")
    add("--cycle", type=int, metavar="N", help="drop frames in cycles of N; 1 drops none (default: by frame rate)")
    add("--cycle-r", type=int, metavar="N", help="frames to drop in each cycle (default: 1)")
    add_exclude(parser)
    add(
        "--no-orphans", action="store_true", help="do not rebuild a picture that has only one field; repeat a neighbour"
    )
    add(
        "--no-hardsubs",
        action="store_true",
        help="treat captions that were added after telecine as part of the picture",
    )
    add("--ovr", type=Path, metavar="FILE", help="force the matches in this TFM override file")
    add("--decimate-ovr", type=Path, metavar="FILE", help="force the drops in this TDecimate override file")
    add("--wobbly", type=Path, metavar="FILE", help="follow this Wobbly project's trims, matches and drops")
    add("--write-wobbly", type=Path, metavar="FILE", help="save the decisions as a Wobbly project, to finish by hand")
    add("--show", action="store_true", help="write on each frame how it was made")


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


def _watcher(review: Review, writer: ProjectWriter | None, numbers: Sequence[int]) -> Watch:
    """`numbers` are the result's own frames, of which a project does not get those again that are held over a gap."""

    def watch(n: int, frame: vs.VideoFrame) -> None:
        review.watch(n, frame)
        if writer and numbers[n] == len(writer.shown):
            writer.watch(frame)

    return watch


def restore(
    source: Source,
    target: Target | None,
    timecodes: Path | None = None,
    *,
    project: Project | None = None,
    write_wobbly: Path | None = None,
    **options: Any,
) -> Review:
    """Write the film that a file holds and sum up what was done. `project` is what the `wobbly` option names."""
    began, variable = time.monotonic(), not project.share() if project else options.get("vfr", False)
    path, whole = source.path, source.clip
    if variable or not options.get("cycle"):
        source.require_rate()
    film = ivtc(whole, **options)
    writer = ProjectWriter(Check("--write-wobbly"), film, whole) if write_wobbly else None
    source = source.trimmed(project.trims) if project else source
    numbers = range(film.num_frames) if variable else source.gap_filled_numbers(film)
    film = film if variable else source.with_gaps_filled(film)
    review = Review(FollowedProject if project else Film, film, whole, {name: options.get(name) for name in Film.FILES})
    left_out = deliver(film, source, target, _watcher(review, writer, numbers), variable=variable)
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
            meaning = "as the project says" if project and reason == "override" else meaning
            say(f"  {len(frames)} {meaning}: {ranges(frames)}")
    say_left_out(left_out)
    odd = sum(sure < UNSURE or pattern != "3:2" for sure, _, _, pattern, *_ in review.subject.facts)
    if odd > SUSPECT * film.num_frames and not (options.get("rate") or options.get("cycle") or project):
        _warn_of_another_rate(source.clip)
    if writer and write_wobbly:
        writer.write(write_wobbly)
    if not (by_kind["film"] or project):
        say(f"{path} has no film in it, so there was no telecine to undo; `vsfieldtools inspect` says what it needs")
    return review


def _check_wobbly_options(arguments: argparse.Namespace) -> None:
    for name in ("write_wobbly", "vfr", "rate", "cycle", "cycle_r", "ovr", "decimate_ovr"):
        if arguments.wobbly and (value := getattr(arguments, name)) is not None and value is not False:
            raise CommandError(
                f"a Wobbly project sets the matches and the rate, so --{name.replace('_', '-')} cannot go with --wobbly"
            )
    if arguments.write_wobbly and arguments.video_rate == "field":
        raise CommandError(
            "Wobbly cannot hold a frame for each field, so --write-wobbly cannot go with --video-rate field"
        )


def _project(arguments: argparse.Namespace, source: Source) -> Project | None:
    """The one to follow, if any. Wobbly's source filters count the file's own frames."""
    if (arguments.wobbly or arguments.write_wobbly) and not isinstance(source.shown, range):
        raise CommandError(f"{source.path} has frames of different durations, which Wobbly's cycles cannot hold")
    with Check("ivtc").reading("--wobbly"):
        return wobbly.read(arguments.wobbly, source.clip.num_frames) if arguments.wobbly else None


def _checked_outputs(arguments: argparse.Namespace, variable: str) -> tuple[Target | None, Path | None]:
    """Where the video and the timecodes go. `variable` names what makes the rate vary, if anything does."""
    output, timecodes = arguments.output, arguments.timecodes
    if variable and arguments.retime:
        raise CommandError(f"--retime gives every frame one rate, so it cannot go with {variable}")
    if variable and output and not timecodes:
        if Target(output).is_stream:
            raise CommandError("a pipe cannot carry a variable rate's times; name a file for them with --timecodes")
        timecodes = output.with_name(f"{output.stem}.timecodes.txt")
    read = [arguments.ovr, arguments.decimate_ovr, arguments.cache, arguments.wobbly]
    new_cache = arguments.cache if arguments.cache and not os.path.exists(arguments.cache) else None
    written = [timecodes, new_cache, arguments.report, arguments.scenes, arguments.write_wobbly]
    return checked_target(arguments, written, read), timecodes


def run(arguments: argparse.Namespace) -> None:
    if not (arguments.output or arguments.report or arguments.scenes or arguments.timecodes or arguments.write_wobbly):
        raise CommandError("say what to write: -o for the film, or --report for a review")
    _check_wobbly_options(arguments)
    if (arguments.cache or arguments.video_rate == "field") and not arguments.vfr:
        raise CommandError(f"{'--cache' if arguments.cache else '--video-rate field'} needs --vfr")
    target, timecodes = _checked_outputs(arguments, "--vfr" if arguments.vfr else "")
    source = open_input(arguments)
    check_review(arguments, source.clip)
    if (project := _project(arguments, source)) and not project.share():
        target, timecodes = _checked_outputs(arguments, "a project whose cycles drop different numbers of frames")
    review = restore(
        source,
        target,
        timecodes,
        project=project,
        write_wobbly=arguments.write_wobbly,
        wobbly=arguments.wobbly,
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
