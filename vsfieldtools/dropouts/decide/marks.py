"""Telling marks from picture with two fitted networks. scripts/fit/dropouts.py makes their weights.

The first gives each cell that stands out its odds of damage. Likely cells form runs along the rows, and the second
judges each run as a whole, knowing its company and whether its like is to be found in the fields nearby.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy

from vsfieldtools.dropouts.decide import segments
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure import features
from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.maps import CELL, COLOUR_MISFIT
from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array

CELL_WEIGHTS, RUN_WEIGHTS = (Path(__file__).with_name(f"{name}.npz") for name in ("cells", "runs"))
FAINTEST, NOISE_MULTIPLE = 12, 2.0  # A cell stands out by the larger: half levels, and times the typical misfit.
MOST_CELLS = 0.04  # The share that is judged, the strongest.
BATCH = 1024
# Odds, as logarithms: of a cell that joins a run, of a run's best cell, of a mark, and of a run that touches a mark.
JOINS, STARTS, SURE, BESIDE = -2.0, -0.7, 2.5, -0.3
ODDS_A_SENSITIVITY = 3.0
GAP = 2  # Cells that a run may skip.
LONGEST_TAIL = 16  # Cells.
COLOUR_SIDES, COLOUR_CONTRAST = (1, 24, 56), 3  # Rows away, and times their misfit.
SPECK = 1 / 30  # Of the width. A streak is longer.
KINDS = Kind.SPECK  # How many the model tells apart.


def candidates(comparison: Comparison) -> tuple[Array, Array]:
    """The rows and cells that stand out."""
    strength = comparison.strength.ravel()
    found = np.flatnonzero(strength > max(FAINTEST, NOISE_MULTIPLE * comparison.noise))
    if (extra := found.size - int(MOST_CELLS * strength.size) - BATCH) > 0:
        found = found[strength[found] >= np.partition(strength[found], extra)[extra]]
    return np.divmod(found, comparison.strength.shape[1])


def cell_odds(comparison: Comparison, rows: Array, cells: Array, layers: Sequence[Array]) -> Array:
    """Of damage to luma, and to colour alone."""
    odds = np.empty((len(rows), 2), np.float32)
    for start in range(0, len(rows), BATCH):
        part = slice(start, start + BATCH)
        values = features.of_cells(comparison, rows[part], cells[part])
        odds[part] = network.outputs(layers, values, len(values))[:, :2]
    return odds


def likely_runs(comparison: Comparison, rows: Array, cells: Array, odds: Array) -> tuple[Array, Array]:
    """Row, first cell, last cell and strongest cell of each run, and its features."""
    either = odds.max(axis=1)
    none = np.empty((0, 4), np.int64), np.empty((0, 0), np.float32)
    if not (either > STARTS).any():
        return none
    chances = np.zeros(comparison.strength.shape, np.float32)
    chances[rows, cells] = scipy.special.expit(either)
    rows, cells, odds = (each[either > JOINS] for each in (rows, cells, odds))
    begins = (np.diff(rows, prepend=-1) != 0) | (np.diff(cells, prepend=0) > GAP + 1)
    along = cells - cells[begins][np.cumsum(begins) - 1]
    begins |= np.diff(along // features.LONGEST, prepend=0) != 0
    starts, whose = np.flatnonzero(begins), np.cumsum(begins) - 1
    ends = np.append(starts[1:], len(rows)) - 1
    peaks = np.lexsort((comparison.strength[rows, cells], whose))[ends]
    best, totals = np.maximum.reduceat(odds, starts), np.add.reduceat(odds, starts, dtype=np.float64)
    kept = best.max(axis=1) > STARTS
    runs = np.stack([rows[starts], cells[starts], cells[ends], cells[peaks]], axis=1)[kept]
    summary = np.hstack([best, totals / (ends + 1 - starts)[:, None], odds[peaks]])[kept]
    return runs, features.of_runs(comparison, runs, chances, summary)


def _accepted(runs: Array, odds: Array, sensitivity: float, shape: tuple[int, int]) -> Array:
    raised = odds + ODDS_A_SENSITIVITY * np.log(sensitivity)
    sure: Array = raised > SURE
    near = np.zeros(shape, bool)
    for y, first, last, _ in runs[sure].tolist():
        near[max(0, y - 2) : y + 3, max(0, first - 2 * GAP) : last + 2 * GAP + 1] = True
    for k in np.flatnonzero(~sure & (raised > BESIDE)):
        sure[k] = near[runs[k, 0], runs[k, 1] : runs[k, 2] + 1].any()
    return sure


def _with_tails(comparison: Comparison, runs: Array) -> tuple[Array, Array]:
    """First and stop cells. A mark fades out, so it goes on while the cells differ the same way, and one further."""
    rows, first, last, peaks = runs.T
    cells, faintest = comparison.way.shape[1], max(FAINTEST / 3, comparison.noise)
    ends = []
    for end, step in ((first, -1), (last, 1)):
        beyond = rows[:, None], np.clip(end[:, None] + step * np.arange(1, LONGEST_TAIL + 1), 0, cells - 1)
        same = (comparison.way[beyond] < 0) == (comparison.way[rows, peaks] < 0)[:, None]
        ends.append(end + step * (1 + np.cumprod(same & (comparison.strength[beyond] > faintest), axis=1).sum(axis=1)))
    return np.maximum(ends[0], 0), np.minimum(ends[1] + 1, cells)


def _is_colour_band(comparison: Comparison, y: int, first: int, last: int) -> bool:
    """Whether the colour is far more wrong than on both sides. A colour that flickers has no such edges."""
    sums, bottom = comparison.sums[:, :, COLOUR_MISFIT], len(comparison.sums) - 1
    rows = bottom - np.abs(bottom - np.abs(y + np.outer(COLOUR_SIDES, (-1, 1))) % max(2 * bottom, 1))
    own, beside = (np.diff(sums[each, first : last + 2]).mean(axis=-1) for each in (y, rows))
    return bool(own > COLOUR_CONTRAST * beside.max(axis=1).min() + 2 * FAINTEST)


def find(comparison: Comparison, allowed: Array, sensitivity: float) -> Array:
    """The segments of the marks. Only the cells that are `allowed` can start one."""
    rows, cells = candidates(comparison)
    rows, cells = (each[allowed[rows, cells]] for each in (rows, cells))
    odds = cell_odds(comparison, rows, cells, network.layers_in(CELL_WEIGHTS))
    runs, values = likely_runs(comparison, rows, cells, odds)
    if not len(runs):
        return segments.table(runs[:, 0])
    verdicts = network.outputs(network.layers_in(RUN_WEIGHTS), values, len(values))
    chosen = _accepted(runs, verdicts[:, 0], sensitivity, allowed.shape)
    runs, kinds, width = runs[chosen], verdicts[chosen, 1 : 1 + KINDS].argmax(axis=1), comparison.own.width
    kinds[(kinds == Kind.STREAK) & (CELL * (runs[:, 2] + 1 - runs[:, 1]) < SPECK * width)] = Kind.SPECK
    errors, kept = [], np.ones(len(runs), bool)
    for k, (y, first, last, _) in enumerate(runs.tolist()):
        luma = comparison.misfit[y, first : last + 1]
        colour = np.diff(comparison.sums[y, first : last + 2, COLOUR_MISFIT])
        if luma.mean() < min(colour.mean(), 2 * FAINTEST):  # The luma is too nearly right to be touched.
            kinds[k] = Kind.COLOUR
        kept[k] = kinds[k] != Kind.COLOUR or _is_colour_band(comparison, y, first, last)
        errors.append(CELL * np.square((colour if kinds[k] == Kind.COLOUR else luma) / 2).sum())
    start, stop = _with_tails(comparison, runs)
    right = np.minimum(CELL * stop, width)
    return segments.table(runs[:, 0], left=CELL * start, right=right, kind=kinds, error=np.array(errors))[kept]
