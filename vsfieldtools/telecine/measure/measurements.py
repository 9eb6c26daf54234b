"""What the first step hands to the second."""

from typing import NamedTuple

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.measure.grid import Grid

UNKNOWN_ORDER = -1


class Measurements(NamedTuple):
    """What is known about consecutive frames."""

    energies: Array  # By frame, energy and block.
    notes: Array  # By frame and note.
    orders: Array  # What the frames' flags say: 1 for top field first, 0 for bottom, or UNKNOWN_ORDER.
    probed: Array  # By frame, the two numbers that a probe gave.
    grid: Grid
    spare: Array  # Floats by field and block, for anyone's use.
