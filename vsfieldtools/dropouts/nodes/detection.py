"""The node that finds dropouts. Each frame's segments travel as a property of a blank frame."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.dropouts.decide import data_lines, marks, segments, whole_fields
from vsfieldtools.dropouts.decide.segments import SEGMENT, Kind
from vsfieldtools.dropouts.measure import maps
from vsfieldtools.dropouts.measure.comparison import Comparer, Comparison
from vsfieldtools.dropouts.measure.references import REACH, Picture, neighbours, prepared
from vsfieldtools.formats import mark_lists
from vsfieldtools.formats.mark_lists import Mark
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.graph import carrier, compile_ahead, in_lanes, lane_count, retained, stepped
from vsfieldtools.host.planes import view
from vsfieldtools.host.regions import all_in_runs, counted, parse_exclude
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.scratch import Pool

# Source frames to keep, so that none is decoded twice. A later `ivtc` asks for up to 180 at once, in any order.
LEAST_HELD, HELD_A_LANE = 200, 25
# By default these shares of the picture are left out: head switching at the bottom, blanking at each side, and the
# half lines at the top.
HEAD_SWITCH, BLANKING, HALF_LINES = 1 / 48, 1 / 72, 1 / 240


class Detection(NamedTuple):
    source: vs.VideoNode  # Cached from when it is searched until it is mended.
    tables: vs.VideoNode  # Frame n holds frame n's segments.
    picture: Callable[[int, vs.VideoFrame], Picture]  # Of a source frame, given its number.


def segments_in(table: vs.VideoFrame) -> Array:
    props: Any = table.props
    return np.frombuffer(props.get("segments", b""), SEGMENT)


def _default_boxes(clip: vs.VideoNode) -> list[Box]:
    rows, columns = round(HEAD_SWITCH * clip.height), round(BLANKING * clip.width)
    sides = [Box(x, 0, columns, clip.height) for x in (0, clip.width - columns)]
    return [
        *sides,
        Box(0, 0, clip.width, round(HALF_LINES * clip.height)),
        Box(0, clip.height - rows, clip.width, rows),
    ]


def _remembered(most: int) -> Callable[[int, vs.VideoFrame], Picture]:
    """All lanes share the latest pictures, so that few are prepared twice."""
    latest: dict[int, Picture] = {}

    def picture(n: int, frame: vs.VideoFrame) -> Picture:
        if (found := latest.get(n)) is None:
            planes = [view(frame, plane) for plane in range(frame.format.num_planes)]
            found = latest[n] = prepared(planes, frame.format.bits_per_sample)
            for old in list(latest)[:-most]:
                latest.pop(old, None)
        return found

    return picture


def _by_hand(comparison: Comparison, mark: Mark) -> Array:
    rows = np.array([y for y in range(mark.y, mark.y + mark.height) if y & 1 in mark.parities], np.int64)
    misfits = comparison.misfit[rows, mark.x // maps.CELL : -(-(mark.x + mark.width) // maps.CELL)]
    errors = mark.width * np.square(np.maximum(misfits / 2, 1)).mean(axis=1)
    return segments.table(rows, left=mark.x, right=mark.x + mark.width, kind=Kind.MARKED, error=errors)


def detect(check: Check, clip: vs.VideoNode, sensitivity: Any, exclude: Any, marked: Any) -> Detection:
    sensitivity = check.number("sensitivity", sensitivity, 0.1, 10)
    boxes: Sequence[Box] = _default_boxes(clip) if exclude is None else parse_exclude(check, exclude, clip)
    length, allowed = clip.num_frames, counted(boxes, clip, 0)
    by_hand = check.parsed("marks", marked, lambda text: mark_lists.parse(text, length, clip.width, clip.height)) or {}
    cells = all_in_runs(np.pad(allowed, ((0, 0), (0, -clip.width % maps.CELL)), "edge"), maps.CELL)
    compile_ahead(maps.compare)
    lanes = lane_count()
    picture, comparers = _remembered(4 * REACH + 3 * lanes), Pool(lambda: Comparer(clip.height, clip.width))

    def damage(n: int, comparison: Comparison) -> Array:
        found = segments.within(marks.find(comparison, cells, sensitivity), allowed)
        if boxes or exclude is None:
            found = found[~data_lines.among(comparison, found["row"])]
        for parity in range(2):
            if (whole := whole_fields.find(comparison, parity)) is not None:
                whole = whole if exclude is None else segments.within(whole, allowed)
                found = np.concatenate([found[found["row"] & 1 != parity], whole])
        return np.concatenate([found, *(_by_hand(comparison, mark) for mark in by_hand.get(n, ()))])

    def search(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        near = {k: picture(k, frames[1 + REACH + k - n]) for k in range(max(0, n - REACH), min(n + REACH + 1, length))}
        with comparers.acquired() as comparer:
            found = damage(n, comparer.compared(near[n], neighbours(near, n)))
        if not found.size:
            return frames[0]
        table = frames[0].copy()
        table.props["segments"] = found.tobytes()
        return table

    kept = max(LEAST_HELD, (lanes + 1) * HELD_A_LANE)
    source, blank = held(clip, kept, has_small_cache(clip)), carrier(length)
    tables = in_lanes(blank, [blank, *stepped(source, 1, range(-REACH, REACH + 1), length)], search)
    return Detection(source, retained(tables, kept), picture)
