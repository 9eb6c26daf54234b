"""`vsfieldtools ivtc`."""

import argparse
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.cli.console import ranges, say
from vsfieldtools.cli.options import add_exclude, add_output
from vsfieldtools.cli.output import Target, deliver
from vsfieldtools.cli.source import open_source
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
    "override": "as the override file says",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a video file, or a .vpy script")
    add_output(parser, required=True)
    add("--order", choices=_ORDERS, default="auto", metavar="{auto,tff,bff}", help="field order (default: auto)")
    add("--cycle", type=int, metavar="N", help="drop frames in cycles of N; 1 drops none (default: by frame rate)")
    add("--cycle-r", type=int, metavar="N", help="frames to drop in each cycle (default: 1)")
    add_exclude(parser)
    add("--no-orphans", action="store_true", help="repeat a neighbour for a picture that has only one field")
    add("--no-hardsubs", action="store_true", help="give captions that were added after telecine no special care")
    add("--ovr", type=Path, metavar="FILE", help="a TFM override file")
    add("--decimate-ovr", type=Path, metavar="FILE", help="a TDecimate override file")
    add("--show", action="store_true", help="print the decision on each frame")


def restore(path: Path, target: Target, **options: Any) -> tuple[vs.VideoNode, vs.VideoNode]:
    """Write the film that a file holds and sum up what was done. Returns the video and the film."""
    began = time.monotonic()
    for read in (path, options.get("ovr"), options.get("decimate_ovr")):
        target.check(read or path)
    source = open_source(path)
    source.report_damage()
    film = source.with_gaps_filled(ivtc(source.clip, **options))
    by_reason = defaultdict(list)
    deliver(film, source, target, lambda n, frame: by_reason[frame.props["IVTCReason"]].append(n))
    say(
        f"{source.clip.num_frames} frames at {float(source.clip.fps):.3f} fps became "
        f"{film.num_frames} at {float(film.fps):.3f} in {time.monotonic() - began:.1f} s; "
        f"{len(by_reason['matched'])} matched"
    )
    for reason, meaning in _LISTED.items():
        if frames := by_reason[reason]:
            say(f"  {len(frames)} {meaning}: {ranges(frames)}")
    return source.clip, film


def run(arguments: argparse.Namespace) -> None:
    restore(
        arguments.input,
        Target(arguments.output, arguments.force, arguments.encoder_arguments),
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
