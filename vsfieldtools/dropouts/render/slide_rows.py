"""Moving a row that was torn sideways back to its place, which keeps its own picture."""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel

FURTHEST = 48  # Pixels.
FITS, BETTER = 4.0, 0.4  # A moved row is within so many levels of the filled one, and this share of its misfit unmoved.


@kernel("void(u2[:, ::1], b1[:, ::1], f8, u2[:, ::1])")
def slide_back(torn: Array, damaged: Array, level: float, filled: Array) -> None:
    """Where a row is damaged from side to side, and fits what was filled in once it is moved, use the row itself."""
    height, width = torn.shape
    for y in range(height if width > 4 * FURTHEST else 0):
        if damaged[y].all():
            line, wanted = torn[y], filled[y, FURTHEST : width - FURTHEST]
            least, best, unmoved = 1 << 40, 0, 0
            for shift in range(-FURTHEST, FURTHEST + 1):
                moved, misfit = line[FURTHEST + shift :], 0
                for x in range(wanted.size):
                    misfit += abs(int(np.int32(moved[x]) - np.int32(wanted[x])))
                unmoved = misfit if shift == 0 else unmoved
                if misfit < least:
                    least, best = misfit, shift
            if least < FITS * level * wanted.size and least < BETTER * unmoved:
                for x in range(max(0, -best), min(width, width - best)):
                    filled[y, x] = line[x + best]
