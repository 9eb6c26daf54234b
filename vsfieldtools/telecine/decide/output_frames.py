"""Deciding which fields make each output frame of one block.

A block's pictures run from the one that covers its *anchor*, a fixed field near its start, up to the
one that covers the next block's anchor. Both neighbours see the same evidence round an anchor, so
they agree on where to hand over.
"""

import itertools
import math
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.cadence import sections
from vsfieldtools.telecine.decide.cadence.patterns import FILM, VIDEO, tracks
from vsfieldtools.telecine.decide.cadence.solver import Cadence
from vsfieldtools.telecine.decide.evidence.costs import (
    DIFFERENT,
    SAME,
    SURE_CUT,
    Evidence,
    cost,
    ramp,
)
from vsfieldtools.telecine.decide.overrides import Overrides, Picture
from vsfieldtools.telecine.decide.picture_costs import Loss, Reason, candidates, lone_reasons
from vsfieldtools.telecine.decide.schedule import schedule

# Two fields of one frame were coded together, so they win unless another pair costs this much less.
SAME_FRAME = 1.0
# The margin at which confidence reaches 63%: that of one faint sign.
MARGIN_SCALE = 4.0
FORCED_CONFIDENCE = 0.25  # The most that a frame gets when it is not the plain next picture, woven.


DOUBTFUL = (Reason.LONE, Reason.ORPHAN, Reason.REPEATED, Reason.AFTER_LOSS)


class Mend(IntEnum):
    """What is done for a picture that is matched all the same."""

    NONE = 0
    BETTER_COPY = 1
    CHROMA_GHOST = 2


class Pick(NamedTuple):
    """One output frame. Field numbers count from the start of the block."""

    first: int
    second: int  # The same as `first` for a lone field.
    order: int
    track: int
    reason: int
    confidence: int  # In thousandths.
    kind: int  # Of its section.
    motion: int  # See `sections`.
    start: int  # The fields that show its picture.
    stop: int
    before: int = 0  # See `reference_frames`.
    after: int = 0
    chroma_lag: int = 0  # Its chroma comes from this many fields later.
    overruled: int = 0  # Whether `order` is not what the frame's flag says.
    partly_combed: int = 0  # Whether more than a caption is to be mended.
    even_levels: int = 0  # Whether its first field is brought to the second one's place in a fade or a dissolve.
    guessed: int = 0  # See `Cadence`.
    mend: int = 0  # See `Mend`.


def because(pick: Pick, reason: Reason) -> Pick:
    """With the reason for a mend, unless it has a graver one, such as being repeated."""
    return pick._replace(reason=reason) if pick.reason in (Reason.MATCHED, Reason.CAPTION) else pick


def best_pair(evidence: Evidence, start: int, stop: int, near: float) -> int:
    """The later field of the best weave in a run, among those within two fields of the nearest to `near`."""
    nearest = min(max(round(near), start + 1), stop - 1)
    fields = range(max(start + 1, nearest - 2), min(stop, nearest + 3))

    def rank(field: int) -> tuple[bool, bool, float]:
        doubled, torn = bool(field & 1 and evidence.doubled[field]), bool(evidence.any_torn[field])
        return torn, doubled, evidence.combing[field] - SAME_FRAME * (field & 1)

    return min(fields, key=rank) if len(fields) > 1 else nearest


def reference_frames(evidence: Evidence, cadence: Cadence, field: int) -> tuple[int, int]:
    """The later fields of the whole pictures before and after a lone field, counted from it; 0 for none in its shot."""
    before = field >= 2 and not cadence.starts[field - 1] and evidence.cut[field] < 1
    after = field + 2 < cadence.starts.size and not cadence.starts[field + 2] and evidence.cut[field + 1] < 1
    return -int(before), 2 * int(after)


def _confidence(evidence: Evidence, cadence: Cadence, edges: Array) -> Array:
    """By field, how sure its run is."""
    # Doubt about where a picture ends does not matter when the next one looks the same.
    margins = cadence.margins + MARGIN_SCALE * 2 * (1 - ramp(evidence.join, SAME, DIFFERENT)) * cadence.starts
    return np.repeat(1 - np.exp(-np.minimum.reduceat(margins, edges[:-1]) / MARGIN_SCALE), np.diff(edges))


def _own_pictures(layout: Layout, block: int, edges: Array) -> tuple[int, int, float]:
    """The block's first picture, the one after its last, and its anchor."""
    first = layout.origin(block) + math.ceil(float(2 / layout.share) / 2) - 1
    anchor, next_anchor = (first + 2 * k * layout.block + layout.lead(block + k) for k in (0, 1))
    low, high = np.searchsorted(edges, [anchor, next_anchor], "right") - 1
    low = min(low, edges.size - 2) if block else 0
    return low, edges.size - 1 if block == layout.blocks - 1 else max(min(high, edges.size - 1), low + 1), anchor


def _scheduled(pictures: Sequence[Picture], anchor: float, period: float, slots: int) -> list[int]:
    """The picture for each output frame. They lie a `period` of fields apart."""
    middle, leeway, skip, show, again = np.array(
        [(p.middle, max(p.leeway, (p.stop - p.start) / period / 2), p.skip, p.show, p.again) for p in pictures]
    ).T.copy()
    chosen: list[int] = schedule((middle - anchor - 0.5) / period, leeway, skip, show, again, slots).tolist()
    return chosen


def _worth_a_frame(picture: Picture, reasons: Array, held: Array) -> bool:
    spare = reasons[picture.start] == Reason.LONE and (held[picture.start] or held[picture.stop]) and not picture.pair
    return picture.show < Loss.UNWANTED and not spare


def _sections(evidence: Evidence, edges: Array, solved: Array, guessed: Array) -> tuple[list[int], list[int]]:
    """By field: the kind of its section, and how its picture follows the one before."""
    starts, lengths = edges[:-1], np.diff(edges)
    signs = [evidence.cut[starts] > SURE_CUT, evidence.held[starts]]
    motion = np.select(signs, [sections.CUT, sections.HELD], sections.MOVED)
    kinds = sections.kinds(starts, motion, solved[starts], guessed[starts])
    return kinds.repeat(lengths).tolist(), motion.repeat(lengths).tolist()


def _fields_of(evidence: Evidence, picture: Picture, near: float) -> tuple[int, int]:
    if picture.pair:
        return picture.pair
    if picture.stop - picture.start == 1:
        return picture.start, picture.start
    later = best_pair(evidence, picture.start, picture.stop, near)
    return later - 1, later


def _reason(evidence: Evidence, later: int, lone: Reason | None, *, repeated: bool, after_loss: bool) -> Reason:
    if repeated or lone or after_loss:
        return Reason.REPEATED if repeated else lone or Reason.AFTER_LOSS
    return Reason.CAPTION if evidence.any_torn[later] else Reason.MATCHED


def pick_frames(
    layout: Layout,
    block: int,
    evidence: Evidence,
    cadence: Cadence,
    orders: Array,
    overrides: Overrides | None,
    *,
    orphans: bool,
    every: bool = False,
    spares: bool = False,
) -> list[Pick]:
    """The block's output frames, or else `every` picture that is worth one. The other arguments cover its window."""
    period, origin = float(2 / layout.share), layout.origin(block)
    edges = np.append(np.flatnonzero(cadence.starts), cadence.starts.size)
    low, high, anchor = _own_pictures(layout, block, edges)
    solved = np.array([track.kind for track in tracks(layout.pattern)])[cadence.tracks]
    reasons = lone_reasons(evidence, cadence, solved == VIDEO)
    pictures = candidates(evidence, cadence, edges, reasons, solved == FILM, layout, orphans=orphans)
    own = range(origin // 2, origin // 2 + layout.block)
    pictures = overrides.apply(pictures, evidence, orders, own, low, high) if overrides else pictures[low:high]
    if every:
        held = np.append(evidence.held, False)
        chosen = [k for k, picture in enumerate(pictures) if spares or _worth_a_frame(picture, reasons, held)]
    else:
        chosen = _scheduled(pictures, anchor, period, layout.filled(block))

    # As lists, which are quicker to read one at a time.
    kinds, motions = _sections(evidence, edges, solved, cadence.guessed)
    confidence, clean = _confidence(evidence, cadence, edges).tolist(), np.exp(-cost(evidence.combed)).tolist()
    wanted_before = [0, *itertools.accumulate(picture.skip > Loss.SPARE_DUPLICATE for picture in pictures)]
    picks = []
    for slot, (before, index) in enumerate(itertools.pairwise([-1, *chosen])):
        picture = pictures[index]
        earlier, later = _fields_of(evidence, picture, picture.middle if every else anchor + 0.5 + slot * period)
        reason, sure, lone = Reason.OVERRIDE, 1.0, earlier == later and not picture.pair
        if not picture.pair:
            after_loss = wanted_before[index] > wanted_before[before + 1] and not every
            before_loss = slot == len(chosen) - 1 and wanted_before[-1] > wanted_before[index + 1]
            why_lone = Reason(reasons[later]) if lone else None
            reason = _reason(evidence, later, why_lone, repeated=index == before, after_loss=after_loss)
            sure = confidence[later] * (FORCED_CONFIDENCE if reason in DOUBTFUL or before_loss else 1)
            sure *= clean[later] if reason in (Reason.MATCHED, Reason.CAPTION) and not evidence.fading[later] else 1
        references = reference_frames(evidence, cadence, later) if lone else (0, 0)
        picks.append(
            Pick(
                first=earlier - origin,
                second=later - origin,
                order=orders[earlier >> 1],
                track=cadence.tracks[later],
                reason=reason,
                confidence=round(1000 * sure),
                kind=kinds[later],
                motion=motions[picture.start],
                start=picture.start - origin,
                stop=picture.stop - origin,
                before=references[0],
                after=references[1],
                guessed=cadence.guessed[later],
            )
        )
    return picks
