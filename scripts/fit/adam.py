"""Fitting a small neural network with Adam (Kingma and Ba, 2015)."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit

from scripts.bench.material.chains import Random

type Chances = Callable[[np.ndarray], np.ndarray]  # From the last layer's outputs.

RATE = 0.002


def forwards(layers: list[np.ndarray], values: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The outputs, and what each layer saw. Each layer's last row is its bias."""
    seen = []
    for layer in layers:
        seen.append(np.maximum(values, 0) if seen else values)
        values = seen[-1] @ layer[:-1] + layer[-1]
    return values, seen


def backwards(layers: list[np.ndarray], seen: list[np.ndarray], slope: np.ndarray) -> list[np.ndarray]:
    """Each layer's gradient, from that of the outputs."""
    found = []
    for depth in reversed(range(len(layers))):
        found.append(np.vstack([seen[depth].T @ slope, slope.sum(axis=0)]))
        if depth:
            slope = slope @ layers[depth][:-1].T * (seen[depth] > 0)
    return found[::-1]


def _gradients(
    layers: list[np.ndarray], values: np.ndarray, labels: np.ndarray, weights: np.ndarray, chances: Chances = expit
) -> list[np.ndarray]:
    """Of the weighted cross entropy."""
    outputs, seen = forwards(layers, values)
    return backwards(layers, seen, (chances(outputs.clip(-30, 30)) - labels) * weights / len(outputs))


def descended(
    sizes: Sequence[int],
    batch: Callable[[], tuple[object, ...]],
    steps: int,
    random: Random,
    decay: float,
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


def fitted(
    inputs: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    widths: Sequence[int],
    steps: int,
    decay: float,
    jitter: float,
    chances: Chances = expit,
) -> list[np.ndarray]:
    """Layers that take rows as they are, though they were fitted to standardised ones with that much noise added."""
    random, offset, spread = np.random.default_rng(0), inputs.mean(axis=0), inputs.std(axis=0) + 0.1
    standard = ((inputs - offset) / spread).astype(np.float32)

    def batch() -> tuple[object, ...]:
        chosen = random.integers(len(inputs), size=256)
        noise = jitter * random.standard_normal((chosen.size, offset.size), np.float32)
        return standard[chosen] + noise, labels[chosen], weights[chosen], chances

    first, *others = descended((offset.size, *widths), batch, steps, random, decay)
    scaled = first[:-1] / spread[:, None]
    return [np.vstack([scaled, first[-1] - offset @ scaled]).astype(np.float32), *others]
