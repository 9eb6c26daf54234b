"""Finding lines that the deck repeated, where noise that came later hides that they are copies.

Such rows differ from the one above by noise alone, though the other field's differ more, and the row after them
jumps to catch up. The signs are faint, so they are summed over long windows.
"""

import numpy as np

from vsfieldtools.dropouts.shapes import THICKEST
from vsfieldtools.dropouts.suspects import CELL
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper

WINDOW, STRIDE = 16, 4  # Cells.
CALM, CALMER = (
    1.35,
    0.85,
)  # The rows' step is under this many deviations of the noise, and this share of the other field's.
JUMP, JUMP_ALONE = 2.0, 1.4  # The jump is this many times their step, and this many times any other step near it.
MATE_ROWS = 7  # How near.


@helper
def _start(sums: Array, end: int, window: int, limit: float, least: float) -> int:
    """The first row of a repeated band that ends before row `end`, or that row if there is none."""
    jump = sums[end, window]
    if JUMP_ALONE * sums[end + 2, window] > jump or JUMP * sums[end - 2, window] + least > jump:
        return end
    for y in range(max(end - MATE_ROWS, 1 - end % 2), min(end + MATE_ROWS + 1, len(sums)), 2):
        if JUMP_ALONE * sums[y, window] > jump:
            return end
    start, own, other = end, 0, 0
    while start >= 4 and end - start < THICKEST and sums[start - 2, window] < limit:
        start, own, other = start - 2, own + sums[start - 2, window], other + sums[start - 1, window]
    return start if end - start >= 4 and own < CALMER * other else end


@helper
def repeated_bands(steps: Array, keep: Array, noise: float, least: float, out: Array) -> int:
    """List each window's band as first row, the row after its last, first cell and stop cell; and count them."""
    height, cells = steps.shape
    windows, count = max(0, (cells - WINDOW) // STRIDE + 1), 0
    sums = np.zeros((height, cells // STRIDE + 1), np.int32)
    for y in range(height):
        line, total = steps[y], sums[y]
        for k in range(cells // STRIDE):
            total[k] = line[STRIDE * k] + line[STRIDE * k + 1] + line[STRIDE * k + 2] + line[STRIDE * k + 3]
        for k in range(windows):
            total[k] += total[k + 1] + total[k + 2] + total[k + 3]
    limit, faintest = CELL * WINDOW * (CALM * noise + 0.2), CELL * WINDOW * least / 4
    for end in range(6, height - 2):
        for window in range(windows):
            if sums[end - 2, window] < limit < sums[end, window] and count < len(out):
                first, start = STRIDE * window, _start(sums, end, window, limit, faintest)
                if start < end and keep[end - 2, first + WINDOW // 2]:
                    out[count, 0], out[count, 1], out[count, 2], out[count, 3] = start, end, first, first + WINDOW
                    count += 1
    return count
