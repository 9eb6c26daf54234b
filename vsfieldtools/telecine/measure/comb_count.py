"""TFM's comb test and its count, the MIC: the most combed pixels in any window of a weave."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import locate, plane_sizes
from vsfieldtools.kernels.arrays import Array, Box, row, row_address
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scratch import Pool
from vsfieldtools.kernels.vectors import address_of, any_set, converted, exceeds, greater, lesser, load, prefetch, store

UNMEASURED = -20  # In TFMMics.
BLOCK_SIZES = [2**power for power in range(2, 12)]
RUN = 64  # Pixels to a vector.


@helper
def _mark_row(fields: Array, y: int, dtype: Any, work: Any, thresh: int, metric: int, out: Array) -> None:
    """`fields` are the planes that supply the even and the odd rows. `work` is wide enough for the sums."""
    same, other = fields[y & 1], fields[1 - (y & 1)]
    b, c, d = row(other, y - 1, dtype), row(same, y, dtype), row(other, y + 1, dtype)
    if metric:
        square = np.int64(thresh * thresh)
        for x in range(out.size):
            out[x] = np.int64(work(work(b[x]) - work(c[x]))) * np.int64(work(work(d[x]) - work(c[x]))) > square
    elif thresh < 0:
        out[:] = 1
    else:
        # As in TFM, a row with nothing two rows beyond it uses the one on its other side twice.
        a, e = row(same, y - 2 if y > 1 else y + 2, dtype), row(same, y + 2 if y + 2 < same[3] else y - 2, dtype)
        high, low, wide_high, wide_low = work(thresh), work(-thresh), work(6 * thresh), work(-6 * thresh)
        for x in range(out.size):
            up, down = work(work(c[x]) - work(b[x])), work(work(c[x]) - work(d[x]))
            wide = work(work(a[x]) + 4 * work(c[x]) + work(e[x]) - 3 * (work(b[x]) + work(d[x])))
            apart = ((up > high) & (down > high)) | ((up < low) & (down < low))
            out[x] = apart & ((wide > wide_high) | (wide < wide_low))


@helper
def _apart(above: Any, here: Any, below: Any, thresh: int) -> Any:
    """The first half of metric 0's test, which needs no wider numbers than the samples."""
    low, high = lesser(above, below), greater(above, below)
    return converted(exceeds((greater(here, high) - high) | (low - lesser(here, low)), thresh), np.uint8)


@helper
def _confirm(fields: Array, y: int, x: int, dtype: Any, work: Any, thresh: int, marks: int) -> Any:
    """Apply the second half to the run of marks at an address. Its pixels begin `x` bytes along row y."""
    same, other = fields[y & 1], fields[1 - (y & 1)]
    a = converted(load(row_address(same, y - 2 if y > 1 else y + 2) + x, dtype, RUN), work)
    b = converted(load(row_address(other, y - 1) + x, dtype, RUN), work)
    c = converted(load(row_address(same, y) + x, dtype, RUN), work)
    d = converted(load(row_address(other, y + 1) + x, dtype, RUN), work)
    e = converted(load(row_address(same, y + 2 if y + 2 < same[3] else y - 2) + x, dtype, RUN), work)
    wide = a + c * 4 + e - (b + d) * 3
    confirmed = load(marks, np.uint8, RUN) & converted(exceeds(greater(wide, wide * -1), 6 * thresh), np.uint8)
    store(marks, confirmed)
    return confirmed


@helper
def _mark_luma(fields: Array, dtype: Any, work: Any, thresh: int, marks: Array, counting: Array) -> None:
    """Metric 0, in full only round the pixels that may count. `counting` flags the rows with any that do."""
    width, size = marks.shape[1], row(fields[0], 0, dtype).itemsize
    counting[:] = 0
    for y in range(len(marks)):
        same, other = fields[y & 1], fields[1 - (y & 1)]
        b, c, d = row_address(other, y - 1), row_address(same, y), row_address(other, y + 1)
        for start in range(0, width, RUN):
            x = min(start, width - RUN) * size
            at = address_of(marks) + y * width + min(start, width - RUN)
            prefetch(d + x + 4 * other[1])
            found = _apart(load(b + x, dtype, RUN), load(c + x, dtype, RUN), load(d + x, dtype, RUN), thresh)
            store(at, found)
            if y > 1 and any_set(found & load(at - width, np.uint8, RUN) & load(at - 2 * width, np.uint8, RUN)):
                for back in range(3):
                    found = found & _confirm(fields, y - back, x, dtype, work, thresh, at - back * width)
                counting[y - 1] |= any_set(found)


@helper
def _add_chroma(chroma: Array, marks: Array) -> None:
    """Mark the luma under each combed chroma pixel that has a combed neighbour."""
    across, down = marks.shape[1] // chroma.shape[1], marks.shape[0] // chroma.shape[0]
    for y in range(1, chroma.shape[0] - 1):
        above, here, below = chroma[y - 1], chroma[y], chroma[y + 1]
        first, last = (y, y) if down == 1 else (2 * y - 1, 2 * y + 1) if y & 1 else (2 * y, 2 * y + 2)
        for x in range(1, chroma.shape[1] - 1):
            if here[x] and (
                here[x - 1]
                | here[x + 1]
                | above[x - 1]
                | above[x]
                | above[x + 1]
                | below[x - 1]
                | below[x]
                | below[x + 1]
            ):
                for luma_y in range(first, last + 1):
                    for luma_x in range(x * across, (x + 1) * across):
                        marks[luma_y, luma_x] = 1


@helper
def _worst_window(marks: Array, counting: Array, half_width: int, half_height: int) -> tuple[int, int, int]:
    height, width = marks.shape
    columns = np.zeros((width + half_width - 1) // half_width * half_width, np.uint16)
    count = columns.size // half_width
    halves, earlier = np.zeros(count + 2, np.int32), np.zeros(count + 2, np.int32)
    most, worst_x, worst_y = 0, 0, 0
    for top in range(0, height, half_height):
        columns[:], counted = 0, 0
        for y in range(max(top, 1), min(top + half_height, height - 1)):
            counted |= counting[y]
            above, here, below = marks[y - 1], marks[y], marks[y + 1]
            for x in range(width * counting[y]):
                columns[x] += above[x] & here[x] & below[x]
        pairs = columns.view(np.uint32)
        halves[:] = 0
        for k in range(count * counted):
            total = 0
            for x in range(k * half_width // 2, (k + 1) * half_width // 2):
                total += (pairs[np.uint32(x)] & 0xFFFF) + (pairs[np.uint32(x)] >> 16)
            halves[k + 1] = total
            window = halves[k] + total + earlier[k] + earlier[k + 1]
            if window > most:
                most, worst_x, worst_y = window, (k - 1) * half_width, top - half_height
        halves, earlier = earlier, halves
    return most, worst_x, worst_y


@helper
def _count(planes: Array, dtype: Any, work: Any, settings: Array, boxes: Array, marks: Array) -> tuple[int, int, int]:
    thresh, metric = settings[0], settings[1]
    counting = np.ones(len(marks), np.uint8)
    if metric == 0 and thresh >= 0 and len(planes) == 1 and marks.shape[1] >= RUN:
        _mark_luma(planes[0], dtype, work, thresh, marks, counting)
    else:
        for y in range(len(marks)):
            _mark_row(planes[0], y, dtype, work, thresh, metric, marks[y])
    for plane in range(1, planes.shape[0]):
        chroma = np.empty((planes[plane, 0, 3], planes[plane, 0, 2]), np.uint8)
        for y in range(chroma.shape[0]):
            _mark_row(planes[plane], y, dtype, work, thresh, metric, chroma[y])
        _add_chroma(chroma, marks)
    for k in range(boxes.shape[0]):
        for y in range(boxes[k, 1], boxes[k, 1] + boxes[k, 3]):
            marks[y][boxes[k, 0] : boxes[k, 0] + boxes[k, 2]] = 0
    return _worst_window(marks, counting, settings[2], settings[3])


_SIGNATURE = "void(i8[:, :, :, ::1], i8[::1], i8[:, ::1], u1[:, ::1], i8[:, ::1])"


@kernel(_SIGNATURE)
def _count_bytes(weaves: Array, settings: Array, boxes: Array, marks: Array, out: Array) -> None:
    """Fill in `out[weave]` with the count, and the x and y of its window. `weaves` holds locations by weave, plane and
    field; `settings` is cthresh, the metric and half the window's sides; `boxes` are regions to ignore; and `marks`
    gets each pixel's verdict.
    """
    for k in range(len(out)):
        out[k, 0], out[k, 1], out[k, 2] = _count(weaves[k], np.uint8, np.int16, settings, boxes, marks)


@kernel(_SIGNATURE)
def _count_shorts(weaves: Array, settings: Array, boxes: Array, marks: Array, out: Array) -> None:
    """As `_count_bytes`, for deeper samples."""
    for k in range(len(out)):
        out[k, 0], out[k, 1], out[k, 2] = _count(weaves[k], np.uint16, np.int32, settings, boxes, marks)


class Count(NamedTuple):
    mic: int
    box: Box  # The worst window. It may start outside the frame.


class CombTest:
    """TFM's combing parameters, checked and bound to a clip's format."""

    def __init__(
        self,
        check: Check,
        clip: vs.VideoNode,
        boxes: Sequence[Box],
        *,
        cthresh: int = 9,
        MI: int = 80,
        chroma: bool = False,
        blockx: int = 16,
        blocky: int = 16,
        metric: int = 0,
    ) -> None:
        self.limit = check.integer("MI", MI, 0)
        self._window = (check.choice("blockx", blockx, BLOCK_SIZES), check.choice("blocky", blocky, BLOCK_SIZES))
        shift = clip.format.bits_per_sample - 8
        thresh = check.integer("cthresh", cthresh, -1, 255) << shift
        # Metric 1 squares the threshold, which would lose the meaning of -1: every pixel is combed.
        metric = check.integer("metric", metric, 0, 1) and int(thresh >= 0)
        self._settings = np.array([thresh, metric, blockx // 2, blocky // 2], np.int64)
        self._sizes = plane_sizes(clip)[: 3 if check.flag("chroma", chroma) else 1]
        self._boxes = np.array([_with_reach(box, clip, len(self._sizes) > 1) for box in boxes], np.int64).reshape(-1, 4)
        self._kernel = _count_shorts if shift else _count_bytes
        self._spare_marks = Pool(lambda: np.empty((clip.height, clip.width), np.uint8))

    def counts(self, fields: Sequence[vs.VideoFrame], marks: Array | None = None) -> list[Count]:
        """Count in the weave of each even frame's top field with the next one's bottom field.

        Where three rows running of `marks` then have a 1, the middle pixel of the last weave counts as combed.
        """
        if marks is None:
            with self._spare_marks.acquired() as spare:
                return self.counts(fields, spare)
        weaves = locate(fields, self._sizes).reshape(-1, 2, len(self._sizes), 4).swapaxes(1, 2).copy()
        found = np.empty((len(weaves), 3), np.int64)
        self._kernel(weaves, self._settings, self._boxes, marks, found)
        return [Count(mic, Box(x, y, *self._window)) for mic, x, y in found.tolist()]

    def __call__(self, top: vs.VideoFrame, bottom: vs.VideoFrame, marks: Array | None = None) -> Count:
        return self.counts([top, bottom], marks)[0]


def _with_reach(box: Box, clip: vs.VideoNode, chroma: bool) -> Box:
    """The box with every pixel whose test reads a pixel inside it."""
    reach_x = 2 << clip.format.subsampling_w if chroma else 0
    reach_y = (10 if clip.format.subsampling_h else 3) if chroma else 2
    x, y = max(0, box.x - reach_x), max(0, box.y - reach_y)
    right, bottom = min(clip.width, box.x + box.width + reach_x), min(clip.height, box.y + box.height + reach_y)
    return Box(x, y, right - x, bottom - y)
