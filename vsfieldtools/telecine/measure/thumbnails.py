"""Reducing each field to a thumbnail, the only step of the analysis that reads pixels.

A thumbnail cell stands for 4 by 4 pixels of the frame. It weighs seven rows 1 2 3 4 3 2 1, which
gives the top field 2 4 2 and the bottom field 1 3 3 1: equal totals about the same centre. The two
thumbnails of one picture therefore agree, while noise averages out and combing adds up.
The same rows with alternating signs give each field's *detail*: how far fine lines and noise alone
could make the two thumbnails differ.
"""

from typing import Any

import numpy as np

from vsfieldtools.kernels.arrays import Array, row, row_address
from vsfieldtools.kernels.jit import helper
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.kernels.vectors import address_of, converted, load, pair_sums, prefetch, store

CELL = 4  # Pixels a side.
GAIN = 32  # A cell's value for one 8-bit level: four columns of total weight 8.
TOP, BOTTOM, TOP_DETAIL, BOTTOM_DETAIL = range(4)  # The layers of a frame's thumbnail.
STRIP = 16  # Cells to a vector. A thumbnail's rows are padded to whole strips.
_PIXELS, _CACHE_LINE = STRIP * CELL, 64
SPARE = (7, _PIXELS)


@helper
def _reduce_strip(rows: Any, x: Any, dtype: Any, shift: int, keep: int, out: int, layer: int) -> None:
    """Reduce what lies `x` bytes along seven rows. `rows`, `keep` and `out` are addresses; `layer` is a stride."""
    a, b = pair_sums(load(rows[0] + x, dtype, _PIXELS)), pair_sums(load(rows[1] + x, dtype, _PIXELS))
    c, d = pair_sums(load(rows[2] + x, dtype, _PIXELS)), pair_sums(load(rows[3] + x, dtype, _PIXELS))
    e, f = pair_sums(load(rows[4] + x, dtype, _PIXELS)), pair_sums(load(rows[5] + x, dtype, _PIXELS))
    g, mask = pair_sums(load(rows[6] + x, dtype, _PIXELS)), load(keep, np.int16, STRIP)
    outer, inner, upper, lower = pair_sums(b + f) * 2, pair_sums(d) * 4, pair_sums(a + e * 3), pair_sums(c * 3 + g)
    store(out + TOP * layer, converted(inner + outer >> shift, np.int16) & mask)
    store(out + BOTTOM * layer, converted(upper + lower >> shift, np.int16) & mask)
    store(out + TOP_DETAIL * layer, converted(inner - outer >> shift, np.int16) & mask)
    store(out + BOTTOM_DETAIL * layer, converted(upper - lower >> shift, np.int16) & mask)


@helper
def reduce_plane(location: Array, shift: int, keep: Array, spare: Array, out: Array) -> None:
    """Write a plane's four layers to `out`, on the 8-bit scale, with 0 in the cells where `keep` is 0.

    `spare` has the samples' type, and the shape `SPARE`.
    """
    width, dtype, size, layer = location[2], spare.dtype, spare.itemsize, out.strides[0]
    # A last strip of whole cells steps back over the one before. Any other is padded in `spare`.
    padded = width < _PIXELS or width % CELL > 0
    strips = width // _PIXELS if padded else (width + _PIXELS - 1) // _PIXELS
    for band in range((location[3] + CELL - 1) // CELL):
        y, kept, cells = CELL * band - 1, address_of(keep) + band * keep.strides[0], address_of(out[0, band])
        a, b, c = row_address(location, y), row_address(location, y + 1), row_address(location, y + 2)
        d, e, f = row_address(location, y + 3), row_address(location, y + 4), row_address(location, y + 5)
        rows = (a, b, c, d, e, f, row_address(location, y + 6))
        # The four rows after next follow each other in memory, so they are fetched at an even pace.
        coming, pace = location[0] + (y + 11) * location[1], CELL * _PIXELS * size
        for strip in range(strips):
            for line in range(0, pace, _CACHE_LINE):
                prefetch(coming + strip * pace + line)
            x = smaller(strip * STRIP, width // CELL - STRIP)
            _reduce_strip(rows, x * CELL * size, dtype, shift, kept + 2 * x, cells + 2 * x, layer)
        if padded and width % _PIXELS:
            for k in range(7):
                samples = row(location, y + k, dtype)
                for x in range(_PIXELS):
                    spare[k, x] = samples[smaller(strips * _PIXELS + x, width - 1)]
            a, b, x = address_of(spare), spare.strides[0], 2 * strips * STRIP
            rows = (a, a + b, a + 2 * b, a + 3 * b, a + 4 * b, a + 5 * b, a + 6 * b)
            _reduce_strip(rows, np.int64(0), dtype, shift, kept + x, cells + x, layer)
