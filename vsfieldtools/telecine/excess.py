"""Reading block energies by field, in kernels."""

import numpy as np

from vsfieldtools.host.jit import helper
from vsfieldtools.host.planes import Array
from vsfieldtools.host.scalars import larger, smaller
from vsfieldtools.telecine.energies import BOTTOM_BACK, BOTTOM_CHANGE, OWN, TOP_BACK, TOP_CHANGE

# White noise or texture weaves with the same energy as its detail. Combing has to exceed this multiple of the block's
# own detail, and this multiple of the typical block's best weave, by the energy of stripes about 3 levels deep.
OWN_DETAIL, TYPICAL_WEAVE, FAINTEST = np.float32(2.0), np.float32(6.0), np.float32(8.0)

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
