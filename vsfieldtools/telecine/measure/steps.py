"""How far the moving parts of the picture step from field to field, which tells how a conversion mixed them."""

from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import larger
from vsfieldtools.telecine.measure.by_field import change_of, weave_of
from vsfieldtools.telecine.measure.energies import DETAIL

# The pairs of fields that are compared, counted from the one described.
PAIRS = ((-2, -1), (-1, 0), (0, 1), (1, 2), (-2, 0), (-1, 1), (0, 2))
STILL_DETAIL, STILL = (
    np.float32(4),
    np.float32(20),
)  # A block moves if it changes by over this times its detail, plus this.
FEW_BLOCKS, LEAST_SWING = 2.0, 1e-3
NEARBY = 25  # Fields: a whole beat of 24 against 25.


class Steps(NamedTuple):
    """By field."""

    sizes: Array  # For each of the `PAIRS`, as a vector of length 1.
    swings: Array  # The same, less their mean nearby.
    weights: Array  # From 0 to 1: how much moves.
    scale: float  # The energy of a typical swing.


@kernel("void(f4[:, :, ::1], i8[::1], i8, i8, f8[:, ::1], f8[::1])")
def _sum_moving(energies: Array, orders: Array, first: int, stop: int, sums: Array, counts: Array) -> None:
    for i in range(2, len(sums) - 2):
        a, b = weave_of(energies, orders, i - 1), weave_of(energies, orders, i)
        c, d = weave_of(energies, orders, i + 1), weave_of(energies, orders, i + 2)
        e, f, g = change_of(energies, orders, i), change_of(energies, orders, i + 1), change_of(energies, orders, i + 2)
        details = energies[i >> 1, DETAIL]
        for k in range(first, stop):
            detail, change = details[k], e[k] + f[k] + g[k]
            if change > STILL:
                moving = (change / (change + STILL_DETAIL * detail + STILL)) ** 4
                weight = moving / np.sqrt(change)
                counts[i] += moving
                for pair, energy in enumerate((a[k], b[k], c[k], d[k])):
                    sums[i, pair] += weight * larger(energy - detail / 2, 0.0)
                for pair, energy in enumerate((e[k], f[k], g[k])):
                    sums[i, 4 + pair] += weight * energy


def steps(energies: Array, orders: Array, blocks: range) -> Steps:
    sums, counts = np.zeros((2 * orders.size, len(PAIRS))), np.zeros(2 * orders.size)
    _sum_moving(energies, orders, blocks.start, blocks.stop, sums, counts)
    sizes, weights = np.sqrt(sums / (sums.sum(axis=1, keepdims=True) + 1e-9)), counts / (counts + FEW_BLOCKS)
    near = [
        scipy.ndimage.uniform_filter1d(each, NEARBY, 0, mode="constant") for each in (sizes * weights[:, None], weights)
    ]
    swings = sizes - near[0] / (near[1][:, None] + 1e-6)
    typical = np.square(swings[weights > 0.5]).sum(axis=1)
    return Steps(sizes, swings, weights, max(float(np.median(typical)) if typical.size else 0, LEAST_SWING))
