"""Frames made ready for comparing, and lined up with each other."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels import motion
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.motion import PAD, WIDE, Pyramid
from vsfieldtools.kernels.scalars import larger, smaller

REACH = 3  # Frames read on each side.
# What a field is compared with: the same field one and two frames away, and the other field of its own frame.
BEFORE, AFTER, EARLIER, LATER, MATE = range(5)
SAMPLES = 4  # Of a block's colour in a row.
SAMPLED = np.s_[PAD:-PAD:16, PAD:-PAD]  # These rows tell most frames apart.


class Picture(NamedTuple):
    """At 8 bits."""

    height: int
    width: int
    fields: Array  # Luma by parity, padded for the motion search.
    pyramids: list[Pyramid]
    colour: Array  # By chroma plane, luma row and block column: the mean.


class Neighbours(NamedTuple):
    pictures: list[Picture]  # BEFORE to LATER.
    sides: int  # Those on which there is another frame. The other side, or the other field, stands in for one.


@kernel("void(u1[:, ::1], u1[:, ::1])")
def _median_down(field: Array, out: Array) -> None:
    for y in range(len(field)):
        above, own, below, line = field[larger(y - 1, 0)], field[y], field[smaller(y + 1, len(field) - 1)], out[y]
        for x in range(line.size):
            line[x] = larger(smaller(above[x], own[x]), smaller(larger(above[x], own[x]), below[x]))


def search_pyramid(field: Array) -> Pyramid:
    """Of a padded field, without its lines one row thick, so that the search follows the picture and not the marks."""
    _median_down(field, calm := np.empty_like(field))
    return motion.pyramid(calm)


@kernel("void(u1[:, ::1], i8, i8, i2[:, ::1])")
def _colour_means(plane: Array, run: int, halved: int, out: Array) -> None:
    for y in range(len(out)):
        line = plane[smaller((y >> halved + 1 << 1) + (y & 1), len(plane) - 1)]
        for column in range(out.shape[1]):
            total = 0
            for k in range(SAMPLES):
                total += line[smaller(run * column + run * k // SAMPLES, line.size - 1)]
            out[y, column] = (total + SAMPLES // 2) // SAMPLES


def eight_bits(plane: Array, bits: int) -> Array:
    return plane if bits == 8 else np.minimum(plane >> bits - 8, 255).astype(np.uint8)


def field_of(plane: Array, parity: int) -> Array:
    """With as many rows as the top field."""
    field = plane[parity::2]
    return field if len(field) == (len(plane) + 1) // 2 else np.vstack([field, plane[max(0, len(plane) - 2)]])


def prepared(planes: Sequence[Array], bits: int = 8) -> Picture:
    luma, *chroma = (eight_bits(plane, bits) for plane in planes)
    height, width = luma.shape
    fields = np.stack([motion.padded(field_of(luma, parity)) for parity in range(2)])
    colour = np.zeros((2, height, -(-width // WIDE)), np.int16)
    for plane, out in zip(chroma, colour, strict=False):
        run, halved = WIDE * plane.shape[1] // width, (height // len(plane)).bit_length() - 1
        _colour_means(np.array(plane), run, halved, out)
    return Picture(height, width, fields, [search_pyramid(field) for field in fields], colour)


def _is_repeat(one: Picture, other: Picture) -> bool:
    """Whether two frames are the same, noise and all, as where a capture has made up for a lost one."""
    return np.array_equal(one.fields[0][SAMPLED], other.fields[0][SAMPLED]) and np.array_equal(one.fields, other.fields)


def nearby(pictures: Mapping[int, Picture], n: int) -> list[list[int]]:
    """The other frames before and after frame n, nearest first, of those that are within reach."""
    sides = [[k for k in range(n + way, n + way * (REACH + 1), way) if k in pictures] for way in (-1, 1)]
    others = [[k for k in side if not _is_repeat(pictures[n], pictures[k])] for side in sides]
    # So many copies are a held picture, such as a title, and not a lost frame.
    return sides if sum(map(len, sides)) - sum(map(len, others)) >= REACH else others


def references(before: list[int], after: list[int]) -> list[int]:
    """The frames that are BEFORE, AFTER, EARLIER and LATER."""
    before, after = before or after[1:] or after, after or before[1:] or before
    return [side[:k][-1] for k in (1, 2) for side in (before, after)] if before else []


def neighbours(pictures: Mapping[int, Picture], n: int) -> Neighbours:
    sides, own = nearby(pictures, n), pictures[n]
    swapped = [] if any(sides) else [own._replace(fields=own.fields[::-1].copy(), pyramids=own.pyramids[::-1])] * 4
    return Neighbours(swapped or [pictures[k] for k in references(*sides)], sum(map(bool, sides)))


def lined_up(own: Picture, others: Sequence[Picture], out: Array) -> Array:
    """Write the five references, moved to fit, to `out`. Returns the vectors. Both are by reference and parity."""
    vectors = []
    for k, other in enumerate([*others, own]):
        for parity in range(2):
            theirs, search = parity ^ (k == MATE), motion.search if k <= AFTER else motion.quick_search
            vectors.append(search(own.pyramids[parity], other.pyramids[theirs]))
            motion.compensate(other.fields[theirs], vectors[-1], out[k, parity])
    return np.reshape(vectors, (-1, 2, *vectors[0].shape))
