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
from vsfieldtools.telecine.evidence import Evidence, ramp
from vsfieldtools.telecine.layout import Layout
from vsfieldtools.telecine.patterns import VIDEO, tracks
from vsfieldtools.telecine.schedule import schedule

# What the viewer loses, where 1 is a picture lost or repeated in mid-shot.
AT_BREAK = 0.7  # The same where the cadence breaks,
AT_CUT = 0.4  # beside a cut,
IN_STILL = 0.5  # and inside a hold, which only changes its length.
LONE_FIELD = 0.1  # Showing a lone field, which has half the lines: better than a repeat, but only if there is room.
# Join costs between which two pictures go from looking the same to plainly different.
SAME, DIFFERENT = 0.5, 3.0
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


def plan(layout: Layout, block: int, evidence: Evidence, cadence: Cadence, orders: Array) -> list[Pick]:
    """The block's output frames. The other arguments cover its window."""
    period = float(2 / layout.kept)
    origin = 2 * (block * layout.block - layout.window(block)[0])
    anchor = origin + math.ceil(period / 2) - 1
    edges = np.append(np.flatnonzero(cadence.starts), cadence.starts.size)
    low, high = np.searchsorted(edges, [anchor, anchor + 2 * layout.block], "right") - 1
    low = min(low, edges.size - 2) if block else 0
    high = edges.size - 1 if block == layout.blocks - 1 else max(min(high, edges.size - 1), low + 1)
    first, stop = edges[low:high], edges[low + 1 : high + 1]

    harm = _harm(evidence, cadence, edges)
    fault = np.minimum(harm[low:high], harm[low + 1 : high + 1])
    lone = stop - first == 1
    video = np.array([track.kind == VIDEO for track in tracks(layout.kept)])[cadence.tracks[first]]
    times = ((first + stop) / 2 - anchor - 0.5) / period
    slots = min(layout.slots, layout.length - block * layout.slots)
    skip, show = np.where(lone, 0.0, fault), np.where(lone & ~video, LONE_FIELD, 0.0)
    chosen = schedule(times, (stop - first) / period, skip, show, fault, slots).tolist()

    # Doubt about where a picture ends does not matter when the next one looks the same.
    margins = cadence.margins + MARGIN_SCALE * 2 * (1 - ramp(evidence.join, SAME, DIFFERENT)) * cadence.starts
    confidence = 1 - np.exp(-np.minimum.reduceat(margins, edges[:-1])[low:high] / MARGIN_SCALE)
    whole_before = np.append(0, np.cumsum(~lone)).tolist()
    picks = []
    for slot, (before, picture) in enumerate(zip([-1, *chosen], chosen, strict=False)):
        start, end = int(first[picture]), int(stop[picture])
        later = start if end - start == 1 else best_pair(evidence, start, end, anchor + 0.5 + slot * period)
        if picture == before:
            reason = Reason.REPEATED
        elif end - start == 1:
            reason = Reason.VIDEO if video[picture] else Reason.LONE
        elif whole_before[picture] > whole_before[before + 1]:
            reason = Reason.AFTER_LOSS
        else:
            reason = Reason.FADE if evidence.fading[later] else Reason.MATCHED
        sure = confidence[picture] * (FORCED_CONFIDENCE if Reason.MATCHED < reason < Reason.FADE else 1)
        picks.append(
            Pick(
                max(start, later - 1) - origin,
                later - origin,
                orders[later >> 1],
                cadence.tracks[later],
                reason,
                evidence.fading[later],
                round(1000 * sure),
            )
        )
    return picks
