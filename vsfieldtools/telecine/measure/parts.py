"""Finding where a weave combs, once the model has said that some part of it does."""

import numpy as np

from vsfieldtools.host.planes import Array
from vsfieldtools.telecine.energies import BOTTOM_BACK, BOTTOM_CHANGE, OWN, TOP_BACK, TOP_CHANGE
from vsfieldtools.telecine.excess import FAINTEST, TYPICAL_WEAVE
from vsfieldtools.telecine.grid import Grid

CLEAN_SHARE = 0.3  # At least this share of the blocks weaves well with some field nearby.


def combed_blocks(energies: Array, orders: Array, grid: Grid, field: int) -> Array:
    """A map of the luma blocks that comb in a field's weave with the one before."""
    luma, last = energies[:, :, : grid.starts[1]], 2 * orders.size - 1

    def weave(near: int) -> Array:
        blocks: Array = luma[near >> 1, OWN if near & 1 else TOP_BACK if orders[near >> 1] else BOTTOM_BACK]
        return blocks

    best = np.minimum.reduce([weave(near) for near in range(max(1, field - 2), min(field + 2, last) + 1)])
    stripes = weave(field)
    for near in range(max(field, 2), min(field + 1, last) + 1):  # Still detail changes in neither parity.
        stripes = np.minimum(stripes, luma[near >> 1, TOP_CHANGE if orders[near >> 1] != near & 1 else BOTTOM_CHANGE])
    combed: Array = stripes > FAINTEST + TYPICAL_WEAVE * np.quantile(best, CLEAN_SHARE)
    return combed.reshape(grid.shapes[0])
