"""Training the cadence model on examples."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from scripts.bench.material.chains import Random
from scripts.fit.adam import descended
from scripts.fit.examples import Example
from vsfieldtools.telecine.decide.evidence.costs import nearby
from vsfieldtools.telecine.decide.evidence.model import CONTEXT, Odds, inputs
from vsfieldtools.telecine.measure.batches import grid_for
from vsfieldtools.telecine.measure.energies import BOTTOM_BACK, BOTTOM_CHANGE, TOP_BACK, TOP_CHANGE
from vsfieldtools.telecine.measure.features import describe
from vsfieldtools.telecine.measure.grid import Grid

WIDTHS = (96, 64, len(Odds._fields))
BY_FIELD = 3  # The outputs that are about a field, and not its shot.
OF_SHOT = 0.5  # The weight of the others.
SPAN = 2 * CONTEXT + 1
STEPS, BATCH, DECAY = 32000, 256, 0.08
BEFOREHAND = np.array([0.22, 0.2, 0.6, 0.07])  # About the share of the examples that are made in each way.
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


@functools.cache
def grid_of(width: int, height: int) -> Grid:
    return grid_for(vs.core.std.BlankClip(None, width, height, vs.YUV420P8))


def backwards(example: Example) -> Example:
    return example._replace(
        energies=played_backwards(example.energies),
        order=1 - example.order,
        from_last=np.roll(example.from_last[::-1], 1),
        from_last_but_one=np.roll(example.from_last_but_one[::-1], 2),
        anywhere=np.roll(example.anywhere[::-1], 1),
        made=example.made[::-1],
        captions=np.roll(example.captions[::-1], 1, axis=0),
    )


def _with_pairs(made: np.ndarray) -> np.ndarray:
    """With the model's `paired` in place of progressive. A shot that is made in none of the ways is shifted 2:2."""
    second = np.arange(len(made)) % 2
    return np.column_stack([np.where(second, made[:, 0], (made == 0).all(axis=1)), made[:, 1:]])


def _table(example: Example, frames: slice, gain: float) -> Table:
    energies, blocks = example.energies[frames] * np.float32(gain**2), grid_of(*example.size).inner
    features, _ = describe(energies, np.full(len(energies), example.order), blocks)
    fields = slice(2 * frames.start, 2 * frames.stop)
    levels = gain * np.stack([example.from_last, example.from_last_but_one, example.anywhere], axis=1)[fields]
    labels, weights = levels > EQUAL, np.where(levels > EQUAL, np.minimum(levels / VISIBLE, 1), 1)
    labels[:, 2] = levels[:, 2] > VISIBLE
    weights[:, 2] = labels[:, 2] | (levels[:, 2] < VISIBLE / 2)
    weights[0] = weights[1, 1] = 0
    # A still is made in no way, and has to give the odds that hold before anything is seen.
    made, known = _with_pairs(example.made)[fields], np.isfinite(example.made[fields])
    made = np.where(nearby(levels[:, 2], CONTEXT).max(axis=1, keepdims=True) > EQUAL, made, BEFOREHAND)
    labels, weights = np.hstack([labels, np.where(known, made, 0)]), np.hstack([weights, OF_SHOT * known])
    padded = (np.pad(each, ((CONTEXT, CONTEXT), (0, 0))).astype(np.float32) for each in (labels, weights))
    return Table(inputs(features, len(blocks)), *padded)


def tabulated(examples: Sequence[Example], random: Random) -> Table:
    """Each example forwards and backwards, as it is and as a shorter piece with more or less contrast."""
    parts = []
    for example in examples:
        for version in (example, backwards(example)):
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

    layers = descended((len(offset), *WIDTHS), batch, STEPS, random, DECAY)
    layers[-1][-1, BY_FIELD:] -= np.log(BEFOREHAND / (1 - BEFOREHAND))
    return [_folded(layers[0], offset, spread), *layers[1:]]
