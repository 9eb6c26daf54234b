"""The fitted model of mixtures: how well each field fits each share of a second picture, and each advance.

A field's *position* is its picture's number plus the share that it has of the next one, and its *advance* is how far
that lies beyond the field before's. Both are told by `KNOTS` values, between which any other is shared. One small
network reads each block, and a second the mean of what the first saw. scripts/fit/mixtures.py makes their weights.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.measure.step_sizes import Steps

WEIGHTS = Path(__file__).with_name("mixtures.npz")
KNOTS = 6
CLASSES = KNOTS * KNOTS
BLOCK_LAYERS = 2


class Mixtures(NamedTuple):
    """By field."""

    likelihoods: Array  # Of each class, where the likeliest has 1.
    weights: Array  # As in `Steps`.
    swings: Array  # Likewise,
    totals: Array  # and likewise.


def classes(positions: Array, advances: Array) -> tuple[Array, Array]:
    """The four classes that each position and advance lie between, and their shares."""
    share, step = positions % 1 * KNOTS, np.clip(advances, 0, 1) * (KNOTS - 1)
    low, short = share.astype(np.int64), np.minimum(step.astype(np.int64), KNOTS - 2)
    corners = [(a, b) for a in range(2) for b in range(2)]
    numbers = [(low + a) % KNOTS * KNOTS + short + b for a, b in corners]
    shares = [(1 - np.abs(share - low - a)) * (1 - np.abs(step - short - b)) for a, b in corners]
    return np.stack(numbers, axis=-1), np.stack(shares, axis=-1)


def judge(steps: Steps) -> Mixtures:
    layers, (fields, blocks, _) = network.layers_in(WEIGHTS), steps.features.shape
    seen = network.outputs(layers[:BLOCK_LAYERS], steps.features.reshape(fields * blocks, -1), fields * blocks)
    pooled = np.maximum(seen, 0).reshape(fields, blocks, -1).mean(axis=1)
    logs = network.outputs(layers[BLOCK_LAYERS:], pooled, fields)[:, :CLASSES].astype(np.float64)
    logs[:2] = logs[-2:] = 0  # These lack the fields on one side.
    return Mixtures(np.exp(logs - logs.max(axis=1, keepdims=True)), steps.weights, steps.swings, steps.totals)
