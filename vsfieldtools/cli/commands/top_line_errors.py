"""`vsfieldtools top-line-errors`, which takes that program's command lines."""

import argparse
import os
import re
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError
from vsfieldtools.cli.list_options import add_lists, named_lists, write_lists
from vsfieldtools.cli.options import checked_target
from vsfieldtools.dropouts.line_errors import FUNCTIONS, line_errors, readable, row_values
from vsfieldtools.formats.files import draft_of
from vsfieldtools.host.console import say
from vsfieldtools.media.input.opening import open_source
from vsfieldtools.media.output.deliver import deliver

# The rule's settings: their types, defaults and meanings.
_SETTINGS = {
    "frame_threshold": (float, 137.0, "list the frames whose error is at least this"),
    "filter_kernel_size": (int, 15, "the odd number of pixels over which each row is smoothed"),
    "min_dropout_intensity": (float, 190, "a row is a dropout if a smoothed pixel reaches this level"),
    "min_change_intensity": (float, 150, "a row has changed if a smoothed pixel reaches this level"),
    "max_changed_rows": (int, 20, "skip a frame that has more changed rows than this"),
    "top_n": (int, 1, "the error is the mean of this many dropout rows"),
}
_RANGE = re.compile(r"([0-9]+)(?:,([0-9]+))?")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, nargs="?", metavar="DIFF", help="a lossless difference video, or a .vpy script")
    what = "score each frame by its dropout rows, or by the mean of the whole frame"
    add("--frame-error-function", required=True, choices=FUNCTIONS, help=what)
    for name, (kind, default, meaning) in _SETTINGS.items():
        add(
            f"--{name.replace('_', '-')}",
            type=kind,
            default=default,
            metavar="N",
            help=f"{meaning} (default: {default})",
        )
    add(
        "--exclude-frames",
        nargs="+",
        action="extend",
        default=[],
        metavar="N",
        help="skip frame N, or the frames from START up to but not including END, given as START,END",
    )
    add("--num-frames", type=int, metavar="N", help="stop after this many frames")
    add("--debug-frame", type=int, metavar="N", help="print each row's values in this frame")
    add_lists(parser)
    parser.set_defaults(output=None, to_folder=False, retime=None, force=True)


def _excluded(words: list[str]) -> list[range]:
    spans = []
    for word in words:
        if not (found := _RANGE.fullmatch(word)) or int(found[2] or found[1]) < int(found[1]):
            raise CommandError(f"--exclude-frames takes a frame, or START,END in that order, not {word!r}")
        spans.append(range(int(found[1]), int(found[2] or int(found[1]) + 1)))
    return spans


def run(arguments: argparse.Namespace) -> None:
    if arguments.input is None:  # It came straight after the frames to exclude.
        names = [word for word in arguments.exclude_frames if not _RANGE.fullmatch(word)]
        if not names:
            raise CommandError("name the difference video to read")
        arguments.exclude_frames.remove(names[-1])
        arguments.input = Path(names[-1])
    lists, excluded = named_lists(arguments), _excluded(arguments.exclude_frames)
    # The original overwrites its lists, which people edit. So does this, but it keeps a copy.
    copies = {path: path.with_name(f"{path.name}.bak") for path in lists.values() if os.path.isfile(path)}
    checked_target(arguments, [*lists.values(), *copies.values()], [])
    if arguments.num_frames is not None and arguments.num_frames < 1:
        raise CommandError(f"--num-frames must be at least 1, not {arguments.num_frames}")
    source = open_source(arguments.input, rgb=True)
    diff = source.clip[: arguments.num_frames]
    scored = line_errors(diff, arguments.frame_error_function, **{name: getattr(arguments, name) for name in _SETTINGS})
    if (number := arguments.debug_frame) is not None:
        if not 0 <= number < diff.num_frames:
            raise CommandError(f"--debug-frame must be from 0 to {diff.num_frames - 1}, not {number}")
        means, peaks = row_values(readable(diff).get_frame(number), arguments.filter_kernel_size)
        print(f"Frame {number}: row, mean, greatest smoothed pixel")
        for row in (-means).argsort(kind="stable"):
            print(f"{row} {means[row]:.3f} {peaks[row]:.3f}")
    errors: dict[int, float] = {}

    def watch(n: int, frame: vs.VideoFrame) -> None:
        props: Any = frame.props
        if props["DropoutListed"] and not any(n in span for span in excluded):
            errors[n] = props["DropoutError"]

    deliver(scored, source, None, watch)
    for path, copy in copies.items():
        with draft_of(copy) as draft:
            draft.write_bytes(path.read_bytes())
    write_lists(lists, errors, or_print=True)
    say(f"{len(errors)} of {diff.num_frames} frames listed")
