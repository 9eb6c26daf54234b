"""The node that makes frames from picks."""

import functools
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import vapoursynth as vs

from vsfieldtools.host.graph import KEPT_CLIPS, stepped, timing, uncached
from vsfieldtools.host.tables import by_row, noted
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.cadence.patterns import KIND_NAMES, tracks
from vsfieldtools.telecine.decide.cadence.sections import MOVED
from vsfieldtools.telecine.decide.output_frames import Mend, Pick
from vsfieldtools.telecine.decide.picture_costs import Reason
from vsfieldtools.telecine.decide.tfm.modes import B, C, P
from vsfieldtools.telecine.measure.comb_count import UNMEASURED
from vsfieldtools.telecine.measure.grid import PACKED, unpacked
from vsfieldtools.telecine.render.builder import Builder
from vsfieldtools.telecine.render.fields import parity

# What IVTCReason says, and what that means.
REASONS = {
    Reason.MATCHED: ("matched", "both fields of one picture"),
    Reason.LONE: ("lone field", "no neighbour weaves with this field"),
    Reason.VIDEO: ("video", "every field is a new picture"),
    Reason.REPEATED: ("repeated", "shown again to keep sync"),
    Reason.AFTER_LOSS: ("after a loss", "the picture before was left out to keep sync"),
    Reason.FADE: ("fade", "woven and evened, since the levels change with every field"),
    Reason.DISSOLVE: ("dissolve", "woven and evened, since the mix changes with every field"),
    Reason.OVERRIDE: ("override", "as the override file says"),
    Reason.ORPHAN: ("orphan", "a picture that exists in one field only"),
    Reason.CAPTION: ("caption", "woven, and mended where an overlay tore it"),
    Reason.PARTLY_COMBED: ("partly combed", "woven, and mended where a part of the picture has another cadence"),
}
MENDS = {Mend.NONE: "none", Mend.BETTER_COPY: "better copy", Mend.CHROMA_GHOST: "chroma ghost"}  # For IVTCMend.
WRONG_RATE = (
    "the clip is labelled about 60 fps but is interlaced SD, so its rate is likely 29.97 and half the film will be "
    "lost; open it with ft.source"
)
PLAINLY_INTERLACED = 8  # Pictures.
TFM_PP = 7  # TFM's nearest equivalent of what is done to a frame with no match.
TFM_CONSTANTS = {"_FieldBased": 0, "TFMMics": [UNMEASURED] * 5, "TFMPP": TFM_PP, "TFMD2VFilm": 0}
OWN = ["IVTCFields", "IVTCConfidence"]  # The properties that differ from frame to frame.


def wrong_flag(order: int) -> str:
    flagged, found = ("bottom", "top") if order else ("top", "bottom")
    return f"frames flagged {flagged} field first plainly have the {found} field first, and are taken so"


def picture(builder: Builder, pick: Pick, origin: int, torn: Sequence[Box]) -> vs.VideoNode:
    """The frame that a pick stands for. `origin` is the first field of its block."""
    first, second = origin + pick.first, origin + pick.second
    if pick.chroma_lag:
        luma, last = pick._replace(chroma_lag=0), 2 * builder.source.num_frames - 1
        # At the clip's ends only one of the two fields may exist.
        fields = [min(max(field + pick.chroma_lag, 0), last) for field in (first, second)]
        chroma = luma._replace(first=fields[0], second=fields[1], before=0, after=0, partly_combed=False)
        planes = [
            picture(builder, luma, origin, torn),
            picture(builder, chroma, 0, torn if fields[0] < fields[1] else ()),
        ]
        return vs.core.std.ShufflePlanes(planes, [0, 1, 2], vs.YUV)
    if pick.mend == Mend.CHROMA_GHOST:
        planes = [picture(builder, pick._replace(mend=Mend.NONE), origin, torn), builder.between_mixtures(second >> 1)]
        return vs.core.std.ShufflePlanes(planes, [0, 1, 2], vs.YUV)
    if pick.partly_combed:
        return builder.partly_mended(second, pick.order, torn)
    if torn:
        return builder.mended(second, pick.order, torn)
    if first != second:
        return builder.evened(second, pick.order) if pick.even_levels else builder.woven(first, second, pick.order)
    # The offset of a neighbour's later field is 0 if there is no whole picture on that side.
    beside = [builder.woven(first + k - 1, first + k, pick.order) for k in (pick.before, pick.after) if k]
    return builder.rebuilt(first, pick.order, beside) if beside else builder.deinterlaced(first, pick.order)


class _Label(NamedTuple):
    """The properties that many frames have in common."""

    IVTCKind: str
    IVTCPattern: str
    IVTCReason: str
    IVTCMend: str
    OrphanField: int
    HardsubFixed: int
    IVTCWoven: int
    TFMMatch: int
    TFMField: int


def _labelled(clip: vs.VideoNode, label: _Label, combed: bool, durations: dict[str, int]) -> vs.VideoNode:
    return clip.std.SetFrameProps(**label._asdict(), _Combed=int(combed), **TFM_CONSTANTS, **durations)


def _alike(builder: Builder, later: int, order: int, label: _Label, *durations: tuple[str, int]) -> vs.VideoNode:
    """A clip whose frame n begins at field 2n + `later`, and is woven or deinterlaced as the label says."""
    clip = builder.weaves(later + 1, order) if label.IVTCWoven else builder.all_deinterlaced(later, order)
    return uncached(_labelled(clip, label, not label.IVTCWoven, dict(durations)))


def _is_plain(pick: Pick, torn: Sequence[Box]) -> bool:
    changed = torn or pick.even_levels or pick.chroma_lag or pick.mend == Mend.CHROMA_GHOST
    return pick.second == pick.first + 1 and not changed


def is_woven(pick: Pick, torn: Sequence[Box]) -> bool:
    """Whether the frame is two fields as they are, however far apart."""
    return pick.first != pick.second and _is_plain(pick._replace(second=pick.first + 1), torn)


def _own_values(row: list[int], origin: int) -> tuple[list[int], float]:
    pick = Pick(*row[PACKED:])
    return [origin + pick.first, origin + pick.second], pick.confidence / 1000


@dataclass
class Renderer:
    builder: Builder
    layout: Layout
    substitute: Callable[[int, bool], vs.VideoNode] | None  # See `ivtc._substitute`.
    doubt_rate: bool = False  # Whether interlaced content would show the source's rate to be wrong.

    def __post_init__(self) -> None:
        self._patterns = [track.name for track in tracks(self.layout.pattern)]
        self._warned: dict[str, object] = {}
        self._interlaced: set[int] = set()
        # Passing a property costs microseconds, so most frames are cut from a few clips that have most of theirs.
        self._alike = functools.lru_cache(KEPT_CLIPS)(functools.partial(_alike, self.builder))

    def _is_ordinary(self, pick: Pick, torn: Sequence[Box]) -> bool:
        """Whether it is a plain weave, or a field for the built-in deinterlacer alone."""
        if pick.first != pick.second:
            return _is_plain(pick, torn)
        others = self.substitute or self.builder.interpolations
        return not (others or torn or pick.before or pick.after or pick.chroma_lag or pick.partly_combed)

    def _warn_of(self, pick: Pick) -> None:
        """Once for each thing that the pick shows to be wrong with the source's labels."""
        problems = [wrong_flag(pick.order)] if pick.overruled else []
        if self.doubt_rate and pick.start & 1 and pick.motion == MOVED:  # A picture begins inside a frame.
            self._interlaced.add(pick.start)
            if len(self._interlaced) >= PLAINLY_INTERLACED:
                problems.append(WRONG_RATE)
        for problem in problems:
            if self._warned.setdefault(problem, first := object()) is first:  # Threads may get here at once.
                warnings.warn(f"ivtc: {problem}", stacklevel=1)

    def _label(self, pick: Pick, torn: Sequence[Box]) -> _Label:
        self._warn_of(pick)
        top = 1 - parity(pick.first, pick.order)
        return _Label(
            IVTCKind=KIND_NAMES[pick.kind],
            IVTCPattern=self._patterns[pick.track],
            IVTCReason=REASONS[Reason(pick.reason)][0],
            IVTCMend=MENDS[Mend(pick.mend)],
            OrphanField=top if pick.reason == Reason.ORPHAN else -1,
            HardsubFixed=int(bool(torn) and not pick.partly_combed),
            IVTCWoven=int(is_woven(pick, torn)),
            TFMMatch=C if pick.first >> 1 == pick.second >> 1 else P if top != pick.order else B,
            TFMField=top if pick.first == pick.second else pick.order,
        )

    def _frame(self, pick: Pick, torn: Sequence[Box], origin: int, durations: dict[str, int]) -> vs.VideoNode:
        """With all properties but its own."""
        first, lone, label = origin + pick.first, pick.first == pick.second, self._label(pick, torn)
        if self._is_ordinary(pick, torn):
            return self._alike(first & 1, pick.order, label, *durations.items())[first >> 1]
        if lone and self.substitute:
            frame = self.substitute(first, bool(pick.overruled)).std.CopyFrameProps(self.builder.source[first >> 1])
        else:
            frame = picture(self.builder, pick, origin, torn)
        return _labelled(frame, label, lone, durations)

    def constant(self, tables: vs.VideoNode) -> vs.VideoNode:
        source, layout = self.builder.source, self.layout
        template, durations = timing(source, layout.length, source.fps * layout.share)
        slots, block = layout.slots, layout.block

        @functools.lru_cache(KEPT_CLIPS)
        def in_step(later: int, order: int, label: _Label, offset: int) -> vs.VideoNode:
            alike = self._alike(later, order, label, *durations.items())
            return stepped(alike, 1 / layout.kept, [offset], layout.length)[0]

        def choose(n: int, row: list[int]) -> vs.VideoNode:
            pick, torn = Pick(*row[PACKED:]), unpacked(row)
            if not self._is_ordinary(pick, torn):
                return self._frame(pick, torn, n // slots * 2 * block, durations)
            offset = (pick.first >> 1) - n % slots * block // slots
            return in_step(pick.first & 1, pick.order, self._label(pick, torn), offset)

        film = by_row(template, tables, choose)
        return noted(film, tables, OWN, lambda n, row: _own_values(row, n // slots * 2 * block))

    def variable(self, rows: Array, lengths: Sequence[Fraction]) -> vs.VideoNode:
        """`lengths` are in fields."""
        source = self.builder.source
        rate = 2 * source.fps

        def choose(n: int) -> vs.VideoNode:
            row, seconds = rows[n].tolist(), lengths[n] / rate
            durations = {"_DurationNum": seconds.numerator, "_DurationDen": seconds.denominator}
            frame = self._frame(Pick(*row[PACKED:]), unpacked(row), 0, durations)
            return frame.std.SetFrameProps(**dict(zip(OWN, _own_values(row, 0), strict=True)))

        return timing(source, len(rows), Fraction(0))[0].std.FrameEval(choose)


def without_spare_slots(film: vs.VideoNode, layout: Layout) -> vs.VideoNode:
    return film.std.DeleteFrames(spare) if (spare := layout.spare_slots) else film


def describe(n: int, frame: vs.VideoFrame) -> str:
    """The text that `show` prints."""
    props: Any = frame.props
    first, second = props["IVTCFields"]
    made = f"field {first} deinterlaced" if first == second else f"fields {first} and {second} woven"
    mend = "" if props["IVTCMend"] == MENDS[Mend.NONE] else f" ({props['IVTCMend']})"
    return (
        f"ivtc frame {n}: {made} (source frame {second // 2})\n"
        f"{props['IVTCKind']}, pattern {props['IVTCPattern']}, confidence {props['IVTCConfidence']:.2f}\n"
        f"{props['IVTCReason']}: {dict(REASONS.values())[props['IVTCReason']]}{mend}"
    )
