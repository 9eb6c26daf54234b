"""Moving a plane by a fraction of a pixel, and turning it a little."""

import functools

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import larger, smaller
from vsfieldtools.kernels.vectors import address_of, load, store, zeros

LOBES = 4  # Lanczos with eight taps: flat to three quarters of the Nyquist frequency.
PHASES, RUN, LANES = 512, 8, 32


@functools.cache
def _phases() -> Array:
    """The weights of the eight taps at each phase."""
    distances = np.arange(1 - LOBES, LOBES + 1) - np.arange(PHASES)[:, None] / PHASES
    weights = np.sinc(distances) * np.sinc(distances / LOBES)
    phases: Array = (weights / weights.sum(axis=1, keepdims=True)).round(9).astype(np.float32)
    return phases


def _taps(offset: float) -> tuple[int, Array]:
    """For `out[x] = source[x + offset]`: where the first tap is, and the weights."""
    whole, phase = divmod(round(offset * PHASES), PHASES)
    return whole + 1 - LOBES, _phases()[phase]


@kernel("void(f4[:, ::1], i8, f4[::1], i8, f4[::1], f4[:, ::1])")
def _convolve(source: Array, left: int, across: Array, top: int, down: Array, out: Array) -> None:
    """Write `source` to `out`, weighted by the taps `across` from `left` columns on and `down` from `top` rows on."""
    height, width = source.shape
    line, padded = np.empty(width, np.float32), np.zeros(width + across.size + LANES, np.float32)
    sums, first = np.empty(width + LANES, np.float32), smaller(larger(-left, 0), width + across.size)
    inner = padded[first : smaller(larger(width - left, 0), width + across.size)]
    for y in range(height):
        for x in range(width):
            line[x] = 0
        for k in range(0, down.size, 2):
            a = source[smaller(larger(y + top + k, 0), height - 1)]
            b = source[smaller(larger(y + top + k + 1, 0), height - 1)]
            upper, lower = down[k], down[k + 1]
            for x in range(width):
                line[x] += upper * a[x] + lower * b[x]
        own = line[larger(left, 0) :]
        for x in range(first):
            padded[x] = line[0]
        for x in range(inner.size):
            inner[x] = own[x]
        for x in range(first + inner.size, width + across.size):
            padded[x] = line[width - 1]
        for x in range(0, 4 * width, 4 * LANES):
            total = zeros(np.float32, LANES)
            for k in range(across.size):
                total = total + load(address_of(padded) + x + 4 * k, np.float32, LANES) * across[k]
            store(address_of(sums) + x, total)
        target = out[y]
        for x in range(width):
            target[x] = sums[x]


def shifted(plane: Array, right: float, down: float) -> Array:
    """The plane as floats, moved right and down. Its edges repeat into the gap."""
    source = np.require(plane, np.float32, ["C", "W"])
    out = np.empty_like(source)
    _convolve(source, *_taps(-right), *_taps(-down), out)
    return out


@kernel("void(f4[:, ::1], f8, f8, f8, f4[:, ::1], f4[:, ::1])")
def _shear(source: Array, scale: float, slant: float, start: float, phases: Array, out: Array) -> None:
    """`out[x, y] = source[y, scale * x + slant * y + start]`. The scale is so near 1 that a run shares one phase."""
    height, width = source.shape
    margin = RUN + 2 * LOBES
    lines, run = np.empty((RUN, width + 2 * margin), np.float32), np.empty((RUN, RUN), np.float32)
    for top in range(0, height, RUN):
        count = smaller(RUN, height - top)
        for j in range(count):
            own, line = source[top + j], lines[j, margin:]
            for x in range(width):
                line[x] = own[x]
            for x in range(margin):
                lines[j, x], line[width + x] = own[0], own[width - 1]
        for first in range(0, len(out), RUN):
            for j in range(count):
                place = scale * first + (scale - 1) * (RUN - 1) / 2 + slant * (top + j) + start
                steps = int((smaller(larger(place, -RUN - LOBES), width + LOBES - 1) + margin) * PHASES + 0.5)
                at = address_of(lines) + j * lines.strides[0] + 4 * (steps // PHASES + 1 - LOBES)
                total = zeros(np.float32, RUN)
                for tap in range(2 * LOBES):
                    total = total + load(at + 4 * tap, np.float32, RUN) * phases[steps % PHASES, tap]
                store(address_of(run) + j * run.strides[0], total)
            for i in range(smaller(RUN, len(out) - first)):
                for j in range(count):
                    out[first + i, top + j] = run[j, i]


def warped(plane: Array, matrix: Array, shape: tuple[int, ...]) -> Array:
    """As floats, `out[y, x] = plane[v, u]` where `(u, v) = matrix @ (x, y, 1)`, for a turn of a few degrees.

    Each axis is resampled once, as in a resizer (Catmull and Smith, 1980). The plane's edges repeat.
    """
    (a, b, c), (d, e, f) = matrix.tolist()
    sideways, out = np.empty((shape[1], len(plane)), np.float32), np.empty(shape, np.float32)
    _shear(np.require(plane, np.float32, ["C", "W"]), a - b * d / e, b / e, c - b * f / e, _phases(), sideways)
    _shear(sideways, e, d, f, _phases(), out)
    return out
