"""Fitting a small neural network with Adam (Kingma and Ba, 2015)."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit

from scripts.bench.material.chains import Random

RATE, DECAY = 0.002, 0.2


def _gradients(
    layers: list[np.ndarray], values: np.ndarray, labels: np.ndarray, weights: np.ndarray
) -> list[np.ndarray]:
    """Of the weighted cross entropy. Each layer's last row is its bias."""
    seen = []
    for layer in layers:
        seen.append(np.maximum(values, 0) if seen else values)
        values = seen[-1] @ layer[:-1] + layer[-1]
    slope, found = (expit(values.clip(-30, 30)) - labels) * weights / len(values), []
    for depth in reversed(range(len(layers))):
        found.append(np.vstack([seen[depth].T @ slope, slope.sum(axis=0)]))
        if depth:
            slope = slope @ layers[depth][:-1].T * (seen[depth] > 0)
    return found[::-1]


def descended(
    sizes: Sequence[int],
    batch: Callable[[], tuple[np.ndarray, ...]],
    steps: int,
    random: Random,
    decay: float = DECAY,
    gradients: Callable[..., list[np.ndarray]] = _gradients,
) -> list[np.ndarray]:
    """Layers between those numbers of units. `batch` gives the rest of the arguments of `gradients`."""
    layers = [
        random.normal(0, rows**-0.5, (rows + 1, columns)).astype(np.float32)
        for rows, columns in itertools.pairwise(sizes)
    ]
    means, squares = [0 * layer for layer in layers], [0 * layer for layer in layers]
    for step in range(steps):
        rate = float(RATE * min(step / 300, 1 - step / steps))
        for layer, slope, mean, square in zip(layers, gradients(layers, *batch()), means, squares, strict=True):
            mean += 0.1 * (slope + 1e-20 - mean)  # Numbers too near 0 are very slow.
            square += 0.01 * (slope * slope + 1e-20 - square)
            layer -= rate * (mean / (np.sqrt(square) + 1e-7) + decay * layer)
    return layers
