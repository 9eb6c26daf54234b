"""The node that makes frames from picks."""

from collections.abc import Callable, Sequence
from typing import Any

import vapoursynth as vs

from vsfieldtools.host.graph import timing
from vsfieldtools.host.regions import Box
from vsfieldtools.telecine.analysis import table_row
from vsfieldtools.telecine.builder import Builder
from vsfieldtools.telecine.combing import UNMEASURED
from vsfieldtools.telecine.fields import parity
from vsfieldtools.telecine.grid import PACKED, unpacked
from vsfieldtools.telecine.layout import Layout
from vsfieldtools.telecine.matching import B, C, P
from vsfieldtools.telecine.patterns import KIND_NAMES, tracks
from vsfieldtools.telecine.plan import Pick, Reason

# What IVTCReason says, and what that means.
REASONS = {
    Reason.MATCHED: ("matched", "both fields of one picture"),
    Reason.LONE: ("lone field", "no neighbour weaves with this field"),
    Reason.VIDEO: ("video", "every field is a new picture"),
    Reason.REPEATED: ("repeated", "shown again to keep sync"),
    Reason.AFTER_LOSS: ("after a loss", "the picture before was left out to keep sync"),
    Reason.FADE: ("fade", "the levels change with every field"),
    Reason.OVERRIDE: ("override", "as the override file says"),
    Reason.ORPHAN: ("orphan", "a picture that exists in one field only"),
    Reason.CAPTION: ("caption", "woven, and mended where an overlay tore it"),
}
TFM_PP = 7  # TFM's nearest equivalent of what is done to a frame with no match.
TFM_CONSTANTS = {"_FieldBased": 0, "TFMMics": [UNMEASURED] * 5, "TFMPP": TFM_PP, "TFMD2VFilm": 0}


def picture(builder: Builder, pick: Pick, origin: int, torn: Sequence[Box]) -> vs.VideoNode:
    """The frame that a pick stands for. `origin` is the first field of its block."""
    first, second = origin + pick.first, origin + pick.second
    if torn:
        return builder.mended(second, pick.order, torn)
    if first != second:
        return builder.woven(first, second, pick.order, even=bool(pick.even_levels))
    # The offset of a neighbour's later field is 0 if there is no whole picture on that side.
    beside = [builder.woven(first + k - 1, first + k, pick.order) for k in (pick.before, pick.after) if k]
    return builder.rebuilt(first, pick.order, beside) if beside else builder.deinterlaced(first, pick.order)


def render(
    builder: Builder, tables: vs.VideoNode, layout: Layout, substitute: Callable[[int], vs.VideoNode] | None
) -> vs.VideoNode:
    """The film. `substitute` gives the frame for a field that has no match."""
    source = builder.source
    template, durations = timing(source, layout.length, source.fps * layout.kept)
    labels = [(KIND_NAMES[track.kind], track.name) for track in tracks(layout.kept)]
    constant = TFM_CONSTANTS | durations
    slots, block = layout.slots, layout.block

    def choose(n: int, f: vs.VideoFrame) -> vs.VideoNode:
        row = table_row(f, n)
        pick, torn = Pick(*row[PACKED:]), unpacked(row)
        origin = 2 * block * (n // slots)
        first, second = origin + pick.first, origin + pick.second
        lone, top = first == second, 1 - parity(first, pick.order)
        if lone and substitute:
            frame = substitute(first).std.CopyFrameProps(source[first >> 1])
        else:
            frame = picture(builder, pick, origin, torn)
        return frame.std.SetFrameProps(
            IVTCFields=[first, second],
            IVTCKind=labels[pick.track][0],
            IVTCPattern=labels[pick.track][1],
            IVTCReason=REASONS[Reason(pick.reason)][0],
            IVTCConfidence=pick.confidence / 1000,
            OrphanField=top if pick.reason == Reason.ORPHAN else -1,
            HardsubFixed=int(bool(torn)),
            TFMMatch=C if first >> 1 == second >> 1 else P if top != pick.order else B,
            TFMField=top if lone else pick.order,
            _Combed=int(lone),
            **constant,
        )

    return template.std.FrameEval(choose, prop_src=tables)


def describe(n: int, frame: vs.VideoFrame) -> str:
    """The text that `show` prints."""
    props: Any = frame.props
    first, second = props["IVTCFields"]
    made = f"field {first} deinterlaced" if first == second else f"fields {first} and {second} woven"
    return (
        f"ivtc frame {n}: {made} (source frame {second // 2})\n"
        f"{props['IVTCKind']}, pattern {props['IVTCPattern']}, confidence {props['IVTCConfidence']:.2f}\n"
        f"{props['IVTCReason']}: {dict(REASONS.values())[props['IVTCReason']]}"
    )
