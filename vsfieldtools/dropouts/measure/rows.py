"""Describing whole rows, by the numbers that the model of bands reads.

The motion search follows a torn row and is lost in snow. So luma is also compared, at a quarter of the size, with what
lies halfway between the frames on both sides, which owes nothing to the field itself.
"""

from typing import NamedTuple

import numpy as np

from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.features import LONGEST
from vsfieldtools.dropouts.measure.references import AFTER, BEFORE, EARLIER, LATER, MATE
from vsfieldtools.kernels import motion
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.motion import HIGH, PAD, STEPS, WIDE
from vsfieldtools.kernels.scalars import larger, smaller

COARSE = 2  # The level of the pyramids.
HALF = 8.0  # Levels that are squashed to 0.5.
# Rows of the same field, counted from a row, over which its features are averaged. The first is the row itself.
SPANS = np.array([(0, 1), (-1, 0), (1, 2), (-6, -1), (2, 7), (-24, -6), (7, 25), (-999, 999)])
OTHER_FIELD = [0, -1]  # Those of them that are also read in the other field.
PARTS = 16
GREY = 16.0  # The square of the saturation below which colour has no hue.


class Rows(NamedTuple):
    """By row of the frame. The pairs are for luma and for colour, in levels."""

    features: Array
    misfits: Array  # From what the fields round it show.
    disagreements: Array  # Among those.
    contrast: Array  # The row's own, in luma.
    staying: Array  # How far its luma is, as it stands, from the next frame's, or else from two fields near it.
    across: Array  # The misfit of its luma in each of `PARTS` of its width.


@kernel("void(u1[:, ::1], u1[:, ::1], u1[:, ::1], f4[:, ::1])")
def _against(own: Array, one: Array, other: Array, out: Array) -> None:
    """By row: the misfit from the mean of two pictures, their disagreement, the mean difference and the misfit without
    it, the misfit of the slopes along the row, the slopes of each, and the row's own contrast."""
    width = own.shape[1] - 2 * PAD - 1
    for y in range(len(out)):
        line, a, b = own[PAD + y, PAD:], one[PAD + y, PAD:], other[PAD + y, PAD:]
        misfit = apart = offset = level = rest = crossed = slopes = wanted_slopes = contrast = 0
        for x in range(width):
            difference = 2 * np.int32(line[x]) - a[x] - b[x]
            misfit, offset, level = misfit + abs(difference), offset + difference, level + line[x]
            apart += abs(np.int32(a[x]) - b[x])
        mean, level = offset // width, level // width
        for x in range(width):
            slope = 2 * (np.int32(line[x + 1]) - line[x])
            wanted = np.int32(a[x + 1]) - a[x] + b[x + 1] - b[x]
            rest, contrast = rest + abs(2 * np.int32(line[x]) - a[x] - b[x] - mean), contrast + abs(line[x] - level)
            crossed, slopes, wanted_slopes = (
                crossed + abs(slope - wanted),
                slopes + abs(slope),
                wanted_slopes + abs(wanted),
            )
        for k, total in enumerate((misfit, 2 * apart, offset, rest, crossed, slopes, wanted_slopes, 2 * contrast)):
            out[y, k] = total / (2 * width)


@kernel("void(u1[:, ::1], u1[:, ::1], f4[::1])")
def _apart(own: Array, other: Array, out: Array) -> None:
    width = own.shape[1] - 2 * PAD
    for y in range(len(out)):
        line, theirs, total = own[PAD + y, PAD:], other[PAD + y, PAD:], 0
        for x in range(width):
            total += abs(np.int32(line[x]) - theirs[x])
        out[y] = total / width


def _in_parts(own: Array, moved: Array) -> Array:
    """By row and part of the width: the misfit from the mean of two pictures."""
    misfits = np.abs(own - moved.mean(axis=0, dtype=np.float32))[PAD:-PAD, PAD:-PAD]
    return np.add.reduceat(misfits, np.arange(PARTS) * misfits.shape[1] // PARTS, axis=1)


def _luma(comparison: Comparison, parity: int) -> Array:
    """By coarse row: `_against` the frames one and two away, and how unlike five fields it is as they stand.

    Then come `Rows.staying` and `Rows.across`, which the model does not read.
    """
    level = min(COARSE, len(comparison.own.pyramids[0]) - 1)
    own, mate = (comparison.own.pyramids[each][level] for each in (parity, 1 - parity))
    others, rows = comparison.neighbours.pictures, len(own) - 2 * PAD
    halfway, moved = np.empty((2, rows, 8), np.float32), np.empty((2, *own.shape), np.uint8)
    for out, sides in ((halfway[1], (EARLIER, LATER)), (halfway[0], (BEFORE, AFTER))):  # The last stay in `moved`.
        first, last = (others[k].pyramids[parity][level:] for k in sides)
        half = motion.search(first, last) // 2
        motion.compensate(first[0], -half, moved[0])
        motion.compensate(last[0], half, moved[1])
        _against(own, moved[0], moved[1], out)
    fields = [others[k].pyramids[each][level] for each in (parity, 1 - parity) for k in (BEFORE, AFTER)]
    still = np.empty((5, rows), np.float32)
    for field, out in zip([*fields, mate], still, strict=True):
        _apart(own, field, out)
    before, after, *of_other_parity = still
    staying = np.minimum(after, np.maximum(before, np.min(of_other_parity, axis=0)))
    still[:4].reshape(2, 2, -1).sort(axis=1)
    coarse = np.minimum(np.arange((comparison.own.height + 1) // 2) >> level, rows - 1)
    found: Array = np.hstack([*halfway, still.T, staying[:, None], _in_parts(own, moved)])[coarse]
    return found


@kernel("void(i2[:, :, ::1], i2[:, :, ::1], f4[:, :, ::1], i8, f4[:, ::1])")
def _colour_against(own: Array, other: Array, moves: Array, turned: int, out: Array) -> None:
    """By row, against another frame's field that is moved to fit, or its other field if `turned`: the mean differences
    in U and V, the misfit, what is left of it after the best offset and after the best turn and gain of the hue, that
    gain less 1 and that turn as a saturation, and the other's saturation."""
    _, height, columns = own.shape
    for y in range(height):
        dx, dy = moves[y & 1, (y >> 1) // HIGH]
        row = smaller(larger((y ^ turned) + 2 * round(dy), 0), height - 1)
        du = dv = squares = dot = cross = theirs = ours = 0
        step = round(dx / WIDE)
        for column in range(columns):
            there = smaller(larger(column + step, 0), columns - 1)
            u, v = own[0, y, column] - 128, own[1, y, column] - 128
            s, t = other[0, row, there] - 128, other[1, row, there] - 128
            du, dv, squares = du + u - s, dv + v - t, squares + (u - s) ** 2 + (v - t) ** 2
            dot, cross, theirs, ours = (
                dot + u * s + v * t,
                cross + u * t - v * s,
                theirs + s * s + t * t,
                ours + u * u + v * v,
            )
        share = 1 / columns
        saturation = np.sqrt(theirs * share + GREY)
        out[y, 0], out[y, 1], out[y, 2] = du * share, dv * share, np.sqrt(squares * share)
        out[y, 3] = np.sqrt(abs(squares * share - (du * du + dv * dv) * share * share))
        out[y, 4] = np.sqrt(abs(ours - (dot * dot + cross * cross) / (theirs + 1)) * share)
        out[y, 5], out[y, 6], out[y, 7] = (
            (dot - theirs) * share / saturation,
            abs(cross) * share / saturation,
            saturation,
        )


def _colour(comparison: Comparison, moves: Array) -> Array:
    """By row: how far its mean colour is from the median of seven fields, how far theirs are, and more."""
    own, others = comparison.own, comparison.neighbours.pictures
    fields = [*((others[k], k, 0) for k in range(MATE)), (own, MATE, 1), *((others[k], k, 1) for k in (BEFORE, AFTER))]
    found = np.empty((len(fields), own.height, 8), np.float32)
    for (picture, k, turned), out in zip(fields, found, strict=True):
        _colour_against(own.colour, picture.colour, moves[k], turned, out)
    ranked = np.sort(found, axis=0)
    middle, away = ranked[len(fields) // 2], np.hypot(found[..., 0], found[..., 1])
    scatter = np.sort(np.hypot(found[..., 0] - middle[:, 0], found[..., 1] - middle[:, 1]), axis=0)
    beside = [each(away[k], away[k + 1]) for k in (BEFORE, MATE + 1) for each in (np.minimum, np.maximum)]
    more = [*scatter[2::2], *beside, away[MATE], away.min(axis=0), *ranked[:2, :, 2], found[MATE, :, 2]]
    return np.column_stack([np.hypot(middle[:, 0], middle[:, 1]), *more, middle[:, 2:]])


def _map_means(sums: Array) -> Array:
    cells = sums.shape[1] - 1
    means: Array = np.diff(sums[:, [*range(0, cells, LONGEST), cells]], axis=1).sum(axis=1) / np.float32(2 * cells)
    return means


def described(comparison: Comparison) -> Rows:
    rows = np.arange(comparison.own.height)
    moves = comparison.vectors.mean(axis=3, dtype=np.float32) / STEPS  # By reference, parity and row of blocks.
    swerve = moves[BEFORE] + moves[AFTER]
    swerve = np.abs(np.concatenate([swerve, swerve - np.median(swerve, axis=1, keepdims=True)], axis=2))
    by_row = np.stack([_luma(comparison, parity) for parity in range(2)])[rows & 1, rows >> 1]
    luma, staying, across = np.hsplit(by_row, [-PARTS - 1, -PARTS])
    colour = _colour(comparison, moves)
    values = np.hstack([luma, colour, _map_means(comparison.sums), swerve[rows & 1, (rows >> 1) // HIGH]], dtype="f")
    closer = 8 * (luma[:, 9] < luma[:, 1])  # The frames two away, if one beside it is damaged too.
    return Rows(
        features=values / (np.abs(values) + HALF),
        misfits=np.column_stack([luma[rows, closer], colour[:, 0]]),
        disagreements=np.column_stack([luma[rows, closer + 1], colour[:, 1]]),
        contrast=luma[:, 7],
        staying=staying[:, 0],
        across=across,
    )


def in_context(features: Array, rows: Array) -> Array:
    """For each of those rows, the means of the features over the spans round it, and its place in the frame."""
    height, count = features.shape
    fields = np.vstack([features, features[-1:][: height % 2]]).reshape(-1, 2, count)
    sums = np.concatenate([np.zeros((1, 2, count), "f"), np.cumsum(fields, axis=0)])
    spans = np.vstack([SPANS, SPANS[OTHER_FIELD]])
    parities = rows[:, None] & 1 ^ (np.arange(len(spans)) >= len(SPANS))
    starts = np.clip((rows[:, None] >> 1) + spans[:, 0], 0, len(fields) - 1)
    stops = np.clip((rows[:, None] >> 1) + spans[:, 1], starts + 1, len(fields))
    means = (sums[stops, parities] - sums[starts, parities]) / (stops - starts).astype("f")[..., None]
    return np.column_stack([means.reshape(len(rows), len(spans) * count), (rows / height).astype("f")])
