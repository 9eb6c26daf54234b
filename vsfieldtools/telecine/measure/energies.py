"""Comparing the thumbnails of neighbouring fields, block by block.

Each result is a mean squared difference in 8-bit levels. None depends on the field order.
"""

from typing import Any

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, converted, lane_sum, load, pair_sums, store, zeros
from vsfieldtools.telecine.measure.notes import FADING, take_notes
from vsfieldtools.telecine.measure.thumbnails import (
    BOTTOM,
    BOTTOM_DETAIL,
    CELL,
    GAIN,
    STRIP,
    TOP,
    TOP_DETAIL,
    reduce_plane,
)

# A frame's energies: its own two fields woven; its top with the bottom before; its bottom with the top
# before; each field against the same field a frame earlier; and the two fields' detail.
OWN, TOP_BACK, BOTTOM_BACK, TOP_CHANGE, BOTTOM_CHANGE, DETAIL = range(6)
ENERGIES = 6

# Levels a field. Slower than this, a fade stays under the rounding of 8-bit video.
SLOWEST_FADE = 0.1
# A fade's steps are even. A film-rate change on top of slight drift has one step far larger than the next.
FADE_EVENNESS = 0.2
# A caption that fades moves the levels too. A band stays if it moves under this share of what its contrast asks.
FADE_BANDS, STAYING = 8, 0.25

LAYERS = 13  # A mask and three thumbnails.
_PAIRS = STRIP // 2


@helper
def _sums(thumbnail: Array) -> tuple[int, int]:
    """The sum of whole rows of cells, and of their squares."""
    total = squares = zeros(np.int64, _PAIRS)
    for at in range(address_of(thumbnail), address_of(thumbnail) + 2 * thumbnail.size, 2 * STRIP):
        values = converted(load(at, np.int16, STRIP), np.int32)
        total = total + converted(pair_sums(values), np.int64)
        squares = squares + converted(pair_sums(values * values), np.int64)
    return lane_sum(total), lane_sum(squares)


@helper
def _levels(thumbnail: Array, cells: int) -> tuple[float, float]:
    """The mean and the standard deviation over the cells that count (the others are 0)."""
    total, squares = _sums(thumbnail)
    mean = total / cells
    return float(mean), np.sqrt(larger(squares / cells - mean * mean, 0.0))


@helper
def _is_ramp(first: float, second: float, third: float, fourth: float) -> bool:
    sign = 1.0 if fourth > first else -1.0
    a, b, c = sign * (second - first), sign * (third - second), sign * (fourth - third)
    return bool(smaller(smaller(a, b), c) > larger(SLOWEST_FADE * GAIN, FADE_EVENNESS * larger(larger(a, b), c)))


@helper
def _fade(before: Array, now: Array) -> int:
    """1 or -1 if the mean, or else the contrast, rises or falls at every step between four fields in either order."""
    for k in range(2):
        for first in range(2):
            if _is_ramp(before[first, k], before[1 - first, k], now[first, k], now[1 - first, k]):
                return 1 if now[first, k] > before[first, k] else -1
    return 0


@helper
def _is_confined(before: Array, now: Array, columns: int) -> bool:
    """Whether the levels move in some bands of rows only, while half the picture shows something that stays."""
    moves, contrasts = np.empty(FADE_BANDS), np.empty(FADE_BANDS)
    for k in range(FADE_BANDS):
        first, stop = k * len(now) // FADE_BANDS, (k + 1) * len(now) // FADE_BANDS
        cells = larger(1, (stop - first) * columns)
        old, new = _levels(before[first:stop], cells), _levels(now[first:stop], cells)
        moves[k], contrasts[k] = abs(new[0] - old[0]) + abs(new[1] - old[1]), new[1]
    most, starkest, staying = 0.0, 0.0, 0
    for k in range(FADE_BANDS):
        most, starkest = larger(most, moves[k]), larger(starkest, contrasts[k])
    for k in range(FADE_BANDS):
        staying += moves[k] < STAYING * most * contrasts[k] / starkest
    return 2 * staying >= FADE_BANDS


@helper
def _copy(layers: Array, out: Array) -> None:
    for at in range(0, 2 * out.size, 2 * STRIP):
        store(address_of(out) + at, load(address_of(layers) + at, np.int16, STRIP))


@helper
def _relevel(thumbnail: Array, levels: Array, wanted: Array, keep: Array) -> None:
    gain = wanted[1] / levels[1] if levels[1] > 0 else 1.0
    mean, new_mean = levels[0], wanted[0]
    for y in range(len(keep)):
        for x in range(keep.shape[1]):
            value = (thumbnail[y, x] - mean) * gain + new_mean + 0.5
            thumbnail[y, x] = np.int16(smaller(larger(value, 0.0), 32767.0)) & keep[y, x]


@helper
def _squares(cells: Any) -> Any:
    values = converted(cells, np.float32)
    return values * values


@helper
def _compare(before: Array, now: Array, side: int, quads: Array, out: Array, first: int, columns: int) -> None:
    """Fill in `out[energy, first:]`. `quads` is room for each energy's sums over four columns of cells."""
    layer, line, per_block = now.strides[0], now.strides[1], side // 4
    scale, sums, apart = np.float32(1 / (side * side * GAIN * GAIN)), address_of(quads), quads.strides[0]
    for y in range(now.shape[1] // side):
        for x in range(0, now.shape[2], STRIP):
            place = y * side * line + 2 * x
            own = top_back = bottom_back = top_change = bottom_change = detail = zeros(np.float32, STRIP)
            for at in range(place, place + side * line, line):
                new, old = address_of(now) + at, address_of(before) + at
                top, bottom = load(new + TOP * layer, np.int16, STRIP), load(new + BOTTOM * layer, np.int16, STRIP)
                old_top = load(old + TOP * layer, np.int16, STRIP)
                old_bottom = load(old + BOTTOM * layer, np.int16, STRIP)
                own = own + _squares(top - bottom)
                top_back, bottom_back = top_back + _squares(top - old_bottom), bottom_back + _squares(bottom - old_top)
                top_change = top_change + _squares(top - old_top)
                bottom_change = bottom_change + _squares(bottom - old_bottom)
                top_detail = _squares(load(new + TOP_DETAIL * layer, np.int16, STRIP))
                detail = detail + (top_detail + _squares(load(new + BOTTOM_DETAIL * layer, np.int16, STRIP)))
            for k, energy in enumerate((own, top_back, bottom_back, top_change, bottom_change, detail)):
                store(sums + k * apart + x, pair_sums(pair_sums(energy)))
        for k in range(ENERGIES):
            blocks, parts = out[k, first + y * columns :], quads[k]
            if per_block == 1:
                for block in range(columns):
                    blocks[block] = parts[block] * scale
                continue
            for block in range(columns):
                total = np.float32(0)
                for quad in range(block * per_block, (block + 1) * per_block):
                    total += parts[np.uint32(quad)]
                blocks[block] = total * scale


def _measure(
    locations: Array, shift: int, planes: Array, cells: Array, side: int, spare: Array, out: Array, notes: Array
) -> None:
    """Measure consecutive frames, located by plane and frame; the first is only the second one's past.

    Samples have the type of `spare` (see `reduce_plane`), and are `shift` bits deeper than 8.
    The results go to `out[frame, energy, block]` and, from luma, to `notes`. Each row of `planes` has a plane's first
    block, where its part of `cells` begins, and the rows and columns of its thumbnail. That part is `LAYERS` such
    arrays: -1 for each cell that counts, padded with 0 to whole blocks of `side` cells and whole strips; and then
    room for three thumbnails, which must be 0 at first.
    """
    levels, quads = np.empty((2, 2, 2)), np.empty((ENERGIES, planes[0, 3] // 4), np.float32)
    for plane in range(len(planes)):
        first, start, rows, across = planes[plane, 0], planes[plane, 1], planes[plane, 2], planes[plane, 3]
        layers = cells[start : start + LAYERS * rows * across].reshape(LAYERS, rows, across)
        keep, columns = layers[0], (locations[plane, 0, 2] + side * CELL - 1) // (side * CELL)
        counted = larger(1, -_sums(keep)[0])
        for n in range(locations.shape[1]):
            this, last = n & 1, 1 - (n & 1)
            now, before = layers[1 + 4 * this :], layers[1 + 4 * last :]
            reduce_plane(locations[plane, n], shift, keep, spare, now)
            for field in range(2):
                levels[this, field, 0], levels[this, field, 1] = _levels(now[field], counted)
            if n == 0:
                continue
            if plane == 0:
                take_notes(locations[plane, n], shift, now, keep, spare, notes[n - 1])
            fading = _fade(levels[last], levels[this])
            if fading and _is_confined(before[TOP], now[TOP], columns * side):
                fading = 0
            if fading:
                _copy(now, layers[LAYERS - 4 :])
                now = layers[LAYERS - 4 :]
                for field in range(2):
                    _relevel(now[field], levels[this, field], levels[this, TOP], keep)
                    _relevel(before[field], levels[last, field], levels[this, TOP], keep)
            _compare(before, now, side, quads, out[n - 1], first, columns)
            if plane == 0:
                notes[n - 1, FADING] = fading


_SIGNATURE = "void(i8[:, :, ::1], i8, i8[:, ::1], i2[::1], i8, {}[:, ::1], f4[:, :, ::1], f4[:, ::1])"
measure_bytes, measure_shorts = kernel(_SIGNATURE.format("u1"))(_measure), kernel(_SIGNATURE.format("u2"))(_measure)
