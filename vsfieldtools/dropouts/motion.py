"""Finding where a few rows of one picture are in another, to the pixel and the field's row."""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper

ACROSS, DOWN = 32, 16  # How far a 720-pixel picture is searched, in pixels and frame rows.
STRIDE = 4  # Pixels between the first trials.
STILL_BONUS = 0.004  # The share added to a misfit for each pixel moved, so that noise does not move a flat area.


@helper
def misfit(a: Array, b: Array) -> int:
    total = np.int32(0)
    for x in range(a.size):
        total = np.int32(total + np.int32(abs(np.int32(np.int32(a[x]) - np.int32(b[x])))))
    return int(total)


@helper
def _cost(own: Array, other: Array, rows: Array, left: int, right: int, dx: int, dy: int, enough: float) -> float:
    """The rows' mean misfit, or any value above `enough`."""
    if left + dx < 0 or right + dx > own.shape[1]:
        return np.inf
    total, scale = 0.0, (1 + STILL_BONUS * (abs(dx) + 2 * abs(dy))) / (rows.size * (right - left))
    for y in rows:
        if not 0 <= y + dy < len(own):
            return np.inf
        total += scale * misfit(own[y][left:right], other[y + dy][left + dx : right + dx])
        if total > enough:
            break
    return total


@helper
def search(own: Array, other: Array, rows: Array, left: int, right: int, parity: int, noise: float) -> tuple[int, int]:
    """The move (right, down) that fits best. An odd `parity` looks in the other picture's other field."""
    best, best_x, best_y = np.inf, 0, 0
    for dy in (-parity, parity):
        cost = _cost(own, other, rows, left, right, 0, dy, best)
        if cost < best:
            best, best_y = cost, dy
    if best < 1.3 * noise:  # Two noisy copies of one picture differ by 1.13 deviations.
        return best_x, best_y
    scale = max(1, (own.shape[1] + 360) // 720)
    for dy in range(-DOWN * scale + parity, DOWN * scale + 1, 2):
        for dx in range(-ACROSS * scale, ACROSS * scale + 1, STRIDE * scale):
            cost = _cost(own, other, rows, left, right, dx, dy, best)
            if cost < best:
                best, best_x, best_y = cost, dx, dy
    centre_x, centre_y = best_x, best_y
    for dy in range(centre_y - 2, centre_y + 3, 2):
        for dx in range(centre_x - STRIDE * scale + 1, centre_x + STRIDE * scale):
            cost = _cost(own, other, rows, left, right, dx, dy, best)
            if cost < best:
                best, best_x, best_y = cost, dx, dy
    return best_x, best_y


@helper
def clear_rows(marks: Array, y: int, first: int, stop: int, furthest: int, out: Array) -> tuple[int, int]:
    """List the nearest rows of y's field that have next to no marks between two columns: up to half of `out` from
    above, and then from below. Returns how many lie above, and how many in all."""
    count = above = 0
    for step in (-2, 2):
        wanted, row = count + out.size // 2, y + step
        while count < wanted and 0 <= row < len(marks) and abs(row - y) <= furthest:
            marked, line = 0, marks[row]
            for c in range(first, stop):
                marked += line[c] > 0
            if 4 * marked <= stop - first:
                out[count], count = row, count + 1
            row += step
        above = count if step < 0 else above
    return above, count
