"""Finding bands of whole rows, up to a whole field, whose luma or colour is wrong.

A row is judged only if it lies near rows that disagree with the fields round them more than those do with each other.
A fitted network then tells snow, flat, stale and torn rows and wrong colour from flashes, lights and motion.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import scipy

from vsfieldtools.dropouts.decide import suspects
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.rows import Rows, in_context
from vsfieldtools.kernels import network
from vsfieldtools.kernels.arrays import Array

WEIGHTS = Path(__file__).with_name("bands.npz")
FAINTEST = np.array([2.0, 1.5])  # Levels of luma and of colour by which a row's misfit exceeds the disagreement.
NEAR = 8  # Rows of the field, from one that stands out, that are judged with it.
JOINS, STARTS = -1.5, 0.0  # Log odds: of a row that joins a band, and of a band's better rows.
THINNEST = 3  # Rows. Anything thinner is a mark.
GAP = 3  # Rows that a band may skip.
FLAT = 2.5  # Levels of contrast in a blank field.
STAYS = 2  # Rows are a held picture if their misfit and their contrast are this many times `Rows.staying`.
NARROWEST = 1 / 3  # The share of the width over which a band's misfit is spread.


def candidates(comparison: Comparison, rows: Rows) -> Array:
    """The rows to judge. There are none unless there are frames on both sides."""
    stands_out = (rows.misfits > rows.disagreements + FAINTEST).any(axis=1) & (comparison.neighbours.sides == 2)
    for parity in range(2):
        stands_out[parity::2] = scipy.ndimage.maximum_filter1d(stands_out[parity::2], 2 * NEAR + 1)
    return np.flatnonzero(stands_out)


def _runs(odds: Array) -> list[slice]:
    likely = np.flatnonzero(odds > JOINS)
    parts = np.split(likely, np.flatnonzero(np.diff(likely) > GAP + 1) + 1)
    return [slice(part[0], part[-1] + 1) for part in parts if part.size >= THINNEST]


def _is_picture(rows: Rows, band: Array) -> bool:
    """Whatever the network says: if the luma changes only in one place, as a clock's does, or if it is held.

    Stale rows repeat the frame before, so that alone is no sign of a hold. A field of the other parity has to agree.
    """
    across = rows.across[band].sum(axis=0)
    held = STAYS * rows.staying[band].sum() < min(rows.misfits[band, 0].sum(), rows.contrast[band].sum())
    return bool(held or across.mean() ** 2 < NARROWEST * np.square(across).mean())


def find(comparison: Comparison, rows: Rows, layers: Sequence[Array], raised: float = 0.0) -> Array:
    """The suspects. Odds count as `raised` by that much."""
    judged, width = candidates(comparison, rows), comparison.own.width
    odds = np.full(rows.misfits.shape, -10.0)
    if judged.size:
        odds[judged] = network.outputs(layers, in_context(rows.features, judged), judged.size)[:, :2]
    found = [suspects.table(0)]
    for parity, colour in np.ndindex(2, 2) if judged.size else ():
        for run in _runs(odds[parity::2, colour] + raised):
            band = 2 * np.arange(run.start, run.stop) + parity
            better, misfits = np.quantile(odds[band, colour], 0.75), rows.misfits[band, colour]
            if better + raised > STARTS and (colour or not _is_picture(rows, band)):
                blank = 4 * band.size > len(odds) and np.median(rows.contrast[band]) < FLAT
                kind = Kind.COLOUR if colour else Kind.BLANK_FIELD if blank else Kind.BAND
                place = {"row": band[0], "rows": band.size, "right": width}
                found.append(suspects.table(1, **place, kind=kind, odds=better, error=width * (misfits @ misfits)))
    return np.concatenate(found)
