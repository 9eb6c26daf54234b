"""A frame's notes: the few numbers that are kept of its luma as a whole."""

from typing import Any

import numpy as np

from vsfieldtools.kernels.arrays import Array, row, row_address
from vsfieldtools.kernels.jit import helper
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, converted, greater, lane_sum, lesser, load, repeated, store, zeros
from vsfieldtools.telecine.measure.thumbnails import CELL, GAIN, STRIP

DOWN, ACROSS = 6, 4  # Regions.
# Whether its levels rise (1) or fall (-1) with every field, and whether one of its fields is a copy of the other.
FADING, DOUBLED = range(2)
# Then, for the top field and again for the bottom one: how blocky it is, and the mean level of each region.
BLOCKINESS, REGIONS, BY_FIELD = 0, 1, 1 + DOWN * ACROSS
NOTES = 2 + 2 * BY_FIELD
LEVEL = 1000  # One 8-bit level, in those.

# Rows of a real picture differ as much from the row above as from the row below; copied rows do not.
DOUBLED_RATIO = 0.15
DOUBLED_SAMPLES = 16  # Rows looked at for that test.
CODED_BLOCK, BLOCK_SAMPLES = 8, 24  # A coder's block in pixels, and the rows of a field that are looked at.
_CELLS = STRIP // CELL


@helper
def _is_doubled(location: Array, dtype: Any, keep: Array) -> bool:
    above = below = np.int64(0)
    for band in range(0, (location[3] - 1) // 4, larger(1, location[3] // (4 * DOUBLED_SAMPLES))):
        a, b, c = row(location, 4 * band, dtype), row(location, 4 * band + 1, dtype), row(location, 4 * band + 2, dtype)
        for x in range(0, a.size, 4):
            if keep[band, x >> 2]:
                above += abs(np.int64(a[x]) - np.int64(b[x]))
                below += abs(np.int64(b[x]) - np.int64(c[x]))
    return bool(smaller(above, below) < DOUBLED_RATIO * larger(above, below))


@helper
def _blockiness(location: Array, spare: Array, first_row: int, keep: Array) -> float:
    """How much larger than the rest the steps between a field's pixels are at one place in each coded block."""
    dtype, size, total, count = spare.dtype, spare.itemsize, zeros(np.int32, STRIP), 1
    for y in range(first_row, location[3], 2 * larger(1, location[3] // (2 * BLOCK_SAMPLES))):
        start, kept = row_address(location, y), address_of(keep) + y // CELL * keep.strides[0]
        for x in range(0, location[2] - STRIP, STRIP):
            left, right = load(start + x * size, dtype, STRIP), load(start + (x + 1) * size, dtype, STRIP)
            counted = repeated(converted(load(kept + 2 * x // CELL, np.int16, _CELLS), np.int32), CELL)
            total = total + (converted(greater(left, right) - lesser(left, right), np.int32) & counted)
            count += STRIP // CODED_BLOCK
    sums, most = np.empty(STRIP, np.int32), 0
    store(address_of(sums), total)
    for k in range(CODED_BLOCK):
        most = larger(most, sums[k] + sums[k + CODED_BLOCK])
    return float((most - lane_sum(total) / CODED_BLOCK) / count)


@helper
def _mean_level(thumbnail: Array, region: int) -> float:
    (down, across), rows, strips = divmod(region, ACROSS), len(thumbnail), thumbnail.shape[1] // STRIP
    total, cells, first = zeros(np.int32, STRIP), 0, across * strips // ACROSS
    for y in range(down * rows // DOWN, (down + 1) * rows // DOWN):
        for strip in range(first, larger((across + 1) * strips // ACROSS, first + 1)):
            at = address_of(thumbnail) + y * thumbnail.strides[0] + 2 * STRIP * strip
            total, cells = total + converted(load(at, np.int16, STRIP), np.int32), cells + STRIP
    return float(lane_sum(converted(total, np.int64)) / (GAIN * larger(cells, 1)))


@helper
def take_notes(location: Array, shift: int, thumbnails: Array, keep: Array, spare: Array, out: Array) -> None:
    """All but `FADING`, from a plane and its fields' thumbnails. The other arguments are as in `reduce_plane`."""
    out[DOUBLED] = _is_doubled(location, spare.dtype, keep)
    for field in range(2):
        own = out[2 + field * BY_FIELD :]
        own[BLOCKINESS] = LEVEL * _blockiness(location, spare, field, keep) / (1 << shift)
        for region in range(DOWN * ACROSS):
            own[REGIONS + region] = LEVEL * _mean_level(thumbnails[field], region)


def of_fields(notes: Array, orders: Array) -> Array:
    """The notes that each field has, in levels and in the order of time."""
    pairs = notes[:, 2:].reshape(-1, 2, BY_FIELD) / LEVEL
    return np.where(orders[:, None, None] == 1, pairs, pairs[:, ::-1]).reshape(-1, BY_FIELD)
