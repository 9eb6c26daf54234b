"""`vsfieldtools dropouts`."""

import argparse
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.cli.console import CommandError, ranges, say
from vsfieldtools.cli.lists import add_lists, named_lists, write_lists
from vsfieldtools.cli.options import add_exclude, add_output, checked_target
from vsfieldtools.cli.output import deliver, read_through
from vsfieldtools.cli.source import open_source
from vsfieldtools.dropouts.filters import find_dropouts, repair_dropouts


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a video file, or a .vpy script")
    add_output(parser)
    add_lists(parser)
    add("--sensitivity", type=float, default=1.0, metavar="X", help="higher finds fainter damage (default: 1)")
    add_exclude(parser, " (default: the head-switching rows and the side borders)")
    add("--frames", type=Path, metavar="FILE", help="mend only the frames in this list")
    add("--show", action="store_true", help="outline the damage in OUTPUT, and do not mend it")


def run(arguments: argparse.Namespace) -> None:
    lists = named_lists(arguments)
    target = checked_target(arguments, lists.values(), [arguments.frames])
    if (arguments.frames or arguments.show) and not target:
        raise CommandError("--frames and --show change the video, and need -o")
    if arguments.frames and arguments.show:
        raise CommandError("--show mends nothing, so --frames does not apply")
    source = open_source(arguments.input)
    source.report_damage()
    clip = source.clip
    if clip.format.color_family == vs.RGB:
        say("note: the picture is converted from RGB to YUV 4:4:4")
        clip = clip.resize.Point(format=clip.format.replace(color_family=vs.YUV).id, matrix=vs.MATRIX_ST170_M)
    options = {"sensitivity": arguments.sensitivity, "exclude": arguments.exclude}
    if target and not arguments.show:
        result = repair_dropouts(clip, frames=arguments.frames, **options)
    else:
        result = find_dropouts(clip, show=arguments.show, **options)
    errors: dict[int, float] = {}
    fields: dict[int, int] = {}

    def watch(_: int, frame: vs.VideoFrame) -> None:
        props: Any = frame.props
        if props["DropoutError"]:
            errors[props["SourceFrame"]] = round(props["DropoutError"], 2)
            fields[props["SourceFrame"]] = props["DropoutTop"] + props["DropoutBottom"]

    # Frames are listed by the source's numbers, which differ from the output's where pictures are missing.
    numbered = result.std.FrameEval(lambda n: result.std.SetFrameProps(SourceFrame=n))
    if target:
        deliver(source.with_gaps_filled(numbered), source, target, watch)
    else:
        read_through(numbered, source, watch)
    write_lists(lists, errors, or_print=not (target and target.is_stream))
    where = f": {ranges(errors)}" if errors else ""
    say(f"{sum(fields.values())} damaged fields in {len(errors)} of {clip.num_frames} frames{where}")
