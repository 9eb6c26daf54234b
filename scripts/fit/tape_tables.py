"""From the dropout fit's examples to what each of its four networks learns from."""

import pickle
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import expit

from scripts.bench.material.chains import Random
from scripts.fit.tape_examples import SIZE, Example, too_fast_to_follow, with_plain_marks
from scripts.fit.training import Table, joined
from vsfieldtools.dropouts.decide import bands, bursts, marks, suspects
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure import features, rows
from vsfieldtools.dropouts.measure.comparison import Comparer, Comparison
from vsfieldtools.dropouts.measure.references import neighbours, prepared
from vsfieldtools.kernels import network

type Layers = Sequence[np.ndarray]

DAMAGED, CLEAN = 5, 1  # Levels of harm. What lies between is not learnt from.
BANDED = np.array([[4], [3]])  # The same, on average over a row, for luma and for colour.
STREAKED = 0.25  # The share of the examples that get more of the marks that are hardest to tell.
STORED = 127  # Features are kept as bytes.
LONG = 64  # Pixels, beyond which a mark that is missed weighs ever more.
# What a false mark weighs in a capture that has no real ones: to the network of runs, and how much more in the verdict.
UNDAMAGED = 12**0.5, 7


class Judged(NamedTuple):
    """One frame's suspects, before the network of runs has given its odds."""

    suspects: np.ndarray  # The runs, and then the bands.
    values: np.ndarray  # The features of the runs, as bytes.
    labels: np.ndarray
    weights: np.ndarray


def _frames(file: Path, *, hurried: bool = False) -> Iterator[tuple[Comparison, Example, Random]]:
    """With their truth. In a few examples each is judged with no others. Only undamaged ones can be `hurried`."""
    whole, random = pickle.loads(file.read_bytes()), np.random.default_rng([int(file.stem), 1 + hurried])
    if hurried:
        if whole.harm.any() or whole.colour_harm.any():
            return
        whole = too_fast_to_follow(whole, random)
    streaked = random.random() < (1 - STREAKED if hurried else STREAKED)
    frames = list(map(Example, *(with_plain_marks(whole, random) if streaked else whole)))
    pictures = {n: prepared(frame[:3]) for n, frame in enumerate(frames)}
    comparer, alone = Comparer(*frames[0].y.shape), random.random() < 0.04
    for n, frame in enumerate(frames):
        yield comparer.compared(pictures[n], neighbours({n: pictures[n]} if alone else pictures, n)), frame, random


def _bytes(inputs: np.ndarray) -> np.ndarray:
    return np.rint(inputs * STORED).astype(np.int8)


def _sampled(chances: np.ndarray, labels: np.ndarray, weights: np.ndarray, boost: float, least: float) -> np.ndarray:
    """The chance of taking each. Those that are judged wrongly are commoner, and will weigh less."""
    wrong = (np.abs(chances - labels) * weights).max(axis=1)
    return np.maximum(np.clip(wrong * boost + least, 0, 1), 0.25 * (weights * labels).max(axis=1)) * weights.any(axis=1)


def _cells(comparison: Comparison, truth: Example, layers: Layers | None, random: Random) -> Table:
    ys, cells = marks.candidates(comparison)
    harms = np.stack([truth.harm, truth.colour_harm // 2])
    labels = (harms[:, ys, cells] >= DAMAGED).T
    weights = (labels | (ndimage.maximum_filter1d(harms, 3)[:, ys, cells] <= CLEAN).T).astype(float)
    weights[labels[:, 0], 1] = weights[truth.bands[0, ys] > 0] = weights[truth.bands[1, ys] > 0, 1] = 0
    labels &= weights > 0
    # A frame that is full of damage would drown out the lone marks.
    weights[labels] *= min(1, (60 / max(labels.sum(), 1)) ** 0.6)
    chances = 0.3 if layers is None else expit(marks.cell_odds(comparison, ys, cells, layers))
    taken = _sampled(chances, labels, weights, 0.1 if layers is None else 4, 0.015)
    kept = random.random(len(ys)) < taken * (1 if comparison.neighbours.sides == 2 else 0.3)
    values = features.of_cells(comparison, ys[kept], cells[kept])
    return Table(_bytes(values), labels[kept], (weights[kept] / taken[kept, None]).astype("f"))


def _row_truth(truth: Example) -> tuple[np.ndarray, np.ndarray]:
    """By row, for luma and for colour: whether it is damaged from side to side, and whether that is known."""
    covered = np.stack([(harm >= DAMAGED).mean(axis=1) for harm in (truth.harm, truth.colour_harm)])
    labels = (truth.bands >= BANDED) | (covered > 0.85)
    near = truth.bands > 0
    known = labels | ~(near | (covered > 0.6))
    known[1] &= ~(labels[0] | near[0])  # Colour goes with the luma, whatever it is.
    return (labels & known).T, known.T


def _rows(comparison: Comparison, truth: Example, layers: Layers | None, random: Random) -> Table:
    measured = rows.described(comparison)
    ys = bands.candidates(comparison, measured)
    values, (labels, known) = rows.in_context(measured.features, ys), (each[ys] for each in _row_truth(truth))
    weights = known * np.where(labels, min(1, (12 / max(labels.sum(), 1)) ** 0.5), 1)
    chances = 0.3 if layers is None else expit(network.outputs(layers, values, len(values))[:, :2])
    taken = _sampled(chances, labels, weights, 0.2 if layers is None else 3, 0.03)
    kept = random.random(len(ys)) < taken
    return Table(_bytes(values[kept]), labels[kept], (weights[kept] / taken[kept, None]).astype("f"))


def cells_and_rows(cell_layers: Layers | None, row_layers: Layers | None, file: Path) -> tuple[Table, Table]:
    """A sample of each, with most of those that the layers get wrong."""
    found = [
        (_cells(comparison, truth, cell_layers, random), _rows(comparison, truth, row_layers, random))
        for comparison, truth, random in _frames(file)
    ]
    return joined([each[0] for each in found]), joined([each[1] for each in found])


def _run_truth(comparison: Comparison, truth: Example, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each output of the network of runs, labels and weights."""
    harm = np.maximum(truth.harm, truth.colour_harm // 2)
    touched = ndimage.maximum_filter(harm, (5, 3)) > CLEAN  # Coders spread a mark to the rows round it.
    labels, weights = np.zeros((2, len(runs), 1 + marks.KINDS), np.float32)
    for k, (y, left, right, peak) in enumerate(runs.tolist()):
        at = np.s_[y, left : right + 1]
        size = min(comparison.strength[y, peak] / 40, 2) ** 2 * min(right + 1 - left, 30) ** 0.5 + 0.1
        if truth.bands[0, y] or (truth.bands[1, y] and truth.harm[at].max() < DAMAGED):
            continue
        if np.mean(harm[at] >= DAMAGED) >= 0.5:
            kind = truth.kinds[y, peak] if truth.harm[at].max() >= DAMAGED else Kind.COLOUR
            labels[k, [0, 1 + kind]], weights[k] = 1, 0.1 * size
            weights[k, 0] = size
        elif not touched[at].any():
            weights[k, 0] = size
    return labels, weights


def judged(cell_layers: Layers, row_layers: Layers, file: Path, *, hurried: bool = False) -> list[Judged]:
    frames, damaged = [], False
    for comparison, truth, _ in _frames(file, hurried=hurried):
        ys, cells = marks.candidates(comparison)
        runs, values = marks.likely_runs(comparison, ys, cells, marks.cell_odds(comparison, ys, cells, cell_layers), 0)
        wide, (banded, known) = bands.find(comparison, rows.described(comparison), row_layers), _row_truth(truth)
        labels, weights = (np.pad(each, ((0, len(wide)), (0, 0))) for each in _run_truth(comparison, truth, runs))
        for k, band in enumerate(wide, len(runs)):
            at = np.s_[band["row"] : band["row"] + 2 * band["rows"] : 2, int(band["kind"] == Kind.COLOUR)]
            labels[k, 0] = banded[at].mean() > 0.4
            weights[k, 0] = 4 * band["rows"] ** 0.5 * (labels[k, 0] or (known[at] & ~banded[at]).mean() > 0.8)
        small = marks.as_suspects(comparison, runs, labels[: len(runs)]) if len(runs) else suspects.table(0)
        frames.append(Judged(np.concatenate([small, wide]), _bytes(values), labels > 0, weights))
        damaged |= max(truth.harm.max(), truth.colour_harm.max()) >= DAMAGED
    return frames if damaged else [each._replace(weights=each.weights * UNDAMAGED[0]) for each in frames]


def run_table(examples: Sequence[Sequence[Judged]]) -> Table:
    random, tables = np.random.default_rng(0), []
    for frame in (frame for example in examples for frame in example if len(frame.values)):
        labels, weights = frame.labels[: len(frame.values)], frame.weights[: len(frame.values)]
        share = min(1, 12 / max(labels[:, 0].sum(), 1)) ** 0.8
        kept = (weights[:, 0] > 0) & (~labels[:, 0] | (random.random(len(labels)) < share))
        tables.append(Table(frame.values[kept], labels[kept], weights[kept]))
    return joined(tables)


def burst_table(layers: Layers, example: Sequence[Judged]) -> Table | None:
    found = [frame.suspects.copy() for frame in example]
    for own, frame in zip(found, example, strict=True):
        if count := len(frame.values):
            own["odds"][:count] = network.outputs(layers, frame.values / np.float32(STORED), count)[:, 0]
    damaged, tables = any(frame.labels[:, 0].any() for frame in example), []
    for n, frame in enumerate(example):
        if (kept := frame.weights[:, 0] > 0).any():
            others = [each for k, each in enumerate(found) if 0 < abs(k - n) <= bursts.REACH]
            scale = min(1, 30 / kept.sum()) ** 0.5 if damaged else UNDAMAGED[1]
            values = bursts.features(found[n], others, *SIZE[::-1])
            lengths = (found[n]["right"] - found[n]["left"]) * (found[n]["rows"] == 1) * frame.labels[:, 0]
            weights = (frame.weights[:, 0] * scale * np.maximum(lengths / LONG, 1) ** 2.0).astype("f")
            tables.append(Table(values[kept], frame.labels[kept, :1], weights[kept, None]))
    return joined(tables) if tables else None
