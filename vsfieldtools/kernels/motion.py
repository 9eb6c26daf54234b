"""The motion search that all the tools share: block matching from coarse to fine, to an eighth of a pixel.

Each block tries the vectors of the blocks round it and of the level above, and then walks downhill.
Pictures are 8-bit and `padded`. Vectors are by block row and column, as (right, down) in `STEPS` of a pixel.
"""

from typing import Any

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, converted, load, rows_apart, store

WIDE, HIGH = 16, 8  # A block.
PAD = 32
STEPS = 8
COARSEST = 112  # Pixels across, at most.
REACH = 8  # The coarsest level is searched in full: this many pixels across, and half as many down.
# A vector pays this much for each pixel by which it strays from those round it, up to a limit.
STRAYING, FURTHEST = 10, 16
LONGEST_WALK = 8
MARGIN = LONGEST_WALK + 2

type Pyramid = list[Array]


def padded_shape(height: int, width: int) -> tuple[int, int]:
    return height + -height % HIGH + 2 * PAD, width + -width % WIDE + 2 * PAD


def padded(picture: Array) -> Array:
    """In whole blocks, with its edges repeated for `PAD` more pixels."""
    height, width = picture.shape
    out = np.empty(padded_shape(height, width), np.uint8)
    out[PAD : PAD + height, PAD : PAD + width] = picture
    _extend(out, height, width)
    return out


@kernel("void(u1[:, ::1], i8, i8)")
def _extend(picture: Array, height: int, width: int) -> None:
    for y in range(len(picture)):
        line, inner = picture[y], picture[smaller(larger(y, PAD), PAD + height - 1)]
        if not PAD <= y < PAD + height:
            for x in range(line.size):
                line[x] = inner[x]
        first, last, tail = inner[PAD], inner[PAD + width - 1], line[PAD + width :]
        for x in range(PAD):
            line[x] = first
        for x in range(tail.size):
            tail[x] = last


@kernel("void(u1[:, ::1], u1[:, ::1])")
def _halve(picture: Array, out: Array) -> None:
    for y in range(len(out)):
        upper, lower, line = picture[PAD + 2 * y, PAD:], picture[PAD + 2 * y + 1, PAD:], out[y]
        for x in range(line.size):
            line[x] = np.uint16(upper[2 * x] + upper[2 * x + 1] + lower[2 * x] + lower[2 * x + 1] + 2) >> 2


def pyramid(picture: Array) -> Pyramid:
    """A padded picture, and ever smaller copies."""
    levels = [picture]
    while (width := levels[-1].shape[1] - 2 * PAD) > COARSEST:
        half = np.empty((len(levels[-1]) // 2 - PAD, width // 2), np.uint8)
        _halve(levels[-1], half)
        levels.append(padded(half))
    return levels


@helper
def _apart(here: int, there: int, width: int, dx: int, dy: int) -> int:
    """The misfit of the block at one address with the one that a vector leads to from another."""
    there += dy * width + dx
    return int(rows_apart(here, there, width) + rows_apart(here + 4 * width, there + 4 * width, width))


@helper
def _fraction(before: int, centre: int, after: int) -> int:
    """Where a V through three misfits is lowest. It cannot go under 0, so a perfect fit stays where it is."""
    slope = larger(before, after) - centre
    if slope <= 0:
        return 0
    size = smaller(smaller(abs(before - after), 2 * centre), slope) * STEPS / (2 * slope)
    return int(size + 0.5) * (1 if after < before else -1)


@helper
def _middle(a: int, b: int, c: int) -> int:
    return int(larger(smaller(a, b), smaller(larger(a, b), c)))


@kernel("void(u1[:, ::1], u1[:, ::1], i4[:, :, ::1], i8, i4[:, :, ::1])")
def _search(own: Array, other: Array, coarse: Array, reach: int, vectors: Array) -> None:
    (rows, columns, _), (height, width) = vectors.shape, own.shape
    trials = np.zeros((7 + (2 * reach + 1) * (reach + 1), 2), np.int64)
    for k in range(7, len(trials)):
        trials[k, 0], trials[k, 1] = (k - 7) % (2 * reach + 1) - reach, (k - 7) // (2 * reach + 1) - reach // 2
    for row in range(rows):
        for column in range(columns):
            x, y = PAD + WIDE * column, PAD + HIGH * row
            for axis in range(2):
                for k in range(4):
                    up = smaller(larger((row >> 1) + (k >> 1) * (2 * (row & 1) - 1), 0), len(coarse) - 1)
                    left = smaller(larger((column >> 1) + (k & 1) * (2 * (column & 1) - 1), 0), coarse.shape[1] - 1)
                    trials[k, axis] = (2 * coarse[up, left, axis] + STEPS // 2) >> 3
                trials[4, axis] = (vectors[row, column - 1, axis] + STEPS // 2) >> 3 if column else trials[0, axis]
                trials[5, axis] = (vectors[row - 1, column, axis] + STEPS // 2) >> 3 if row else trials[0, axis]
            usual_x = _middle(trials[0, 0], trials[4, 0], trials[5, 0])
            usual_y = _middle(trials[0, 1], trials[4, 1], trials[5, 1])
            here, there = address_of(own) + y * width + x, address_of(other) + y * width + x
            best, centre, dx, dy = 1 << 30, 0, 0, 0
            for k in range(len(trials)):
                # The walk below stays inside the padding.
                a = smaller(larger(trials[k, 0], MARGIN - x), width - WIDE - MARGIN - x)
                b = smaller(larger(trials[k, 1], MARGIN - y), height - HIGH - MARGIN - y)
                if k == 0 or abs(a - dx) + abs(b - dy) > 1:  # The walk tries those beside the best.
                    misfit = _apart(here, there, width, a, b)
                    cost = misfit + STRAYING * smaller(abs(a - usual_x) + abs(b - usual_y), FURTHEST)
                    if cost < best:
                        best, centre, dx, dy = cost, misfit, a, b
            for step in range(LONGEST_WALK + 1):
                west, east = _apart(here, there, width, dx - 1, dy), _apart(here, there, width, dx + 1, dy)
                north, south = _apart(here, there, width, dx, dy - 1), _apart(here, there, width, dx, dy + 1)
                least = smaller(smaller(west, east), smaller(north, south))
                if least + STRAYING >= centre or step == LONGEST_WALK:
                    break
                if least == smaller(west, east):
                    dx += 1 if east < west else -1
                else:
                    dy += 1 if south < north else -1
                centre = least
            vectors[row, column, 0] = STEPS * dx + _fraction(west, centre, east)
            vectors[row, column, 1] = STEPS * dy + _fraction(north, centre, south)


def search(own: Pyramid, other: Pyramid) -> Array:
    """Where each block of one picture is in another of the same size."""
    vectors, reach = np.zeros((1, 1, 2), np.int32), REACH
    for picture, target in zip(own[::-1], other[::-1], strict=True):
        finer = np.empty(((len(picture) - 2 * PAD) // HIGH, (picture.shape[1] - 2 * PAD) // WIDE, 2), np.int32)
        _search(picture, target, vectors, reach, finer)
        vectors, reach = finer, 0
    return vectors


def quick_search(own: Pyramid, other: Pyramid) -> Array:
    """As `search`, at half the size."""
    if len(own) == 1:
        return search(own, other)
    height, width = own[0].shape
    doubled = 2 * search(own[1:], other[1:]).repeat(2, 0).repeat(2, 1)
    return np.ascontiguousarray(doubled[: (height - 2 * PAD) // HIGH, : (width - 2 * PAD) // WIDE])


@kernel("void(u1[:, ::1], i4[:, :, ::1], u1[:, ::1])")
def compensate(other: Array, vectors: Array, out: Array) -> None:
    """Move each block of a padded picture to its place in `out`, whose padding is left as it is."""
    height, width = other.shape
    for row in range(len(vectors)):
        for column in range(vectors.shape[1]):
            x, y, dx, dy = PAD + WIDE * column, PAD + HIGH * row, vectors[row, column, 0], vectors[row, column, 1]
            left = smaller(larger(x + (dx >> 3), 0), width - WIDE - 1)
            top = smaller(larger(y + (dy >> 3), 0), height - HIGH - 1)
            source, target = address_of(other) + top * width + left, address_of(out) + y * width + x
            upper = _between(source, dx & 7)
            for k in range(HIGH):
                lower = _between(source + (k + 1) * width, dx & 7)
                mixed = (upper * (STEPS - (dy & 7)) + lower * (dy & 7) + STEPS * STEPS // 2) >> 6
                store(target + k * width, converted(mixed, np.uint8))
                upper = lower


@helper
def _between(address: int, part: int) -> Any:
    first, second = load(address, np.uint8, WIDE), load(address + 1, np.uint8, WIDE)
    return converted(first, np.int16) * (STEPS - part) + converted(second, np.int16) * part
