"""The fitted model: a small neural network that reads the features of a field and of those round it.

scripts/fit/evidence.py makes its weights.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array

WEIGHTS = Path(__file__).with_name("model.npz")
CONTEXT = 5  # Fields that it reads on each side.


class Odds(NamedTuple):
    """By field, the natural logarithm of the odds that..."""

    new: Array  # ...its picture is not that of the field before, whatever may be laid over the two;
    changed: Array  # ...nor that of the field two before;
    combed: Array  # ...and that its weave with the field before combs visibly, anywhere and for any reason.
    # The rest are about its shot, and are 0 where the fields round it tell nothing, as in a still.
    paired: Array  # Its fields come in pairs that are of one moment, and this is the second of a pair.
    video: Array  # Every field is a new picture.
    film: Array  # Pictures are repeated in a cadence.
    blended: Array  # Pictures are mixed with each other.


def inputs(features: Array, blocks: int) -> Array:
    """The features with `CONTEXT` more fields at each end, and two more columns: whether the field's own features are
    known, which those of the first two are not, and the picture's size."""
    rows = np.zeros((len(features) + 2 * CONTEXT, features.shape[1] + 2), np.float32)
    rows[:, :-2] = np.pad(features, ((CONTEXT, CONTEXT), (0, 0)), "edge")
    rows[CONTEXT + 1 : -CONTEXT, -2], rows[CONTEXT + 1, -2], rows[:, -1] = 1, 0.5, np.log2(blocks)
    return rows


def odds(features: Array, blocks: int) -> Odds:
    """`features` are by field, and were measured over that many blocks."""
    out = network.outputs(network.layers_in(WEIGHTS), inputs(features, blocks), len(features))
    return Odds(*out[:, : len(Odds._fields)].T.astype(np.float64))
