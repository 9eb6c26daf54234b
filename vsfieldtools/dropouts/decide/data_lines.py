"""Finding the rows above the picture that carry closed captions, timecode or teletext."""

import numpy as np

from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.references import AFTER, BEFORE, Picture
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.motion import PAD

DEEPEST = 1 / 12  # Of the height: all of the vertical blanking, in a capture that has it.
BLACK, PULSE = 48, 40  # Levels: a quarter of such a row is darker than the first, and a tenth brighter by the second.
UNLIKE = 8  # Levels by which it differs, on average, from the row above or below in its field.


def _pulsed(picture: Picture, rows: Array) -> Array:
    above, own, below = (
        picture.fields[rows & 1, PAD + (rows >> 1) + step, PAD : PAD + picture.width].astype(np.int16)
        for step in (-1, 0, 1)
    )
    low, high = np.quantile(own, [0.25, 0.9], axis=1)
    unlike = np.maximum(np.abs(own - above).mean(axis=1), np.abs(own - below).mean(axis=1))
    found: Array = (low < BLACK) & (high > low + PULSE) & (unlike > UNLIKE)
    return found


def among(comparison: Comparison, rows: Array) -> Array:
    """Whether each of these rows has pulses on black, here and in the frames on both sides."""
    found: Array = rows < DEEPEST * comparison.own.height
    others = comparison.neighbours.pictures
    for picture in (comparison.own, others[BEFORE], others[AFTER]):
        if found.any():
            found[found] = _pulsed(picture, rows[found])
    return found
