"""Comparing the thumbnails of neighbouring fields, block by block.

Each result is a mean squared difference in 8-bit levels. None depends on the field order.
"""

from typing import Any

import numpy as np

from vsfieldtools.host.jit import helper, kernel
from vsfieldtools.host.planes import Array, row
from vsfieldtools.telecine.thumbnails import BOTTOM, BOTTOM_DETAIL, GAIN, TOP, TOP_DETAIL, reduce_plane

# A frame's energies: its own two fields woven; its top with the bottom before; its bottom with the top
# before; each field against the same field a frame earlier; and the two fields' detail.
OWN, TOP_BACK, BOTTOM_BACK, TOP_CHANGE, BOTTOM_CHANGE, DETAIL = range(6)
ENERGIES = 6
# A frame's notes: its levels move with every field; one of its fields is a copy of the other.
FADING, DOUBLED = range(2)
NOTES = 2

# Levels a field. Slower than this, a fade stays under the rounding of 8-bit video.
SLOWEST_FADE = 0.1
# A fade's steps are even. A film-rate change on top of slight drift has one step far larger than the next.
FADE_EVENNESS = 0.2
# A caption that fades moves the levels too. A band stays if it moves under this share of what its contrast asks.
FADE_BANDS, STAYING = 8, 0.25
# Rows of a real picture differ as much from the row above as from the row below; copied rows do not.
DOUBLED_RATIO = 0.15
DOUBLED_SAMPLES = 16  # Rows looked at for that test.


@helper
def _levels(thumbnail: Array, cells: int) -> tuple[float, float]:
    """The mean and the standard deviation over the cells that count (the others are 0)."""
    total = squares = np.int64(0)
    for value in thumbnail.ravel():
        total += value
        squares += np.int32(value) * np.int32(value)
    mean = total / cells
    return float(mean), np.sqrt(max(squares / cells - mean * mean, 0.0))


@helper
def _is_ramp(first: float, second: float, third: float, fourth: float) -> bool:
    sign = 1.0 if fourth > first else -1.0
    a, b, c = sign * (second - first), sign * (third - second), sign * (fourth - third)
    return min(a, b, c) > max(SLOWEST_FADE * GAIN, FADE_EVENNESS * max(a, b, c))


@helper
def _is_fading(before: Array, now: Array) -> bool:
    """Whether the mean or the contrast moves one way at all three steps between four fields, in either order."""
    for k in range(2):
        for first in range(2):
            if _is_ramp(before[first, k], before[1 - first, k], now[first, k], now[1 - first, k]):
                return True
    return False


@helper
def _is_confined(before: Array, now: Array) -> bool:
    """Whether the levels move in some bands of rows only, while half the picture shows something that stays."""
    moves, contrasts = np.zeros(FADE_BANDS), np.zeros(FADE_BANDS)
    for k in range(FADE_BANDS):
        first, stop = k * len(now) // FADE_BANDS, (k + 1) * len(now) // FADE_BANDS
        cells = max(1, (stop - first) * now.shape[1])
        old, new = _levels(before[first:stop], cells), _levels(now[first:stop], cells)
        moves[k], contrasts[k] = abs(new[0] - old[0]) + abs(new[1] - old[1]), new[1]
    most, starkest, staying = 0.0, 0.0, 0
    for k in range(FADE_BANDS):
        most, starkest = max(most, moves[k]), max(starkest, contrasts[k])
    for k in range(FADE_BANDS):
        staying += moves[k] < STAYING * most * contrasts[k] / starkest
    return 2 * staying >= FADE_BANDS


@helper
def _relevel(thumbnail: Array, levels: Array, wanted: Array, keep: Array) -> None:
    gain = wanted[1] / levels[1] if levels[1] > 0 else 1.0
    values, mask = thumbnail.ravel(), keep.ravel()
    for i in range(values.size):
        values[i] = np.int16(min(max((values[i] - levels[0]) * gain + wanted[0] + 0.5, 0.0), 32767.0)) & mask[i]


@helper
def _is_doubled(location: Array, dtype: Any, keep: Array) -> bool:
    above = below = np.int64(0)
    for band in range(0, (location[3] - 1) // 4, max(1, location[3] // (4 * DOUBLED_SAMPLES))):
        a, b, c = row(location, 4 * band, dtype), row(location, 4 * band + 1, dtype), row(location, 4 * band + 2, dtype)
        for x in range(0, a.size, 4):
            if keep[band, x >> 2]:
                above += abs(np.int64(a[x]) - np.int64(b[x]))
                below += abs(np.int64(b[x]) - np.int64(c[x]))
    return bool(min(above, below) < DOUBLED_RATIO * max(above, below))


@helper
def _add_differences(a: Array, b: Array, sums: Array) -> None:
    for x in range(sums.size):
        difference = np.float32(np.int16(a[x] - b[x]))
        sums[x] += difference * difference


@helper
def _add_squares(a: Array, b: Array, sums: Array) -> None:
    for x in range(sums.size):
        sums[x] += np.float32(a[x]) * np.float32(a[x]) + np.float32(b[x]) * np.float32(b[x])


@helper
def _compare(before: Array, now: Array, side: int, out: Array, first_block: int) -> None:
    columns = now.shape[2] // side
    sums = np.zeros((ENERGIES, now.shape[2]), np.float32)
    scale = np.float32(1 / (side * GAIN) ** 2)
    for y in range(now.shape[1]):
        top, bottom, old_top, old_bottom = now[TOP, y], now[BOTTOM, y], before[TOP, y], before[BOTTOM, y]
        _add_differences(top, bottom, sums[OWN])
        _add_differences(top, old_bottom, sums[TOP_BACK])
        _add_differences(bottom, old_top, sums[BOTTOM_BACK])
        _add_differences(top, old_top, sums[TOP_CHANGE])
        _add_differences(bottom, old_bottom, sums[BOTTOM_CHANGE])
        _add_squares(now[TOP_DETAIL, y], now[BOTTOM_DETAIL, y], sums[DETAIL])
        if y % side == side - 1:
            for k in range(ENERGIES):
                line, blocks = sums[k], out[k, first_block + y // side * columns :]
                for block in range(columns):
                    total = np.float32(0)
                    for quad in range(block * side, (block + 1) * side, 4):
                        x = np.uint32(quad)
                        total += (line[x] + line[x + 1]) + (line[x + 2] + line[x + 3])
                    blocks[block] = total * scale
                line[:] = 0


@helper
def _measure(
    locations: Array, dtype: Any, shift: int, keep: Array, side: int, out: Array, first_block: int, notes: Array
) -> None:
    thumbnails = np.zeros((2, 4, keep.shape[0], keep.shape[1]), np.int16)
    levels = np.zeros((2, 2, 2))
    cells = 0
    for kept in keep.ravel():
        cells -= kept
    for n in range(locations.shape[0]):
        this, last = n & 1, 1 - (n & 1)
        now, before = thumbnails[this], thumbnails[last]
        reduce_plane(locations[n], dtype, shift, keep, now)
        for field in range(2):
            levels[this, field, 0], levels[this, field, 1] = _levels(now[field], max(cells, 1))
        if n == 0:
            continue
        fading = _is_fading(levels[last], levels[this]) and not _is_confined(before[TOP], now[TOP])
        if fading:
            now = now.copy()
            for field in range(2):
                _relevel(now[field], levels[this, field], levels[this, TOP], keep)
                _relevel(before[field], levels[last, field], levels[this, TOP], keep)
        _compare(before, now, side, out[n - 1], first_block)
        if first_block == 0:
            notes[n - 1, FADING] = fading
            notes[n - 1, DOUBLED] = _is_doubled(locations[n], dtype, keep)


_SIGNATURE = "void(i8[:, ::1], i8, i2[:, ::1], i8, f4[:, :, ::1], i8, f4[:, ::1])"


@kernel(_SIGNATURE)
def measure_bytes(
    locations: Array, shift: int, keep: Array, side: int, out: Array, first_block: int, notes: Array
) -> None:
    """Measure one 8-bit plane of consecutive frames; the first frame is only the second one's past.

    `keep` is -1 for each thumbnail cell that counts, and is padded with 0 to whole blocks of `side` cells.
    The plane's blocks go to `out[frame, energy, first_block:]`. Luma comes first, and fills in `notes`.
    """
    _measure(locations, np.uint8, shift, keep, side, out, first_block, notes)


@kernel(_SIGNATURE)
def measure_shorts(
    locations: Array, shift: int, keep: Array, side: int, out: Array, first_block: int, notes: Array
) -> None:
    """As `measure_bytes`, for planes `shift` bits deeper than 8."""
    _measure(locations, np.uint16, shift, keep, side, out, first_block, notes)
