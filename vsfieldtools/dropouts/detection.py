"""The node that finds dropouts. They travel as tables of segments, a batch of frames to a table."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.dropouts import suspects
from vsfieldtools.dropouts.sifting import sift
from vsfieldtools.dropouts.suspects import CELL
from vsfieldtools.dropouts.verdict import confirm
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import carrier, in_lanes, lane_count, stepped
from vsfieldtools.host.holding import held, is_cramped
from vsfieldtools.host.jit import expect
from vsfieldtools.host.planes import Array, view
from vsfieldtools.host.regions import Box, counted, parse_exclude
from vsfieldtools.host.scratch import Pool

BATCH, REACH = 20, 3  # Frames a callback, and those read on each side.
RING = 2 * REACH + 1
SAMPLE_STEP = 64  # One row in this many tells most frames apart, without handing over the GIL as numpy does.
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
    rows = view(table)[n % table.height].reshape(-1, 4)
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


def _listed(damage: Array, rows: Array, allowed: Array) -> Array:
    """The runs of damaged pixels in those rows, the worst first. It clears them."""
    found, harmed = [], np.zeros(allowed.shape[1] + 2, bool)
    for y in rows.tolist():
        line = damage[y, : allowed.shape[1]] * allowed[y]
        harmed[1:-1] = line > 0
        edges = np.flatnonzero(harmed[1:] != harmed[:-1]).reshape(-1, 2).tolist()
        found += [(y, left, right, line[left:right].sum(dtype=np.float64)) for left, right in edges]
        damage[y] = 0
    return np.array(sorted(found, key=lambda segment: -segment[ERROR])[:MOST_SEGMENTS], np.float32).ravel()


class _Searcher:
    """Searches one frame after another. It keeps the pictures round the frame in a ring, at 8 bits."""

    def __init__(self, allowed: Array, keep: Array, sensitivity: float) -> None:
        self.allowed, self.keep, self.sensitivity = allowed, keep, sensitivity
        height, cells = keep.shape
        self.pictures = np.empty((RING + 1, height, cells * CELL), np.uint8)  # The last is spare.
        self.cells, self.noises = np.empty((RING + 1, 2, height, cells), np.int16), np.zeros(RING)
        self.marks, self.runs = np.empty((height, cells), np.uint8), np.empty((MOST_SUSPECTS, 3), np.int64)
        self.damage, self.samples = np.zeros(self.pictures.shape[1:], np.float32), [b""] * RING

    def load(self, n: int, frame: vs.VideoFrame) -> None:
        picture, width, shift = self.pictures[n % RING], frame.width, frame.format.bits_per_sample - 8
        if shift:
            np.right_shift(view(frame), shift, out=picture[:, :width], casting="unsafe")
        else:
            picture[:, :width] = view(frame)
        picture[:, width:] = picture[:, width - 1 : width]
        self.noises[n % RING] = suspects.summarise(picture, self.cells[n % RING])
        self.samples[n % RING] = picture[SAMPLE_STEP // 2 :: SAMPLE_STEP].tobytes()

    def _is_repeat(self, n: int, other: int) -> bool:
        """Whether two frames are the same, noise and all, as where a capture has made up for a lost one."""
        a, b = n % RING, other % RING
        alike = self.samples[a] == self.samples[b] and self.noises[a] >= 1
        return bool(alike and np.array_equal(self.pictures[a], self.pictures[b]))

    def _neighbours(self, n: int, length: int) -> list[int]:
        """The frames 1 before, 1 after, 2 before and so on, or stand-ins for them; none if there is no other."""
        sides = [[k for k in range(n + way, n + way * (REACH + 1), way) if 0 <= k < length] for way in (-1, 1)]
        before, after = ([k for k in side if not self._is_repeat(n, k)] for side in sides)
        if (before or after) and sum(map(len, sides)) - len(before) - len(after) >= REACH:
            before, after = sides  # So many copies are a held picture, such as a title, not a lost frame.
        before, after = before or after[:1], after or before[:1]
        return [side[:k][-1] % RING for k in range(1, REACH + 1) for side in (before, after)] if before else []

    def search(self, n: int, length: int) -> Array:
        """The numbers of frame n's segments."""
        picture, noise, marks = self.pictures[n % RING], self.noises[n % RING], self.marks
        near = self._neighbours(n, length)
        if not near:
            self.pictures[RING] = _other_fields(picture)
            suspects.summarise(self.pictures[RING], self.cells[RING])
        frames = np.array([n % RING, *(near or [RING] * 2 * REACH)])
        least = max(FAINTEST, NOISE_MULTIPLE * noise) / self.sensitivity
        suspects.mark(self.cells, frames, noise, least, self.keep, marks)
        runs = self.runs[: suspects.runs(marks, max(3, round(marks.shape[1] / SHORTEST)), self.runs)]
        if not near:
            # With only the other field to go by, an outer line is blanking, and an even one that stays is drawn.
            even = [length > 1 and np.ptp(picture[y, CELL * (a + 1) : CELL * (b - 1)]) == 0 for y, a, b in runs]
            runs = runs[(runs[:, 0] > 3) & (runs[:, 0] < len(marks) - 4) & ~np.array(even, bool)]
        bands = sift(self.pictures, self.cells, frames, self.keep, marks, runs, noise, least)
        if not len(bands):
            return np.empty(0)
        confirm(self.pictures, frames, marks, bands, noise, least, self.damage)
        return _listed(self.damage, np.flatnonzero(marks.any(axis=1)), self.allowed)


def detect(check: Check, clip: vs.VideoNode, sensitivity: Any, exclude: Any) -> Detection:
    sensitivity = check.number("sensitivity", sensitivity, 0.1, 10)
    boxes: Sequence[Box] = _default_boxes(clip) if exclude is None else parse_exclude(check, exclude, clip)
    length, allowed = clip.num_frames, counted(boxes, clip, 0)
    padded = np.pad(allowed, ((0, 0), (0, -clip.width % CELL)))
    keep = np.logical_and.reduce([padded[:, x::CELL] for x in range(CELL)]) * np.uint8(255)
    expect(confirm)
    searchers = Pool(lambda: _Searcher(allowed, keep, sensitivity))

    def search(batch: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        first, table = batch * BATCH, frames[0].copy()
        with searchers.borrowed() as searcher:
            for n, frame in enumerate(frames[1:], first - REACH):
                if 0 <= n < length:
                    searcher.load(n, frame)
                if first <= n - REACH < length:
                    numbers = searcher.search(n - REACH, length)
                    view(table)[n - REACH - first, : numbers.size] = numbers
        return table

    batches, lanes, cramped = -(-length // BATCH), lane_count(), is_cramped(clip)
    source = held(clip, (lanes + 1) * BATCH, cramped)
    blank = carrier(batches, 4 * MOST_SEGMENTS, BATCH)
    tables = in_lanes(blank, [blank, *stepped(source, BATCH, range(-REACH, BATCH + REACH), batches)], search)
    # Output is asked for only a few frames ahead, so a batch for each lane is made at once.
    together = vs.core.std.StackVertical(stepped(tables, lanes, range(lanes), -(-batches // lanes)))
    return Detection(source, stepped(held(together, 2, cramped), Fraction(1, lanes * BATCH), [0], length)[0])
