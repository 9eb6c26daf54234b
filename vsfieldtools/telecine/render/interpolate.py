"""Reading and writing a field's rows, and making a missing row from those round it, along edges."""

from typing import Any

import numpy as np

from vsfieldtools.kernels.arrays import Array, row_address
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.vectors import address_of, converted, exceeds, greater, lesser, load, store

MARGIN = 4  # Pixels of padding at each end of a row: the steepest slant plus half the matching window.
LANES = 16
MADE = 4  # The line that `missing_row` writes.
SLANTS = (1, -1, 2, -2, 3, -3)


@helper
def read_row(location: Array, y: int, wide: bool, out: Array) -> None:
    """Copy a row of 8-bit or (if wide) 16-bit samples to `out`, repeating each end over the margin."""
    start, width, size = row_address(location, y), location[2], out.itemsize
    inner, whole = address_of(out) + MARGIN * size, width - width % LANES
    if wide:
        for x in range(0, whole, LANES):
            store(inner + x * size, converted(load(start + 2 * x, np.uint16, LANES), out.dtype))
        for x in range(whole, width):
            store(inner + x * size, converted(load(start + 2 * x, np.uint16, 1), out.dtype))
    else:
        for x in range(0, whole, LANES):
            store(inner + x * size, converted(load(start + x, np.uint8, LANES), out.dtype))
        for x in range(whole, width):
            store(inner + x * size, converted(load(start + x, np.uint8, 1), out.dtype))
    for x in range(MARGIN):
        out[x], out[MARGIN + width + x] = out[MARGIN], out[MARGIN + width - 1]


@helper
def write_row(location: Array, y: int, wide: bool, values: Array) -> None:
    start, width, size = row_address(location, y), location[2], values.itemsize
    first, whole = address_of(values), width - width % LANES
    if wide:
        for x in range(0, whole, LANES):
            store(start + 2 * x, converted(load(first + x * size, values.dtype, LANES), np.uint16))
        for x in range(whole, width):
            store(start + 2 * x, converted(load(first + x * size, values.dtype, 1), np.uint16))
    else:
        for x in range(0, whole, LANES):
            store(start + x, converted(load(first + x * size, values.dtype, LANES), np.uint8))
        for x in range(whole, width):
            store(start + x, converted(load(first + x * size, values.dtype, 1), np.uint8))


@helper
def gap(a: Any, b: Any) -> Any:
    return greater(a, b) - lesser(a, b)


@helper
def _along(above: int, below: int, dtype: Any, size: int) -> Any:
    """How far three pixels of one row are from three of another. `size` is that of a sample."""
    total = gap(load(above - size, dtype, LANES), load(below - size, dtype, LANES))
    total = total + gap(load(above, dtype, LANES), load(below, dtype, LANES))
    return total + gap(load(above + size, dtype, LANES), load(below + size, dtype, LANES))


@helper
def missing_row(lines: Array, width: int, peak: int, along_edges: bool) -> None:
    """Write line MADE from those before it, which hold the four rows round it."""
    dtype, size, step = lines.dtype, lines.itemsize, lines.strides[0]
    for at in range(address_of(lines) + MARGIN * size, address_of(lines) + (MARGIN + width) * size, LANES * size):
        above, below = load(at + step, dtype, LANES), load(at + 2 * step, dtype, LANES)
        cubic = ((above + below) * 9 - load(at, dtype, LANES) - load(at + 3 * step, dtype, LANES) + 8) >> 4
        out, best = lesser(greater(cubic, 0), peak), _along(at + step, at + 2 * step, dtype, size) >> 1
        low, high = lesser(above, below), greater(above, below)
        for slant in SLANTS:
            if not along_edges:
                break
            upper, lower = at + step + slant * size, at + 2 * step - slant * size
            cost = _along(upper, lower, dtype, size)
            value = (load(upper, dtype, LANES) + load(lower, dtype, LANES) + 1) >> 1
            # A slant whose pixels are unlike both vertical neighbours has jumped across a thin line.
            fits = exceeds(best, cost) & exceeds(value + 1, low) & exceeds(high + 1, value)
            out, best = out + (value - out) * fits, best + (cost - best) * fits
        store(at + MADE * step, out)


@kernel("void(i8[::1], i8, i8, i8[::1])")
def fill_field(source: Array, missing: int, bits: int, target: Array) -> None:
    """Write the rows of parity `missing` in one plane from the other rows of another."""
    lines = np.zeros((MADE + 1, target[2] + 2 * MARGIN + LANES), np.int32)
    for y in range(missing, target[3], 2):
        for k in range(MADE):
            read_row(source, y - 3 + 2 * k, bits > 8, lines[k])
        missing_row(lines, target[2], (1 << bits) - 1, True)
        write_row(target, y, bits > 8, lines[MADE, MARGIN:])
