"""The fitted model: a small neural network that reads the features of a field and of those round it.

scripts/fit/evidence.py makes its weights.
"""

import functools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.vectors import address_of, load, store

WEIGHTS = Path(__file__).with_name("model.npz")
CONTEXT = 5  # Fields that it reads on each side.
UNIT = 32  # Every layer's width is a multiple of this.


class Odds(NamedTuple):
    """By field, the natural logarithm of the odds that..."""

    new: Array  # ...its picture is not that of the field before, whatever may be laid over the two;
    changed: Array  # ...nor that of the field two before;
    combed: Array  # ...and that its weave with the field before combs visibly, anywhere and for any reason.


def inputs(features: Array, blocks: int) -> Array:
    """The features with `CONTEXT` more fields at each end, and two more columns: whether the field's own features are
    known, which those of the first two are not, and the picture's size."""
    rows = np.zeros((len(features) + 2 * CONTEXT, features.shape[1] + 2), np.float32)
    rows[:, :-2] = np.pad(features, ((CONTEXT, CONTEXT), (0, 0)), "edge")
    rows[CONTEXT + 1 : -CONTEXT, -2], rows[CONTEXT + 1, -2], rows[:, -1] = 1, 0.5, np.log2(blocks)
    return rows


@kernel("void(f4[::1], i8, f4[:, ::1], f4[:, ::1])")
def _layer(values: Array, step: int, weights: Array, out: Array) -> None:
    """Row i of `out` is the values from `i * step` on times `weights[input, unit]`, whose last row is the bias.

    Unlike a BLAS, it adds in one order, whatever the threads and the number of rows.
    """
    count = len(weights) - 1
    for i in range(len(out)):
        own = values[i * step :]
        for first in range(0, 4 * out.shape[1], 4 * UNIT):
            column = address_of(weights) + first
            total = load(column + count * weights.strides[0], np.float32, UNIT)
            for k in range(count):
                total = total + load(column + k * weights.strides[0], np.float32, UNIT) * own[k]
            store(address_of(out) + i * out.strides[0] + first, total)


@functools.cache
def _layers(path: Path) -> list[Array]:
    with np.load(path) as stored:
        return [np.pad(stored[name], ((0, 0), (0, -stored[name].shape[1] % UNIT))) for name in sorted(stored)]


def odds(features: Array, blocks: int) -> Odds:
    """`features` are by field, and were measured over that many blocks."""
    values = inputs(features, blocks)
    for weights in _layers(WEIGHTS):
        out = np.empty((len(features), weights.shape[1]), np.float32)
        _layer(values.ravel(), values.shape[1], weights, out)
        values = np.maximum(out, 0)
    return Odds(*out[:, : len(Odds._fields)].T.astype(np.float64))
