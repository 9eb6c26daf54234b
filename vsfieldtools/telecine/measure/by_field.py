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
INTACT = 0.03  # A share of the energy of a weave that is torn.
FLAW = 2.0  # Times the change between the fields on both sides.
PLAINLY_WORSE = 4  # Times the energy of another weave.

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


def weaves(energies: Array, orders: Array, fields: Array) -> Array:
    """By field and block, the energy of the weave with the field before. The window's ends repeat."""
    fields = fields.clip(1, 2 * orders.size - 1)
    found: Array = energies[
        fields >> 1, np.where(fields & 1, OWN, np.where(orders[fields >> 1], TOP_BACK, BOTTOM_BACK))
    ]
    return found


def changes(energies: Array, orders: Array, fields: Array) -> Array:
    """Likewise, of the change from the field two before."""
    fields = fields.clip(2 * (orders.size > 1), 2 * orders.size - 1)
    found: Array = energies[fields >> 1, np.where(orders[fields >> 1] != fields & 1, TOP_CHANGE, BOTTOM_CHANGE)]
    return found


def chroma_totals(energies: Array, orders: Array, grid: Grid) -> tuple[Array, Array]:
    """By field, chroma's mean energy in its weave with the field before, and in its change from the one before that."""
    means = energies[:, :DETAIL, grid.starts[1] :].mean(axis=2, dtype=np.float64)
    top_first = orders[:, None] == 1
    woven = np.where(top_first, means[:, [TOP_BACK, OWN]], means[:, [BOTTOM_BACK, OWN]])
    changed = np.where(top_first, means[:, [TOP_CHANGE, BOTTOM_CHANGE]], means[:, [BOTTOM_CHANGE, TOP_CHANGE]])
    return woven.ravel(), changed.ravel()


def combed_blocks(energies: Array, orders: Array, grid: Grid, field: int) -> Array:
    """A map of the luma blocks that comb in a field's weave with the one before."""
    luma, around = energies[:, :, : grid.starts[1]], np.arange(field - 2, field + 3)
    woven, changed = weaves(luma, orders, around), changes(luma, orders, around)
    own, best = woven[2], woven.min(axis=0)
    # Film in another phase weaves well with some other field, and what moves at field rate never rests.
    other_phase = np.minimum.reduce([own - best, changed[2], changed[3]])
    restless = np.minimum(own, changed.min(axis=0))
    combed: Array = np.maximum(other_phase, restless) > FAINTEST + TYPICAL_WEAVE * np.quantile(best, CLEAN_SHARE)
    combed &= own > LEAK * woven.max(axis=0)
    combed &= not is_flawed(luma, orders, field, combed)
    return combed.reshape(grid.shapes[0])


def _least_in_cycle(values: Array) -> Array:
    """By field, of the fields from two before it to two after, which `values` also has."""
    least: Array = np.minimum.reduce([values[k : len(values) - 4 + k] for k in range(5)])
    return least


def combed_shares(energies: Array, orders: Array, fields: range) -> Array:
    """For those fields, the share of the blocks whose weave is plainly worse than the best in its cycle.

    Moving detail makes some so in every weave, and twice the share that the best weave has is left out.
    """
    woven = weaves(energies, orders, np.arange(fields.start - 4, fields.stop + 4))
    shares = (woven[2:-2] > PLAINLY_WORSE * _least_in_cycle(woven) + FAINTEST).mean(axis=1)
    beyond: Array = np.maximum(shares[2:-2] - 2 * _least_in_cycle(shares), 0)
    return beyond


def worst_combing(energies: Array, orders: Array, fields: Array) -> Array:
    """For those fields, the most energy that a block's weave has beyond what its detail explains."""
    worst: Array = (weaves(energies, orders, fields) - PLAINLY_WORSE * energies[fields >> 1, DETAIL]).max(axis=1)
    return worst


def crossed_shares(energies: Array, orders: Array) -> Array:
    """By field, the share of the blocks in which two cadences cross: three weaves of a cycle comb, and one does not."""
    woven = weaves(energies[:, :, ::3], orders, np.arange(-2, 2 * orders.size + 2))
    least, _, middle, _, most = np.sort([woven[k : len(woven) - 4 + k] for k in range(5)], axis=0)
    shares: Array = (middle > PLAINLY_WORSE * least + FAINTEST + LEAK * most).mean(axis=1)
    return shares


def is_intact(energies: Array, orders: Array, field: int, blocks: Array) -> bool:
    """Whether the flagged luma blocks hardly comb in a field's weave, beside the weaves on both sides."""
    before, own, after = weaves(energies, orders, np.arange(field - 1, field + 2))[:, np.flatnonzero(blocks)].max(
        axis=1
    )
    return bool(own < INTACT * min(before, after))


def is_flawed(energies: Array, orders: Array, field: int, blocks: Array) -> bool:
    """Whether, in the flagged luma blocks, a field of that weave disagrees with both its neighbours while they agree.

    Mending would spread such a flaw to the other field.
    """
    around, chosen = np.arange(field - 2, field + 3), np.flatnonzero(blocks)
    weave, change = (each(energies, orders, around)[:, chosen].sum(axis=1) for each in (weaves, changes))
    return any(min(weave[k], weave[k + 1], change[k], change[k + 2]) >= FLAW * change[k + 1] for k in (1, 2))
