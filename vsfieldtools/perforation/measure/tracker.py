"""Measuring how far a known hole has moved in a frame."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.perforation.measure.hole_edges import (
    AXIS,
    BLUR,
    OUTWARD,
    PIECES,
    POSITION,
    START,
    STOP,
    locate_pieces,
    score_outlines,
)

CELLS = 24  # About this many cells of the rough search span the hole.
SOFT = 0.35  # Of the hole's faintest step: the slope at which the rough search gives half marks.
FAR_COST = 0.08  # Of two places that fit alike, the nearer is the same hole. This is the cost of the furthest.
FINE_REACH = 2.5  # Cells by which the rough search may be out.
FAINTEST = 0.1  # A piece of edge with under this share of the hole's faintest step is noise.
MOST, SOME = 9, 3  # Pieces that make a side sure by itself, and together with the opposite one.
# Pixels at each side: a change of size that counts, and one that leaves a pan in doubt unless something explains it.
LEAST_GROWTH, UNEXPLAINED = 0.1, 0.9
TORN = 0.015  # A side that has moved alone by this share of the hole is torn or hidden, and the other one is followed.
SHORT = 0.3  # A side with under this share of the longest one's length is only a sliver's round corner.
SURE, DOUBTFUL = 0.55, 0.45  # The least agreement of a sure sighting, and the most of any other.
TUKEY = 4.0  # Pieces count for nothing from this many times their median distance from the rest,
LEAST_SCATTER = 0.03  # which is taken as at least this many pixels.


class Sighting(NamedTuple):
    x: float  # How far the hole is to the right of where the tracker has it,
    y: float  # and below.
    agreement: float  # The share of its edges that agree, on the worse axis.
    growth: Array  # By axis, how far each side has moved outwards; NaN if only one was read.
    outline: float  # The rough search's score.
    places: Array  # See `locate_pieces`. NaN where no edge was found.
    scores: Array  # The rough search's scores, by cells down and right from the furthest up and left.


@kernel("UniTuple(f8, 2)(f8[::1], f8[::1], f8)")
def consensus(values: Array, weights: Array, tolerance: float) -> tuple[float, float]:
    """The value that most of the weight agrees on, and how many values agree. A weight of 0 is no value.

    `values` are the offsets that pieces of edge give, and `weights` says how sure each is.
    """
    best, most = 0.0, 0.0
    for candidate in values:
        support = 0.0
        for k in range(values.size):
            support += np.sqrt(weights[k]) * max(0.0, 1 - ((values[k] - candidate) / tolerance) ** 2)
        if support > most:
            best, most = candidate, support
    count = 0
    for _ in range(4):
        count, spread = 0, 0.0
        for k in range(values.size):
            if weights[k] > 0 and abs(values[k] - best) < tolerance:
                count, spread = count + 1, spread + np.sqrt(abs(values[k] - best))
        # The squared mean root stands in for the median distance.
        limit = 1.5 * TUKEY * max(LEAST_SCATTER, (spread / max(count, 1)) ** 2)
        total = weight = 0.0
        for k in range(values.size):
            share = weights[k] * max(0.0, 1 - ((values[k] - best) / min(limit, 1.5 * tolerance)) ** 2) ** 2
            total, weight = total + share * values[k], weight + share
        best = total / weight if weight > 0 else best
    return best, count


class Reading(NamedTuple):
    """Of the one or two sides on an axis."""

    place: float  # What most pieces agree on.
    middle: float  # Between the two sides, if the hole has another size.
    growth: float
    counts: list[int]  # By side, the pieces that agree.


def _on_axis(offsets: Array, weights: Array, tolerance: float) -> Reading:
    place, _ = consensus(offsets.ravel(), weights.ravel(), tolerance)
    counts = ((np.abs(offsets - place) < tolerance) & (weights > 0)).sum(axis=1).tolist()
    if len(offsets) == 1:
        return Reading(place, place, math.nan, counts)
    (near, first), (far, second) = (consensus(offsets[k], weights[k], tolerance) for k in range(2))
    whole = min(first, second) >= PIECES // 2 and (abs(far - near) < 2 * tolerance or min(counts) < SOME)
    if whole and abs(far - near) > 2 * LEAST_GROWTH:
        return Reading(place, (near + far) / 2, (far - near) / 2, [int(first), int(second)])
    return Reading(place, place, 0.0 if min(counts) >= SOME else math.nan, counts)


def floats(part: Array) -> Array:
    return np.nan_to_num(part.astype(np.float32), False, 0, 0, 0) if part.dtype.kind == "f" else part.astype(np.float32)


@dataclass
class Tracker:
    box: Box
    sides: Array  # See `edges`.
    shape: Array  # By side and piece, where the edge is.
    contrast: float  # The step at the faintest side; negative for a dark hole.
    tolerance: float  # Pixels by which intact pieces of edge may disagree.
    reach: tuple[int, int]  # How far the hole is sought, across and down.
    growths: tuple[Array, ...] = ()  # Other sizes that it is known to have in the reel, as after a splice.

    @property
    def cell(self) -> int:
        return max(1, 2 * round(math.sqrt(self.box.width * self.box.height) / CELLS / 2))

    @property
    def pivot(self) -> Array:
        """The point whose shift a sighting gives, even if the film has turned."""
        middles, upright = self.sides[:, START : STOP + 1].mean(axis=1), self.sides[:, AXIS] == 0
        return np.array([middles[~upright].mean(), middles[upright].mean()])

    @functools.cached_property
    def short_sides(self) -> Array:
        lengths = self.sides[:, STOP] - self.sides[:, START]
        short: Array = lengths < SHORT * lengths.max()
        return short & (len(lengths) < 4)

    def _cells(self, picture: Array, centre: Array, reach: tuple[int, int]) -> Array:
        """The pixels in which the hole is sought, reduced. Each cell is the mean of four samples, and the frame's
        border repeats beyond it."""
        cell, (x, y, width, height) = self.cell, self.box
        across, down = (cell * (each // cell + 3) for each in reach)
        window = Box(x + int(centre[0]) - across, y + int(centre[1]) - down, width + 2 * across, height + 2 * down)
        step = max(1, cell // 2)
        rows, columns = (
            np.clip(start + step // 2 + step * np.arange((size // cell + 1) * (cell // step)), 0, limit - 1)
            for start, size, limit in zip(
                (window.y, window.x), (window.height, window.width), picture.shape, strict=True
            )
        )
        samples = floats(picture[rows, columns[0] : columns[-1] + 1].take(columns - columns[0], 1))
        if cell == 1:
            return samples
        tall = samples[::2] + samples[1::2]
        cells: Array = (tall[:, ::2] + tall[:, 1::2]) * np.float32(0.25)
        return cells

    def outlines(self, picture: Array, centre: Array, reach: tuple[int, int]) -> Array:
        """How well the outline fits at each cell within reach of a whole shift, less a little for its distance."""
        cell, (left, top, width, height) = self.cell, self.box
        origin = np.array([left, top]) - 3 * cell
        sides, axes = self.sides.copy(), self.sides[:, AXIS].astype(int)
        sides[:, POSITION] = (sides[:, POSITION] - origin[axes]) / cell
        sides[:, START : STOP + 1] = (sides[:, START : STOP + 1] - origin[1 - axes, None]) / cell
        inside = 3 + np.array([height, width, 4 * height, 4 * width]) // (5 * cell)
        across, down = (np.linspace(-1, 1, 2 * (each // cell) + 1) * (each >= cell) for each in reach)
        scores, cells = np.empty((down.size, across.size)), self._cells(picture, centre, reach)
        score_outlines(cells, np.rint(sides).astype(np.int64), inside, SOFT * self.contrast, scores)
        scores -= FAR_COST * (down[:, None] ** 2 + across**2)
        return scores

    def shift_at(self, scores: Array, index: int) -> Array:
        """From the middle of those scores."""
        y, x = divmod(index, scores.shape[1])
        return np.array([self.cell * (x - scores.shape[1] // 2), self.cell * (y - len(scores) // 2)], float)

    def pieces(self, picture: Array, shift: Array, reach: float) -> tuple[Array, Array]:
        """The places and heights of the edges, sought round the hole moved by `shift`."""
        margin = int(reach + 3 * self.sides[:, BLUR].max()) + 6
        corner = np.rint(shift).astype(int) + self.box[:2]
        (left, top), (right, bottom) = np.maximum(corner - margin, 0), np.maximum(corner + self.box[2:] + margin, 0)
        sides, axes, origin = self.sides.copy(), self.sides[:, AXIS].astype(int), np.array([left, top])
        sides[:, POSITION] += (shift - origin)[axes]
        sides[:, START : STOP + 1] += (shift - origin)[1 - axes, None]
        places, heights = np.empty((2, len(sides), PIECES))
        locate_pieces(floats(picture[top:bottom, left:right]), sides, reach, self.contrast / 2, places, heights)
        heights[heights < FAINTEST * abs(self.contrast)] = 0
        return places + origin[axes, None], heights

    def _is_explained(self, growth: Array) -> bool:
        """Exposure moves all sides alike, shrinkage moves them in proportion, and other stock has its own size."""
        across, down = growth.tolist()
        if math.isnan(across + down):
            return not math.isnan(across) or not math.isnan(down) or len(self.sides) < 3
        odd = [across - down, across - down * self.box.width / self.box.height]
        return bool(min(*map(abs, odd), *(np.abs(growth - known).max() for known in self.growths)) < UNEXPLAINED)

    def finely(self, picture: Array, shift: Array, scores: Array, rounds: int = 2) -> Sighting:
        """The hole, which the rough search has found near a shift."""
        shift, growth, upright = shift.copy(), np.zeros(2), int(np.sum(self.sides[:, AXIS] == 0))
        parts, slack = (slice(upright), slice(upright, None)), self.tolerance + np.ptp(self.shape, axis=1).max() / 2
        # The second round takes the same pieces of edge in every frame, which matters if the film is askew.
        for reach in (FINE_REACH * self.cell + 1, self.cell + 1)[-rounds:]:
            places, heights = self.pieces(picture, shift, reach + slack + np.fmax.reduce(np.abs(growth), initial=0))
            # A high step is a sure one, but a speck of dust must not outweigh a whole faint side.
            usual = np.maximum(np.sort(heights)[:, PIECES // 2, None], abs(self.contrast) / 2)
            offsets, weights = places - self.shape, np.minimum(heights, usual) ** 2
            readings = [_on_axis(offsets[part], weights[part], self.tolerance) for part in parts]
            growth = np.array([each.growth for each in readings])
            growth[self.sides[self.short_sides, AXIS].astype(int)] *= 0
            explained, counts = self._is_explained(growth), [each.counts for each in readings]
            for axis, each in enumerate(readings):
                torn = not explained and abs(each.growth) > TORN * self.box[2 + axis]
                slight = abs(each.growth) < self.tolerance and not growth.prod() > 0  # Dirt does that to one side.
                shift[axis] = shift[axis] if not any(each.counts) else each.place if torn or slight else each.middle
        sure = explained and all(max(each) >= MOST or sum(each) - max(each) >= SOME for each in counts)
        for axis, part in enumerate(parts):
            if math.isnan(growth[axis]) and abs(growth[1 - axis]) > 0:
                shift[axis] -= self.sides[part][np.argmax(counts[axis]), OUTWARD] * growth[1 - axis]
                sure &= abs(growth[1 - axis]) < 2 * UNEXPLAINED
        agreement = min(sum(each) / (PIECES * len(each)) for each in counts)
        # Anything bright has a corner, so one that is far from the hole's place is not taken for it.
        stray = len(self.sides) == 4 and np.isnan(growth).all() and (abs(shift) > np.divide(self.box[2:], 2)).any()
        agreement = max(agreement, SURE) if sure else min(agreement, DOUBTFUL) / (2 if stray else 1)
        x, y = shift.tolist()
        return Sighting(x, y, agreement, growth, float(scores.max()), np.where(heights, places, np.nan), scores)

    def find(self, picture: Array, centre: Sequence[float] = (0, 0), reach: tuple[int, int] | None = None) -> Sighting:
        """The hole, within reach of a shift."""
        middle = np.rint(centre)
        scores = self.outlines(picture, middle, reach or self.reach)
        return self.finely(picture, middle + self.shift_at(scores, int(scores.argmax())), scores)
