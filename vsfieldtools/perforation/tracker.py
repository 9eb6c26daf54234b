"""Measuring how far a known hole has moved in a frame."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.perforation.edges import AXIS, BLUR, PIECES, POSITION, START, STOP, locate_pieces, score_outlines

CELLS = 24  # About this many cells of the rough search span the hole.
SOFT = 0.35  # Of the hole's faintest step: the slope at which the rough search gives half marks.
FAR_COST = 0.08  # Of two places that fit alike, the nearer is the same hole. This is the cost of the furthest.
FINE_REACH = 2.5  # Cells by which the rough search may be out.
FAINTEST = 0.1  # A piece of edge with under this share of the hole's faintest step is noise.
ONE_SIDE = 0.6  # Agreement under this on an axis comes from one of its two sides.
TUKEY = 4.0  # Pieces count for nothing from this many times their median distance from the rest,
LEAST_SCATTER = 0.03  # which is taken as at least this many pixels.


class Sighting(NamedTuple):
    x: float  # How far the hole is to the right of where the tracker has it,
    y: float  # and below.
    agreement: float  # The share of its edges that agree, on the worse axis.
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


def _floats(part: Array) -> Array:
    return np.nan_to_num(part.astype(np.float32), False, 0, 0, 0) if part.dtype.kind == "f" else part.astype(np.float32)


@dataclass
class Tracker:
    box: Box
    sides: Array  # See `edges`.
    shape: Array  # By side and piece, where the edge is.
    contrast: float  # The step at the faintest side; negative for a dark hole.
    tolerance: float  # Pixels by which intact pieces of edge may disagree.
    reach: tuple[int, int]  # How far the hole is sought, across and down.

    @property
    def cell(self) -> int:
        return max(1, 2 * round(math.sqrt(self.box.width * self.box.height) / CELLS / 2))

    @property
    def window(self) -> Box:
        """The pixels in which the hole is sought. They may reach outside the frame."""
        across, down = (self.cell * (reach // self.cell + 3) for reach in self.reach)
        return Box(self.box.x - across, self.box.y - down, self.box.width + 2 * across, self.box.height + 2 * down)

    def _cells(self, picture: Array) -> Array:
        """The window, reduced. Each cell is the mean of four samples, and the frame's border repeats beyond it."""
        window, cell = self.window, self.cell
        step = max(1, cell // 2)
        rows, columns = (
            np.clip(start + step // 2 + step * np.arange((size // cell + 1) * (cell // step)), 0, limit - 1)
            for start, size, limit in zip(
                (window.y, window.x), (window.height, window.width), picture.shape, strict=True
            )
        )
        samples = _floats(picture[rows, columns[0] : columns[-1] + 1].take(columns - columns[0], 1))
        if cell == 1:
            return samples
        tall = samples[::2] + samples[1::2]
        cells: Array = (tall[:, ::2] + tall[:, 1::2]) * np.float32(0.25)
        return cells

    def _roughly(self, picture: Array) -> tuple[Array, Array]:
        cell, (left, top, width, height) = self.cell, self.box
        origin = np.array([left, top]) - 3 * cell
        sides, axes = self.sides.copy(), self.sides[:, AXIS].astype(int)
        sides[:, POSITION] = (sides[:, POSITION] - origin[axes]) / cell
        sides[:, START : STOP + 1] = (sides[:, START : STOP + 1] - origin[1 - axes, None]) / cell
        inside = 3 + np.array([height, width, 4 * height, 4 * width]) // (5 * cell)
        across, down = (np.arange(-(reach // cell), reach // cell + 1) for reach in self.reach)
        scores = np.empty((down.size, across.size))
        score_outlines(self._cells(picture), np.rint(sides).astype(np.int64), inside, SOFT * self.contrast, scores)
        far = (down[:, None] / max(down[-1], 1)) ** 2 + (across / max(across[-1], 1)) ** 2
        y, x = divmod(int((scores - FAR_COST * far).argmax()), across.size)
        return np.array([across[x], down[y]], float) * cell, scores

    def pieces(self, picture: Array, shift: Array, reach: float) -> tuple[Array, Array]:
        """The places and heights of the edges, sought round the hole moved by `shift`."""
        margin = int(reach + 3 * self.sides[:, BLUR].max()) + 6
        corner = np.rint(shift).astype(int) + self.box[:2]
        (left, top), (right, bottom) = np.maximum(corner - margin, 0), np.maximum(corner + self.box[2:] + margin, 0)
        sides, axes, origin = self.sides.copy(), self.sides[:, AXIS].astype(int), np.array([left, top])
        sides[:, POSITION] += (shift - origin)[axes]
        sides[:, START : STOP + 1] += (shift - origin)[1 - axes, None]
        places, heights = np.empty((2, len(sides), PIECES))
        locate_pieces(_floats(picture[top:bottom, left:right]), sides, reach, self.contrast / 2, places, heights)
        heights[heights < FAINTEST * abs(self.contrast)] = 0
        return places + origin[axes, None], heights

    def find(self, picture: Array) -> Sighting:
        shift, scores = self._roughly(picture)
        upright = int(np.sum(self.sides[:, AXIS] == 0))
        # The second round takes the same pieces of edge in every frame, which matters if the film is askew.
        for reach in (FINE_REACH * self.cell + 1, self.cell + 1):
            places, heights = self.pieces(picture, shift, reach + self.tolerance + np.ptp(self.shape, axis=1).max() / 2)
            # A high step is a sure one, but a speck of dust must not outweigh a whole faint side.
            usual = np.maximum(np.sort(heights)[:, PIECES // 2, None], abs(self.contrast) / 2)
            offsets, weights = places - self.shape, np.minimum(heights, usual) ** 2
            counts = []
            for axis, part in enumerate((slice(upright), slice(upright, None))):
                value, count = consensus(offsets[part].ravel(), weights[part].ravel(), self.tolerance)
                shift[axis] = value if count else shift[axis]
                counts.append(count / offsets[part].size)
        # Anything bright has a corner, so one that is far from the hole's place is not taken for it.
        stray = len(self.sides) == 4 and max(counts) < ONE_SIDE and (abs(shift) > np.divide(self.box[2:], 2)).any()
        return Sighting(
            float(shift[0]),
            float(shift[1]),
            min(counts) / (2 if stray else 1),
            float(scores.max()),
            np.where(heights, places, np.nan),
            scores,
        )
