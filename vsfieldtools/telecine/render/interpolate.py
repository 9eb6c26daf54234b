"""Making a whole frame out of one field: along edges where the picture moves, from other fields where it is still."""

import numpy as np

from vsfieldtools.kernels.arrays import Array, row
from vsfieldtools.kernels.jit import helper, kernel

MARGIN = 4  # Pixels of padding at each end of a row: the steepest slant plus half the matching window.
SLANTS = (1, -1, 2, -2, 3, -3)


@helper
def load(location: Array, y: int, wide: bool, out: Array) -> None:
    """Copy a row of 8-bit or (if wide) 16-bit samples to `out`, repeating each end over the margin."""
    inner = out[MARGIN:]
    if wide:
        shorts = row(location, y, np.uint16)
        for x in range(shorts.size):
            inner[x] = shorts[x]
    else:
        octets = row(location, y, np.uint8)
        for x in range(octets.size):
            inner[x] = octets[x]
    for x in range(MARGIN):
        out[x], inner[location[2] + x] = inner[0], inner[location[2] - 1]


@helper
def store(location: Array, y: int, wide: bool, values: Array) -> None:
    if wide:
        shorts = row(location, y, np.uint16)
        for x in range(shorts.size):
            shorts[x] = values[x]
    else:
        octets = row(location, y, np.uint8)
        for x in range(octets.size):
            octets[x] = values[x]


@helper
def gap(a: int, b: int) -> np.int32:
    return np.int32(a - b) if a > b else np.int32(b - a)


@helper
def cubic(lines: Array, peak: int, out: Array) -> None:
    """The row between the middle two of four padded rows, by a vertical cubic."""
    far_above, above, below, far_below = lines[0, MARGIN:], lines[1, MARGIN:], lines[2, MARGIN:], lines[3, MARGIN:]
    for x in range(out.size):
        value = np.int32(9 * (above[x] + below[x]) - far_above[x] - far_below[x] + 8) >> 4
        out[x] = min(max(np.int32(value), np.int32(0)), np.int32(peak))


@helper
def follow_edges(lines: Array, best: Array, out: Array) -> None:
    """Replace `out` where the middle two of four padded rows agree clearly better along a slant."""
    above, below = lines[1, MARGIN:], lines[2, MARGIN:]
    a, b = lines[1, MARGIN - 1 :], lines[2, MARGIN - 1 :]
    for x in range(out.size):
        best[x] = (gap(a[x], b[x]) + gap(a[x + 1], b[x + 1]) + gap(a[x + 2], b[x + 2])) >> 1
    for slant in SLANTS:
        a, b = lines[1, MARGIN - 1 + slant :], lines[2, MARGIN - 1 - slant :]
        for x in range(out.size):
            cost = np.int32(gap(a[x], b[x]) + gap(a[x + 1], b[x + 1]) + gap(a[x + 2], b[x + 2]))
            value = np.int32(np.int32(a[x + 1] + b[x + 1] + 1) >> 1)
            # A slant whose pixels are unlike both vertical neighbours has jumped across a thin line.
            fits = (cost < best[x]) & (value >= min(above[x], below[x])) & (value <= max(above[x], below[x]))
            out[x] = value if fits else out[x]
            best[x] = cost if fits else best[x]


@kernel("void(i8[:, ::1], i8, i8, b1)")
def fill_field(planes: Array, missing: int, bits: int, adaptive: bool) -> None:
    """Write the rows of parity `missing` in `planes[5]`.

    `planes[:5]` hold five consecutive fields, of which the middle one is kept. If `adaptive`, a new
    pixel may differ from the mean of the fields before and after by no more than the picture changes there.
    """
    width, wide = planes[5, 2], bits > 8
    lines = np.empty((10, width + 2 * MARGIN), np.int32)
    out, best = np.empty(width, np.int32), np.empty(width, np.int32)
    above, below = lines[1, MARGIN:], lines[2, MARGIN:]
    before, after = lines[4, MARGIN:], lines[5, MARGIN:]
    for y in range(missing, planes[5, 3], 2):
        for k in range(4):
            load(planes[2], y - 3 + 2 * k, wide, lines[k])
            load(planes[4 * (k >> 1)], y - 1 + 2 * (k & 1), wide, lines[6 + k])
        load(planes[1], y, wide, lines[4])
        load(planes[3], y, wide, lines[5])
        cubic(lines, (1 << bits) - 1, out)
        follow_edges(lines, best, out)
        if not adaptive:
            store(planes[5], y, wide, out)
            continue
        for x in range(width):
            best[x] = gap(before[x], after[x])
        for k in range(2):
            other_above, other_below = lines[6 + 2 * k, MARGIN:], lines[7 + 2 * k, MARGIN:]
            for x in range(width):
                best[x] = max(best[x], np.int32(gap(above[x], other_above[x]) + gap(below[x], other_below[x])))
        for x in range(width):
            still = np.int32(np.int32(before[x] + after[x] + 1) >> 1)
            out[x] = min(max(out[x], np.int32(still - best[x])), np.int32(still + best[x]))
        store(planes[5], y, wide, out)
