"""What kind of picture each run of fields is, and what the viewer loses if it is left out, shown or repeated."""

import math
from enum import IntEnum

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.cadence.solver import Cadence
from vsfieldtools.telecine.decide.evidence.costs import DIFFERENT, SAME, SURE_CUT, Evidence, nearby, ramp
from vsfieldtools.telecine.decide.overrides import Picture


class Loss:
    """What the viewer loses, where 1 is a picture lost or repeated in mid-shot."""

    AT_BREAK = 0.7  # The same where the cadence breaks, since the motion is uneven there already.
    IN_STILL = 0.5  # The same inside a hold, which only changes its length.
    AT_CUT = 0.4  # The same beside a cut, where there is no motion to follow.
    SPLIT_PICTURE = 0.35  # Dropping the second half of a picture that was probably split in two.
    ORPHAN_LOST = 0.3  # An orphan is worth a spare duplicate, but never a whole picture.
    SPARE_DUPLICATE = 0.2  # Dropping a duplicate near an orphan, whose missing field made it.
    LONE_FIELD = 0.1  # Showing a lone field, which has half the lines: better than a repeat, but only if there is room.
    UNWANTED = 2.0  # Showing an orphan when the user would rather have a repeat.


SPARE_REACH = 4  # Pictures from an orphan, within which its missing field has gone.
DISPLACED_LEEWAY = 1.5  # Frames. The source itself shows the pictures round an orphan early or late.
MOST_ORPHANS = 2  # More lone fields than this in five are a dissolve or a burst of video.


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
    DISSOLVE = 10


def _harm(evidence: Evidence, cadence: Cadence, edges: Array, film: Array) -> Array:
    """The cost of losing or repeating a picture at each edge between pictures. The clip's ends count as cuts."""
    inner = edges[:-1]
    broken = np.diff(cadence.tracks[inner], prepend=cadence.tracks[0]) != 0
    # A break may be noticed a field or two into the picture that follows it.
    broken[:-1] |= broken[1:]
    harm = np.minimum(np.where(broken, Loss.AT_BREAK, 1.0), 1 + (Loss.AT_CUT - 1) * evidence.cut[inner])
    # Video is thinned all along, and only thinning it evenly is smooth, however faint its motion.
    moved = np.where(film[inner], ramp(evidence.join[inner], SAME, DIFFERENT), 1)
    harm = np.minimum(harm, Loss.IN_STILL + (1 - Loss.IN_STILL) * moved)
    harm = np.append(harm, Loss.AT_CUT)
    # A lone field that is left out puts the pictures beside it next to any cut beyond it.
    lone = np.flatnonzero(np.diff(edges) == 1)
    beyond = np.minimum(harm[lone], harm[lone + 1])
    harm[lone] = beyond
    harm[lone + 1] = np.minimum(harm[lone + 1], beyond)
    return harm


def lone_reasons(evidence: Evidence, cadence: Cadence, video: Array) -> Array:
    """By field: why it is by itself, or MATCHED if it is not."""
    lone = cadence.starts & np.append(cadence.starts[1:], True)
    crowded = nearby(lone, 2).sum(axis=1) > MOST_ORPHANS
    at_cut = evidence.beside_cut > SURE_CUT
    same = np.minimum(evidence.join, np.append(evidence.join[1:], 0.0)) < 2 * SAME
    other = crowded | at_cut | same | evidence.fading | evidence.doubled
    return np.select([~lone, video, other], [Reason.MATCHED, Reason.VIDEO, Reason.LONE], Reason.ORPHAN)


def candidates(
    evidence: Evidence, cadence: Cadence, edges: Array, reasons: Array, film: Array, layout: Layout, *, orphans: bool
) -> list[Picture]:
    harm = _harm(evidence, cadence, edges, film)
    fault, kinds = np.minimum(harm[:-1], harm[1:]), reasons[edges[:-1]]
    orphan = kinds == Reason.ORPHAN
    skip, show = np.where(kinds == Reason.MATCHED, fault, 0.0), np.where(kinds == Reason.LONE, Loss.LONE_FIELD, 0.0)
    leeway = np.ones(kinds.size)
    # One picture may count as two where coding noise splits it against the pattern.
    split = film & ~cadence.expected & (evidence.join < DIFFERENT)
    skip = np.where(split[edges[:-1]], np.minimum(skip, Loss.SPLIT_PICTURE), skip)
    if layout.drifting:  # Two that look alike, and together last no longer than one may, are one.
        together = edges[1:] - np.append(-np.inf, edges[:-2])
        apart = ramp(evidence.join[edges[:-1]], 0, DIFFERENT)
        one = (apart < 1) & (together <= 2 * math.ceil(1 / layout.drifting))
        skip = np.where(one, np.minimum(skip, Loss.SPLIT_PICTURE * apart), skip)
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
        skip = np.where(
            orphan | unbroken, Loss.ORPHAN_LOST, np.where(duplicate, np.minimum(skip, Loss.SPARE_DUPLICATE), skip)
        )
    else:
        show[orphan] = Loss.UNWANTED
    columns = (edges[:-1], edges[1:], (edges[:-1] + edges[1:]) / 2, skip, show, fault, leeway)
    return list(map(Picture, *(column.tolist() for column in columns)))
