"""The fitted deinterlacer, which makes a field's missing rows from five fields.

A missing pixel is the mean of those above and below it, plus a weighted sum of `TAPS`. A small network chooses the
weights for each cell of four pixels, from how large the `GAPS` are there. Where nothing changes from field to field,
the pixel of the fields beside it is taken exactly. scripts/fit/deinterlacer.py makes the network's weights.
"""

import functools
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.kernels.vectors import (
    address_of,
    bits_of,
    converted,
    greater,
    lesser,
    load,
    pair_sums,
    repeated,
    store,
    zeros,
)
from vsfieldtools.telecine.render.interpolate import MARGIN, gap, read_row, write_row

WEIGHTS = Path(__file__).with_name("deinterlacer.npz")
CELL = 4  # Pixels that share their weights. Gaps are summed over half a cell more on each side.
FAINTEST = 8.0  # 8-bit levels. It is added to each such sum before its logarithm is taken.
LEEWAY = 2  # A pixel may leave the mean of the fields beside it by this many times the change there.
SHALLOW = 10  # Up to this many bits, all the sums fit in 16.
CELLS = 16
PIXELS = CELL * CELLS  # To a vector.
RING = 6  # The rows of a field that are held, so that each is read once.
CACHE_LINE = 64


class Place(NamedTuple):
    """A pixel, counted from the missing one."""

    field: int
    row: int
    column: int = 0


def _round(field: int, rows: int) -> tuple[Place, Place]:
    return Place(field, -rows), Place(field, rows)


def _apart(one: Place, other: Place) -> tuple[Place, ...]:
    return one, one, other, other


ABOVE, BELOW = NEAREST = _round(0, 1)
BEFORE, AFTER = Place(-1, 0), Place(1, 0)
_SLANTS = [(Place(0, -1, slant), Place(0, 1, -slant)) for slant in (1, -1, 2, -2)]
_SAME_ROWS = [(own, own._replace(field=field)) for field in (-2, 2) for own in NEAREST]
# Each of these is four places, and stands for the first two less the other two.
TAPS = [
    (*pair, *NEAREST)
    for pair in (
        *(_round(0, rows) for rows in (3, 5)),
        *(_round(field, rows) for field in (-1, 1) for rows in (0, 2, 4)),
        *(_round(field, 1) for field in (-2, 2)),
        *_SLANTS,
        (ABOVE, ABOVE),
    )
]
GAPS = [
    *(_apart(*pair) for pair in (NEAREST, (BEFORE, AFTER), *_SAME_ROWS, *_SLANTS)),
    *(_apart(own, other) for own in NEAREST for other in (BEFORE, AFTER)),
    *(_apart(*_round(field, 2)) for field in (-1, 1)),
    *(_apart(Place(0, row), Place(0, 3 * row)) for row in (-1, 1)),
    *((*_round(field, 0), *_round(field, 2)) for field in (-1, 1)),
    (*_round(0, 3), *NEAREST),
    (*_round(0, 5), *_round(0, 3)),
    (BEFORE, AFTER, *NEAREST),
]
# The rows that are read, by field and row. The pairs that show change come first.
_CHANGES = [(BEFORE, AFTER), *_SAME_ROWS]
LINES = list(dict.fromkeys(place[:2] for places in (*_CHANGES, *TAPS, *GAPS) for place in places))
_LINES, _LOWEST = np.array(LINES, np.int64), np.array([(field, row + 2) not in LINES for field, row in LINES])
_TAPS, _GAPS, _STILL = (
    np.array([[(LINES.index(place[:2]), place.column) for place in places] for places in table], np.int64)
    for table in (TAPS, GAPS, _CHANGES)
)


@helper
def _start(starts: Array, place: Array, size: int) -> int:
    """The address of that place for a row's first pixel. `starts` has that of each of the `LINES`."""
    return int(starts[place[0]] + place[1] * size)


@helper
def _pair(one: int, other: int, offset: int, dtype: Any) -> Any:
    return load(one + offset, dtype, PIXELS) + load(other + offset, dtype, PIXELS)


@helper
def _measure(starts: Array, lines: Array, width: int, faintest: np.float32, out: Array) -> None:
    """By gap and cell, the logarithm that the network reads."""
    dtype, size = lines.dtype, lines.itemsize
    for k in range(len(_GAPS)):
        a, b = _start(starts, _GAPS[k, 0], size), _start(starts, _GAPS[k, 1], size)
        c, d = _start(starts, _GAPS[k, 2], size), _start(starts, _GAPS[k, 3], size)
        sums = address_of(out) + k * out.strides[0]
        for x in range(0, width + CELL, PIXELS):
            at = (x - CELL // 2) * size
            sizes = gap(_pair(a, b, at, dtype), _pair(c, d, at, dtype))
            store(sums + x, converted(pair_sums(pair_sums(sizes)), np.float32))
        for at in range(sums, sums + width, PIXELS):
            both = load(at, np.float32, CELLS) + load(at + 4, np.float32, CELLS)
            store(at, converted(bits_of(both / faintest + 1) - (127 << 23), np.float32) * 2.0**-23)


@helper
def _layer(values: Array, weights: Array, floor: float, width: int, out: Array) -> None:
    """By unit and cell. The last row of `weights[input, unit]` is the bias. Two units share each load."""
    inputs, last = len(weights) - 1, weights.shape[1] - 1
    for x in range(0, width, CELL * PIXELS):
        for unit in range(0, last + 1, 2):
            other = smaller(unit + 1, last)
            one, two = (
                zeros(np.float32, PIXELS) + weights[inputs, unit],
                zeros(np.float32, PIXELS) + weights[inputs, other],
            )
            for k in range(inputs):
                value = load(address_of(values) + k * values.strides[0] + x, np.float32, PIXELS)
                one, two = one + value * weights[k, unit], two + value * weights[k, other]
            store(address_of(out) + unit * out.strides[0] + x, greater(one, floor))
            store(address_of(out) + other * out.strides[0] + x, greater(two, floor))


@helper
def _mix(starts: Array, weights: Array, width: int, peak: int, out: Array) -> None:
    dtype, size = out.dtype, out.itemsize
    for x in range(0, width, PIXELS):
        at = x * size
        nearest = _pair(_start(starts, _TAPS[0, 2], size), _start(starts, _TAPS[0, 3], size), at, dtype)
        total = converted(nearest + 1, np.float32) * 0.5
        for k in range(len(_TAPS)):
            tap = _pair(_start(starts, _TAPS[k, 0], size), _start(starts, _TAPS[k, 1], size), at, dtype) - nearest
            weight = load(address_of(weights) + k * weights.strides[0] + x, np.float32, CELLS)
            total = total + converted(tap, np.float32) * repeated(weight, CELL)
        still, change = (
            _pair(_start(starts, _STILL[0, 0], size), _start(starts, _STILL[0, 1], size), at, dtype) >> 1,
            nearest * 0,
        )
        for k in range(len(_STILL)):
            one, other = _start(starts, _STILL[k, 0], size) + at, _start(starts, _STILL[k, 1], size) + at
            change = change + gap(load(one, dtype, PIXELS), load(other, dtype, PIXELS)) * LEEWAY
        made = converted(converted(lesser(greater(total, 0), peak), np.int32), dtype)
        store(address_of(out) + at, lesser(greater(made, still - change), still + change))


def _fill(planes: Array, missing: int, bits: int, first: Array, second: Array, lines: Array, cells: Array) -> None:
    """`lines` has room for a `RING` of each field's rows, and one more. `cells` is room for the network's values."""
    wide, width, faintest = bits > 8, planes[5, 2], np.float32(FAINTEST * (1 << bits - 8))
    starts = np.empty(len(_LINES), np.int64)
    for y in range(missing, planes[5, 3], 2):
        for k in range(len(_LINES)):
            field, row = 2 + _LINES[k, 0], y + _LINES[k, 1]
            line = lines[field * RING + (row >> 1) % RING]
            starts[k] = address_of(line) + MARGIN * lines.itemsize
            if y == missing or _LOWEST[k]:
                read_row(planes[field], row, wide, line)
        _measure(starts, lines, width, faintest, cells[0])
        _layer(cells[0], first, 0.0, width, cells[1])
        _layer(cells[1], second, -np.inf, width, cells[2])
        _mix(starts, cells[2], width, (1 << bits) - 1, lines[-1])
        write_row(planes[5], y, wide, lines[-1])


_SIGNATURE = "void(i8[:, ::1], i8, i8, f4[:, ::1], f4[:, ::1], {}[:, ::1], f4[:, :, ::1])"
_fill_shallow, _fill_deep = kernel(_SIGNATURE.format("i2"))(_fill), kernel(_SIGNATURE.format("i4"))(_fill)


def _aligned(shape: tuple[int, ...], dtype: type, skipped: int = 0) -> Array:
    """Zeros, of which the one after those `skipped` begins a cache line. Loads that straddle two take twice as long."""
    size, count = np.dtype(dtype).itemsize, math.prod(shape)
    room: Array = np.zeros(count + CACHE_LINE, dtype)
    return room[-(room.ctypes.data + skipped * size) % CACHE_LINE // size :][:count].reshape(shape)


@functools.cache
def layers_in(path: Path) -> list[Array]:
    with np.load(path) as stored:
        return [stored[name] for name in sorted(stored)]


def fill_plane(planes: Array, missing: int, bits: int) -> None:
    """Write the rows of parity `missing` in `planes[5]`. `planes[:5]` locate five fields; the middle one is kept."""
    (first, second), room = layers_in(WEIGHTS), (planes[5, 2] // (CELL * PIXELS) + 1) * CELL * PIXELS
    fill, dtype = (_fill_shallow, np.int16) if bits <= SHALLOW else (_fill_deep, np.int32)
    cells = _aligned((3, max(*first.shape, *second.shape), room // CELL + CELLS), np.float32)
    fill(planes, missing, bits, first, second, _aligned((5 * RING + 1, room + PIXELS), dtype, MARGIN), cells)
