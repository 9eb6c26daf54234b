"""Filling a field's damaged pixels from the undamaged sources round them, each weighed by how well it fits there.

A source is another field, moved to fit, or the rows above and below. Its doubt is its mean error nearby, in levels.
"""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.motion import HIGH, STEPS, WIDE
from vsfieldtools.kernels.scalars import larger, smaller

CONTEXT, SIDE = 2, 6  # Rows and pixels compared on each side of the piece of a row that is filled.
WIDEST_GAP = 5  # Rows from the last whole one to the next. Across more, interpolation is a smear.
GUESSED = 0.15  # The weight of a pixel that is itself filled in, when a source is judged.
INTERPOLATION = 0.3  # Its doubt, as a share of the steps between the rows round it.
LEAST_DOUBT, HOPELESS = 0.5, 20.0
NONE = -1.0


@kernel("void(u2[:, ::1], b1[:, ::1], u2[:, ::1], u1[:, ::1])")
def bridge(field: Array, damaged: Array, rough: Array, gaps: Array) -> None:
    """Interpolate each damaged pixel of `rough` down its column, and note how many rows that spans."""
    height, width = field.shape
    for y in range(height):
        line = damaged[y]
        for x in range(width):
            if line[x]:
                up, down = y - 1, y + 1
                while up >= 0 and damaged[up, x] and y - up < WIDEST_GAP:
                    up -= 1
                while down < height and damaged[down, x] and down - y < WIDEST_GAP:
                    down += 1
                above = down - y if up >= 0 and not damaged[up, x] else 0
                below = y - up if down < height and not damaged[down, x] else 0
                gaps[y, x] = down - up if above + below else WIDEST_GAP + 1
                if above + below:
                    total = above * field[larger(up, 0), x] + below * field[smaller(down, height - 1), x]
                    rough[y, x] = total / (above + below) + 0.5


@helper
def _sample(source: Array, damaged: Array, top: int, left: int, dx: float, dy: float, out: Array) -> None:
    """A patch of a source, moved, with NONE where that is damaged or well outside."""
    height, width = source.shape
    across, down = int(np.floor(dx)), int(np.floor(dy))
    right, lower = np.float32(dx - across), np.float32(dy - down)
    for j in range(len(out)):
        y = top + j + down
        a, b = smaller(larger(y, 0), height - 1), smaller(larger(y + (lower > 0), 0), height - 1)
        for i in range(out.shape[1]):
            x = left + i + across
            c, d = smaller(larger(x, 0), width - 1), smaller(larger(x + 1, 0), width - 1)
            upper = np.float32(source[a, c]) + right * (np.float32(source[a, d]) - np.float32(source[a, c]))
            under = np.float32(source[b, c]) + right * (np.float32(source[b, d]) - np.float32(source[b, c]))
            lost = damaged[a, c] | damaged[b, c] | (y < -1) | (y >= height) | (x < -1) | (x >= width)
            out[j, i] = NONE if lost else upper + lower * (under - upper)


@helper
def _middle(values: Array, weights: Array) -> float:
    """The weighted median, or the mean of two that share it."""
    best, found = np.inf, 0.0
    for a in range(values.size):
        if weights[a] > 0:
            cost = 0.0
            for b in range(values.size):
                cost += weights[b] * abs(values[a] - values[b])
            if cost <= best:
                found = (found + values[a]) / 2 if cost == best else values[a]
                best = cost
    return found


@helper
def _context(rough: Array, gaps: Array, top: int, left: int, patches: Array, wanted: Array, scratch: Array) -> None:
    """What a source should show round a piece, and each pixel's weight. Deep in damage it is what most sources show."""
    for j in range(wanted.shape[1]):
        for i in range(wanted.shape[2]):
            y, x, value, weight = top + j, left + i, 0.0, 0.0
            if 0 <= y < len(rough) and 0 <= x < rough.shape[1]:
                value, weight = float(rough[y, x]), GUESSED if gaps[y, x] else 1.0
                if gaps[y, x] > WIDEST_GAP:
                    count = 0
                    for k in range(len(patches)):
                        scratch[0, k], scratch[1, k] = patches[k, j, i], patches[k, j, i] >= 0
                        count += patches[k, j, i] >= 0
                    scratch[1, len(patches)] = 0
                    value, weight = _middle(scratch[0], scratch[1]), GUESSED * (count > 1)
            wanted[0, j, i], wanted[1, j, i] = value, weight


@helper
def _doubt(patch: Array, wanted: Array) -> tuple[float, float]:
    """A source's doubt, and how much brighter it should be."""
    weights = possible = offset = whole = 0.0
    for j in range(len(patch)):
        for i in range(patch.shape[1]):
            weight = wanted[1, j, i] * (patch[j, i] >= 0)
            possible, weights = possible + wanted[1, j, i], weights + weight
            if weight == 1:
                offset, whole = offset + wanted[0, j, i] - patch[j, i], whole + 1
    if weights <= possible / 4:
        return np.inf, 0.0
    offset, total = offset / (whole + SIDE), 0.0
    for j in range(len(patch)):
        for i in range(patch.shape[1]):
            total += wanted[1, j, i] * (patch[j, i] >= 0) * abs(wanted[0, j, i] - patch[j, i] - offset)
    return total / weights + abs(offset) / 8, offset


@helper
def _steps(rough: Array, y: int, first: int, stop: int) -> float:
    """How much the rows round a piece differ from each other."""
    last, total = len(rough) - 1, 0.0
    for a, b in ((-2, -1), (-1, 1), (1, 2)):
        upper, lower = rough[smaller(larger(y + a, 0), last)], rough[smaller(larger(y + b, 0), last)]
        for x in range(first, stop):
            total += abs(float(upper[x]) - float(lower[x]))
    return total / (stop - first)


@helper
def _is_deep(gaps: Array, y: int, first: int, stop: int) -> bool:
    """Whether a piece's context is damaged throughout."""
    deep = True
    for row in (larger(y - CONTEXT, 0), smaller(y + CONTEXT, len(gaps) - 1)):
        for x in range(larger(first - SIDE, 0), smaller(stop + SIDE, gaps.shape[1])):
            deep &= gaps[row, x] > WIDEST_GAP
    return deep


@kernel("i8(u2[:, ::1], u1[:, ::1], u2[:, :, ::1], b1[:, :, ::1], f4[:, :, :, :, ::1], i8, i8, f8, u2[:, ::1])")
def fill(
    rough: Array,
    gaps: Array,
    sources: Array,
    damaged: Array,
    moves: Array,
    across: int,
    down: int,
    level: float,
    out: Array,
) -> int:
    """Write the pixels that have a gap to `out`, and count those that no source can mend.

    `moves` are by source, luma block row and column, and trial, in this plane's pixels. `across` and `down` are its
    subsampling, and `level` is one 8-bit level.
    """
    count, wide, left_over = len(sources), WIDE >> across, 0
    tall = np.empty((count + 3, 2 * CONTEXT + 1, wide + 2 * SIDE), np.float32)
    flat, scratch = np.empty((count + 3, 1, wide + 2 * SIDE), np.float32), np.empty((2, count + 1))
    doubts, offsets, values, weights = np.empty(count + 1), np.empty(count), scratch[0], scratch[1]
    for y in range(len(rough)):
        for first in range(0, rough.shape[1], wide):
            stop, widest = smaller(first + wide, rough.shape[1]), 0
            for x in range(first, stop):
                widest = larger(widest, gaps[y, x])
            if not widest:
                continue
            # Deep in damage the rows round a piece say no more than it does.
            reach = 0 if _is_deep(gaps, y, first, stop) else CONTEXT
            space = tall if reach else flat
            top, left, patches, wanted = y - reach, first - SIDE, space[: count + 1], space[count + 1 :]
            trials = moves[:, smaller((y << down) // HIGH, moves.shape[1] - 1), first // wide]
            for k in range(count):
                _sample(sources[k], damaged[k], top, left, trials[k, 0, 0], trials[k, 0, 1], patches[k])
            _context(rough, gaps, top, left, patches[:count], wanted, scratch)
            for k in range(count):
                doubts[k], offsets[k] = _doubt(patches[k], wanted)
                for t in range(1, trials.shape[1]):
                    if abs(trials[k, t, 0] - trials[k, 0, 0]) + abs(trials[k, t, 1] - trials[k, 0, 1]) > 1 / STEPS:
                        _sample(sources[k], damaged[k], top, left, trials[k, t, 0], trials[k, t, 1], patches[count])
                        doubt, offset = _doubt(patches[count], wanted)
                        if doubt < doubts[k]:
                            doubts[k], offsets[k] = doubt, offset
                            for i in range(patches.shape[2]):
                                patches[k, reach, i] = patches[count, reach, i]
            steps = INTERPOLATION * _steps(rough, y, first, stop) + level
            for x in range(first, stop):
                if gaps[y, x]:
                    doubts[count] = steps * gaps[y, x] / 2 if gaps[y, x] <= WIDEST_GAP else np.inf
                    values[count] = rough[y, x]
                    least = np.inf
                    for k in range(count + 1):
                        usable = k == count or patches[k, reach, x - left] >= 0
                        if k < count:
                            values[k] = patches[k, reach, x - left] + offsets[k]
                        weights[k] = usable / (doubts[k] / level + LEAST_DOUBT) ** 4
                        least = smaller(least, doubts[k] if usable else np.inf)
                    if gaps[y, x] > WIDEST_GAP and least > HOPELESS * level:
                        left_over += 1
                        continue
                    # A mark that was missed in one source is far from the median, and counts for nothing.
                    middle, total, shares = _middle(values, weights), 0.0, 0.0
                    for k in range(count + 1):
                        share = weights[k] * (abs(values[k] - middle) <= 3 * (least + level))
                        total, shares = total + share * values[k], shares + share
                    out[y, x] = smaller(larger(total / shares if shares else middle, 0.0), 256 * level - 1) + 0.5
    return left_over
