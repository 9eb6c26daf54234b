"""Describing cells, and runs of them, by the numbers that the models read.

Most are means of the maps over stretches of nearby rows. They are squashed to between -1 and 1, and turned so that
a dark mark looks like a bright one.
"""

import numpy as np

from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.maps import CELL, MAPS, SIGNED, mirrored, row_start
from vsfieldtools.dropouts.measure.references import AFTER, BEFORE
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.motion import PAD
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, converted, greater, load, rows_apart, store

HALF = 28.0  # Half levels that are squashed to 0.5.
LONGEST = 64  # Cells in one subtraction of running sums, and so in a run.
EDGE = 48  # Rows within which the top or bottom is near.
ACROSS, DOWN = 100, 10  # Pixels, and rows of the field, within which a run's like is looked for.
FIRST, LAST = 0, 1
TURNS = np.where(np.arange(MAPS) < [[0], [SIGNED]], -1, 1).astype(np.float32)  # For bright and for dark.


def _stretches(rows: tuple[int, ...], *spans: tuple[int, int, int, int]) -> list[tuple[int, ...]]:
    """Each row with each span, whose start and stop are given as an end of the run and cells from it."""
    return [(row, *span) for row in rows for span in spans]


def _round_cell(*spans: tuple[int, int]) -> list[tuple[int, int, int, int]]:
    return [(FIRST, start, FIRST, stop) for start, stop in spans]


_ITSELF, _LEFT, _RIGHT = (FIRST, 0, LAST, 1), (FIRST, -4, FIRST, 0), (LAST, 1, LAST, 5)
CELL_STRETCHES = np.array(
    _stretches((0, -4, -2, -1, 1, 2, 4), _ITSELF)
    + _stretches((0,), *_round_cell((-1, 0), (1, 2), (-4, -1), (2, 5), (-20, -4), (5, 21)))
    + _stretches((-8, -4, -2, 2, 4, 8), *_round_cell((-3, 4)))
    + _stretches((-18, -2, -1, 1, 2, 18), *_round_cell((-12, 13)))
)
RUN_STRETCHES = np.array(
    _stretches((0, -6, -4, -3, -2, -1, 1, 2, 3, 4, 6), _ITSELF)
    + _stretches((-2, 0, 2), _LEFT, _RIGHT)
    + _stretches((0,), (FIRST, 0, FIRST, 1), (LAST, 0, LAST, 1))
    + _stretches((-24, -10, 10, 24), (FIRST, -8, FIRST, 24))
)
# Rows and cells round a run in which the chance of damage is averaged: above, below, before its start, after its end.
COMPANY = np.array(
    [(row, row + 1, 0, 0) for row in (-4, -3, -2, -1, 1, 2, 3, 4)]
    + [(0, 1, 40, 40), (-3, 0, 6, 6), (1, 4, 6, 6), (-12, -4, 16, 16), (5, 13, 16, 16), (-40, 41, 40, 40)]
)


@kernel("void(i2[:, :, ::1], i8[:, ::1], i8[:, ::1], f4[:, ::1], f4[:, ::1])")
def _means(sums: Array, runs: Array, stretches: Array, turns: Array, out: Array) -> None:
    """`runs` have row, first cell, last cell, and 1 or -1 for bright or dark."""
    height, cells = len(sums), sums.shape[1] - 1
    for i in range(len(runs)):
        turn = load(address_of(turns) + (runs[i, 3] < 0) * turns.strides[0], np.float32, MAPS)
        for k in range(len(stretches)):
            start = smaller(larger(runs[i, 1 + stretches[k, 1]] + stretches[k, 2], 0), cells - 1)
            stop = smaller(larger(runs[i, 1 + stretches[k, 3]] + stretches[k, 4], start + 1), cells)
            line = address_of(sums) + mirrored(runs[i, 0] + stretches[k, 0], height) * sums.strides[0]
            total = load(line + stop * 2 * MAPS, np.int16, MAPS) - load(line + start * 2 * MAPS, np.int16, MAPS)
            value = converted(total, np.float32) * turn
            squashed = value / (greater(value, value * -1) + HALF * (stop - start))
            store(address_of(out) + i * out.strides[0] + 4 * MAPS * k, squashed)


def _squashed(values: Array | float, half: float) -> Array:
    result: Array = values / (np.abs(values) + half)
    return result


def _described(comparison: Comparison, runs: Array, stretches: Array, more: list[Array]) -> Array:
    rows, first, last, ways = runs.T
    height, cells = comparison.misfit.shape
    edges = np.minimum([rows, height - 1 - rows, np.minimum(first, cells - 1 - last) * CELL], EDGE) / EDGE
    sides = comparison.neighbours.sides
    columns = [ways, *edges, _squashed(comparison.noise, HALF / 2), sides < 1, sides < 2, *more]
    out = np.empty((len(runs), MAPS * len(stretches) + len(columns)), np.float32)
    _means(comparison.sums, runs, stretches, TURNS, out)
    for k, column in enumerate(columns, MAPS * len(stretches)):
        out[:, k] = column
    return out


def of_cells(comparison: Comparison, rows: Array, cells: Array) -> Array:
    ways = np.where(comparison.way[rows, cells] < 0, -1, 1)
    return _described(comparison, np.stack([rows, cells, cells, ways], axis=1), CELL_STRETCHES, [])


@helper
def _misfits(own: Array, other: Array, x: int, y: int, turned: int, height: int, out: Array) -> None:
    """How the four rows round (x, y) fit each place nearby. If `turned`, that is in the other field."""
    width, here = own.shape[2], row_start(own.strides, y, height) + x - own.shape[2]
    there = here + turned * (1 - 2 * (y & 1)) * own.strides[0]
    for j in range(len(out)):
        for i in range(out.shape[1]):
            dx = smaller(larger(2 * i - ACROSS, -PAD - x), width - PAD - 16 - x)
            out[j, i] = rows_apart(address_of(own) + here, address_of(other) + there + (j - DOWN) * width + dx, width)


@helper
def _least(misfits: Array, out: Array) -> None:
    """The least misfit, how far off it is across and down, and the least within a few pixels."""
    best = near = 1 << 30
    for j in range(len(misfits)):
        for i in range(misfits.shape[1]):
            if misfits[j, i] < best:
                best, out[1], out[2] = misfits[j, i], abs(2 * i - ACROSS), 8 * abs(j - DOWN)
            if abs(j - DOWN) <= 2 and abs(2 * i - ACROSS) <= 8:
                near = smaller(near, misfits[j, i])
    out[0], out[3] = best / 8, near / 8


@kernel("void(u1[:, :, ::1], u1[:, :, ::1], u1[:, :, ::1], i8, i8[:, ::1], f4[:, :, ::1])")
def _likes(own: Array, before: Array, after: Array, height: int, places: Array, out: Array) -> None:
    """Look for what is at each (row, column) in the frames beside it, in the other field, and on one course in all."""
    misfits = np.empty((4, 2 * DOWN + 1, ACROSS + 1), np.int32)
    for k in range(len(places)):
        y, x = places[k, 0], places[k, 1]
        for source in range(3):
            other = before if source == 0 else after if source == 1 else own
            _misfits(own, other, x, y, source >> 1, height, misfits[source])
        for j in range(2 * DOWN + 1):
            for i in range(ACROSS + 1):
                misfits[3, j, i] = (misfits[0, j, i] + misfits[1, 2 * DOWN - j, ACROSS - i]) >> 1
        for source in range(4):
            _least(misfits[source], out[k, source])


@kernel("void(f4[:, ::1], i8[:, ::1], i8[:, ::1], f4[:, ::1])")
def _company(chances: Array, runs: Array, boxes: Array, out: Array) -> None:
    height, cells = chances.shape
    table = np.zeros((height + 1, cells + 1))
    for y in range(height):
        total = 0.0
        for cell in range(cells):
            total += chances[y, cell]
            table[y + 1, cell + 1] = table[y, cell + 1] + total
    for i in range(len(runs)):
        for k in range(len(boxes)):
            top = smaller(larger(runs[i, 0] + boxes[k, 0], 0), height)
            bottom = smaller(larger(runs[i, 0] + boxes[k, 1], 0), height)
            left, right = larger(runs[i, 1] - boxes[k, 2], 0), smaller(runs[i, 2] + 1 + boxes[k, 3], cells)
            total = table[bottom, right] - table[top, right] - table[bottom, left] + table[top, left]
            out[k, i] = np.sqrt(abs(total) / larger((bottom - top) * (right - left), 1))


def of_runs(comparison: Comparison, runs: Array, chances: Array, summary: Array) -> Array:
    """`runs` have row, first cell, last cell and the cell that stands out most. `chances` of damage are by cell, and
    `summary` has a row of odds for each run."""
    rows, first, last, peaks = runs.T
    own, others = comparison.own, comparison.neighbours.pictures
    likes, company = np.empty((len(runs), 4, 4), np.float32), np.empty((len(COMPANY), len(runs)), np.float32)
    places = np.stack([rows, np.clip(CELL * peaks - 6, 0, max(0, own.width - 16))], axis=1)
    _likes(own.fields, others[BEFORE].fields, others[AFTER].fields, own.height, places, likes)
    _company(chances, runs, COMPANY, company)
    strength = comparison.strength[rows, peaks]
    more = [
        *_squashed(likes.reshape(len(runs), -1).T, 2 * HALF),
        *_squashed(likes[:, :, 0].T / np.maximum(strength, 1), 1),
        *company,
        *_squashed(summary.T, 5),
        *(_squashed(last + 1 - first, half) for half in (2, 16)),
        _squashed(strength, 2 * HALF),
    ]
    ways = np.where(comparison.way[rows, peaks] < 0, -1, 1)
    return _described(comparison, np.stack([rows, first, last, ways], axis=1), RUN_STRETCHES, more)
