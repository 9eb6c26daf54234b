"""The node that makes `ivtc`'s frames from its picks."""

import math
from collections.abc import Sequence
from typing import Any

import vapoursynth as vs

from vsfieldtools.host.graph import in_lanes, stepped, timing
from vsfieldtools.host.regions import Box
from vsfieldtools.telecine.analysis import Analysis, table_row
from vsfieldtools.telecine.combing import UNMEASURED
from vsfieldtools.telecine.fields import deinterlace, even_levels, parity, weave
from vsfieldtools.telecine.layout import Layout
from vsfieldtools.telecine.matching import B, C, P
from vsfieldtools.telecine.patterns import KIND_NAMES, tracks
from vsfieldtools.telecine.plan import Pick, Reason

REASONS = {
    Reason.MATCHED: "matched",
    Reason.LONE: "lone field",
    Reason.VIDEO: "video",
    Reason.REPEATED: "repeated",
    Reason.AFTER_LOSS: "after a loss",
    Reason.FADE: "fade",
    Reason.OVERRIDE: "override",
}
_EXPLANATIONS = {
    "matched": "both fields of one picture",
    "lone field": "no neighbour weaves with this field",
    "video": "every field is a new picture",
    "repeated": "shown again to keep sync",
    "after a loss": "the picture before was left out to keep sync",
    "fade": "the levels change with every field",
    "override": "as the override file says",
}
TFM_PP = 7  # TFM's nearest equivalent of what is done to a frame with no match.


def render(analysis: Analysis, layout: Layout, boxes: Sequence[Box], *, interpolate: bool, spare: int) -> vs.VideoNode:
    """The film. Without `interpolate`, a frame with no match is left as its source frame.

    Overrides may move a picture by `spare` source frames more than sync allows.
    """
    source, kept = analysis.source, layout.kept
    template, durations = timing(source, layout.length, source.fps * kept)
    # A picture is within one output frame of its slot; a weave or an interpolation reaches two frames more.
    offsets = range(-math.ceil(1 / kept / 2) - 2 - spare, math.ceil(3 / kept / 2) + 3 + spare)
    labels = [(KIND_NAMES[track.kind], track.name) for track in tracks(kept)]
    slots, block = layout.slots, layout.block
    constant: dict[str, Any] = {"_FieldBased": 0, "TFMMics": [UNMEASURED] * 5, "TFMPP": TFM_PP, "TFMD2VFilm": 0}
    constant |= durations

    def make(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        pick = Pick(*table_row(frames[0], n))
        origin = 2 * block * (n // slots)
        first, second = origin + pick.first, origin + pick.second
        base = n * kept.denominator // kept.numerator + offsets[0] - 1

        def frame_at(number: int) -> vs.VideoFrame:
            return frames[number - base]

        lone, across = first == second, first >> 1 != second >> 1
        if lone and interpolate:
            frame = deinterlace(frame_at, first, pick.order, source)
        elif across:
            frame = weave(frame_at(second >> 1), frame_at(first >> 1), parity(first, pick.order))
        else:
            frame = frame_at(second >> 1).copy()
        if pick.even_levels and not lone:
            even_levels(frame, parity(first, pick.order), source, boxes)
        props = frame.props
        props.update(constant)
        props["IVTCFields"] = [first, second]
        props["IVTCKind"], props["IVTCPattern"] = labels[pick.track]
        props["IVTCReason"] = REASONS[Reason(pick.reason)]
        props["IVTCConfidence"] = pick.confidence / 1000
        props["TFMMatch"] = C if not across else P if parity(first, pick.order) == pick.order else B
        props["TFMField"] = 1 - parity(first, pick.order) if lone else pick.order
        props["_Combed"] = int(lone)
        return frame

    return in_lanes(template, [analysis.tables, *stepped(source, 1 / kept, offsets, layout.length)], make)


def substitute(film: vs.VideoNode, deinterlaced: vs.VideoNode, layout: Layout) -> vs.VideoNode:
    """Take the pixels of each frame that has no match from another clip, which is asked for nothing else."""
    fields_a_frame = 2 * layout.frames // deinterlaced.num_frames

    def choose(n: int, f: vs.VideoFrame) -> vs.VideoNode:
        props: Any = f.props
        if not props["_Combed"]:
            return film
        return deinterlaced[props["IVTCFields"][0] // fields_a_frame].std.CopyFrameProps(film[n])

    return film.std.FrameEval(choose, prop_src=film)


def describe(n: int, frame: vs.VideoFrame) -> str:
    """The text that `show` prints."""
    props: Any = frame.props
    first, second = props["IVTCFields"]
    made = f"field {first} deinterlaced" if first == second else f"fields {first} and {second} woven"
    return (
        f"ivtc frame {n}: {made} (source frame {second // 2})\n"
        f"{props['IVTCKind']}, pattern {props['IVTCPattern']}, confidence {props['IVTCConfidence']:.2f}\n"
        f"{props['IVTCReason']}: {_EXPLANATIONS[props['IVTCReason']]}"
    )
