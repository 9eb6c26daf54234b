"""Mixing an interpolated field with aligned copies of its neighbours, each by how far it can be trusted there.

A copy is judged on the rows that do exist. Errors are local mean squares, in 8-bit levels.
"""

from collections.abc import Sequence

import numpy as np

from vsfieldtools.kernels.arrays import Array

WINDOW = (3, 8)  # Field rows and columns on each side of a pixel, over which errors are averaged.
LEVEL_WINDOW, CHANCE_OFFSET = (1, 2), 0.5  # The mean of noise in that window reaches this share of its energy.
ROUNDING = 0.1  # The error of 8-bit samples.
# Noise is the misfit that this share of the picture gets under, up to a limit.
NOISE_QUANTILE, MOST_NOISE = 0.5, 100.0
CODING_ERROR = 0.15  # Coders also lose this share of the fine detail, differently in each picture.
# Of a misfit within the noise, the copy's share is this. Any more is a real difference, and counts in full.
COPY_SHARE, NOISE_SLACK, MISFIT_WEIGHT = 0.35, 1.5, 2.0
HOPELESS = 900.0  # A copy that fits this badly is not used at all.
# The field's own rows change only in a noisy pan: its own error exceeds the first, and the share of the
# picture in which both neighbours fit it exceeds the second.
NOISY, MOSTLY = 0.3, 0.7


def local_mean(values: Array, rows: int, columns: int) -> Array:
    """The mean over the pixels within `rows` and `columns` of each."""
    height, width = values.shape
    padded = np.pad(values, ((rows, rows), (columns, columns)), "edge")
    tall = sum((padded[k : k + height] for k in range(1, 2 * rows + 1)), padded[:height])
    total: Array = sum((tall[:, k : k + width] for k in range(1, 2 * columns + 1)), tall[:, :width])
    return total / np.float32((2 * rows + 1) * (2 * columns + 1))


def _error(difference: Array) -> Array:
    return local_mean(difference**2, *WINDOW) + np.float32(ROUNDING)


def _on_all_rows(kept_rows: Array, missing: int, height: int) -> Array:
    """A missing row gets the larger of the values above and below it."""
    result = np.empty((height, kept_rows.shape[1]), np.float32)
    padded = np.pad(kept_rows, ((1 - missing, 2), (0, 0)), "edge")
    result[1 - missing :: 2] = kept_rows
    result[missing::2] = np.maximum(padded[:-1], padded[1:])[: len(result[missing::2])]
    return result


def _blend(picture: Array, copies: Sequence[Array], missing: int, allowance: Array | float) -> Array:
    """Where one copy fits clearly best it is taken alone; those that fit within `allowance` are averaged."""
    if len(copies) == 1:
        return copies[0]
    misfits = [np.maximum(_error((copy - picture)[1 - missing :: 2]), allowance) for copy in copies]
    least = np.minimum.reduce(misfits)
    shares = [_on_all_rows((least / misfit) ** 2, missing, len(picture)) ** 2 for misfit in misfits]
    blended: Array = np.average(copies, axis=0, weights=shares)
    return blended


def _calmed(own: Array, before: Array, after: Array, allowance: Array) -> Array:
    """The field's rows with less noise, or as they are if they are clean or the neighbours show something else."""
    fit = np.maximum(_error(own - before), _error(own - after)) / (2 * allowance)
    # What the field has and both neighbours lack is its own noise; what they disagree on is theirs.
    noise = float(np.median(local_mean((own - before) * (own - after), *WINDOW)))
    theirs = float(np.median(_error(before - after)))
    if noise < NOISY or noise > theirs or np.mean(fit < 1) < MOSTLY:
        return own
    share = noise / (noise + theirs / 4) * np.clip(2 - fit, 0, 1)
    calmed: Array = own + share * ((before + after) / 2 - own)
    return calmed


def fuse(picture: Array, neighbours: Sequence[Sequence[Array]], missing: int) -> Array:
    """The picture, whose rows of parity `missing` were interpolated, mixed with each neighbour's shifted copies."""
    kept, lost = slice(1 - missing, None, 2), slice(missing, None, 2)
    aligned = [_blend(picture, copies, missing, 0.0) for copies in neighbours]
    misfit = np.minimum.reduce([_error((each - picture)[kept]) for each in aligned])
    noise = min(float(np.quantile(misfit[::2, ::4], NOISE_QUANTILE)), MOST_NOISE)
    detail = _error(np.diff(np.pad(picture[kept], ((1, 1), (0, 0)), "edge"), 2, axis=0))
    allowance = NOISE_SLACK * noise + CODING_ERROR * detail
    filled = _blend(picture, aligned, missing, allowance)

    result = picture.copy()
    if len(aligned) == 2:
        result[kept] = _calmed(picture[kept], aligned[0][kept], aligned[1][kept], allowance)
    misfit = _error((filled - picture)[kept])
    # A difference in level, from flicker or an edge that has moved, would show as combing.
    offset = np.pad(local_mean((result - filled)[kept], *LEVEL_WINDOW), ((1 - missing, 2), (0, 0)), "edge")
    offset = (offset[:-1] + offset[1:])[: len(picture[lost])] / 2
    step = filled[lost] - picture[lost] + offset**3 / (offset**2 + CHANCE_OFFSET * noise)
    copy_error = COPY_SHARE * misfit + MISFIT_WEIGHT * np.maximum(misfit - allowance, 0)
    copy_error, misfit, detail = (
        _on_all_rows(each, missing, len(picture))[lost] for each in (copy_error, misfit, detail)
    )
    # Interpolation is off by as much as it disagrees with rows that fit, up to what the field's detail allows.
    disagreement = _error(step)
    own_error = np.maximum(disagreement - copy_error, disagreement / 8)
    own_error = np.where(copy_error > COPY_SHARE * misfit + ROUNDING, np.minimum(own_error, detail), own_error)
    trust = (misfit < HOPELESS) / (1 + copy_error / own_error)
    result[lost] += trust * step
    return result
