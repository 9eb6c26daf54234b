"""Deciding which fields make each output frame of one block.

A block's pictures run from the one that covers its *anchor*, a fixed field near its start, up to the
one that covers the next block's anchor. Both neighbours see the same evidence round an anchor, so
they agree on where to hand over.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide import sections
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.cadence import Cadence
from vsfieldtools.telecine.decide.evidence.costs import (
    DIFFERENT,
    SAME,
    SURE_CUT,
    Evidence,
    cost,
    nearby,
    ramp,
)
from vsfieldtools.telecine.decide.overrides import Overrides, Picture
from vsfieldtools.telecine.decide.patterns import FILM, is_video, tracks
from vsfieldtools.telecine.decide.schedule import schedule
from vsfieldtools.telecine.measure.grid import grown

# What the viewer loses, where 1 is a picture lost or repeated in mid-shot.
AT_BREAK = 0.7  # The same where the cadence breaks,
AT_CUT = 0.4  # beside a cut,
IN_STILL = 0.5  # and inside a hold, which only changes its length.
LONE_FIELD = 0.1  # Showing a lone field, which has half the lines: better than a repeat, but only if there is room.
ORPHAN_LOST = 0.3  # An orphan is worth a spare duplicate, but never a whole picture.
SPLIT_PICTURE = 0.35  # Dropping the second half of a picture that was probably split in two.
SPARE_DUPLICATE, SPARE_REACH = 0.2, 4  # Dropping a duplicate within this many pictures of one.
DISPLACED_LEEWAY = 1.5  # Frames. The source itself shows the pictures round an orphan early or late.
UNWANTED = 2.0  # Showing an orphan when the user would rather have a repeat.
MOST_ORPHANS = 2  # More lone fields than this in five are a dissolve or a burst of video.
# Two fields of one frame were coded together, so they win unless another pair costs this much less.
SAME_FRAME = 1.0
# The margin at which confidence reaches 63%: that of one faint sign.
MARGIN_SCALE = 4.0
# A weave that costs more than the first to call clean, and combs in more than the second share of its blocks, is
# deinterlaced. Mending a smaller part needs proof.
SUSPECT, MOSTLY = 0.35, 0.6
FAINT_REACH = (4, 0)  # Rows and columns of blocks.
SPECK = 0.05  # Of the blocks in the largest combed part.
FORCED_CONFIDENCE = 0.25  # The most that a frame gets when it is not the plain next picture, woven.


class Reason(IntEnum):
    MATCHED = 0
    LONE = 1
    VIDEO = 2
    REPEATED = 3
    AFTER_LOSS = 4
    FADE = 5
    OVERRIDE = 6
    ORPHAN = 7
    CAPTION = 8
    PARTLY_COMBED = 9


DOUBTFUL = (Reason.LONE, Reason.ORPHAN, Reason.REPEATED, Reason.AFTER_LOSS)


class Pick(NamedTuple):
    """One output frame. Field numbers count from the start of the block."""

    first: int
    second: int  # The same as `first` for a lone field.
    order: int
    track: int
    reason: int
    even_levels: int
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


def _harm(evidence: Evidence, cadence: Cadence, edges: Array, film: Array) -> Array:
    """The cost of losing or repeating a picture at each edge between pictures. The clip's ends count as cuts."""
    inner = edges[:-1]
    broken = np.diff(cadence.tracks[inner], prepend=cadence.tracks[0]) != 0
    # A break may be noticed a field or two into the picture that follows it.
    broken[:-1] |= broken[1:]
    harm = np.minimum(np.where(broken, AT_BREAK, 1.0), 1 + (AT_CUT - 1) * evidence.cut[inner])
    # Video is thinned all along, and only thinning it evenly is smooth, however faint its motion.
    moved = np.where(film[inner], ramp(evidence.join[inner], SAME, DIFFERENT), 1)
    harm = np.minimum(harm, IN_STILL + (1 - IN_STILL) * moved)
    harm = np.append(harm, AT_CUT)
    # A lone field that is left out puts the pictures beside it next to any cut beyond it.
    lone = np.flatnonzero(np.diff(edges) == 1)
    beyond = np.minimum(harm[lone], harm[lone + 1])
    harm[lone] = beyond
    harm[lone + 1] = np.minimum(harm[lone + 1], beyond)
    return harm


def best_pair(evidence: Evidence, start: int, stop: int, near: float) -> int:
    """The later field of the best weave in a run, among those within two fields of the nearest to `near`."""
    nearest = min(max(round(near), start + 1), stop - 1)
    fields = range(max(start + 1, nearest - 2), min(stop, nearest + 3))

    def rank(field: int) -> tuple[bool, bool, float]:
        doubled, torn = bool(field & 1 and evidence.doubled[field]), bool(evidence.any_torn[field])
        return torn, doubled, evidence.combing[field] - SAME_FRAME * (field & 1)

    return min(fields, key=rank) if len(fields) > 1 else nearest


def lone_reasons(evidence: Evidence, cadence: Cadence, video: Array) -> Array:
    """By field: why it is by itself, or MATCHED if it is not."""
    lone = cadence.starts & np.append(cadence.starts[1:], True)
    crowded = nearby(lone, 2).sum(axis=1) > MOST_ORPHANS
    at_cut = evidence.beside_cut > SURE_CUT
    same = np.minimum(evidence.join, np.append(evidence.join[1:], 0.0)) < 2 * SAME
    other = crowded | at_cut | same | evidence.fading | evidence.doubled
    return np.select([~lone, video, other], [Reason.MATCHED, Reason.VIDEO, Reason.LONE], Reason.ORPHAN)


def _candidates(
    evidence: Evidence, cadence: Cadence, edges: Array, reasons: Array, film: Array, layout: Layout, *, orphans: bool
) -> list[Picture]:
    harm = _harm(evidence, cadence, edges, film)
    fault, kinds = np.minimum(harm[:-1], harm[1:]), reasons[edges[:-1]]
    orphan = kinds == Reason.ORPHAN
    skip, show = np.where(kinds == Reason.MATCHED, fault, 0.0), np.where(kinds == Reason.LONE, LONE_FIELD, 0.0)
    leeway = np.ones(kinds.size)
    # One picture may count as two where coding noise splits it against the pattern.
    split = film & ~cadence.expected & (evidence.join < DIFFERENT)
    skip = np.where(split[edges[:-1]], np.minimum(skip, SPLIT_PICTURE), skip)
    if layout.drifting:  # Two that look alike, and together last no longer than one may, are one.
        together = edges[1:] - np.append(-np.inf, edges[:-2])
        apart = ramp(evidence.join[edges[:-1]], 0, DIFFERENT)
        one = (apart < 1) & (together <= 2 * math.ceil(1 / layout.drifting))
        skip = np.where(one, np.minimum(skip, SPLIT_PICTURE * apart), skip)
    if orphans:
        # The field that an orphan lacks has gone to a picture nearby, which may now count as two.
        duplicate = evidence.held[edges[:-1]]
        displaced = nearby(orphan, SPARE_REACH).any(axis=1)
        duplicate = (duplicate | np.append(duplicate[1:], False)) & displaced
        # A lone field at a cut has displaced others too, unless it comes of an edit, which breaks the pattern.
        on = cadence.tracks[edges[:-1]]
        at_cut = (kinds == Reason.LONE) & (evidence.beside_cut[edges[:-1]] > SURE_CUT)
        at_cut[[0, -1]] = False
        unbroken = at_cut & (nearby(on, 2) == on[:, None]).all(axis=1)
        leeway[displaced | nearby(unbroken, SPARE_REACH).any(axis=1)] = DISPLACED_LEEWAY
        show[unbroken] = 0.0
        skip = np.where(orphan | unbroken, ORPHAN_LOST, np.where(duplicate, np.minimum(skip, SPARE_DUPLICATE), skip))
    else:
        show[orphan] = UNWANTED
    columns = (edges[:-1], edges[1:], (edges[:-1] + edges[1:]) / 2, skip, show, fault, leeway)
    return list(map(Picture, *(column.tolist() for column in columns)))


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
) -> list[Pick]:
    """The block's output frames, or else `every` picture that is worth one. The other arguments cover its window."""
    period = float(2 / layout.share)
    origin = 2 * (block * layout.block - layout.window(block)[0])
    anchor, next_anchor = (
        origin + math.ceil(period / 2) - 1 + 2 * k * layout.block + layout.lead(block + k) for k in (0, 1)
    )
    edges = np.append(np.flatnonzero(cadence.starts), cadence.starts.size)
    low, high = np.searchsorted(edges, [anchor, next_anchor], "right") - 1
    low = min(low, edges.size - 2) if block else 0
    high = edges.size - 1 if block == layout.blocks - 1 else max(min(high, edges.size - 1), low + 1)

    reasons = lone_reasons(evidence, cadence, is_video(layout.pattern)[cadence.tracks])
    solved = np.array([track.kind for track in tracks(layout.pattern)])[cadence.tracks]
    everything = _candidates(evidence, cadence, edges, reasons, solved == FILM, layout, orphans=orphans)
    pictures = everything[low:high]
    if overrides:
        pictures = overrides.apply(
            everything, evidence, orders, range(origin // 2, origin // 2 + layout.block), low, high
        )
    middle, leeway, skip, show, again = np.array(
        [(p.middle, max(p.leeway, (p.stop - p.start) / period / 2), p.skip, p.show, p.again) for p in pictures]
    ).T.copy()
    times = (middle - anchor - 0.5) / period
    slots = layout.filled(block)
    held = np.append(evidence.held, False)
    if every:
        spare = [reasons[p.start] == Reason.LONE and (held[p.start] or held[p.stop]) and not p.pair for p in pictures]
        chosen = np.flatnonzero((show < UNWANTED) & ~np.array(spare)).tolist()
    else:
        chosen = schedule(times, leeway, skip, show, again, slots).tolist()
    starts = edges[:-1]
    motion = np.select([evidence.cut[starts] > SURE_CUT, held[starts]], [sections.CUT, sections.HELD], sections.MOVED)
    # By field, as lists, which are quicker to read one at a time.
    kinds, motions = (
        np.repeat(each, np.diff(edges)).tolist() for each in (sections.kinds(starts, motion, solved[starts]), motion)
    )

    confidence = _confidence(evidence, cadence, edges).tolist()
    wanted_before = np.append(0, np.cumsum(skip > SPARE_DUPLICATE)).tolist()
    clean = np.exp(-cost(evidence.combed)).tolist()
    picks = []
    for slot, (before, index) in enumerate(zip([-1, *chosen], chosen, strict=False)):
        picture = pictures[index]
        if picture.pair:
            earlier, later = picture.pair
        elif picture.stop - picture.start == 1:
            earlier = later = picture.start
        else:
            later = best_pair(
                evidence, picture.start, picture.stop, picture.middle if every else anchor + 0.5 + slot * period
            )
            earlier = later - 1
        if picture.pair:
            reason = Reason.OVERRIDE
        elif index == before:
            reason = Reason.REPEATED
        elif earlier == later:
            reason = Reason(reasons[later])
        elif wanted_before[index] > wanted_before[before + 1] and not every:
            reason = Reason.AFTER_LOSS
        elif evidence.fading[later]:
            reason = Reason.FADE
        else:
            reason = Reason.CAPTION if evidence.any_torn[later] else Reason.MATCHED
        before_loss = slot == len(chosen) - 1 and wanted_before[-1] > wanted_before[index + 1]
        sure = (
            1.0 if picture.pair else confidence[later] * (FORCED_CONFIDENCE if reason in DOUBTFUL or before_loss else 1)
        )
        sure *= clean[later] if reason in (Reason.MATCHED, Reason.CAPTION) else 1
        references = reference_frames(evidence, cadence, later) if earlier == later and not picture.pair else (0, 0)
        picks.append(
            Pick(
                first=earlier - origin,
                second=later - origin,
                order=orders[earlier >> 1],
                track=cadence.tracks[later],
                reason=reason,
                even_levels=evidence.fading[later] and not picture.pair,
                confidence=round(1000 * sure),
                kind=kinds[later],
                motion=motions[picture.start],
                start=picture.start - origin,
                stop=picture.stop - origin,
                before=references[0],
                after=references[1],
            )
        )
    return picks


def with_combing(pick: Pick, torn: Array, combed: Array, *, proven: bool) -> tuple[Pick, Array]:
    """What becomes of a weave in which captions tear some blocks and others comb, and the blocks to mend."""
    if combed.mean() > MOSTLY and not torn.any():
        return pick._replace(first=pick.second, reason=Reason.LONE), torn
    if not (proven and combed.any()):
        return pick, torn
    # A block or two by themselves are coding error, and would stretch the box to mend over good picture.
    parts, _ = scipy.ndimage.label(grown(combed, 1, 1))
    sizes = np.bincount(parts[combed], minlength=parts.max() + 1)
    # Where a part combs plainly, it combs faintly round that too, and the pixels there tell which.
    area = grown((sizes >= max(1, SPECK * sizes.max()))[parts], *FAINT_REACH)
    reason = Reason.PARTLY_COMBED if pick.reason in (Reason.MATCHED, Reason.CAPTION) else pick.reason
    return pick._replace(reason=reason, partly_combed=True), torn | area
