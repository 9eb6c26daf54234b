"""Boiling each field's block energies down to a few numbers.

Grain, darkness and fine static detail raise a block's energies in every field alike, so only the
excess over the same block's least nearby counts. Blocks add up as a root sum of squares, which lets
the worst few speak: a moving mouth is not lost in a still.
"""

import numpy as np

from vsfieldtools.host.jit import helper, kernel
from vsfieldtools.host.planes import Array
from vsfieldtools.host.scalars import larger, smaller
from vsfieldtools.telecine.energies import BOTTOM_BACK, BOTTOM_CHANGE, DETAIL, OWN, TOP_BACK, TOP_CHANGE

# The rows of the result. For field i:
COMBING = 0  # excess combing when woven with field i - 1;
CHANGE = 1  # excess difference from field i - 2;
LATE_SHARE = 2  # the share of that difference that came after field i - 1: 0 or 1 in film, a half in video;
VISIBLE_LATE = 3  # combing with field i - 1 that this difference accounts for and detail does not;
VISIBLE_EARLY = 4  # the same between fields i - 2 and i - 1;
SPREAD = 5  # the typical block's combing, in levels, which only a cut raises far.
SUMMARIES = 6

# A block has 16 cells or more, so noise alone seldom takes its energy to these multiples of its least.
COMBING_SLACK = np.float32(2.0)
CHANGE_SLACK = np.float32(3.0)
# Coders copy still blocks exactly, which hides their noise. The noise between two fields stands in for it.
HIDDEN_NOISE = np.float32(0.5)
# White noise or texture weaves with the same energy as its detail. Combing has to exceed these multiples of
# the block's own detail and of the frame's typical detail, plus the energy of stripes about 3 levels deep.
OWN_DETAIL = np.float32(2.0)
TYPICAL_DETAIL = np.float32(3.0)
FAINTEST = np.float32(8.0)
# Where the best weaves nearby are far cleaner than that detail, it is not noise, and this multiple of them serves.
TYPICAL_WEAVE = np.float32(6.0)

_ZERO = np.float32(0)


@helper
def total(values: Array) -> float:
    """A sum in a fixed order, so that every processor gets the same last bit."""
    a = b = c = d = _ZERO
    for quad in range(values.size // 4):
        a, b, c, d = a + values[4 * quad], b + values[4 * quad + 1], c + values[4 * quad + 2], d + values[4 * quad + 3]
    for k in range(values.size & ~3, values.size):
        a += values[k]
    return float((a + b) + (c + d))


@helper
def weave_of(energies: Array, orders: Array, field: int) -> Array:
    field = smaller(larger(field, 1), 2 * orders.size - 1)
    blocks: Array = energies[field >> 1, OWN if field & 1 else TOP_BACK if orders[field >> 1] else BOTTOM_BACK]
    return blocks


@helper
def change_of(energies: Array, orders: Array, field: int) -> Array:
    field = smaller(larger(field, 2), 2 * orders.size - 1)
    blocks: Array = energies[field >> 1, TOP_CHANGE if orders[field >> 1] != field & 1 else BOTTOM_CHANGE]
    return blocks


@helper
def unbound(least: Array) -> None:
    for b in range(least.size):  # Assigning to a slice is slow to compile.
        least[b] = np.inf


@helper
def lower(least: Array, values: Array) -> None:
    for b in range(least.size):  # A comparison here would become a masked store, which is very slow on AMD.
        least[b] = np.minimum(least[b], values[b])


@helper
def above(value: np.float32, floor: np.float32) -> np.float32:
    return value - floor if value > floor else _ZERO


@helper
def _excess(values: Array, base: Array, slack: np.float32, terms: Array) -> float:
    for b in range(terms.size):
        over = above(values[b], slack * base[b])
        terms[b] = over * over
    return float(np.sqrt(total(terms)))


@helper
def _typical(values: Array, terms: Array) -> float:
    for b in range(terms.size):
        terms[b] = np.sqrt(values[b])
    return float(total(terms) / terms.size)


@helper
def _typical_energy(values: Array, terms: Array) -> float:
    levels = _typical(values, terms)
    return levels * levels  # A power is slow to compile.


@helper
def _visible(weave: Array, moved: Array, detail: Array, floor: np.float32, terms: Array) -> float:
    for b in range(terms.size):
        stripes = weave[b] - OWN_DETAIL * detail[b]
        over = above(smaller(stripes, moved[b]), floor)
        terms[b] = over * over
    return float(np.sqrt(total(terms)))


@helper
def _without(values: Array, first: Array, second: Array, out: Array) -> Array:
    for b in range(out.size):
        out[b] = _ZERO if first[b] | second[b] else values[b]
    return out


@kernel("void(f4[:, :, ::1], i8[::1], b1[:, ::1], f8[:, ::1])")
def summarise(energies: Array, orders: Array, ignored: Array, out: Array) -> None:
    """Fill in `out[summary, field]`, leaving out the blocks in each field's weave that `ignored` flags.

    The first frame's comparisons with the frame before it are not used.
    """
    scratch = np.empty((6, energies.shape[2]), np.float32)
    base, terms, late, early, between, kept = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4], scratch[5]
    for i in range(1, 2 * orders.size):
        weave, weave_before = weave_of(energies, orders, i), weave_of(energies, orders, i - 1)
        unbound(base)
        for near in range(i - 2, i + 3):
            lower(base, weave_of(energies, orders, near))
        out[COMBING, i] = _excess(_without(weave, ignored[i], ignored[i], kept), base, COMBING_SLACK, terms)
        out[SPREAD, i] = _typical(weave, terms)
        noise = TYPICAL_WEAVE * _typical_energy(base, terms)
        if i < 2:
            continue

        change = _without(change_of(energies, orders, i), ignored[i], ignored[i - 1], kept)
        unbound(terms)
        for near in range(i - 3, i + 4):
            lower(terms, change_of(energies, orders, near))
        for b in range(base.size):
            base[b] = larger(HIDDEN_NOISE * base[b], terms[b])
        out[CHANGE, i] = _excess(change, base, CHANGE_SLACK, terms)

        # The three fields are a triangle whose sides are known, so each step's part of the change follows.
        own, previous = energies[i >> 1, DETAIL], energies[(i >> 1) - 1, DETAIL]
        for b in range(base.size):
            between[b] = (own[b] + previous[b]) * np.float32(0.5)
        for b in range(base.size):
            early[b] = above(change[b], above(weave[b] + change[b], weave_before[b]) * np.float32(0.5))
            late[b] = change[b] - early[b]
        detail, detail_before = (own, between) if i & 1 else (between, previous)
        floor = np.float32(smaller(noise, TYPICAL_DETAIL * _typical_energy(detail, terms)) + FAINTEST)
        out[VISIBLE_LATE, i] = _visible(weave, late, detail, floor, terms)
        out[VISIBLE_EARLY, i] = _visible(weave_before, early, detail_before, floor, terms)
        for b in range(base.size):
            weight = above(change[b], OWN_DETAIL * between[b] + floor)
            late[b], terms[b] = weight * late[b], weight * change[b]
        moved = total(terms)
        out[LATE_SHARE, i] = total(late) / moved if moved > 0 else 0.5
