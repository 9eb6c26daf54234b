"""`vsfieldtools deblend`."""

import argparse
from collections import Counter

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.frame_for_frame import say_left_out
from vsfieldtools.cli.input_options import add_input, open_input
from vsfieldtools.cli.options import FIELD_ORDERS, add_exclude, add_field_order, add_output, add_rate, checked_target
from vsfieldtools.cli.review_options import add_review, check_review, write_review
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.console import say
from vsfieldtools.media.output.deliver import deliver
from vsfieldtools.review.blends import Blends
from vsfieldtools.review.report import Review
from vsfieldtools.telecine.deblend import deblend


def configure(parser: argparse.ArgumentParser) -> None:
    add_input(parser)
    add_output(parser)
    add_review(parser)
    add_rate(parser, "auto")
    add_field_order(parser)
    add_exclude(parser)
    parser.add_argument("--show", action="store_true", help="write on each frame how it was made")


def run(arguments: argparse.Namespace) -> None:
    if not (arguments.output or arguments.report or arguments.scenes):
        raise CommandError("say what to write: -o for the film, or --report for a review")
    target = checked_target(arguments, [arguments.report, arguments.scenes], [])
    source = open_input(arguments)
    source.require_rate()
    check_review(arguments, source.clip)
    order, rate = FIELD_ORDERS[arguments.order], arguments.rate or "auto"
    film = source.with_gaps_filled(
        deblend(source.clip, rate, order=order, exclude=arguments.exclude, show=arguments.show)
    )
    review = Review(Blends, film, source.clip, {})
    left_out = deliver(film, source, target, review.watch)
    reasons = Counter(reason for _, reason, *_ in review.subject.facts)
    say(
        f"{source.clip.num_frames} frames at {float(source.clip.fps):.3f} fps became {film.num_frames} at "
        f"{float(film.fps):.3f}: {', '.join(f'{count} {reason}' for reason, count in reasons.most_common())}"
    )
    if doubtful := sorted(review.subject.doubtful()):
        say(f"  {len(doubtful)} doubtful, where a ghost may remain: {ranges(doubtful)}")
    say_left_out(left_out)
    write_review(review, arguments)
