"""Deciding which fields make each output frame of one block.

A block's pictures run from the one that covers its *anchor*, a fixed field near its start, up to the
one that covers the next block's anchor. Both neighbours see the same evidence round an anchor, so
they agree on where to hand over.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vsfieldtools.host.planes import Array
from vsfieldtools.telecine.cadence import Cadence
from vsfieldtools.telecine.evidence import DIFFERENT, SAME, Evidence, ramp
from vsfieldtools.telecine.layout import Layout
from vsfieldtools.telecine.patterns import VIDEO, tracks
from vsfieldtools.telecine.pictures import Overrides, Picture
from vsfieldtools.telecine.schedule import schedule

# What the viewer loses, where 1 is a picture lost or repeated in mid-shot.
AT_BREAK = 0.7  # The same where the cadence breaks,
AT_CUT = 0.4  # beside a cut,
IN_STILL = 0.5  # and inside a hold, which only changes its length.
LONE_FIELD = 0.1  # Showing a lone field, which has half the lines: better than a repeat, but only if there is room.
# Two fields of one frame were coded together, so they win unless another pair combs this much less (a log).
SAME_FRAME = 1.0
# The margin at which confidence reaches 63%: that of one faint sign.
MARGIN_SCALE = 4.0
FORCED_CONFIDENCE = 0.25  # The most that a frame gets when it is not the plain next picture, woven.


class Reason(IntEnum):
    MATCHED = 0
    LONE = 1
    VIDEO = 2
    REPEATED = 3
    AFTER_LOSS = 4
    FADE = 5
    OVERRIDE = 6


DOUBTFUL = (Reason.LONE, Reason.REPEATED, Reason.AFTER_LOSS)


class Pick(NamedTuple):
    """One output frame. Field numbers count from the start of the block."""

    first: int
    second: int  # The same as `first` for a lone field.
    order: int
    track: int
    reason: int
    even_levels: int
    confidence: int  # In thousandths.


def _harm(evidence: Evidence, cadence: Cadence, edges: Array) -> Array:
    """The cost of losing or repeating a picture at each edge between pictures. The clip's ends count as cuts."""
    inner = edges[:-1]
    broken = np.diff(cadence.tracks[inner], prepend=cadence.tracks[0]) != 0
    # A break may be noticed a field or two into the picture that follows it.
    broken[:-1] |= broken[1:]
    harm = np.minimum(np.where(broken, AT_BREAK, 1.0), 1 + (AT_CUT - 1) * evidence.cut[inner])
    harm = np.minimum(harm, IN_STILL + (1 - IN_STILL) * ramp(evidence.join[inner], SAME, DIFFERENT))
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

    def cost(field: int) -> tuple[bool, float]:
        return bool(field & 1 and evidence.doubled[field]), evidence.combing[field] - SAME_FRAME * (field & 1)

    return min(fields, key=cost) if len(fields) > 1 else nearest


def _candidates(evidence: Evidence, cadence: Cadence, edges: Array, video: Array) -> list[Picture]:
    harm = _harm(evidence, cadence, edges)
    fault, lone = np.minimum(harm[:-1], harm[1:]), np.diff(edges) == 1
    skip, show = np.where(lone, 0.0, fault), np.where(lone & ~video[edges[:-1]], LONE_FIELD, 0.0)
    return list(
        map(
            Picture,
            *(column.tolist() for column in (edges[:-1], edges[1:], (edges[:-1] + edges[1:]) / 2, skip, show, fault)),
        )
    )


def _confidence(evidence: Evidence, cadence: Cadence, edges: Array) -> Array:
    """By field, how sure its run is."""
    # Doubt about where a picture ends does not matter when the next one looks the same.
    margins = cadence.margins + MARGIN_SCALE * 2 * (1 - ramp(evidence.join, SAME, DIFFERENT)) * cadence.starts
    return np.repeat(1 - np.exp(-np.minimum.reduceat(margins, edges[:-1]) / MARGIN_SCALE), np.diff(edges))


def plan(
    layout: Layout, block: int, evidence: Evidence, cadence: Cadence, orders: Array, overrides: Overrides | None
) -> list[Pick]:
    """The block's output frames. The other arguments cover its window."""
    period = float(2 / layout.kept)
    origin = 2 * (block * layout.block - layout.window(block)[0])
    anchor = origin + math.ceil(period / 2) - 1
    edges = np.append(np.flatnonzero(cadence.starts), cadence.starts.size)
    low, high = np.searchsorted(edges, [anchor, anchor + 2 * layout.block], "right") - 1
    low = min(low, edges.size - 2) if block else 0
    high = edges.size - 1 if block == layout.blocks - 1 else max(min(high, edges.size - 1), low + 1)

    video = np.array([track.kind == VIDEO for track in tracks(layout.kept)])[cadence.tracks]
    everything = _candidates(evidence, cadence, edges, video)
    pictures = everything[low:high]
    if overrides:
        pictures = overrides.apply(
            everything, evidence, orders, range(origin // 2, origin // 2 + layout.block), low, high
        )
    middle, span, skip, show, again = np.array(
        [(p.middle, p.stop - p.start, p.skip, p.show, p.again) for p in pictures]
    ).T.copy()
    times = (middle - anchor - 0.5) / period
    slots = min(layout.slots, layout.length - block * layout.slots)
    chosen = schedule(times, span / period, skip, show, again, slots).tolist()

    confidence = _confidence(evidence, cadence, edges)
    wanted_before = np.append(0, np.cumsum(skip > 0)).tolist()
    picks = []
    for slot, (before, index) in enumerate(zip([-1, *chosen], chosen, strict=False)):
        picture = pictures[index]
        if picture.pair:
            earlier, later = picture.pair
        elif picture.stop - picture.start == 1:
            earlier = later = picture.start
        else:
            later = best_pair(evidence, picture.start, picture.stop, anchor + 0.5 + slot * period)
            earlier = later - 1
        if picture.pair:
            reason = Reason.OVERRIDE
        elif index == before:
            reason = Reason.REPEATED
        elif earlier == later:
            reason = Reason.VIDEO if video[later] else Reason.LONE
        elif wanted_before[index] > wanted_before[before + 1]:
            reason = Reason.AFTER_LOSS
        else:
            reason = Reason.FADE if evidence.fading[later] else Reason.MATCHED
        sure = 1.0 if picture.pair else confidence[later] * (FORCED_CONFIDENCE if reason in DOUBTFUL else 1)
        even = evidence.fading[later] and not picture.pair
        order, track = orders[earlier >> 1], cadence.tracks[later]
        picks.append(Pick(earlier - origin, later - origin, order, track, reason, even, round(1000 * sure)))
    return picks
