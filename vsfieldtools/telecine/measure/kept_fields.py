"""Telling which of a source frame's fields a matcher kept."""

from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import locate
from vsfieldtools.kernels.arrays import Array, row
from vsfieldtools.kernels.jit import helper, kernel

ROW_STEP = 8  # One row in this many is enough.


@helper
def _distance(one: Array, other: Array, first: int, dtype: Any) -> float:
    total, rows = 0, range(first, one[3], ROW_STEP)
    for y in rows:
        a, b, part = row(one, y, dtype), row(other, y, dtype), np.uint32(0)
        for x in range(a.size):
            part = np.uint32(part + dtype(max(a[x], b[x]) - min(a[x], b[x])))
        total += int(part)
    return float(total / (len(rows) * one[2]))


@kernel("void(i8[:, :, ::1], b1, f8[:, ::1])")
def _compare(planes: Array, wide: bool, out: Array) -> None:
    """Fill in `out[frame, parity]`. `planes` locates the source frames' luma, and then the matched frames'."""
    for k in range(len(out)):
        a, b = planes[k, 0], planes[len(out) + k, 0]
        for rows in range(2):
            out[k, rows] = _distance(a, b, rows, np.uint16) if wide else _distance(a, b, rows, np.uint8)


def distances(source: list[vs.VideoFrame], matched: list[vs.VideoFrame]) -> Array:
    """By frame, the mean difference in luma between the two top fields and between the two bottom fields."""
    first, out = source[0], np.empty((len(source), 2))
    _compare(locate(source + matched, [(first.width, first.height)]), first.format.bits_per_sample > 8, out)
    return out
