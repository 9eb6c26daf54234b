"""Comparing a frame with its references, in cells of four pixels of a row.

The sixteen maps are kept as running sums along each row, so that the mean of any stretch is one subtraction.
They are in half levels, and the sums wrap round.
"""

from typing import Any

import numpy as np

from vsfieldtools.dropouts.measure.references import AFTER, BEFORE, EARLIER, LATER, MATE
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.motion import HIGH, PAD, STEPS, WIDE
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, exceeds, greater, lesser, load, load_down, pair_sums, store, zeros

CELL, MAPS = 4, 16
# The first five maps are how much brighter the cell is than each reference. The next two have a sign too:
RIDGE, COMB = 5, 6  # Brighter than the rows round it in its field, and in its frame.
SIGNED = 7
MISFIT, DISAGREEMENT = 7, 8  # From the nearer of BEFORE and AFTER, and between those two.
STILL_MISFIT = 9  # As MISFIT, without allowing for motion.
STEP, USUAL_STEP = 10, 11  # From the row above in its field, and the lesser of that in BEFORE and AFTER.
DETAIL, LEVEL = 12, 13
COLOUR_MISFIT, COLOUR_COMB = 14, 15
STRENGTH, WAY = 16, 17  # Not kept as sums: how far the cell stands out, and whether it is brighter or darker.
LANES, PIXELS = 16, 64  # Cells at a time, and their pixels.
ACROSS = WIDE // CELL  # Cells in a block, which share its colour.
STAYS = 3  # A cell stays in place if it stands out this many times as much as it differs from two frames there.
THICKEST = 6  # Rows from a thin mark to the picture on each side of it.


@helper
def mirrored(y: int, height: int) -> int:
    """A row inside the frame, of the same field."""
    y = abs(y)
    return int(larger(smaller(y, 2 * (height - 1) - y), smaller(y & 1, height - 1)))


@helper
def row_start(strides: tuple[int, ...], y: int, height: int) -> int:
    """Where row y begins, from the start of a padded pair of fields with those strides."""
    y = mirrored(y, height)
    return int((y & 1) * strides[0] + (PAD + (y >> 1)) * strides[1] + PAD)


@helper
def _level(address: int) -> Any:
    return pair_sums(pair_sums(load(address, np.uint8, PIXELS))) >> 1


@helper
def _apart(first: int, second: int) -> Any:
    a, b = load(first, np.uint8, PIXELS), load(second, np.uint8, PIXELS)
    return pair_sums(pair_sums(greater(a, b) - lesser(a, b))) >> 1


@helper
def _beyond_most(a: Any, b: Any, c: Any, d: Any) -> Any:
    """The second least of four differences. In a band, where other frames have marks too, a third of the next."""
    one, other = greater(lesser(a, b), lesser(c, d)), lesser(greater(a, b), greater(c, d))
    return greater(lesser(one, other), greater(one, other) * 5 >> 4)


@helper
def _luma_maps(own: Array, lined: Array, others: tuple[Array, ...], y: int, height: int, out: Array) -> None:
    here, up = row_start(own.strides, y, height), row_start(own.strides, y - 2, height)
    for x in range(0, CELL * out.shape[1], PIXELS):
        at, maps, step = address_of(own) + x, address_of(out) + x // 2, out.strides[0]
        moved, apart = address_of(lined) + x, lined.strides[0]
        previous, following = moved + BEFORE * apart, moved + AFTER * apart
        level = _level(at + here)
        for k in range(MATE + 1):
            store(maps + k * step, level - _level(moved + k * apart + here))
        least_above = least_below = most_above = most_below = level
        for reach in range(1, THICKEST + 1):
            if reach == 1 or reach & 1 == 0:
                above = _level(at + row_start(own.strides, y - reach, height))
                below = _level(at + row_start(own.strides, y + reach, height))
                if reach <= 2:
                    store(maps + (COMB if reach == 1 else RIDGE) * step, level - ((above + below) >> 1))
                if reach >= 2:
                    least_above, least_below = lesser(least_above, above), lesser(least_below, below)
                    most_above, most_below = greater(most_above, above), greater(most_below, below)
        brighter, darker = level - greater(least_above, least_below), lesser(most_above, most_below) - level
        misfit = lesser(_apart(at + here, previous + here), _apart(at + here, following + here))
        disagreement = _apart(previous + here, following + here)
        before = _apart(at + here, address_of(others[BEFORE]) + x + here)
        after = _apart(at + here, address_of(others[AFTER]) + x + here)
        earlier = _apart(at + here, address_of(others[EARLIER]) + x + here)
        later = _apart(at + here, address_of(others[LATER]) + x + here)
        usual = lesser(_apart(previous + here, previous + up), _apart(following + here, following + up))
        store(maps + MISFIT * step, misfit)
        store(maps + DISAGREEMENT * step, disagreement)
        store(maps + STILL_MISFIT * step, lesser(before, after))
        store(maps + STEP * step, _apart(at + here, at + up))
        store(maps + USUAL_STEP * step, usual)
        store(maps + DETAIL * step, _apart(at + here, at + here + 1))
        store(maps + LEVEL * step, (level - 256) >> 3)
        # A thin mark need differ from only three frames of the four; any other has to differ from two that agree.
        a, b = load(maps + BEFORE * step, np.int16, LANES), load(maps + AFTER * step, np.int16, LANES)
        c, d = load(maps + EARLIER * step, np.int16, LANES), load(maps + LATER * step, np.int16, LANES)
        brighter = lesser(brighter, _beyond_most(a, b, c, d))
        darker = lesser(darker, _beyond_most(a * -1, b * -1, c * -1, d * -1))
        strength = greater(greater(brighter, darker), misfit - (disagreement >> 1))
        # What is in one place in three frames running is picture, however the scene behind it moves.
        staying = lesser(greater(before, after), lesser(greater(before, earlier), greater(after, later)))
        store(maps + STRENGTH * step, strength * exceeds(staying * STAYS, strength))
        store(maps + WAY * step, a + b + (brighter - darker) * 4)


@helper
def _colour_maps(colours: Array, vectors: Array, y: int, out: Array) -> None:
    _, _, height, columns = colours.shape
    parity, block, up, down = y & 1, (y >> 1) // HIGH, mirrored(y - 1, height), mirrored(y + 1, height)
    for column in range(columns):
        misfit, still, comb = 511, 0, 0
        for k in range(AFTER + 1):
            place = smaller(larger(128 * column + vectors[k, parity, block, column, 0], 0), 128 * (columns - 1))
            row = mirrored(y + 2 * ((vectors[k, parity, block, column, 1] + STEPS // 2) >> 3), height)
            left, right, part, total, unmoved = place >> 7, (place + 127) >> 7, place & 127, 0, 0
            for plane in range(2):
                moved = colours[1 + k, plane, row, left] * (128 - part) + colours[1 + k, plane, row, right] * part
                total += abs(128 * colours[0, plane, y, column] - moved)
                unmoved += abs(colours[0, plane, y, column] - colours[1 + k, plane, y, column])
            misfit, still = smaller(misfit, total >> 6), larger(still, 2 * unmoved)
        misfit = smaller(misfit, still)
        for plane in range(2):
            comb += abs(
                2 * colours[0, plane, y, column] - colours[0, plane, up, column] - colours[0, plane, down, column]
            )
        at, step = address_of(out) + 2 * column * ACROSS, out.strides[0]
        store(at + COLOUR_MISFIT * step, zeros(np.int16, ACROSS) + misfit)
        store(at + COLOUR_COMB * step, zeros(np.int16, ACROSS) + smaller(comb, 511))
        store(at + STRENGTH * step, greater(load(at + STRENGTH * step, np.int16, ACROSS), misfit >> 1))


@kernel(
    "void(u1[:, :, ::1], UniTuple(u1[:, :, ::1], 4), u1[:, :, :, ::1], i2[:, :, :, ::1], i4[:, :, :, :, ::1],"
    " i2[:, :, ::1], i2[:, :, ::1])"
)
def compare(
    own: Array, others: tuple[Array, ...], lined: Array, colours: Array, vectors: Array, sums: Array, plain: Array
) -> None:
    """Fill `sums` (by row, cell and map, from 0) and `plain` (STRENGTH, WAY and MISFIT, by row and cell).

    `others` are BEFORE to LATER as they stand. `colours` are those of the frame itself, BEFORE and AFTER.
    """
    _, height, cells = plain.shape
    line = np.zeros((WAY + 1, (cells + LANES - 1) // LANES * LANES), np.int16)
    for y in range(height):
        _luma_maps(own, lined, others, y, height, line)
        _colour_maps(colours, vectors, y, line)
        total, at = zeros(np.int16, MAPS), address_of(sums) + y * sums.strides[0]
        store(at, total)
        for cell in range(cells):
            total = total + load_down(address_of(line) + 2 * cell, line.strides[0], np.int16, MAPS)
            store(at + 2 * MAPS * (cell + 1), total)
        for k, kept in enumerate((STRENGTH, WAY, MISFIT)):
            source, target = line[kept], plain[k, y]
            for cell in range(cells):
                target[cell] = source[cell]
