"""The node that finds dropouts. They travel as tables of segments, one for each frame."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.dropouts import suspects
from vsfieldtools.dropouts.frame_cache import FrameCache
from vsfieldtools.dropouts.sifting import sift
from vsfieldtools.dropouts.suspects import CELL
from vsfieldtools.dropouts.verdict import confirm
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.graph import carrier, compile_ahead, in_lanes, lane_count, retained, stepped
from vsfieldtools.host.planes import view
from vsfieldtools.host.regions import all_in_runs, counted, parse_exclude
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.scratch import Pool

REACH = 3  # Frames read on each side.
# Source frames to keep, so that none is decoded twice. A later `ivtc` asks for about 80 at once, in any order.
LEAST_HELD, HELD_A_LANE = 100, 20
MOST_SEGMENTS, MOST_SUSPECTS = 256, 4096  # In one frame.
FAINTEST, NOISE_MULTIPLE = 6.0, 2.0  # Damage stands out by the larger: levels, and standard deviations of the noise.
SHORTEST = 30  # A run of suspect cells spans at least one part in this many of the width, and three cells.
# By default these shares of the picture are left out: head switching at the bottom, and blanking at each side.
HEAD_SWITCH, BLANKING = 1 / 48, 1 / 72
ROW, LEFT, RIGHT, ERROR = range(4)  # A segment's columns. The error is its sum of squares, in 8-bit levels.


class Detection(NamedTuple):
    source: vs.VideoNode  # Cached from when it is searched until it is mended.
    tables: vs.VideoNode  # Frame n holds frame n's segments.


def segments(table: vs.VideoFrame) -> Array:
    """A frame's damage, as rows of ROW, LEFT, RIGHT and ERROR."""
    rows = view(table)[0].reshape(-1, 4)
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


def _neighbours(cache: FrameCache, places: dict[int, int], n: int) -> list[int]:
    """The places of the frames 1 before, 1 after, 2 before and so on, or of stand-ins; none if there is no other."""
    sides = [[places[k] for k in range(n + way, n + way * (REACH + 1), way) if k in places] for way in (-1, 1)]
    before, after = ([place for place in side if not cache.is_repeat(places[n], place)] for side in sides)
    if (before or after) and sum(map(len, sides)) - len(before) - len(after) >= REACH:
        before, after = sides  # So many copies are a held picture, such as a title, not a lost frame.
    before, after = before or after[:1], after or before[:1]
    return [side[:k][-1] for k in range(1, REACH + 1) for side in (before, after)] if before else []


class _Searcher:
    """Searches one frame at a time."""

    def __init__(self, cache: FrameCache, allowed: Array, keep: Array, sensitivity: float) -> None:
        self.cache, self.allowed, self.keep, self.sensitivity = cache, allowed, keep, sensitivity
        self.marks, self.runs = np.empty(keep.shape, np.uint8), np.empty((MOST_SUSPECTS, 3), np.int64)
        self.damage = np.zeros(cache.pictures.shape[1:], np.float32)

    def search(self, n: int, places: dict[int, int]) -> Array:
        """The numbers of frame n's segments, given the places of all frames within reach."""
        own = places[n]
        if near := _neighbours(self.cache, places, n):
            return self._compared(np.array([own, *near]))
        # The guess is cached under a number that no frame has.
        with self.cache.holding([~n], lambda _: _other_fields(self.cache.pictures[own]), 0) as guess:
            return self._compared(np.array([own, *[guess[~n]] * 2 * REACH]), alone=True, stays=len(places) > 1)

    def _compared(self, frames: Array, *, alone: bool = False, stays: bool = False) -> Array:
        pictures, cells, marks = self.cache.pictures, self.cache.cells, self.marks
        picture, noise = pictures[frames[0]], self.cache.noises[frames[0]]
        least = max(FAINTEST, NOISE_MULTIPLE * noise) / self.sensitivity
        suspects.mark(cells, frames, noise, least, self.keep, marks)
        runs = self.runs[: suspects.runs(marks, max(3, round(marks.shape[1] / SHORTEST)), self.runs)]
        if alone:
            # With only the other field to go by, an outer line is blanking, and an even one that stays is drawn.
            even = [stays and np.ptp(picture[y, CELL * (a + 1) : CELL * (b - 1)]) == 0 for y, a, b in runs]
            runs = runs[(runs[:, 0] > 3) & (runs[:, 0] < len(marks) - 4) & ~np.array(even, bool)]
        bands = sift(pictures, cells, frames, self.keep, marks, runs, noise, least)
        if not len(bands):
            return np.empty(0)
        confirm(pictures, frames, marks, bands, noise, least, self.damage)
        return _listed(self.damage, np.flatnonzero(marks.any(axis=1)), self.allowed)


def detect(check: Check, clip: vs.VideoNode, sensitivity: Any, exclude: Any) -> Detection:
    sensitivity = check.number("sensitivity", sensitivity, 0.1, 10)
    boxes: Sequence[Box] = _default_boxes(clip) if exclude is None else parse_exclude(check, exclude, clip)
    length, allowed = clip.num_frames, counted(boxes, clip, 0)
    padded = np.pad(allowed, ((0, 0), (0, -clip.width % CELL)))
    keep = all_in_runs(padded, CELL) * np.uint8(255)
    compile_ahead(confirm)
    lanes, small_cache, shift = lane_count(), has_small_cache(clip), clip.format.bits_per_sample - 8
    cache = FrameCache(lanes * (2 * REACH + 2), *keep.shape)
    searchers = Pool(lambda: _Searcher(cache, allowed, keep, sensitivity))

    def search(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        near = range(max(0, n - REACH), min(n + REACH + 1, length))
        with (
            searchers.acquired() as searcher,
            cache.holding(near, lambda k: view(frames[1 + REACH + k - n]), shift) as places,
        ):
            numbers = searcher.search(n, places)
        if not numbers.size:
            return frames[0]
        table = frames[0].copy()
        view(table)[0, : numbers.size] = numbers
        return table

    kept = max(LEAST_HELD, (lanes + 1) * HELD_A_LANE)
    source, blank = held(clip, kept, small_cache), carrier(length, 4 * MOST_SEGMENTS)
    tables = in_lanes(blank, [blank, *stepped(source, 1, range(-REACH, REACH + 1), length)], search)
    return Detection(source, retained(tables, kept))
