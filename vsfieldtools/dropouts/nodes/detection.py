"""The nodes that find dropouts: one for each frame's suspects, and one that judges them beside those of other frames.

Their tables travel as properties of blank frames.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.dropouts.decide import bands, bursts, data_lines, jumps, marks, segments, suspects
from vsfieldtools.dropouts.decide.segments import SEGMENT, Kind
from vsfieldtools.dropouts.measure import course, maps, rows
from vsfieldtools.dropouts.measure.comparison import Comparer, Comparison
from vsfieldtools.dropouts.measure.references import BEFORE, REACH, Picture, neighbours, prepared
from vsfieldtools.formats import mark_lists
from vsfieldtools.formats.mark_lists import Mark
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.graph import carrier, compile_ahead, in_lanes, lane_count, retained, stepped
from vsfieldtools.host.planes import view
from vsfieldtools.host.regions import all_in_runs, counted, parse_exclude
from vsfieldtools.kernels import network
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


def _table(frame: vs.VideoFrame, name: str, form: np.dtype[Any]) -> Array:
    props: Any = frame.props
    return np.frombuffer(props.get(name, b""), form)


def _with_tables(blank: vs.VideoFrame, **tables: Array) -> vs.VideoFrame:
    frame = blank.copy()
    frame.props.update({name: table.tobytes() for name, table in tables.items() if table.size})
    return frame


def segments_in(frame: vs.VideoFrame) -> Array:
    return _table(frame, "segments", SEGMENT)


def _default_boxes(clip: vs.VideoNode) -> list[Box]:
    bottom, columns = round(HEAD_SWITCH * clip.height), round(BLANKING * clip.width)
    sides = [Box(x, 0, columns, clip.height) for x in (0, clip.width - columns)]
    return [
        *sides,
        Box(0, 0, clip.width, round(HALF_LINES * clip.height)),
        Box(0, clip.height - bottom, clip.width, bottom),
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
    listed = np.array([y for y in range(mark.y, mark.y + mark.height) if y & 1 in mark.parities], np.int64)
    misfits = comparison.misfit[listed, mark.x // maps.CELL : -(-(mark.x + mark.width) // maps.CELL)]
    errors = mark.width * np.square(np.maximum(misfits / 2, 1)).mean(axis=1)
    return segments.table(listed, left=mark.x, right=mark.x + mark.width, kind=Kind.MARKED, error=errors)


def _jumped(clip: vs.VideoNode, near: dict[int, vs.VideoFrame], n: int) -> list[Array]:
    """The segments of frame n's fields that have jumped, given the first node's frames round it."""
    frames = range(n - jumps.REACH, n + jumps.REACH + 1)
    courses = np.concatenate(
        [_table(near[k], "course", course.COURSE) if k in near else course.UNKNOWN for k in frames]
    )
    own = courses[jumps.REACH]
    return [
        segments.table(
            np.arange(parity, clip.height, 2),
            right=clip.width,
            kind=Kind.JUMP,
            shift=shift,
            error=clip.width * abs(shift) * own["steepness"] ** 2,
        )
        for parity, shift in enumerate(jumps.find(courses["steps"], own["apart"]))
        if shift
    ]


def detect(check: Check, clip: vs.VideoNode, sensitivity: Any, exclude: Any, marked: Any) -> Detection:
    sensitivity = check.number("sensitivity", sensitivity, 0.1, 10)
    boxes: Sequence[Box] = _default_boxes(clip) if exclude is None else parse_exclude(check, exclude, clip)
    length, allowed = clip.num_frames, counted(boxes, clip, 0)
    by_hand = check.parsed("marks", marked, lambda text: mark_lists.parse(text, length, clip.width, clip.height)) or {}
    cells = all_in_runs(np.pad(allowed, ((0, 0), (0, -clip.width % maps.CELL)), "edge"), maps.CELL)
    compile_ahead(maps.compare)
    lanes = lane_count()
    picture, comparers = _remembered(4 * REACH + 3 * lanes), Pool(lambda: Comparer(clip.height, clip.width))

    raised = max(0, bursts.raised_by(sensitivity))

    def search(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        near = {k: picture(k, frames[1 + REACH + k - n]) for k in range(max(0, n - REACH), min(n + REACH + 1, length))}
        with comparers.acquired() as comparer:
            comparison = comparer.compared(near[n], neighbours(near, n))
            wide = bands.find(comparison, rows.described(comparison), network.layers_in(bands.WEIGHTS), raised)
            found = np.concatenate([marks.find(comparison, cells, raised), wide])
            if boxes or exclude is None:
                found = found[~data_lines.among(comparison, found["row"] + found["rows"] // 2 * 2)]
            follows = comparison.neighbours.pictures[BEFORE] is near.get(n - 1)
            listed = [_by_hand(comparison, mark) for mark in by_hand.get(n, ())]
            return _with_tables(
                frames[0],
                suspects=found,
                course=course.measured(comparison) if follows else course.UNKNOWN,
                segments=np.concatenate([np.empty(0, SEGMENT), *listed]),
            )

    def judge(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        near = {k: frame for k, frame in enumerate(frames[1:], n - jumps.REACH) if 0 <= k < length}
        around = {k: _table(near[k], "suspects", suspects.SUSPECT) for k in near if abs(k - n) <= bursts.REACH}
        chosen = bursts.accepted(around.pop(n), list(around.values()), clip.height, clip.width, sensitivity)
        wide = np.concatenate([suspects.as_segments(chosen[chosen["rows"] > 1]), *_jumped(clip, near, n)])
        small = segments.within(segments.beside(suspects.as_segments(chosen[chosen["rows"] == 1]), wide), allowed)
        found = [small, wide if exclude is None else segments.within(wide, allowed), segments_in(near[n])]
        return _with_tables(frames[0], segments=np.concatenate(found))

    kept = max(LEAST_HELD, (lanes + 1) * HELD_A_LANE)
    source, blank = held(clip, kept, has_small_cache(clip)), carrier(length)
    searched = retained(in_lanes(blank, [blank, *stepped(source, 1, range(-REACH, REACH + 1), length)], search), kept)
    tables = in_lanes(blank, [blank, *stepped(searched, 1, range(-jumps.REACH, jumps.REACH + 1), length)], judge)
    return Detection(source, retained(tables, kept), picture)
