"""The shapes that dropouts have.

A dropout is whole lines of one field, so it starts and stops between two rows all along its length.
Nothing that came through a lens is that abrupt.
"""

import numpy as np

from vsfieldtools.dropouts.motion import misfit
from vsfieldtools.dropouts.suspects import CELL, other_row
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper

THICKEST = 14  # Rows of a field.
ABRUPT = 1.6  # The steps into and out of a band are this many times those just outside it,
ALONG = 0.6  # and in this share of its cells they are at least greater.
BEYOND = 0.45  # Its rows lie this share of those steps beyond both rows that bound it.
ONE_SIDED, POOLED = 3.0, 1.5  # How much more is asked of a band with one end, and how much less, at most, of noise.
EDGE, EVEN, NOISE = range(3)
NOISY, GRAIN = 0.7, 4  # In a band of noise the steps inside reach this share of them, also over this many pixels.
ANOTHER_LINE = 4.0  # Two steps this many times the next are a line of their own.
SLENDER = 10  # An even band is this many pixels long for each of its rows. One of noise may be any shape.
# A copy differs by under this share of the noise, less this share over the root of its cells for chance.
COPY_LIMIT, CHANCE = 0.7, 1.6
LONG_COPY = 11  # Cells.
LONGEST_STROKE = 12  # Cells. Two longer rows that lie end to end are as likely to be two dropouts.
ONE_SIGN = 0.9  # A stroke's energy lies this much to one side of the picture round it. That of noise lies to both.


@helper
def _mean(values: Array, y: int, first: int, stop: int) -> float:
    total, line = 0, values[y]
    for c in range(first, stop):
        total += line[c]
    return float(total / (CELL * (stop - first)))


@helper
def excursions(picture: Array, y: int, up: int, down: int, left: int, out: Array) -> float:
    """How far each pixel of a row lies outside the range of two other rows', and the mean size of that."""
    line, above, below, total = picture[y][left:], picture[up][left:], picture[down][left:], np.int32(0)
    for x in range(out.size):
        value, a, b = np.int16(line[x]), np.int16(above[x]), np.int16(below[x])
        out[x] = np.int16(value - min(max(value, min(a, b)), max(a, b)))
        total = np.int32(total + abs(out[x]))
    return float(total / out.size)


@helper
def _texture(picture: Array, steps: Array, start: int, end: int, first: int, stop: int, edge: float) -> int:
    """Whether a band is EVEN, NOISE, or an EDGE of something in the picture. `edge` is the step into it."""
    height, scratch = len(steps), np.empty(CELL * (stop - first), np.int16)
    up, down = (start - 2 if start >= 2 else end), (end if end < height else start - 2)
    if up >= height or down < 0:
        return EDGE
    beyond = grain = 0.0
    inside, rows = np.inf, (end - start) // 2
    for y in range(start, end, 2):
        excursion = excursions(picture, y, up, down, CELL * first, scratch)
        if excursion < BEYOND * edge:
            return EDGE
        beyond, grain = beyond + excursion, grain + misfit(scratch[GRAIN:], scratch[:-GRAIN]) / scratch.size
        inside = min(inside, _mean(steps, y, first, stop)) if y > start else inside
    return NOISE if grain > NOISY * beyond and (rows == 1 or inside > NOISY * edge) else EVEN


@helper
def _calm(means: Array, edge: int, way: int) -> int:
    """How many steps from a band's edge to look for calm picture: the next, or past another thin line."""
    return 3 if min(means[edge + way], means[edge + 2 * way]) > ANOTHER_LINE * means[edge + 3 * way] else 1


@helper
def _is_straight(
    steps: Array, start: int, end: int, calm: tuple[int, int], first: int, stop: int, least: float
) -> bool:
    along, over, under = 0, start - 2 * calm[0], end + 2 * calm[1]
    for c in range(first, stop):
        into = over < 2 or steps[start, c] > steps[over, c] + CELL * least / 2
        along += into and (under >= len(steps) or steps[end, c] > steps[under, c] + CELL * least / 2)
    return 2 * CELL * along >= SLENDER * (end - start) and along >= ALONG * (stop - first)


@helper
def abrupt_band(
    picture: Array, steps: Array, y: int, first: int, stop: int, least: float
) -> tuple[int, int, float, int]:
    """The most abrupt band that holds row y: its first row, the row after its last (the same if there is none),
    how many times as abrupt it is as it has to be, and its texture."""
    height, means = len(steps), np.full(2 * THICKEST + 5, np.nan)  # Entry k is for row y + 2 * (k - THICKEST).
    for k in range(means.size):
        if 2 <= y + 2 * (k - THICKEST) < height:
            means[k] = _mean(steps, y + 2 * (k - THICKEST), first, stop)
    best = (y, y, 1.0, EDGE + 0)
    for top in range(THICKEST, max(2, THICKEST - y // 2 - 1), -1):
        for bottom in range(THICKEST + 1, top + THICKEST + 1):
            start, end = y + 2 * (top - THICKEST), y + 2 * (bottom - THICKEST)
            # At the frame's edge one end is missing, and NaN drops out of these. The other end has to be starker.
            over, under = _calm(means, top, -1), _calm(means, bottom, 1)
            edge, outside = np.fmin(means[top], means[bottom]), np.fmax(means[top - over], means[bottom + under])
            doubt = ONE_SIDED * (bottom - top) if start < 2 or end >= height else 1.0
            abruptness = edge / (doubt * (ABRUPT * outside + least / 2))
            # Noise makes each step uncertain, so there the two ends are taken together.
            both = (means[top] + means[bottom]) / (ABRUPT * (means[top - 1] + means[bottom + 1]) + least)
            pooled = np.fmax(abruptness, np.minimum(both, POOLED * abruptness))
            if end <= height + 1 and pooled > best[2]:
                texture = _texture(picture, steps, start, end, first, stop, edge)
                if texture == NOISE and bottom - top <= stop - first + 2:
                    best = (start, end, pooled, texture)
                elif (
                    texture == EVEN
                    and abruptness > best[2]
                    and _is_straight(steps, start, end, (over, under), first, stop, least)
                ):
                    best = (start, end, abruptness, texture)
    return best


@helper
def is_slanted(picture: Array, first: int, stop: int, start: int, end: int) -> bool:
    """Whether a band is one stroke at a slant: all brighter or all darker, with its last row beside its first."""
    if end - start < 4 or start < 2 or end >= len(picture) or stop - first > LONGEST_STROKE:
        return False
    added, moments, signed = np.empty(CELL * (stop - first), np.int16), np.zeros((2, 3)), 0.0
    for k, y in enumerate((start, end - 2)):
        excursions(picture, y, start - 2, end, CELL * first, added)
        for x in range(added.size):
            energy = float(added[x]) ** 2
            signed += energy if added[x] > 0 else -energy
            for power in range(3):
                moments[k, power] += energy * x**power
    centres, spread = np.empty(2), 0.0
    for k in range(2):
        centres[k] = moments[k, 1] / moments[k, 0]
        spread += np.sqrt(max(moments[k, 2] / moments[k, 0] - centres[k] ** 2, 0.0))
    return bool(abs(signed) > ONE_SIGN * (moments[0, 0] + moments[1, 0]) and abs(centres[0] - centres[1]) > spread)


@helper
def is_copy(picture: Array, steps: Array, y: int, first: int, stop: int, noise: float) -> bool:
    """Whether a row shares its noise with the one above, as no two real rows do."""
    line = picture[y][CELL * first : CELL * stop]
    roughness = misfit(line[2:], line[:-2]) / line.size
    limit = COPY_LIMIT * min(noise, roughness) * (1 - CHANCE / np.sqrt(stop - first))
    if stop - first >= LONG_COPY:  # Then the other field is a surer guide than the frame's noise.
        limit = max(limit, min(COPY_LIMIT * noise, COPY_LIMIT**2 * _mean(steps, max(y - 1, 0), first, stop)))
    else:  # Compression flattens a few blocks in both fields, where a deck repeats the lines of one.
        for way in (-1, 1):
            if _mean(steps, other_row(y, way, len(steps)), first, stop) < COPY_LIMIT * noise:
                return False
    rough = roughness > noise / 2 and 2 * np.count_nonzero(line[2:] != line[:-2]) > line.size
    return bool(noise >= 1 and rough and _mean(steps, y, first, stop) < limit)
