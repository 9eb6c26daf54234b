"""The node that measures a clip. Its results travel as frames, so the core caches and schedules them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.graph import carrier, in_lanes, stepped
from vsfieldtools.host.planes import locate, plane_sizes, view
from vsfieldtools.host.regions import all_in_runs, counted
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.scratch import Pool
from vsfieldtools.telecine.measure.energies import ENERGIES, LAYERS, measure_bytes, measure_shorts
from vsfieldtools.telecine.measure.grid import Grid
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER, Measurements
from vsfieldtools.telecine.measure.notes import NOTES
from vsfieldtools.telecine.measure.thumbnails import CELL, SPARE, STRIP

# Blocks grow with the picture, so that there are about this many across at any resolution.
BLOCKS_ACROSS = 50
HEAD_SWITCHING = 0.025  # Of the height.
FEWEST_ROWS = 14  # Of blocks. A smaller picture has none to spare for borders.
# A frame's head: its order, its notes and the probe's numbers.
_PROBED, _HEAD = 1 + NOTES, 3 + NOTES


class Probe(NamedTuple):
    """A further comparison of each frame with the same frame of another clip."""

    clip: vs.VideoNode
    compare: Callable[[list[vs.VideoFrame], list[vs.VideoFrame]], Array]  # Gives two numbers for each pair.


def grid_for(clip: vs.VideoNode, *, chroma: bool = True) -> Grid:
    side = 4 * max(1, round(clip.width / (4 * CELL * BLOCKS_ACROSS)))
    sizes = plane_sizes(clip)[: 3 if chroma else 1]
    shapes = [(-(-height // (side * CELL)), -(-width // (side * CELL))) for width, height in sizes]
    (rows, columns), size = shapes[0], side * CELL
    top, bottom = (1, int(clip.height * (1 - HEAD_SWITCHING)) // size) if rows >= FEWEST_ROWS else (0, rows)
    reach = (1 << clip.format.subsampling_h, 1 << clip.format.subsampling_w)
    return Grid(side, shapes, reach, range(top * columns, bottom * columns))


def flagged_order(frame: vs.VideoFrame) -> int:
    """The field order that a frame's `_FieldBased` states."""
    flag = frame.props.get("_FieldBased")
    return 1 if flag == vs.FIELD_TOP else 0 if flag == vs.FIELD_BOTTOM else UNKNOWN_ORDER


def _cells_to_keep(pixels: Array, side: int) -> Array:
    """-1 for each thumbnail cell that reads no excluded pixel, padded with 0 to whole blocks and strips."""
    height, width = pixels.shape
    rows, columns = -(-height // CELL), -(-width // CELL)
    padded = np.pad(pixels, ((0, 0), (0, columns * CELL - width)), "edge")
    narrow = all_in_runs(padded, CELL)
    narrow = np.pad(narrow, ((1, 2 * CELL), (0, 0)), "reflect")
    cells = np.logical_and.reduce([narrow[y::CELL][:rows] for y in range(2 * CELL - 1)])
    return np.pad(
        -cells.astype(np.int16), ((0, -rows % side), (0, -columns % side + -(columns + -columns % side) % STRIP))
    )


def _parts(batch: vs.VideoFrame, blocks: int) -> tuple[Array, Array]:
    """A batch's energies and heads, by frame. They share one row, which has no padding to get in a kernel's way."""
    numbers = view(batch)[0]
    heads = numbers.size // (ENERGIES * blocks + _HEAD) * _HEAD
    return numbers[:-heads].reshape(-1, ENERGIES, blocks), numbers[-heads:].reshape(-1, _HEAD)


def measure(
    clip: vs.VideoNode, flags: vs.VideoNode, boxes: Sequence[Box], grid: Grid, batch: int, probe: Probe | None = None
) -> vs.VideoNode:
    """A clip whose frame k holds the measurements of frames `k * batch` and on, for which it reads one more
    before them. Field order flags are read from `flags`."""
    sizes = plane_sizes(clip)[: len(grid.shapes)]
    side, starts = grid.side, grid.starts
    keeps = [_cells_to_keep(counted(boxes, clip, plane), side) for plane in range(len(sizes))]
    shift = clip.format.bits_per_sample - 8
    measure_frames, sample = (measure_shorts, np.uint16) if shift else (measure_bytes, np.uint8)
    parts = [np.pad(keep.ravel(), (0, (LAYERS - 1) * keep.size)) for keep in keeps]
    planes = np.array([(starts[k], sum(map(len, parts[:k])), *keep.shape) for k, keep in enumerate(keeps)], np.int64)
    rooms = Pool(lambda: (np.concatenate(parts), np.empty(SPARE, sample), np.empty((batch, NOTES), np.float32)))

    def measure_batch(_: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        locations = locate(frames[1 : batch + 2], sizes).swapaxes(0, 1).copy()
        result = vs.core.create_video_frame(frames[0].format, frames[0].width, 1)  # A copy is filled under the GIL.
        energies, heads = _parts(result, starts[-1])
        with rooms.acquired() as (cells, spare, notes):
            measure_frames(locations, shift, planes, cells, side, spare, energies, notes)
            heads[:, 1:_PROBED] = notes
        heads[:, 0] = [flagged_order(frame) for frame in frames[-batch:]]
        heads[:, _PROBED:] = probe.compare(frames[2 : batch + 2], frames[batch + 2 : 2 * batch + 2]) if probe else 0
        return result

    batches = -(-clip.num_frames // batch)
    blank = carrier(batches, batch * (ENERGIES * starts[-1] + _HEAD))
    inputs = [blank, *stepped(clip, batch, range(-1, batch), batches)]
    if probe:
        inputs += stepped(probe.clip, batch, range(batch), batches)
    if probe or flags is not clip:
        inputs += stepped(flags, batch, range(batch), batches)
    return in_lanes(blank, inputs, measure_batch)


def gather(
    batches: Sequence[vs.VideoFrame], first_batch: int, start: int, stop: int, grid: Grid, room: Array
) -> Measurements:
    """The measurements of frames start to stop - 1, out of consecutive batches. Their energies are put in `room`."""
    parts = [_parts(batch, room.shape[1]) for batch in batches]
    size = len(parts[0][0])
    wanted = [slice(max(0, start - base), stop - base) for base in range(first_batch * size, stop, size)]
    energies = room[: (stop - start) * ENERGIES].reshape(stop - start, ENERGIES, -1)
    spare = room[-2 * (stop - start) :]
    np.concatenate([part[0][frames] for part, frames in zip(parts, wanted, strict=False)], out=energies)
    heads = np.concatenate([part[1][frames] for part, frames in zip(parts, wanted, strict=False)])
    return Measurements(
        energies, heads[:, 1:_PROBED].astype(np.int64), heads[:, 0].astype(np.int64), heads[:, _PROBED:], grid, spare
    )


def room_for(frames: int, grid: Grid) -> Array:
    return np.empty((frames * (ENERGIES + 2), grid.starts[-1]), np.float32)
