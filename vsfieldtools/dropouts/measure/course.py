"""Measuring how far each field as a whole has moved down."""

import numpy as np

from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.references import BEFORE, MATE
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.motion import PAD, STEPS, WIDE

# In rows of a field: by parity, the step since the frame before, or NaN if it is not known; and how far the bottom
# field's picture lies below the top one's. The steepness is the mean difference in levels from one row to the next.
COURSE = np.dtype([("steps", "f8", 2), ("apart", "f8"), ("steepness", "f8")])
UNKNOWN = np.array([((np.nan, np.nan), 0, 0)], COURSE)
TOGETHER = 0.6  # Rows, within which blocks move together.
MOST = 0.4  # The share of the blocks that have to.
FEWEST_BLOCKS = 4


def measured(comparison: Comparison) -> Array:
    down = comparison.vectors[[BEFORE, MATE], ..., 1].reshape(4, -1) / -STEPS
    middles = np.median(down, axis=1)
    together = np.abs(down - middles[:, None]) < TOGETHER
    counts = together.sum(axis=1)
    steps = (down * together).sum(axis=1) / np.maximum(counts, 1)
    steps[counts < max(MOST * down.shape[1], FEWEST_BLOCKS)] = np.nan
    sampled = comparison.own.fields[:, PAD:-PAD, PAD:-PAD:WIDE].astype(np.int16)
    return np.array([(steps[:2], (middles[3] - middles[2] + 1) / 2, np.abs(np.diff(sampled, axis=1)).mean())], COURSE)
