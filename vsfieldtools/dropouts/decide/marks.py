"""Finding marks with two fitted networks. scripts/fit/dropouts.py makes the weights of all those in this folder.

The first gives each cell that stands out its odds of damage. Likely cells form runs along the rows, and the second
judges each run as a whole, knowing its company and whether its like is to be found in the fields nearby.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy

from vsfieldtools.dropouts.decide import suspects
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure import features
from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.maps import CELL, COLOUR_MISFIT, MISFIT
from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array

CELL_WEIGHTS, RUN_WEIGHTS = (Path(__file__).with_name(f"{name}.npz") for name in ("cells", "runs"))
FAINTEST, NOISE_MULTIPLE = 12, 2.0  # A cell stands out by the larger: half levels, and times the typical misfit.
MOST_CELLS = 0.04  # The share that is judged, the strongest.
BATCH = 1024
JOINS, STARTS = -2.5, -1.5  # Log odds: of a cell that joins a run, and of a run's best cell.
GAP = 2  # Cells that a run may skip.
LONGEST_TAIL = 16  # Cells.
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


def likely_runs(comparison: Comparison, rows: Array, cells: Array, odds: Array, raised: float) -> tuple[Array, Array]:
    """Row, first cell, last cell and strongest cell of each run, and its features. Odds count as `raised`."""
    either = odds.max(axis=1) + raised
    none = np.empty((0, 4), np.int64), np.empty((0, 0), np.float32)
    if not (either > STARTS).any():
        return none
    chances = np.zeros(comparison.strength.shape, np.float32)
    chances[rows, cells] = scipy.special.expit(either - raised)
    rows, cells, odds = (each[either > JOINS] for each in (rows, cells, odds))
    begins = (np.diff(rows, prepend=-1) != 0) | (np.diff(cells, prepend=0) > GAP + 1)
    along = cells - cells[begins][np.cumsum(begins) - 1]
    begins |= np.diff(along // features.LONGEST, prepend=0) != 0
    starts, whose = np.flatnonzero(begins), np.cumsum(begins) - 1
    ends = np.append(starts[1:], len(rows)) - 1
    peaks = np.lexsort((comparison.strength[rows, cells], whose))[ends]
    best, totals = np.maximum.reduceat(odds, starts), np.add.reduceat(odds, starts, dtype=np.float64)
    kept = best.max(axis=1) + raised > STARTS
    runs = np.stack([rows[starts], cells[starts], cells[ends], cells[peaks]], axis=1)[kept]
    summary = np.hstack([best, totals / (ends + 1 - starts)[:, None], odds[peaks]])[kept]
    return runs, features.of_runs(comparison, runs, chances, summary)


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


def as_suspects(comparison: Comparison, runs: Array, verdicts: Array) -> Array:
    """`verdicts` are the second network's."""
    rows, first, last, _ = runs.T
    kinds, cells, width = verdicts[:, 1 : 1 + KINDS].argmax(axis=1), last + 1 - first, comparison.own.width
    kinds[(kinds == Kind.STREAK) & (CELL * cells < SPECK * width)] = Kind.SPECK
    luma, colour = (
        (comparison.sums[rows, last + 1, each] - comparison.sums[rows, first, each]) / cells
        for each in (MISFIT, COLOUR_MISFIT)
    )
    kinds[luma < np.minimum(colour, 2 * FAINTEST)] = Kind.COLOUR  # The luma is too nearly right to be touched.
    errors = CELL * cells * np.square(np.where(kinds == Kind.COLOUR, colour, np.maximum(luma, 1)) / 2)
    start, stop = _with_tails(comparison, runs)
    place = {"row": rows, "rows": 1, "left": CELL * start, "right": np.minimum(CELL * stop, width)}
    return suspects.table(len(runs), **place, kind=kinds, odds=verdicts[:, 0], error=errors)


def find(comparison: Comparison, allowed: Array, raised: float) -> Array:
    """The suspects. Only the cells that are `allowed` can start one, and odds count as `raised` by that much."""
    rows, cells = candidates(comparison)
    rows, cells = (each[allowed[rows, cells]] for each in (rows, cells))
    odds = cell_odds(comparison, rows, cells, network.layers_in(CELL_WEIGHTS))
    runs, values = likely_runs(comparison, rows, cells, odds, raised)
    if not len(runs):
        return suspects.table(0)
    return as_suspects(comparison, runs, network.outputs(network.layers_in(RUN_WEIGHTS), values, len(values)))
