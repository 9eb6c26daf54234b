"""`vsfieldtools dropouts`."""

import argparse
import itertools
from pathlib import Path

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.frame_for_frame import add_order, check_order, say_left_out, write_frame_for_frame
from vsfieldtools.cli.input_options import add_input, open_input
from vsfieldtools.cli.list_options import add_lists, named_lists, write_lists
from vsfieldtools.cli.options import add_exclude, add_output, checked_target
from vsfieldtools.cli.review_options import add_review, check_review, write_review
from vsfieldtools.cli.stored_numbers import notes_for, renumbered, up_to_date
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.filters import find_dropouts, repair_dropouts
from vsfieldtools.formats import frame_lists, mark_lists, notes
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.formats.text import Text
from vsfieldtools.host.console import say
from vsfieldtools.media.input.source import Source
from vsfieldtools.review.report import Review
from vsfieldtools.review.tape import Tape


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_input(parser)
    add_output(parser)
    add_order(parser)
    add_lists(parser)
    add_review(parser)
    what = "higher values find fainter damage, but mistake more picture for it; 0.5 to 2 is useful (default: 1)"
    add("--sensitivity", type=float, default=1.0, metavar="X", help=what)
    add_exclude(parser, " (default: the head-switching rows and the side borders)")
    add("--marks", type=Path, metavar="FILE", help="also mend the places in this file, which a review page can save")
    add("--frames", type=Path, metavar="FILE", help="mend only the frames in this list")
    add("--show", action="store_true", help="outline the damage in OUTPUT, and do not mend it")


def _own_frames(stored: Text, source: Source) -> list[str]:
    def parse(text: Text, length: int) -> dict[int, None]:
        return dict.fromkeys(frame_lists.parse(text, length))

    # Only 3ea58af wrote the kinds and no note.
    fitting = notes.WITH_REPEATS if frame_lists.names_kinds(stored) else None
    return [str(n) for n in sorted(renumbered(stored, source, parse, fits=lambda word, _: word == fitting))]


def _own_marks(stored: Text, source: Source) -> list[str] | None:
    def parse(text: Text, length: int) -> dict[int, list[mark_lists.Mark]]:
        return mark_lists.parse(text, length, source.own.width, source.own.height)

    found = renumbered(stored, source, parse, presumed=notes.WITH_REPEATS)  # No earlier release had marks.
    if notes.said(stored.content, notes.COUNTS) == notes.OWN_FRAMES:
        return None
    return mark_lists.compose({n: dict.fromkeys(itertools.chain(*each)) for n, each in found.items()})


def run(arguments: argparse.Namespace) -> None:
    lists = named_lists(arguments)
    target = checked_target(
        arguments, [*lists.values(), arguments.report, arguments.scenes], [arguments.frames, arguments.marks]
    )
    if (arguments.frames or arguments.show) and not (target or arguments.report):
        raise CommandError("--frames and --show change the video, and need -o or --report")
    check_order(arguments.order, target)
    if arguments.frames and arguments.show:
        raise CommandError("--show mends nothing, so --frames does not apply")
    source = open_input(arguments)
    clip, noted = source.own, notes_for(source)
    check_review(arguments, clip)
    with (
        up_to_date("--frames", arguments.frames, lambda text: _own_frames(text, source) if noted else None) as listed,
        up_to_date("--marks", arguments.marks, lambda text: _own_marks(text, source) if noted else None) as marks,
    ):
        options = {"sensitivity": arguments.sensitivity, "exclude": arguments.exclude, "marks": marks}
        if arguments.show or not (target or arguments.report):
            result = find_dropouts(clip, show=arguments.show, **options)
        else:
            result = repair_dropouts(clip, frames=listed, **options)
        review = Review(Tape, result, clip, {"frames": listed, "marks": marks}, noted)
    left_out = write_frame_for_frame(review, source, target, arguments.order)
    facts = review.subject.facts
    errors = {n: round(error, 2) for n, (_, _, error, *_) in enumerate(facts) if error}
    kinds, counts = {n: facts[n][3] for n in errors}, noted[0] if noted else None
    write_lists(lists, errors, kinds, counts, or_print=not (target and target.is_stream))
    say(f"{sum(top + bottom for top, bottom, *_ in facts)} damaged fields in {len(errors)} of {len(facts)} frames")
    for kind in Kind:
        if frames := [n for n in errors if kind.label in facts[n][3].split(", ")]:
            say(f"  {kind.label}: {ranges(frames)}")
    if frames := [n for n in errors if facts[n][4]]:
        say(f"  only partly mended, because no frame nearby shows the lost picture: {ranges(frames)}")
    say_left_out(left_out)
    write_review(review, arguments)
