"""Training the cadence model on examples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scripts.bench.material.chains import Random
from scripts.fit.adam import descended
from scripts.fit.examples import Example
from vsfieldtools.telecine.decide.evidence.model import CONTEXT, inputs
from vsfieldtools.telecine.measure.energies import BOTTOM_BACK, BOTTOM_CHANGE, TOP_BACK, TOP_CHANGE
from vsfieldtools.telecine.measure.features import describe

WIDTHS = (64, 32, 3)
SPAN = 2 * CONTEXT + 1
STEPS, BATCH = 14000, 256
VISIBLE = 3.0  # Levels. A smaller difference counts for less, and is no combing.
EQUAL = 0.05


class Table(NamedTuple):
    """Fields one after another. Those that only pad a clip's ends have no weight."""

    inputs: np.ndarray
    labels: np.ndarray  # By field and output.
    weights: np.ndarray


def played_backwards(energies: np.ndarray) -> np.ndarray:
    energies = energies[::-1].copy()
    between = [TOP_BACK, BOTTOM_BACK, TOP_CHANGE, BOTTOM_CHANGE]
    energies[1:, between] = energies[:-1, [BOTTOM_BACK, TOP_BACK, TOP_CHANGE, BOTTOM_CHANGE]]
    return energies


def _backwards(example: Example) -> Example:
    last, but_one, anywhere = (np.roll(truth[::-1], back) for truth, back in zip(example[3:], (1, 2, 1), strict=True))
    return Example(played_backwards(example.energies), example.blocks, 1 - example.order, last, but_one, anywhere)


def _table(example: Example, frames: slice, gain: float) -> Table:
    energies = example.energies[frames] * np.float32(gain**2)
    features, _ = describe(energies, np.full(len(energies), example.order), example.blocks)
    levels = gain * np.stack(example[3:], axis=1)[2 * frames.start : 2 * frames.stop]
    labels, weights = levels > EQUAL, np.where(levels > EQUAL, np.minimum(levels / VISIBLE, 1), 1)
    labels[:, 2] = levels[:, 2] > VISIBLE
    weights[:, 2] = labels[:, 2] | (levels[:, 2] < VISIBLE / 2)
    weights[0] = weights[1, 1] = 0
    padded = (np.pad(each, ((CONTEXT, CONTEXT), (0, 0))).astype(np.float32) for each in (labels, weights))
    return Table(inputs(features, len(example.blocks)), *padded)


def tabulated(examples: Sequence[Example], random: Random) -> Table:
    """Each example forwards and backwards, as it is and as a shorter piece with more or less contrast."""
    parts = []
    for example in examples:
        for version in (example, _backwards(example)):
            count = len(example.energies)
            piece = slice(int(random.integers(count // 3)), count - int(random.integers(count // 3)))
            parts += [_table(version, slice(0, count), 1.0), _table(version, piece, np.exp(random.normal(0, 0.4)))]
    return joined(parts)


def joined[T: tuple[np.ndarray, ...]](tables: Sequence[T]) -> T:
    """Named tuples of arrays, of any one kind, end to end."""
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def _centred(table: Table, fields: np.ndarray) -> np.ndarray:
    """For each field, the inputs of those round it less their mean, and then that mean."""
    window = table.inputs[fields[:, None] + np.arange(-CONTEXT, CONTEXT + 1)]
    level = window.mean(axis=1, keepdims=True)
    return np.concatenate([window - level, level], axis=1).reshape(len(fields), -1)


def _folded(layer: np.ndarray, offset: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """The first layer with the centring and scaling, which are linear, worked into it."""
    scaled = layer[:-1].astype(np.float64) / spread[:, None]
    by_field = scaled.reshape(SPAN + 1, -1, layer.shape[1])
    plain = by_field[:-1] - by_field[:-1].mean(axis=0) + by_field[-1] / SPAN
    return np.vstack([plain.reshape(-1, layer.shape[1]), layer[-1] - offset @ scaled]).astype(np.float32)


def trained(table: Table, random: Random) -> list[np.ndarray]:
    """The layers' weights, in the form that the package reads."""
    fields = np.flatnonzero(table.weights.any(axis=1))
    sample = _centred(table, fields[::20])
    offset, spread = sample.mean(axis=0), sample.std(axis=0) + 0.1

    def batch() -> tuple[np.ndarray, ...]:
        chosen = random.choice(fields, BATCH)
        return (_centred(table, chosen) - offset) / spread, table.labels[chosen], table.weights[chosen]

    layers = descended((len(offset), *WIDTHS), batch, STEPS, random)
    return [_folded(layers[0], offset, spread), *layers[1:]]


def loss(layers: Sequence[np.ndarray], table: Table) -> np.ndarray:
    """The mean cross entropy of each output."""
    fields = np.flatnonzero(table.weights.any(axis=1))
    values = table.inputs[fields[:, None] + np.arange(-CONTEXT, CONTEXT + 1)].reshape(len(fields), -1)
    for layer in layers:
        odds = values @ layer[:-1] + layer[-1]
        values = np.maximum(odds, 0)
    return np.average(np.logaddexp(0, odds) - table.labels[fields] * odds, 0, table.weights[fields])
