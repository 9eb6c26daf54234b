"""Filling damaged pixels from the undamaged sources round them, each weighed by how well it fits there."""

import numpy as np

from vsfieldtools.dropouts.motion import clear_rows, misfit, search
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel

PIECE, SIDE = 32, 16  # Pixels filled with one set of moves, and those more on each side that the moves are found on.
CONTEXT = 2  # Rows compared on each side.
OTHER_FIELD = 1.15  # A row that is the mean of two is smoother, which flatters its misfit by about this much.
INTERPOLATION = 0.7  # Its misfit, as a share of that between one row and the next.
SAME_DAMAGE = 0.4  # A source this near to the damage, as a share of the way from the rows round it, shares it.
SHARPNESS = 4  # Weights fall with this power of the misfit, so that a source that fits clearly best is used alone.


@helper
def _nearest_clear(damaged: Array, y: int, x: int, step: int) -> int:
    """The nearest undamaged row of the same field at a column, or -1."""
    y += step
    while 0 <= y < len(damaged) and damaged[y, x]:
        y += step
    return y if 0 <= y < len(damaged) else -1


@helper
def _typical(plane: Array, damaged: Array, y: int, x: int, step: int) -> float:
    """The middle one of a pixel and the next two beyond it, so that a thin line is not drawn out across a band."""
    if not 0 <= y + 2 * step < len(plane) or damaged[y + step, x] or damaged[y + 2 * step, x]:
        return float(plane[y, x])
    a, b, c = plane[y, x], plane[y + step, x], plane[y + 2 * step, x]
    return float(max(min(a, b), min(max(a, b), c)))


@helper
def _between(plane: Array, damaged: Array, y: int, x: int) -> float:
    """A pixel from the rows of its field round it, or -1 if all are damaged."""
    up, down = _nearest_clear(damaged, y, x, -2), _nearest_clear(damaged, y, x, 2)
    if up < 0 or down < 0:
        return float(plane[max(up, down), x]) if max(up, down) >= 0 else -1.0
    upper, lower = float(plane[up, x]), float(plane[down, x])
    if down - up > 4:
        upper, lower = _typical(plane, damaged, up, x, -2), _typical(plane, damaged, down, x, 2)
    return (upper * (down - y) + lower * (y - up)) / (down - up)


@helper
def _moved(plane: Array, damaged: Array, y: int, x: int, spread: int) -> float:
    """A pixel, or with a `spread` of 1 the mean of those above and below it; -1 if that is damaged or outside."""
    if not (spread <= y < len(plane) - spread and 0 <= x < plane.shape[1]):
        return -1.0
    if damaged[y - spread, x] or damaged[y + spread, x]:
        return -1.0
    return (float(plane[y - spread, x]) + float(plane[y + spread, x])) / 2


@helper
def _trial(
    own: Array, other: Array, damaged: Array, rows: Array, left: int, right: int, move: tuple[int, int, int]
) -> tuple[float, float]:
    """A moved source's misfit on the rows round the damage, and how much brighter they are than it."""
    (dx, dy, spread), count, offset = move, 0, 0.0
    differences, left, right = np.empty(rows.size * (right - left)), max(left, -dx), min(right, own.shape[1] - dx)
    for y in rows:
        up, down = y + dy - spread, y + dy + spread
        for x in range(left, right if up >= 0 and down < len(own) else left):
            if not (damaged[up, x + dx] or damaged[down, x + dx]):
                differences[count] = float(own[y, x]) - (float(other[up, x + dx]) + float(other[down, x + dx])) / 2
                offset, count = offset + differences[count], count + 1
    if 2 * count < differences.size:
        return np.inf, 0.0
    offset, total = offset / count, 0.0
    for k in range(count):
        total += abs(differences[k] - offset)
    return total / count * (OTHER_FIELD if spread else 1), offset


@helper
def _doubt(own: Array, damaged: Array, y: int, rows: Array, above: int, left: int, right: int) -> float:
    """How far interpolation is likely to be off: by what lies between the rows round it, and more across a band,
    or by as much as it would be in the other field."""
    if not 0 < above < rows.size:
        return np.inf
    up, down, doubt = rows[0], rows[above], 0.0
    for j in range(1, rows.size):
        doubt += misfit(own[rows[j - 1]][left:right], own[rows[j]][left:right]) / (right - left)
    doubt *= INTERPOLATION * np.sqrt((down - up) / 4) / (rows.size - 1)
    if up == 0 or down - up == 4:
        return float(doubt)
    total, share = 0.0, (y - up) / (down - up)
    for x in range(left, right):
        if not (damaged[y - 1, x] or damaged[up - 1, x] or damaged[down - 1, x]):
            total += abs(float(own[y - 1, x]) - (1 - share) * own[up - 1, x] - share * own[down - 1, x])
    return float(max(doubt, total / (right - left)))


@helper
def _has_the_damage(
    own: Array,
    damaged: Array,
    other: Array,
    harmed: Array,
    y: int,
    first: int,
    stop: int,
    move: tuple[int, int, int],
    error: float,
) -> bool:
    """Whether a source looks far more like the damaged row than the rows round it do. It was missed there."""
    alike = apart = 0.0
    for x in range(first, stop):
        value = _moved(other, harmed, y + move[1], x + move[0], move[2])
        if value >= 0:
            alike, apart = alike + abs(value - own[y, x]) + error, apart + abs(_between(own, damaged, y, x) - own[y, x])
    return alike < SAME_DAMAGE * apart


@helper
def _fill_piece(
    planes: Array, damaged: Array, top: int, bottom: int, first: int, stop: int, peak: int, out: Array
) -> None:
    own, floor, around = planes[0], peak / 1000, np.empty(2 * CONTEXT, np.int64)
    left, right = max(0, first - SIDE), min(own.shape[1], stop + SIDE)
    above, count = clear_rows(damaged[0], top, left, right, len(own), around)
    rows, sums = around[:count], np.empty((2, bottom - top, stop - first))  # Weighted values, and weights.
    for y in range(top, bottom, 2):
        weight = 1 / (min(_doubt(own, damaged[0], y, rows, above, left, right), peak) + floor) ** SHARPNESS
        for x in range(first, stop):
            value = _between(own, damaged[0], y, x)
            sums[0, y - top, x - first], sums[1, y - top, x - first] = (
                (value >= 0) * weight * value,
                (value >= 0) * weight,
            )
    for source in range(1, 2 * len(planes) if count else 0):
        other, harmed = planes[source >> 1], damaged[source >> 1]
        dx, dy = search(own, other, rows, left, right, source & 1, 0.0)
        # The other field is close in time, and the rows round a wide band say little of what is in it.
        if source == 1 and abs(dy) > 3 and bottom - top > 2:
            dx, dy = 0, 1
        # A field may fit best as it is, or as the mean of two rows.
        best, offset, move = np.inf, 0.0, (dx, dy, 0)
        for trial in ((dx, dy, 0), (dx, dy - 1, 1), (dx, dy + 1, 1)):
            error, brighter = _trial(own, other, harmed, rows, left, right, trial)
            if error < best:
                best, offset, move = error, brighter, trial
        weight = 1 / (best + floor) ** SHARPNESS
        if _has_the_damage(own, damaged[0], other, harmed, top, first, stop, move, best):
            continue
        for y in range(top, bottom, 2):
            for x in range(first, stop):
                value = _moved(other, harmed, y + move[1], x + move[0], move[2])
                if value >= 0:
                    sums[0, y - top, x - first] += weight * (value + offset)
                    sums[1, y - top, x - first] += weight
    for y in range(top, bottom, 2):
        for x in range(first, stop):
            if sums[1, y - top, x - first] > 0:
                out[y, x] = min(max(np.rint(sums[0, y - top, x - first] / sums[1, y - top, x - first]), 0), peak)


@kernel("void(u2[:, :, ::1], b1[:, :, ::1], i8[:, ::1], i8, u2[:, ::1])")
def fill(planes: Array, damaged: Array, segments: Array, peak: int, out: Array) -> None:
    """Write the segments (row, left, right) of `planes[0]` to `out`. The other planes are of the frames beside it.

    Segments of one band share their sources if they follow each other.
    `damaged` flags the pixels of each plane that are no source.
    """
    k = 0
    while k < len(segments):
        top, bottom, left, right = segments[k, 0], segments[k, 0], segments[k, 1], segments[k, 2]
        while k < len(segments) and segments[k, 0] == bottom and segments[k, 1] == left and segments[k, 2] == right:
            k, bottom = k + 1, bottom + 2
        for first in range(left, right, PIECE):
            _fill_piece(planes, damaged, top, bottom, first, min(first + PIECE, right), peak, out)
