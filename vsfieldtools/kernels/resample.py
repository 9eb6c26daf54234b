"""Moving a plane by a fraction of a pixel."""

import math

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel

LOBES = 4  # Lanczos with eight taps: flat to three quarters of the Nyquist frequency.


def _taps(offset: float) -> tuple[int, Array]:
    """For `out[x] = source[x + offset]`: where the first tap is, and the weights."""
    whole = math.floor(offset)
    if whole == offset:
        return whole, np.ones(1, np.float32)
    distances = np.arange(1 - LOBES, LOBES + 1) - (offset - whole)
    weights = np.sinc(distances) * np.sinc(distances / LOBES)
    return whole + 1 - LOBES, (weights / weights.sum()).astype(np.float32)


@kernel("void(f4[:, ::1], i8, f4[::1], i8, f4[::1], f4[:, ::1])")
def _convolve(source: Array, left: int, across: Array, top: int, down: Array, out: Array) -> None:
    """Write `source` to `out`, weighted by the taps `across` from `left` columns on and `down` from `top` rows on."""
    height, width = source.shape
    line, padded = np.empty(width, np.float32), np.empty(width + across.size, np.float32)
    for y in range(height):
        line[:] = 0
        for k in range(down.size):
            row, weight = source[min(max(y + top + k, 0), height - 1)], down[k]
            for x in range(width):
                line[x] += weight * row[x]
        for x in range(padded.size):
            padded[x] = line[min(max(x + left, 0), width - 1)]
        target = out[y]
        target[:] = 0
        for k in range(across.size):
            part, weight = padded[k:], across[k]
            for x in range(width):
                target[x] += weight * part[x]


def shifted(plane: Array, right: float, down: float) -> Array:
    """The plane as floats, moved right and down. Its edges repeat into the gap."""
    source = np.require(plane, np.float32, ["C", "W"])
    out = np.empty_like(source)
    _convolve(source, *_taps(-right), *_taps(-down), out)
    return out
