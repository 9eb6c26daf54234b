"""The node that finds dropouts. They travel as tables of segments, a batch of frames to a table."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.dropouts import suspects
from vsfieldtools.dropouts.shapes import sift
from vsfieldtools.dropouts.suspects import CELL
from vsfieldtools.dropouts.verdict import confirm
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import carrier, in_lanes, retained, stepped
from vsfieldtools.host.planes import Array, view
from vsfieldtools.host.regions import Box, counted, parse_exclude

BATCH, REACH = 12, 3  # Frames a callback, and those read on each side: two, and one in case of a duplicate.
MOST_SEGMENTS, MOST_SUSPECTS = 256, 4096  # In one frame.
FAINTEST, NOISE_MULTIPLE = 6.0, 2.0  # Damage stands out by the larger: levels, and standard deviations of the noise.
SHORTEST = 30  # A run of suspect cells spans at least one part in this many of the width, and three cells.
# By default these shares of the picture are left out: head switching at the bottom, and blanking at each side.
HEAD_SWITCH, BLANKING = 1 / 48, 1 / 72
ROW, LEFT, RIGHT, ERROR = range(4)  # A segment's columns. The error is its sum of squares, in 8-bit levels.


class Detection(NamedTuple):
    source: vs.VideoNode  # Cached from when it is searched until it is mended.
    tables: vs.VideoNode  # Frame n is the table that holds frame n's segments.


def segments(table: vs.VideoFrame, n: int) -> Array:
    """Frame n's damage, as rows of ROW, LEFT, RIGHT and ERROR."""
    rows = view(table)[n % BATCH].reshape(-1, 4)
    used: Array = rows[: np.count_nonzero(rows[:, RIGHT])]
    return used


def _default_boxes(clip: vs.VideoNode) -> list[Box]:
    rows, columns = round(HEAD_SWITCH * clip.height), round(BLANKING * clip.width)
    sides = [Box(x, 0, columns, clip.height) for x in (0, clip.width - columns)]
    return [*sides, Box(0, clip.height - rows, clip.width, rows)]


def _other_fields(picture: Array) -> Array:
    """What each field would be, going by the other alone."""
    padded = np.pad(picture, ((1, 1), (0, 0)), "reflect").astype(np.uint16)
    between: Array = (padded[:-2] + padded[2:] + 1) >> 1
    return between


def _neighbours(pictures: Array, own: int, real: range, noisy: bool) -> list[int]:
    """The frames 1 before, 1 after, 2 before and 2 after, or stand-ins for them; none if there is no other.

    A capture repeats a frame, damage and all, where it has lost one. Such a copy is passed over.
    """
    sample = pictures[:, :: len(pictures[0]) // 8 + 1]
    before, after = (
        [
            k
            for k in side
            if k in real
            and not (noisy and np.array_equal(sample[k], sample[own]) and np.array_equal(pictures[k], pictures[own]))
        ]
        for side in (range(own - 1, own - REACH - 1, -1), range(own + 1, own + REACH + 1))
    )
    if not before and not after:
        return []
    before, after = before or after[:1], after or before[:1]
    return [before[0], after[0], before[:2][-1], after[:2][-1]]


def _listed(damage: Array, rows: Array, allowed: Array) -> Array:
    """The runs of damaged pixels in those rows, the worst first. It clears them."""
    found = []
    for y in rows.tolist():
        line = damage[y, : allowed.shape[1]] * allowed[y]
        edges = np.flatnonzero(np.diff(line > 0, prepend=False, append=False)).reshape(-1, 2).tolist()
        found += [(y, left, right, line[left:right].sum(dtype=np.float64)) for left, right in edges]
        damage[y] = 0
    return np.array(sorted(found, key=lambda segment: -segment[ERROR])[:MOST_SEGMENTS], np.float32).ravel()


def detect(check: Check, clip: vs.VideoNode, sensitivity: Any, exclude: Any) -> Detection:
    sensitivity = check.number("sensitivity", sensitivity, 0.1, 10)
    boxes: Sequence[Box] = _default_boxes(clip) if exclude is None else parse_exclude(check, exclude, clip)
    length, height, width = clip.num_frames, clip.height, clip.width
    allowed, cells = counted(boxes, clip, 0), -(-width // CELL)
    keep = np.pad(allowed, ((0, 0), (0, -width % CELL))).reshape(height, cells, CELL).all(axis=2) * np.uint8(255)
    shortest, shift = max(3, round(cells / SHORTEST)), clip.format.bits_per_sample - 8

    def search(batch: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        first = batch * BATCH - REACH
        real = range(max(0, -first), min(len(frames) - 1, length - first))
        pictures = np.empty((len(frames), height, cells * CELL), np.uint8)  # The last is spare.
        summaries, noises = np.empty((len(frames), 2, height, cells), np.int16), np.zeros(len(frames))
        for k in real:
            pictures[k, :, :width] = view(frames[1 + k]) >> shift if shift else view(frames[1 + k])
            pictures[k, :, width:] = pictures[k, :, width - 1 : width]
            noises[k] = suspects.summarise(pictures[k], summaries[k])
        marks, runs = np.empty((height, cells), np.uint8), np.empty((MOST_SUSPECTS, 3), np.int64)
        damage, table = np.zeros(pictures.shape[1:], np.float32), frames[0].copy()
        for k in range(REACH, min(REACH + BATCH, real.stop)):
            near = _neighbours(pictures, k, real, noises[k] >= 1 or len(real) == 1)
            if not near:
                pictures[-1] = _other_fields(pictures[k])
                suspects.summarise(pictures[-1], summaries[-1])
            numbers = np.array([k, *(near or [len(frames) - 1] * 4)])
            noise = noises[k]
            least = max(FAINTEST, NOISE_MULTIPLE * noise) / sensitivity
            suspects.mark(summaries, numbers, noise, least, keep, marks)
            found = runs[: suspects.runs(marks, shortest, runs)]
            if not near:  # With only the other field to go by, an even line is taken as drawn, and an outer as blanking.
                found = found[(found[:, 0] > 3) & (found[:, 0] < height - 4)]
                found = found[[np.ptp(pictures[k, y, CELL * (a + 1) : CELL * (b - 1)]) > 0 for y, a, b in found]]
            if len(bands := sift(pictures[k], summaries, numbers, marks, found, noise, least)):
                confirm(pictures, numbers, marks, bands, noise, least, damage)
                rows = np.flatnonzero(marks.any(axis=1))
                numbers = _listed(damage, rows[damage[rows].any(axis=1)], allowed)
                view(table)[k - REACH, : numbers.size] = numbers
        return table

    batches, lanes = -(-length // BATCH), vs.core.num_threads
    source = retained(clip, (min(lanes, 8) + 2) * BATCH + 2 * REACH)
    blank = carrier(batches, 4 * MOST_SEGMENTS, BATCH)
    tables = in_lanes(blank, [blank, *stepped(source, BATCH, range(-REACH, BATCH + REACH), batches)], search)
    return Detection(source, stepped(retained(tables, 16), Fraction(1, BATCH), [0], length)[0])
