"""The quick first look: runs of cells in a row that stand out from the rows round them and from the frames nearby.

It allows for no motion, so moving picture raises suspects too. Rows are the frame's: a field's next row is 2 on.
"""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller

CELL = 8  # Pixels of one row.
LEVEL, STEP = range(2)  # A cell's sum, and the sum of its distances from the field's row above.
# Why a cell is suspect: brighter or darker, rougher, or a copy of the row above.
STREAK, ROUGH, COPY = 1, 2, 4
# A dropout is thin: some rows this far above and below are clear. The further, the more it has to stand out.
SPANS, SPAN_COSTS = (1, 2, 4, 8), (1.0, 1.4, 2.5, 4.0)
NOISE_QUANTILE, STEP_PER_NOISE = 0.25, 0.95  # That share of the cells have a mean step under this many deviations.
STARK = 3.0  # A line that stands out this many times as much is suspect even if only one frame nearby lacks it.
COPY_SHARE = 0.55  # Of the step that noise alone makes.

_PAIRS, _SUM = np.uint64(0x00FF00FF00FF00FF), np.uint64(0x0001000100010001)


@helper
def _sum_cells(line: Array, out: Array) -> None:
    words = line.view(np.uint64)
    for c in range(out.size):
        out[c] = ((words[c] & _PAIRS) + ((words[c] >> np.uint64(8)) & _PAIRS)) * _SUM >> np.uint64(48)


@helper
def other_row(y: int, offset: int, height: int) -> int:
    """The row `offset` from row y, or beyond the frame's edge the one as far on the other side."""
    return y + offset if 0 <= y + offset < height else y - offset if 0 <= y - offset < height else y


@kernel("f8(u1[:, ::1], i2[:, :, ::1])")
def summarise(picture: Array, cells: Array) -> float:
    """Fill in a picture's LEVEL and STEP cells, and return its noise. Its width is whole cells."""
    distances, counts = np.empty(picture.shape[1], np.uint8), np.zeros(255 * CELL + 1, np.int32)
    for y in range(len(picture)):
        line, above, steps = picture[y], picture[other_row(y, -2, len(picture))], cells[STEP, y]
        for x in range(line.size):
            distances[x] = np.uint8(line[x] - above[x]) if line[x] > above[x] else np.uint8(above[x] - line[x])
        _sum_cells(line, cells[LEVEL, y])
        _sum_cells(distances, steps)
        for c in range(y % 7, steps.size, 7):
            counts[steps[c]] += 1
    if counts[0] > np.sum(counts[1:]):  # Mostly flat: drawn, not captured, so what varies is not noise.
        return 0.0
    wanted, step = NOISE_QUANTILE * np.sum(counts[1:]), 0  # Borders and clipped areas have no noise, and do not count.
    while wanted > 0:
        step += 1
        wanted -= counts[step]
    return step / (CELL * STEP_PER_NOISE)


@helper
def _median(own: Array, a: Array, b: Array, c: Array, d: Array, out: Array) -> None:
    for k in range(out.size):
        lower, upper = larger(smaller(a[k], b[k]), smaller(c[k], d[k])), smaller(larger(a[k], b[k]), larger(c[k], d[k]))
        out[k] = larger(smaller(lower, upper), smaller(larger(lower, upper), own[k]))


@helper
def _mark_streaks(levels: Array, changes: Array, y: int, reach: int, least: np.int16, out: Array) -> None:
    up, down = other_row(y, -reach, len(levels)), other_row(y, reach, len(levels))
    level, above, below = levels[y], levels[up], levels[down]
    change, change_above, change_below = changes[y], changes[up], changes[down]
    for c in range(out.size):
        changed = np.int16(change[c] - larger(larger(change_above[c], change_below[c]), np.int16(0)))
        brighter = smaller(np.int16(level[c] - larger(above[c], below[c])), changed)
        changed = np.int16(smaller(smaller(change_above[c], change_below[c]), np.int16(0)) - change[c])
        darker = smaller(np.int16(smaller(above[c], below[c]) - level[c]), changed)
        out[c] |= np.uint8(STREAK) if larger(brighter, darker) > least else np.uint8(0)


@helper
def _mark_texture(steps: Array, usual: Array, y: int, reach: int, least: np.int16, noise: np.int16, out: Array) -> None:
    height = len(steps)
    step, next_step, expected = steps[y], steps[other_row(y, 2, height)], usual[y]
    above, below = steps[other_row(y, -reach, height)], steps[other_row(y, reach + 2, height)]
    copied = np.int16(COPY_SHARE * noise)
    for c in range(out.size):
        calm = larger(larger(above[c], below[c]), expected[c])
        rough = np.int16(smaller(step[c], next_step[c]) - calm - (calm >> 3)) > np.int16(least >> 1)
        busy = smaller(smaller(above[c], below[c]), expected[c])
        copy = (step[c] <= copied) & (busy > np.int16(copied + (copied >> 2)))
        out[c] |= np.uint8(np.uint8(ROUGH) * rough | np.uint8(COPY) * copy)


@helper
def _mark_stark(levels: Array, others: Array, y: int, least: np.int16, out: Array) -> None:
    level, other = levels[y], others[y]
    above, below = levels[other_row(y, -2, len(levels))], levels[other_row(y, 2, len(levels))]
    for c in range(out.size):
        brighter = np.int16(level[c] - larger(larger(above[c], below[c]), other[c]))
        darker = np.int16(smaller(smaller(above[c], below[c]), other[c]) - level[c])
        out[c] |= np.uint8(STREAK) if larger(brighter, darker) > least else np.uint8(0)


@kernel("void(i2[:, :, :, ::1], i8[::1], f8, f8, u1[:, ::1], u1[:, ::1])")
def mark(cells: Array, frames: Array, noise: float, faintest: float, keep: Array, marks: Array) -> None:
    """Mark the suspect cells of `cells[frames[0]]`, among the next four frames. `keep` is 0 where not to look.

    `cells` is by picture, LEVEL or STEP, row and cell. `marks` gets each cell's STREAK, ROUGH and COPY bits.
    """
    own, usual = cells[frames[0]], np.empty(cells.shape[1:], np.int16)
    others = (cells[frames[1]].ravel(), cells[frames[2]].ravel(), cells[frames[3]].ravel(), cells[frames[4]].ravel())
    _median(own.ravel(), *others, usual.ravel())
    levels, changes = own[LEVEL].ravel(), usual[LEVEL].ravel()
    for k in range(levels.size):
        changes[k] = levels[k] - changes[k]
    least = CELL * faintest
    for y in range(len(marks)):
        out, kept = marks[y], keep[y]
        out[:] = 0
        for k in range(len(SPANS)):
            bar = np.int16(min(least * SPAN_COSTS[k], 255 * CELL))
            _mark_streaks(own[LEVEL], usual[LEVEL], y, 2 * SPANS[k], bar, out)
            bar = np.int16(min(least * np.sqrt(SPAN_COSTS[k]), 255 * CELL))
            _mark_texture(own[STEP], usual[STEP], y, 2 * SPANS[k], bar, np.int16(CELL * noise), out)
        for other in frames[1:5]:
            _mark_stark(own[LEVEL], cells[other, LEVEL], y, np.int16(min(STARK * least, 255 * CELL)), out)
        for c in range(out.size):
            out[c] &= kept[c]


@kernel("i8(u1[:, ::1], i8, i8[:, ::1])")
def runs(marks: Array, shortest: int, out: Array) -> int:
    """List (row, first cell, stop cell) for each run of marks with gaps of two at most; count them.

    `marks` is by row and cell, as `mark` leaves it. `out` gets a row for each run, as far as there is room.
    """
    count = 0
    for y in range(len(marks)):
        line, first, last, marked = marks[y], 0, -9, 0
        found = np.uint8(0)
        for c in range(line.size):
            found = np.uint8(found | line[c])
        for c in range(line.size + 3 if found else 0):
            if c < line.size and line[c]:
                first = c if marked == 0 else first
                last, marked = c, marked + 1
            elif marked and c - last > 2:
                if marked >= shortest and count < len(out):
                    out[count, 0], out[count, 1], out[count, 2] = y, first, last + 1
                    count += 1
                marked = 0
    return count
