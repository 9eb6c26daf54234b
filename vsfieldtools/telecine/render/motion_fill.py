"""Rebuilding a lone field's missing rows from neighbouring pictures, wherever they fit it still or shifted.

Phase correlation (Kuglin and Hines, 1975) proposes shifts and Lucas and Kanade's method (1981) refines
them.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.resample import shifted
from vsfieldtools.telecine.render.fusion import fuse, local_mean

PEAKS = 2  # Shifts tried besides none: a background, and one layer that moves across it.
FAINTEST_PEAK = 0.25  # Of the highest.
REFINEMENTS = 3
SMALLEST = 16  # Pixels a side, below which there is too little to compare.


def _proposals(picture: Array, neighbour: Array) -> list[Array]:
    """The likeliest shifts (right, down) that take the neighbour to the picture, from half-size copies."""
    window = np.outer(*(np.hanning(size // 2 + 2)[1:-1] for size in picture.shape)).astype(np.float32)
    halves = (local_mean(plane, 1, 1)[1::2, 1::2] for plane in (picture, neighbour))
    a, b = (np.fft.rfft2((half - half.mean()) * window) for half in halves)
    cross = a * b.conj()
    surface = np.fft.irfft2(cross / (np.abs(cross) + 1e-3) ** 0.8, window.shape)
    found: list[Array] = []
    highest, shape = surface.max(), np.array(window.shape)
    while len(found) < PEAKS and surface.max() > FAINTEST_PEAK * highest > 0:
        peak = np.array(np.unravel_index(surface.argmax(), window.shape))
        surface[np.ix_(*((peak[k] + np.arange(-1, 2)) % shape[k] for k in range(2)))] = 0
        found.append(2.0 * ((peak + shape // 2) % shape - shape // 2)[::-1])
    return found


def _refined(picture: Array, neighbour: Array, kept: slice, shift: Array) -> Array:
    # Slopes cannot lead across a whole pixel of fine texture, so the nearest whole shift is found by trial.
    trials = [shift + np.array(step) for step in itertools.product((0, -1, 1), repeat=2)]
    shift = min(trials, key=lambda trial: float(np.abs(shifted(neighbour, *trial)[kept] - picture[kept]).mean()))
    for _ in range(REFINEMENTS):
        moved = shifted(neighbour, *shift)
        down, across = (slope[kept] for slope in np.gradient(moved))
        misfit = moved[kept] - picture[kept]
        # Whatever moves differently counts for less.
        relative = local_mean(misfit**2, 1, 3) / (local_mean(across**2 + down**2, 1, 3) + 1)
        weights = 1 / (1 + (relative / (np.median(relative) + 1e-3)) ** 2)
        terms = [
            [float((weights * p * q).sum(dtype=np.float64)) for q in (across, down, misfit)] for p in (across, down)
        ]
        system = np.array(terms)
        shift = shift + np.clip(np.linalg.solve(system[:, :2] + np.eye(2), system[:, 2]), -1.5, 1.5)
    rounded: Array = np.round(shift * 64) / 64
    return rounded


def _shifts(picture: Array, neighbour: Array, missing: int) -> list[Array]:
    """No shift, and each distinct one that fits a part of the picture."""
    found = [np.zeros(2)]
    for proposal in _proposals(picture, neighbour):
        shift = _refined(picture, neighbour, slice(1 - missing, None, 2), proposal)
        if all(abs(shift - earlier).max() > 0.1 for earlier in found):
            found.append(shift)
    return found


def motion_fill(interpolated: vs.VideoFrame, neighbours: Sequence[vs.VideoFrame], missing: int) -> vs.VideoFrame:
    """A copy of the frame, whose rows of parity `missing` were interpolated, improved from whole pictures."""
    result, form = interpolated.copy(), interpolated.format
    if not neighbours or min(interpolated.width, interpolated.height) < SMALLEST:
        return result
    scale = np.float32(1 << form.bits_per_sample - 8)
    shifts: list[list[Array]] = []
    for plane in range(form.num_planes):
        picture, *others = (view(frame, plane) / scale for frame in (interpolated, *neighbours))
        if plane == 0:
            shifts = [_shifts(picture, other, missing) for other in others]
        ratio = np.array(picture.shape[::-1]) / (interpolated.width, interpolated.height)
        candidates = [
            [shifted(other, *shift * ratio) for shift in found] for other, found in zip(others, shifts, strict=True)
        ]
        fused = np.rint(fuse(picture, candidates, missing) * scale)
        view(result, plane)[:] = np.clip(fused, 0, (1 << form.bits_per_sample) - 1)
    return result
