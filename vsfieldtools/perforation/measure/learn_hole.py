"""Learning a hole's shape from a few frames, so that it can be followed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.perforation.measure.find_holes import Hole
from vsfieldtools.perforation.measure.hole_edges import AXIS, BLUR, OUTWARD, PIECES, POSITION, START, STOP
from vsfieldtools.perforation.measure.locate_hole import Reference
from vsfieldtools.perforation.measure.pan import READABLE
from vsfieldtools.perforation.measure.tracker import UNEXPLAINED, Sighting, Tracker

CORNER = 0.2  # The share of a side, at each end, that may be rounded.
# Edges are smoothed by about their own blur, which is found between these: pixels, and a share of the hole.
LEAST_BLUR, MOST_BLUR = 1.0, 0.025
# Intact edges agree within the largest of: pixels; a share of the hole, as no two are cut alike; times their scatter.
TOLERANCE = (0.35, 0.006, 5.0)
REACH = 1.5  # Times the hole's size, that it is sought from its usual place, unless the next hole is nearer.
ALIKE = 0.25  # The next hole is in line and as wide, within this share.
# An edge strays from its line by under this share of the hole, and slants by under this, plus a multiple of its noise.
CROOKED, ASKEW, NOISE_SLACK = 0.004, 0.05, 0.7
WINDOW_LEEWAY = 2  # Times those, where the user has said that there is a hole.
LEAST_OUTLINE = 0.28  # Holes in noisy clear base score 0.35, and others 0.5 or more.
FOUND_IN, USUALLY = 0.3, 0.54  # The share of the samples that must show the hole, and their mean confidence.
USUALLY_IN_WINDOW = 0.4  # One intact side on each axis.
STILL = 0.25  # Pixels. What moves by less does not move.
ROUND = 3.0  # A side is an arc if that fits this many times as well as a line.


def _line(places: Array) -> Array:
    """The straight line through most of the places, by Theil and Sen's method; or else their plain arc."""
    known, steps = np.flatnonzero(np.isfinite(places)), np.arange(PIECES)
    first, second = (known[k] for k in np.triu_indices(known.size, 1))
    slope = np.median((places[second] - places[first]) / (second - first))
    line: Array = slope * steps + np.median(places[known] - slope * known)
    arc: Array = np.polyval(np.polyfit(known, places[known], 2), steps)
    off_line, off_arc = (np.abs(places - each)[known].mean() for each in (line, arc))
    return arc if off_line > ROUND * off_arc + 0.1 else line


def _tracker(picture: Array, hole: Hole, others: Sequence[Hole]) -> Tracker | None:
    """A tracker for a hole as it is in one picture, unless too little of its edges can be read."""
    corner, sizes = hole.box[:2], hole.box[2:]
    size, rows = float(np.sqrt(sizes[0] * sizes[1])), []
    for side in np.flatnonzero(hole.sides):
        axis, far = divmod(side, 2)
        corner_size = min(CORNER * (min(sizes) if all(hole.sides) else max(sizes)), 0.4 * sizes[1 - axis])
        trims = [corner_size if present else 1 for present in hole.sides[2 - 2 * axis :][:2]]
        start, stop = corner[1 - axis] + trims[0], corner[1 - axis] + sizes[1 - axis] - trims[1]
        rows.append([axis, 2 * far - 1, corner[axis] + far * sizes[axis], start, stop, LEAST_BLUR])
    reach = [REACH * max(sizes)] * 2
    for other in others:
        apart = np.abs(np.subtract(other.box[:2], corner))
        along = int(apart.argmax())
        unlike = apart[1 - along] + abs(other.box[3 - along] - sizes[1 - along])
        if other is not hole and other.polarity == hole.polarity and unlike < ALIKE * sizes[1 - along]:
            reach[along] = min(reach[along], max(apart[along], sizes[along]) / 2)
    tolerance = max(TOLERANCE[0], TOLERANCE[1] * size)
    contrast = hole.polarity * hole.contrast
    tracker = Tracker(hole.box, np.array(rows, float), np.empty(0), contrast, tolerance, (int(reach[0]), int(reach[1])))

    # A step that is blurred by b keeps s / sqrt(s^2 + b^2) of its height under smoothing by s.
    widest, search = max(2 * LEAST_BLUR, MOST_BLUR * size), 4 + max(size / 10, max(picture.shape) / 150)
    heights = []
    for blur in (widest / 2, widest):
        tracker.sides[:, BLUR] = blur
        heights.append(np.median(tracker.pieces(picture, np.zeros(2), search)[1], axis=1))
    ratio = np.clip(heights[0] / np.maximum(heights[1], 1e-9), 0.55, 1) ** 2
    tracker.sides[:, BLUR] = np.clip(widest * np.sqrt((1 - ratio) / (4 * ratio - 1)), LEAST_BLUR, widest)
    places, steps = tracker.pieces(picture, np.zeros(2), search)
    if (np.count_nonzero(steps, axis=1) < PIECES // 2).any():
        return None
    places[steps == 0] = np.nan
    lines = np.array([_line(side) for side in places])
    tracker.shape = np.where(tracker.short_sides[:, None] & (steps > 0), places, lines)
    tracker.sides[:, POSITION] = tracker.shape.mean(axis=1)
    tracker.tolerance = max(
        tolerance, min(TOLERANCE[2] * float(np.nanmedian(np.abs(places - tracker.shape))), size / 25)
    )
    # The box is made to fit the edges, so that the rough search has room round them.
    bounds = np.array([corner[0], corner[0] + sizes[0], corner[1], corner[1] + sizes[1]], float)
    bounds[list(hole.sides)] = tracker.sides[:, POSITION]
    left, right, top, bottom = np.rint(bounds).astype(int).tolist()
    tracker.box = Box(min(left, corner[0]), min(top, corner[1]), 0, 0)
    width, height = (max(far, corner[k] + sizes[k]) - tracker.box[k] for k, far in enumerate((right, bottom)))
    tracker.box = tracker.box._replace(width=width, height=height)
    return tracker


def _is_straight(tracker: Tracker, sighting: Sighting, leeway: float) -> bool:
    """Whether the edges are as straight and as square as punched ones. Bright patches in a picture seldom are."""
    lengths = tracker.sides[:, STOP] - tracker.sides[:, START]
    size = np.sqrt(tracker.box.width * tracker.box.height)
    slack = NOISE_SLACK * np.nanmedian(np.abs(np.diff(sighting.places, 2)))
    crooked = np.nanmedian(np.abs(sighting.places - tracker.shape), axis=1) > leeway * CROOKED * size + min(slack, 0.5)
    askew = np.ptp(tracker.shape, axis=1) > leeway * ASKEW * lengths + min(2 * slack, 1)
    return bool(
        np.sum((crooked | askew) & ~tracker.short_sides) <= 2 * (len(lengths) == 4) and sighting.outline > LEAST_OUTLINE
    )


def _without_gate(tracker: Tracker, sightings: Sequence[Sighting]) -> Tracker:
    """A side that stops at one place while the opposite one moves on is the edge of the gate, and not of the hole."""
    outwards = np.nanmedian([each.places - tracker.shape for each in sightings], axis=2) * tracker.sides[:, OUTWARD]
    kept = np.ones(len(tracker.sides), bool)
    for axis in range(2):
        if len(pair := np.flatnonzero(tracker.sides[:, AXIS] == axis)) == 2:
            for side, opposite in (pair, pair[::-1]):
                stopped = outwards[:, side] > np.nanmax(outwards[:, side]) - STILL
                others = outwards[stopped & np.isfinite(outwards[:, opposite]), opposite]
                moves = others.size >= max(2, len(sightings) / 3) and np.ptp(others) > STILL + 2 * UNEXPLAINED
                kept[side] = not (moves and kept[opposite])
    return replace(tracker, sides=tracker.sides[kept], shape=tracker.shape[kept])


def _settled(tracker: Tracker, sightings: Sequence[Sighting]) -> Tracker:
    """The tracker at the hole's usual place, with the usual shape, which has no one frame's dust and tears."""
    axes, shifts = tracker.sides[:, 0].astype(int), np.array([sighting[:2] for sighting in sightings])
    growths = np.nan_to_num([sighting.growth for sighting in sightings])
    moves = shifts[:, axes] + growths[:, axes] * tracker.sides[:, OUTWARD]
    shapes = [sighting.places - move[:, None] for sighting, move in zip(sightings, moves, strict=True)]
    known = tuple(each for each in growths if np.sum(np.abs(growths - each).max(axis=1) < UNEXPLAINED) > 1)
    shape = np.nanmedian([*shapes, tracker.shape], axis=0) if len(shapes) > 2 else tracker.shape
    usual, sides = np.rint(np.median(shifts, axis=0)).astype(int), tracker.sides.copy()
    sides[:, POSITION : POSITION + 3] += np.stack([usual[axes], usual[1 - axes], usual[1 - axes]], axis=1)
    box = tracker.box._replace(x=tracker.box.x + int(usual[0]), y=tracker.box.y + int(usual[1]))
    return replace(tracker, box=box, sides=sides, shape=shape + usual[axes, None], growths=known)


def followed(
    pictures: Mapping[int, Array], number: int, hole: Hole, others: Sequence[Hole], *, pointed_out: bool, in_a_row: bool
) -> tuple[Reference, float, bool] | None:
    """What follows a hole of one picture through them all; from 0 to 1, how well; and whether it is still."""
    picture = pictures[number]
    tracker = _tracker(picture, hole, others)
    if tracker is None or (own := tracker.find(picture)).outline <= 0:
        return None
    if not (in_a_row or _is_straight(tracker, own, WINDOW_LEEWAY if pointed_out else 1)):
        return None
    trial = Reference(tracker, number, 0, 0, own.outline)
    read = [each for each in map(trial.anywhere, pictures.values()) if trial.confidence(each) >= READABLE]
    if read and len((bare := _without_gate(tracker, read)).sides) < len(tracker.sides):
        tracker, trial = bare, trial._replace(tracker=bare)
        read = [each for each in map(trial.anywhere, pictures.values()) if trial.confidence(each) >= READABLE]
    sure = sum(map(trial.confidence, read))
    if sure <= (USUALLY_IN_WINDOW if pointed_out else USUALLY) * len(read) or len(read) < FOUND_IN * len(pictures):
        return None
    still = len(read) > 1 and np.ptp([each[:2] for each in read], axis=0).max() < STILL
    outline = float(np.median([sighting.outline for sighting in read]))
    return trial._replace(tracker=_settled(tracker, read), outline=outline), (sure / len(pictures)) ** 2, bool(still)
