"""Running a small neural network whose weights were fitted by a script in scripts/fit."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.kernels.vectors import address_of, load, store

UNIT = 32  # Every layer's width is a multiple of this.


@kernel("void(f4[::1], i8, f4[:, ::1], f4[:, ::1])")
def _layer(values: Array, step: int, weights: Array, out: Array) -> None:
    """Row i of `out` is the values from `i * step` on times `weights[input, unit]`, whose last row is the bias.

    Unlike a BLAS, it adds in one order, whatever the threads and the number of rows.
    """
    count = len(weights) - 1
    for i in range(0, len(out), 3):  # Three rows share each load of the weights.
        j, k = smaller(i + 1, len(out) - 1), smaller(i + 2, len(out) - 1)
        one, two, three = values[i * step :], values[j * step :], values[k * step :]
        for first in range(0, 4 * out.shape[1], 4 * UNIT):
            column = address_of(weights) + first
            a = b = c = load(column + count * weights.strides[0], np.float32, UNIT)
            for place in range(count):
                weight = load(column + place * weights.strides[0], np.float32, UNIT)
                a, b, c = a + weight * one[place], b + weight * two[place], c + weight * three[place]
            for row, total in ((i, a), (j, b), (k, c)):
                store(address_of(out) + row * out.strides[0] + first, total)


def widened(layers: Sequence[Array]) -> list[Array]:
    return [np.pad(layer.astype(np.float32), ((0, 0), (0, -layer.shape[1] % UNIT))) for layer in layers]


@functools.cache
def layers_in(path: Path) -> list[Array]:
    with np.load(path) as stored:
        return widened([stored[name] for name in sorted(stored)])


def outputs(layers: Sequence[Array], values: Array, count: int) -> Array:
    """For each of the first `count` rows of values. A first layer with more inputs than a row has reads on."""
    for weights in layers:
        out = np.empty((count, weights.shape[1]), np.float32)
        _layer(values.ravel(), values.shape[1], weights, out)
        values = np.maximum(out, 0)
    return out
