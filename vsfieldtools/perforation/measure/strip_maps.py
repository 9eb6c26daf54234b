"""Mapping what a few steadied scans have in common: their edges, and where they show picture."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.perforation.measure.find_holes import reduced
from vsfieldtools.perforation.measure.pan import Pan

WORKING_SIZE = 480
SLOPE = 0.012  # Of the range, in a working pixel: the slope that counts as half an edge.
NOISE = 0.1  # This share of the scan, at least, is flat.
SMALLEST = 20  # Working pixels a side.


class Lines(NamedTuple):
    """Running sums along each row, from 0, so that the mean over any span of columns is one subtraction."""

    slopes: Array  # Down the picture, from -1 to 1.
    sizes: Array  # The same without their signs, for a line between two pictures.
    busy: Array  # From 0 to 1: how surely it is picture.

    def over(self, left: float, right: float) -> "Lines":
        """By row, the means between those columns."""
        start = int(np.clip(left, 0, self.busy.shape[1] - 2))
        stop = int(np.clip(right, start + 1, self.busy.shape[1] - 1))
        return Lines(*((sums[:, stop] - sums[:, start]) / (stop - start) for sums in self))


class Maps(NamedTuple):
    """They cover the part that most scans fill."""

    level: Lines
    upright: Lines  # Of the scan transposed.
    factor: int  # Pixels in a working one.
    origin: tuple[int, int]


def _steadied(picture: Array, pan: Pan, factor: int) -> Array:
    """Reduced, with NaN outside the scan."""
    small = np.nan_to_num(reduced(picture, factor), posinf=0, neginf=0)
    if not (pan.x or pan.y or pan.angle):
        return small
    matrix = pan.backwards(*picture.shape[::-1])
    offset = (matrix[:, :2] @ (0.5, 0.5) + matrix[:, 2] / factor - 0.5)[::-1]
    moved: Array = scipy.ndimage.affine_transform(small, matrix[::-1, 1::-1], offset.round(3), order=1, cval=np.nan)
    return moved


def _running(*maps: Array) -> Lines:
    return Lines(*(np.pad(each.cumsum(axis=1, dtype=np.float32), ((0, 0), (1, 0))) for each in maps))


def mapped(samples: Sequence[tuple[Array, Pan]]) -> Maps | None:
    """None if the scans are blank, or have too little in common."""
    factor = max(1, round(max(samples[0][0].shape) / WORKING_SIZE))
    scans = np.array([_steadied(picture, pan, factor) for picture, pan in samples])
    filled = np.isfinite(scans).mean(axis=0) > 0.7
    rows, columns = (np.flatnonzero(filled.mean(axis=k) > 0.8 * filled.mean(axis=k).max()) for k in (1, 0))
    if min(rows.size, columns.size) < SMALLEST:
        return None
    scans = scans[:, rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    low, high = np.nanquantile(scans[:, ::2, ::2], (0.01, 0.99)).tolist()
    if not high > low:
        return None
    # A root brings out the edges of a dark picture against a black surround.
    levels = np.sqrt(np.maximum(scans - low, 0) / (high - low) + 0.02)
    down, across = (np.nan_to_num(slope) for slope in np.gradient(levels, axis=(1, 2)))
    size, count = np.abs(down) + np.abs(across) + SLOPE, np.maximum(np.isfinite(scans).sum(axis=0), 1).astype("f")
    # Picture has slopes both ways in one place, or changes from scan to scan.
    busy = np.minimum(np.abs(down), np.abs(across)).sum(axis=0) / count
    if len(levels) > 1:
        flicker = np.nanmedian(levels[1:, ::4, ::4] / levels[:-1, ::4, ::4], axis=(1, 2), keepdims=True)
        busy += np.nan_to_num(np.abs(levels[1:] - flicker * levels[:-1])).sum(axis=0) / (4 * len(levels))
    busy = scipy.ndimage.uniform_filter(busy, 9)
    gain = (
        scipy.ndimage.uniform_filter(np.nan_to_num(1 / levels).sum(axis=0) / count, 9) + 1e-6
    )  # The root's, for noise.
    busy = np.maximum(busy - gain * np.quantile((busy / gain)[::2, ::2], NOISE), 0)
    level, upright = (
        [(slope / size).sum(axis=0) / count, (np.abs(slope) / size).sum(axis=0) / count, busy / (busy + SLOPE / 4)]
        for slope in (down, across)
    )
    origin = factor * int(columns[0]), factor * int(rows[0])
    return Maps(_running(*level), _running(*(each.T for each in upright)), factor, origin)
