"""How far a frame has to be moved, and how sure that is."""

from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array

UNREAD = -100.0  # PerfPan's score for a blank frame.
READABLE = 0.3  # The least confidence at which a measurement is used.


class Pan(NamedTuple):
    x: float
    y: float
    score: float
    limit: int
    confidence: float
    angle: float = 0.0  # Degrees clockwise about the middle of the frame, before it is moved.

    def backwards(self, width: int, height: int) -> Array:
        """The matrix that takes a point (x, y, 1) of the result to the scan. Pixel k spans k to k + 1."""
        turn, middle = turning(-self.angle), np.array([width, height]) / 2
        return np.column_stack([turn, middle - turn @ (middle + self[:2])])


STILL_PAN = Pan(0, 0, 0, 0, 0)


def turning(degrees: float) -> Array:
    """The matrix of a clockwise turn."""
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cos, -sin], [sin, cos]])


def limit_bits(x: float, y: float, across: float, down: float) -> int:
    """PerfPan's flags for a pan that is as far as the search goes."""
    return int(x <= -across) + 2 * int(x >= across) + 4 * int(y <= -down) + 8 * int(y >= down)
