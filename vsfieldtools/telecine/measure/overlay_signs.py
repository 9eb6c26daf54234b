"""Finding the places where something laid over the film may change, and describing each for the fitted model.

A place is a field and a *core* of blocks. A caption that comes or goes combs one weave: a *step*. One that crawls or
fades changes in every field, even those that the film repeats: it is *restless*. Thin lettering shows as *fine* detail
that comes and stays. Most places that look like that are ordinary picture.
"""

from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.telecine.measure.by_field import (
    FAINTEST,
    OWN_DETAIL,
    TYPICAL_WEAVE,
    above,
    change_of,
    lower,
    total,
    unbound,
    weave_of,
)
from vsfieldtools.telecine.measure.energies import DETAIL
from vsfieldtools.telecine.measure.grid import Grid

CONFINED = 0.35  # The largest share of the blocks that a core covers.
FRINGE = np.float32(0.03)  # Blocks with under this share of the strongest one's energy are not in the core.
FEWEST_BLOCKS = 4
# Detail is allowed for in full unless the block weaves far better on both sides, and then down to this share of it.
USUAL_WEAVE, LEAST_DETAIL = np.float32(3.0), np.float32(0.5)
SAMPLE_STEP = 7  # One block in this many tells the noise.
CLEAN_MULTIPLE = 10.0  # A step combs this many times as much as the clean weaves nearby, which show coding error.
CYCLE = 5  # Fields, among which the film repeats one.
WEAVE_SHARE = np.float32(5.0)  # A fade changes four times as much over two fields as over one; coding error adds.
RESTLESS_MULTIPLE, RESTLESS_FLOOR = (
    np.float32(10.0),
    np.float32(6.0),
)  # Times the typical block's least change; and more.
# Fine letters raise a block's detail this many times, and by this much, and it then stays within this ratio.
FINE_MULTIPLE, FINE_FLOOR, STAYS = 4.0, 60.0, 1.3

REACH, SAMPLED = 8, 48  # A place is described by this many fields on each side, and this many blocks in and out of it.
SERIES, SHAPES = 7, 10
FEATURES = SERIES * (2 * REACH + 1) + SHAPES
RESTLESS, STEP, FINE = range(3)


class Places(NamedTuple):
    kind: int
    fields: Array
    cores: Array  # By place and block.


@helper
def _typical(first: Array, second: Array) -> np.float32:
    """The typical block's energy in the lesser of two sets."""
    roots = np.float32(0)
    for b in range(0, first.size, SAMPLE_STEP):
        roots += np.sqrt(smaller(first[b], second[b]))
    mean = roots / np.float32((first.size + SAMPLE_STEP - 1) // SAMPLE_STEP)
    return np.float32(mean * mean)


@helper
def _places(flags: Array) -> Array:
    """As np.flatnonzero, which is slow to compile."""
    places, count = np.empty(flags.size, np.int64), 0
    for b in range(flags.size):
        places[count] = b
        count += flags[b]
    return places[:count]


@helper
def _copy(values: Array, out: Array) -> None:
    for b in range(out.size):
        out[b] = values[b]


@helper
def _core(values: Array, flags: Array) -> int:
    """Flag the values that are not fringe, and count them."""
    peak = np.int32(0)
    for b in range(values.size):  # Floats that are not negative sort like their bits, and those vectorise.
        peak = larger(peak, np.float32(values[b]).view(np.int32))
    least, count = FRINGE * np.int32(peak).view(np.float32), np.int32(0)
    for b in range(values.size):
        flags[b] = values[b] > least
        count = np.int32(count + (values[b] > least))
    return int(count)


@kernel("void(f4[:, :, ::1], i8[::1], f4[:, ::1])")
def measure_stripes(energies: Array, orders: Array, stripes: Array) -> None:
    """By field and block, the combing that neither detail nor noise accounts for.

    It goes to `stripes`. Here and below, `energies` is by frame, energy and block, and `orders` by frame.
    """
    before, after = np.empty(stripes.shape[1], np.float32), np.empty(stripes.shape[1], np.float32)
    for i in range(1, len(stripes)):
        weave, out = weave_of(energies, orders, i), stripes[i]
        change, next_change = change_of(energies, orders, i), change_of(energies, orders, i + 1)
        detail, detail_before = energies[i >> 1, DETAIL], energies[(i - 1) >> 1, DETAIL]
        other = weave_of(energies, orders, i + 1 if i + 1 < len(stripes) else i - 1)
        for side, best in ((-1, before), (1, after)):
            _copy(weave_of(energies, orders, i + side), best)
            lower(best, weave_of(energies, orders, i + 2 * side))
        floor = TYPICAL_WEAVE * smaller(_typical(weave, other), _typical(detail, detail_before)) + FAINTEST
        for b in range(out.size):
            fine = np.float32(0.5) * (detail[b] + detail_before[b])
            usual = larger(USUAL_WEAVE * larger(before[b], after[b]), LEAST_DETAIL * fine)
            combing = weave[b] - smaller(usual, OWN_DETAIL * fine)
            out[b] = above(smaller(combing, smaller(change[b], next_change[b])), floor)


@kernel("void(f4[:, :, ::1], i8[::1], b1[:, ::1], b1[::1])")
def find_restless(energies: Array, orders: Array, cores: Array, found: Array) -> None:
    """Flag each field round which a confined core never rests for a cycle. `cores` is by field and block."""
    least, over = np.empty(cores.shape[1], np.float32), np.empty(cores.shape[1], np.float32)
    for i in range(2 + CYCLE // 2, len(cores) - CYCLE // 2):
        unbound(least)
        for near in range(i - CYCLE // 2, i + CYCLE // 2 + 1):
            change, weave = change_of(energies, orders, near), weave_of(energies, orders, near)
            for b in range(least.size):
                least[b] = np.minimum(least[b], smaller(WEAVE_SHARE * weave[b], change[b]))
        floor = RESTLESS_MULTIPLE * _typical(least, least) + RESTLESS_FLOOR
        for b in range(least.size):
            over[b] = above(least[b], floor)
        found[i] = FEWEST_BLOCKS <= _core(over, cores[i]) <= CONFINED * least.size


@kernel("void(f4[:, ::1], b1[:, ::1], b1[::1])")
def find_steps(stripes: Array, cores: Array, found: Array) -> None:
    """Likewise for each field with a confined core of stripes, among others that are clean."""
    count, blocks = stripes.shape
    totals = np.empty(count)
    for i in range(count):
        totals[i] = total(stripes[i])
    for i in range(1, count):
        around, cleaner = totals[larger(1, i - CYCLE) : i + CYCLE + 1], 0
        for other in around:
            cleaner += CLEAN_MULTIPLE * (other + FAINTEST) < totals[i]
        found[i] = cleaner > around.size // 3 and FEWEST_BLOCKS <= _core(stripes[i], cores[i]) <= CONFINED * blocks


@kernel("void(f4[:, :, ::1], b1[:, ::1], b1[::1])")
def find_fine(energies: Array, cores: Array, found: Array) -> None:
    """Likewise where detail is far higher, and steady, in the two frames on one side of a frame than on the other.

    That frame's own detail tells how many of its fields have the letters. Only luma counts, which is all of `cores`.
    """
    flags = np.empty(cores.shape[1], np.bool_)
    for n in range(2, len(energies) - 2):
        for way in (1, -1):
            a, b, c, d = (
                energies[n + way, DETAIL],
                energies[n + 2 * way, DETAIL],
                energies[n - way, DETAIL],
                energies[n - 2 * way, DETAIL],
            )
            count, plain, own, fine = np.int32(0), 0.0, 0.0, 0.0
            for j in range(flags.size):
                lesser = smaller(a[j], b[j])
                flags[j] = (larger(a[j], b[j]) < STAYS * lesser) & (
                    lesser > FINE_MULTIPLE * larger(c[j], d[j]) + FINE_FLOOR
                )
                count = np.int32(count + flags[j])
            if count < FEWEST_BLOCKS:
                continue
            for j in _places(flags):
                plain, own, fine = plain + c[j], own + energies[n, DETAIL, j], fine + a[j]
            share = (own - plain) / (fine - plain)
            if 0.25 < share < 1.25:
                field = 2 * n + 1 - way * (share > 0.75)
                found[field] = True
                _copy(flags, cores[field])


@helper
def _mean_at(values: Array, places: Array) -> float:
    """Of about `SAMPLED` of those places."""
    result, step = 0.0, places.size // SAMPLED + 1
    for k in range(0, places.size, step):
        result += values[places[k]]
    return float(result / larger(1, (places.size + step - 1) // step))


@helper
def _outside(core: Array, inner: Array, columns: int) -> Array:
    """A sample of the `inner` blocks that are not in the core or beside it."""
    places, count = np.empty(2 * SAMPLED, np.int64), 0
    for k in range(0, inner.size, inner.size // SAMPLED + 1 | 1):
        places[count], near = inner[k], False
        for offset in (-columns, -2, -1, 0, 1, 2, columns):
            near |= core[smaller(larger(inner[k] + offset, 0), core.size - 1)]
        count += not near
    return places[:count]


@helper
def _shape(core: Array, where: Array, rows: int, columns: int, out: Array) -> None:
    """How far a core is like a line of text. Its main rows have a third as many blocks as the fullest, or more."""
    counts, taken, fullest, luma = np.zeros(rows, np.int64), np.zeros(columns, np.bool_), 0, 0
    for b in core:
        counts[where[0, b]] += 1
        fullest, luma = larger(fullest, counts[where[0, b]]), luma + (b < rows * columns)
    main = touched = filled = long = first = last = 0
    off_middle = 0.0
    for y in range(rows):
        main, touched = main + (3 * counts[y] >= fullest), touched + (counts[y] > 0)
        off_middle += counts[y] * abs((y + 0.5) / rows - 0.5)
    for b in core:
        if 3 * counts[where[0, b]] >= fullest:
            filled, taken[where[1, b]] = filled + 1, True
    for x in range(columns):
        if taken[x]:
            first, last, long = first if long else x, x, long + 1
    for k, size in enumerate((core.size, luma, main, touched, filled, long, last + 1 - first, rows, columns)):
        out[k] = size
    out[SHAPES - 1] = 2 ** (16 * off_middle / core.size)


@kernel("void(f4[:, :, ::1], i8[::1], f4[:, ::1], i8[::1], b1[:, ::1], i8[:, ::1], i8[::1], i8, i8, f4[:, ::1])")
def describe_places(
    energies: Array,
    orders: Array,
    stripes: Array,
    fields: Array,
    cores: Array,
    where: Array,
    inner: Array,
    rows: int,
    columns: int,
    out: Array,
) -> None:
    """By place: its shape, and then for each field nearby the energies inside it and outside.

    `where` has each block's row and column among luma's.
    """
    means = np.empty(len(stripes))
    for i in range(len(stripes)):
        means[i] = total(stripes[i]) / stripes.shape[1]
    for k in range(fields.size):
        inside, outside = _places(cores[k]), _outside(cores[k], inner, columns)
        _shape(inside, where, rows, columns, out[k])
        for step in range(2 * REACH + 1):
            near, at = smaller(larger(fields[k] + step - REACH, 1), len(stripes) - 1), SHAPES + SERIES * step
            weave, change = weave_of(energies, orders, near), change_of(energies, orders, near)
            out[k, at], out[k, at + 1] = _mean_at(weave, inside), _mean_at(weave, outside)
            out[k, at + 2], out[k, at + 3] = _mean_at(change, inside), _mean_at(change, outside)
            out[k, at + 4], out[k, at + 5] = (
                _mean_at(stripes[near], inside),
                means[near] * stripes.shape[1] / inside.size,
            )
            out[k, at + 6] = _mean_at(energies[near >> 1, DETAIL], inside)


def places_of(kind: int, energies: Array, orders: Array, stripes: Array, grid: Grid) -> Places:
    luma_only = kind == FINE
    cores, found = np.zeros((len(stripes), grid.starts[1 if luma_only else -1]), bool), np.zeros(len(stripes), bool)
    if kind == RESTLESS:
        find_restless(energies, orders, cores, found)
    elif kind == STEP:
        find_steps(stripes, cores, found)
    else:
        find_fine(energies, cores, found)
    return Places(kind, np.flatnonzero(found), np.pad(cores[found], ((0, 0), (0, grid.starts[-1] - cores.shape[1]))))


def describe(places: Places, energies: Array, orders: Array, stripes: Array, grid: Grid) -> Array:
    """By place, its features, in octaves."""
    scales = [(1, 1), grid.reach, grid.reach]
    where = np.hstack(
        [
            np.indices(shape).reshape(2, -1) * np.c_[list(scale)]
            for shape, scale in zip(grid.shapes, scales, strict=False)
        ]
    )
    out = np.empty((places.fields.size, FEATURES), np.float32)
    describe_places(
        energies, orders, stripes, places.fields, places.cores, where, np.array(grid.inner), *grid.shapes[0], out
    )
    octaves: Array = np.log2(out + np.float32(0.5))
    return octaves
