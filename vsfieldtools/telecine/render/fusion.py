"""Mixing an interpolated field with aligned copies of its neighbours, each by how far it can be trusted there.

A copy is judged on the rows that do exist. Errors are local mean squares, in 8-bit levels.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, greater, load, store, zeros

KEPT, LOST = range(2)
LANES, SAMPLED = 32, np.s_[::4, ::8]
WINDOW = (3, 8)  # Field rows and columns on each side of a pixel, over which errors are averaged.
LEVEL_WINDOW, CHANCE_OFFSET = (1, 2), 0.5  # The mean of noise in that window reaches this share of its energy.
ROUNDING = np.float32(0.1)  # The error of 8-bit samples.
# Noise is the misfit that this share of the picture gets under, up to a limit.
NOISE_QUANTILE, MOST_NOISE = 0.5, 100.0
CODING_ERROR = 0.15  # Coders also lose this share of the fine detail, differently in each picture.
# Of a misfit within the noise, the copy's share is this. Any more is a real difference, and counts in full.
COPY_SHARE, NOISE_SLACK, MISFIT_WEIGHT = np.float32(0.35), 1.5, np.float32(2)
HOPELESS = np.float32(900)  # A copy that fits this badly is not used at all.
# The field's own rows change only in a noisy pan: its own error exceeds the first, and the share of the
# picture in which both neighbours fit it exceeds the second.
NOISY, MOSTLY = 0.3, 0.7

_ZERO, _ONE = np.float32(0), np.float32(1)


@kernel("void(f4[:, ::1], f4[:, ::1], i8, i8, b1, f4[:, ::1])")
def _local_mean(first: Array, second: Array, rows: int, columns: int, squared: bool, out: Array) -> None:
    """Of the difference, or of its square, over the pixels within `rows` and `columns` of each."""
    height, width = out.shape
    line = np.zeros(width + 2 * columns + LANES, np.float32)
    scale = np.float32(1 / ((2 * rows + 1) * (2 * columns + 1)))
    inner, sums = line[columns:], np.empty(width + LANES, np.float32)
    for y in range(-2 * rows, height):
        # The sums down the columns run on from row to row.
        new, old = smaller(larger(y + rows, 0), height - 1), larger(y - rows - 1, 0)
        a, b, c, d, gone = first[new], second[new], first[old], second[old], np.float32(y > 0)
        for x in range(width):
            coming, going = a[x] - b[x], c[x] - d[x]
            inner[x] += coming * (coming if squared else _ONE) - gone * going * (going if squared else _ONE)
        if y < 0:
            continue
        for x in range(columns):
            line[x], inner[width + x] = inner[0], inner[width - 1]
        for x in range(0, 4 * width, 4 * LANES):
            total = zeros(np.float32, LANES)
            for k in range(2 * columns + 1):
                total = total + load(address_of(line) + x + 4 * k, np.float32, LANES)
            store(address_of(sums) + x, greater(total * scale, _ZERO) + ROUNDING if squared else total * scale)
        target = out[y]
        for x in range(width):
            target[x] = sums[x]


def _error(first: Array, second: Array) -> Array:
    _local_mean(first, second, *WINDOW, True, out := np.empty_like(first))
    return out


@helper
def _rows_round(y: int, missing: int, height: int) -> tuple[int, int]:
    """The kept rows above and below a missing one."""
    return larger(y + missing - 1, 0), smaller(y + missing, height - 1)


@kernel("void(f4[:, :, ::1], f4[:, ::1], f4[:, :, ::1], f4[:, ::1], i8)")
def _mix(one: Array, misfit: Array, other: Array, its_misfit: Array, missing: int) -> None:
    """Mix another copy into one: the clearly better fit alone, or else their average.

    A missing row gives each its larger weight of those above and below.
    """
    for y in range(len(misfit)):
        for field in range(2):
            up, down = _rows_round(y, missing, len(misfit)) if field == LOST else (y, y)
            a, b, c, d = misfit[up], its_misfit[up], misfit[down], its_misfit[down]
            target, second = one[field, y], other[field, y]
            for x in range(target.size):
                above, below = a[x] / b[x], c[x] / d[x]
                own, theirs = smaller(_ONE / smaller(above, below), _ONE), smaller(larger(above, below), _ONE)
                own, theirs = (own * own) * (own * own), (theirs * theirs) * (theirs * theirs)
                target[x] += (second[x] - target[x]) * theirs / (own + theirs)


def _aligned(copies: Iterable[Array], own: Array, missing: int) -> tuple[Array, Array]:
    """One neighbour's copies as one, and its misfit."""
    blended, *others = copies
    misfit = _error(blended[KEPT], own)
    for other in others:
        _mix(blended, misfit, other, _error(other[KEPT], own), missing)
        misfit = _error(blended[KEPT], own)
    return blended, misfit


def _calmed(own: Array, before: Array, after: Array, misfits: Sequence[Array], allowance: Array) -> Array:
    """The field's rows with less noise, or as they are if they are clean or the neighbours show something else."""
    fit, apart = np.maximum(*misfits) / (2 * allowance), _error(before, after)[SAMPLED]
    # What the field has and both neighbours lack is its own noise; what they disagree on is theirs.
    noise = float(np.median(misfits[0][SAMPLED] + misfits[1][SAMPLED] - apart - ROUNDING)) / 2
    theirs = float(np.median(apart))
    if noise < NOISY or noise > theirs or np.mean(fit[SAMPLED] < 1) < MOSTLY:
        return own
    share = noise / (noise + theirs / 4) * np.clip(2 - fit, 0, 1)
    calmed: Array = own + share * ((before + after) / 2 - own)
    return calmed


@kernel("void(f4[:, ::1], f4[:, ::1], i8, f4, f4[:, ::1])")
def _level(filled: Array, offsets: Array, missing: int, chance: np.float32, out: Array) -> None:
    """A difference in level, from flicker or an edge that has moved, would show as combing."""
    for y in range(len(out)):
        up, down = _rows_round(y, missing, len(out))
        above, below, values, target = offsets[up], offsets[down], filled[y], out[y]
        for x in range(values.size):
            offset = np.float32(0.5) * (above[x] + below[x])
            target[x] = values[x] + offset * offset * offset / (offset * offset + chance)


@kernel("void(f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1], i8, f4[:, ::1])")
def _trust(
    filled: Array, disagreement: Array, misfit: Array, allowance: Array, detail: Array, missing: int, lost: Array
) -> None:
    """Move the interpolated rows towards the filled ones, by how their errors compare."""
    for y in range(len(lost)):
        up, down = _rows_round(y, missing, len(lost))
        a, b, c, d, e, f = misfit[up], misfit[down], allowance[up], allowance[down], detail[up], detail[down]
        values, apart, target = filled[y], disagreement[y], lost[y]
        for x in range(values.size):
            worse = larger(a[x], b[x])
            copy_error = larger(
                COPY_SHARE * a[x] + MISFIT_WEIGHT * larger(a[x] - c[x], _ZERO),
                COPY_SHARE * b[x] + MISFIT_WEIGHT * larger(b[x] - d[x], _ZERO),
            )
            # Interpolation is off by as much as it disagrees with rows that fit, up to what the field's detail allows.
            own_error = larger(apart[x] - copy_error, np.float32(0.125) * apart[x])
            capped = smaller(own_error, larger(e[x], f[x]))
            own_error = capped if copy_error > COPY_SHARE * worse + ROUNDING else own_error
            target[x] += (own_error if worse < HOPELESS else _ZERO) / (own_error + copy_error) * (values[x] - target[x])


def fuse(picture: Array, neighbours: Sequence[Iterable[Array]], missing: int) -> None:
    """Mix a picture, whose rows of parity `missing` were interpolated, with each neighbour's shifted copies.

    All are by KEPT and LOST field, row and column.
    """
    own = picture[KEPT]
    aligned, misfits = zip(*(_aligned(copies, own, missing) for copies in neighbours), strict=True)
    noise = min(float(np.quantile(np.min([each[SAMPLED] for each in misfits], axis=0), NOISE_QUANTILE)), MOST_NOISE)
    slopes = np.diff(own, axis=0, prepend=own[:1], append=own[-1:])
    detail = _error(slopes[1:], slopes[:-1])
    allowance = NOISE_SLACK * noise + CODING_ERROR * detail
    filled, misfit, calmed = aligned[0], misfits[0], own
    if len(aligned) == 2:
        calmed = _calmed(own, filled[KEPT], aligned[1][KEPT], misfits, allowance)
        _mix(filled, np.maximum(misfit, allowance), aligned[1], np.maximum(misfits[1], allowance), missing)
        misfit = _error(filled[KEPT], own)
    own[:], (offsets, levelled) = calmed, np.empty_like(picture)
    _local_mean(own, filled[KEPT], *LEVEL_WINDOW, False, offsets)
    _level(filled[LOST], offsets, missing, np.float32(CHANCE_OFFSET * noise), levelled)
    _trust(levelled, _error(levelled, picture[LOST]), misfit, allowance, detail, missing, picture[LOST])
