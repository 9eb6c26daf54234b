"""Reducing each field to a thumbnail, the only step of the analysis that reads pixels.

A thumbnail cell stands for 4 by 4 pixels of the frame. It weighs seven rows 1 2 3 4 3 2 1, which
gives the top field 2 4 2 and the bottom field 1 3 3 1: equal totals about the same centre. The two
thumbnails of one picture therefore agree, while noise averages out and combing adds up.
The same rows with alternating signs give each field's *detail*: how far fine lines and noise alone
could make the two thumbnails differ.
"""

from typing import Any

import numpy as np

from vsfieldtools.host.jit import helper
from vsfieldtools.host.planes import Array, row

CELL = 4  # Pixels a side.
GAIN = 32  # A cell's value for one 8-bit level: four columns of total weight 8.
TOP, BOTTOM, TOP_DETAIL, BOTTOM_DETAIL = range(4)  # The layers of a frame's thumbnail.


@helper
def _sum_bytes(line: Array, sums: Array) -> None:
    words = line[: line.size & ~3].view(np.uint32)
    for x in range(words.size):
        pairs = np.uint32((words[x] & 0x00FF00FF) + ((words[x] >> 8) & 0x00FF00FF))
        sums[x] = (pairs & 0xFFFF) + (pairs >> 16)


@helper
def _sum_shorts(line: Array, sums: Array) -> None:
    words = line[: line.size & ~3].view(np.uint32)
    for x in range(words.size // 2):
        left, right = words[2 * x], words[2 * x + 1]
        sums[x] = (left & 0xFFFF) + (left >> 16) + (right & 0xFFFF) + (right >> 16)


@helper
def reduce_plane(location: Array, dtype: Any, shift: int, keep: Array, out: Array) -> None:
    """Write a plane's four layers to `out`, on the 8-bit scale, with 0 in the cells where `keep` is 0."""
    width, height = location[2], location[3]
    cells = (width + CELL - 1) // CELL
    ring = np.empty((8, cells), np.int32)
    bits = np.int32(shift & 15)
    for band in range((height + CELL - 1) // CELL):
        centre = CELL * band + 2
        for y in range(centre - 3 if band == 0 else centre, centre + 4):
            line, sums = row(location, y, dtype), ring[y & 7]
            if line.itemsize == 1:
                _sum_bytes(line, sums)
            else:
                _sum_shorts(line, sums)
            if width % CELL:
                sums[cells - 1] = 0
                for x in range(CELL * (cells - 1), CELL * cells):
                    sums[cells - 1] += line[min(x, width - 1)]
        mask = keep[band]
        a, b, c = ring[(centre - 2) & 7], ring[centre & 7], ring[(centre + 2) & 7]
        level, detail = out[TOP, band], out[TOP_DETAIL, band]
        for x in range(cells):
            outer, inner = np.int32(2 * (a[x] + c[x])), np.int32(4 * b[x])
            level[x] = (np.int32(inner + outer) >> bits) & mask[x]
            detail[x] = (np.int32(inner - outer) >> bits) & mask[x]
        a, b = ring[(centre - 3) & 7], ring[(centre - 1) & 7]
        c, d = ring[(centre + 1) & 7], ring[(centre + 3) & 7]
        level, detail = out[BOTTOM, band], out[BOTTOM_DETAIL, band]
        for x in range(cells):
            upper, lower = np.int32(a[x] + 3 * c[x]), np.int32(3 * b[x] + d[x])
            level[x] = (np.int32(upper + lower) >> bits) & mask[x]
            detail[x] = (np.int32(upper - lower) >> bits) & mask[x]
