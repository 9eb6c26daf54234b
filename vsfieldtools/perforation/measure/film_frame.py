"""Finding the film frame in a few steadied scans.

It is the rectangle whose sides lie on edges that all the scans have, which holds picture and no such edge, and which
has about a film frame's shape.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.perforation.measure.find_holes import overlap, reduced
from vsfieldtools.perforation.measure.pan import Pan

WORKING_SIZE = 480
LINES = 22  # Tried on each axis.
SLOPE = 0.012  # Of the range, in a working pixel: the slope that counts as half an edge.
OFF_SCAN = 0.2  # What a side scores at the scan's border, where an edge all along it scores 1.
CHANCE = 0.3  # Picture has edges that score up to this.
INSIDE = 5  # Working pixels from a side, within which an edge is that side's own.
NOISE = 0.1  # This share of the scan, at least, is flat.
SHAPES = (1.15, 1.9)  # The longer side over the shorter, from 9.5 mm to widescreen.
SMALLEST = 0.2  # Of the scan, on each axis.


def _steadied(picture: Array, pan: Pan, factor: int) -> Array:
    """Reduced, with NaN outside the scan."""
    matrix = pan.backwards(*picture.shape[::-1])
    offset = (matrix[:, :2] @ (0.5, 0.5) + matrix[:, 2] / factor - 0.5)[::-1]
    small = np.nan_to_num(reduced(picture, factor), posinf=0, neginf=0)
    moved: Array = scipy.ndimage.affine_transform(small, matrix[::-1, 1::-1], offset.round(3), order=1, cval=np.nan)
    return moved


def _running(values: Array) -> Array:
    return np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))


def _lines(edges: Array, first: int, last: int) -> list[int]:
    """The rows that have the longest edges, and the first and last that most scans fill."""
    strength = np.abs(scipy.ndimage.uniform_filter1d(edges, int(SMALLEST * edges.shape[1]) + 1, axis=1)).max(axis=1)
    peaks = np.flatnonzero(strength == scipy.ndimage.maximum_filter1d(strength, 3))
    peaks = peaks[(peaks > first) & (peaks < last)]
    return sorted({first, last, *peaks[np.argsort(-strength[peaks])][:LINES].tolist()})


def _side_scores(edges: Array, own: list[int], spans: Array) -> Array:
    """By pair of own lines and span along them: how well the two are sides, less any edge between them."""
    sums = _running(edges)
    strength = np.abs(sums[:, spans[:, 1]] - sums[:, spans[:, 0]]) / (spans[:, 1] - spans[:, 0])
    strength[[own[0], own[-1]]] = OFF_SCAN
    scores = []
    for first, last in itertools.combinations(own, 2):
        between = strength[first + INSIDE : last - INSIDE + 1].max(axis=0, initial=CHANCE) - CHANCE
        scores.append((np.sqrt(strength[first]) + np.sqrt(strength[last])) / 2 - between)
    return np.array(scores)


def _axis_across(hole: Box, pitch: tuple[float, float], size: tuple[int, ...]) -> int | None:
    """Across the film: by the row of holes, or else by the one border that a lone hole is plainly nearest."""
    if any(pitch):
        return int(pitch[0] > pitch[1])
    offsets = [abs((hole[k] + hole[2 + k] / 2) / size[k] - 0.5) for k in range(2)]
    return int(np.argmax(offsets)) if max(offsets) > 3 * min(offsets) else None


def _clear_of_holes(box: Box, hole: Box, across: int | None) -> bool:
    """A picture lies close beside the row of holes, or else, in 9.5 mm, is centred on it."""
    asides = [abs(hole[k] + hole[2 + k] / 2 - box[k] - box[2 + k] / 2) / box[2 + k] for k in range(2)]
    return overlap(box, hole) < 0.05 and (across is None or asides[across] <= 0.1 or 0.5 <= asides[across] < 1)


def film_frame(samples: Sequence[tuple[Array, Pan]], hole: Box | None, pitch: tuple[float, float]) -> Box | None:
    factor = max(1, round(max(samples[0][0].shape) / WORKING_SIZE))
    scans = np.array([_steadied(picture, pan, factor) for picture, pan in samples])
    seen = np.isfinite(scans)
    filled = seen.mean(axis=0) > 0.7
    rows, columns = (np.flatnonzero(filled.mean(axis=k) > 0.8 * filled.mean(axis=k).max()) for k in (1, 0))
    if min(rows.size, columns.size) < 4 * INSIDE or not (span := np.ptp(np.quantile(scans[seen], (0.01, 0.99)))):
        return None
    # A root brings out the edges of a dark picture against a black surround.
    levels = np.sqrt(np.maximum(scans - np.quantile(scans[seen], 0.01), 0) / span + 0.02)
    down, across = (np.nan_to_num(slope) for slope in np.gradient(levels, axis=(1, 2)))
    size, count = np.abs(down) + np.abs(across) + SLOPE, np.maximum(seen.sum(axis=0), 1)
    level_edges, upright_edges = ((slope / size).sum(axis=0) / count for slope in (down, across))
    # Picture has slopes both ways in one place, or changes from scan to scan.
    ratios = levels[1:] / levels[:-1]
    flicker = np.nanmedian(ratios[:, ::4, ::4], axis=(1, 2), keepdims=True)
    change = np.nan_to_num(np.abs(levels[1:] - flicker * levels[:-1])).sum(axis=0) / len(levels)
    busy = scipy.ndimage.uniform_filter(np.minimum(np.abs(down), np.abs(across)).sum(axis=0) / count + change / 4, 9)
    busy = np.maximum(busy - np.quantile(busy[filled], NOISE), 0)
    busy = _running(_running(busy / (busy + SLOPE / 2)).T).T

    ys, xs = _lines(level_edges, rows[0], rows[-1]), _lines(upright_edges.T, columns[0], columns[-1])
    tall, wide = (np.array(list(itertools.combinations(each, 2))) for each in (ys, xs))
    (top, bottom), (left, right) = tall.T[:, :, None], wide.T[:, None, :]
    area, shape = (bottom - top) * (right - left), np.abs(np.log((right - left) / (bottom - top)))
    picture = np.abs(busy[bottom, right] - busy[top, right] - busy[bottom, left] + busy[top, left])
    scores = _side_scores(level_edges, ys, wide) + _side_scores(upright_edges.T, xs, tall).T
    scores += picture / area + np.sqrt(picture / busy[-1, -1]) - 2 * np.abs(shape - shape.clip(*np.log(SHAPES)))
    scores[(bottom - top < SMALLEST * rows.size) | (right - left < SMALLEST * columns.size)] = -np.inf
    for best in np.argsort(-scores, axis=None)[: np.isfinite(scores).sum()]:
        (y, stop_y), (x, stop_x) = tall[best // len(wide)].tolist(), wide[best % len(wide)].tolist()
        box = Box(factor * (x + 2), factor * (y + 2), factor * (stop_x - x - 3), factor * (stop_y - y - 3))
        if hole is None or _clear_of_holes(box, hole, _axis_across(hole, pitch, samples[0][0].shape[::-1])):
            return box
    return None
