"""Reading block energies, which are stored by frame, field by field."""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.telecine.measure.energies import BOTTOM_BACK, BOTTOM_CHANGE, DETAIL, OWN, TOP_BACK, TOP_CHANGE
from vsfieldtools.telecine.measure.grid import Grid

# White noise or texture weaves with the same energy as its detail. Combing has to exceed this multiple of the block's
# own detail, and this multiple of the typical block's best weave, by the energy of stripes about 3 levels deep.
OWN_DETAIL, TYPICAL_WEAVE, FAINTEST = np.float32(2.0), np.float32(6.0), np.float32(8.0)

CLEAN_SHARE = 0.3  # At least this share of the blocks weaves well with some field nearby.
LEAK = 0.08  # Coders and filters put up to this share of a block's worst weave nearby into a matched one.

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


def chroma_totals(energies: Array, orders: Array, grid: Grid) -> tuple[Array, Array]:
    """By field, chroma's mean energy in its weave with the field before, and in its change from the one before that."""
    means = energies[:, :DETAIL, grid.starts[1] :].mean(axis=2, dtype=np.float64)
    top_first = orders[:, None] == 1
    weaves = np.where(top_first, means[:, [TOP_BACK, OWN]], means[:, [BOTTOM_BACK, OWN]])
    changes = np.where(top_first, means[:, [TOP_CHANGE, BOTTOM_CHANGE]], means[:, [BOTTOM_CHANGE, TOP_CHANGE]])
    return weaves.ravel(), changes.ravel()


def combed_blocks(energies: Array, orders: Array, grid: Grid, field: int) -> Array:
    """A map of the luma blocks that comb in a field's weave with the one before."""
    luma, last = energies[:, :, : grid.starts[1]], 2 * orders.size - 1

    def weave(near: int) -> Array:
        blocks: Array = luma[near >> 1, OWN if near & 1 else TOP_BACK if orders[near >> 1] else BOTTOM_BACK]
        return blocks

    def change(near: int) -> Array:
        near = min(max(near, 2), last)
        blocks: Array = luma[near >> 1, TOP_CHANGE if orders[near >> 1] != near & 1 else BOTTOM_CHANGE]
        return blocks

    own, around = weave(field), range(max(1, field - 2), min(field + 2, last) + 1)
    weaves = np.array([weave(near) for near in around])
    best = weaves.min(axis=0)
    # Film in another phase weaves well with some other field, and what moves at field rate never rests.
    other_phase = np.minimum.reduce([own - best, change(field), change(field + 1)])
    restless = np.minimum.reduce([own, *map(change, around)])
    combed: Array = np.maximum(other_phase, restless) > FAINTEST + TYPICAL_WEAVE * np.quantile(best, CLEAN_SHARE)
    combed &= own > LEAK * weaves.max(axis=0)
    return combed.reshape(grid.shapes[0])
