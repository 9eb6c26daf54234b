"""Finding what looks like a sprocket hole in one picture.

A hole is an even patch with a closed outline, about a rectangle, and most often the brightest or darkest thing in the
scan. Patches are proposed at many levels and at many edge strengths, so that no threshold has to be right. The strip
that each would belong to then tells which is a hole.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array, Box

WORKING_SIZE = 640  # Pixels along the longer side, at which patches are sought.
LEVELS = (0.015, 0.03, 0.06, 0.12, 0.25, 0.4, 0.6)  # Shares of the range, from the bright end and from the dark.
SLOPES = (0.003, 0.006, 0.012, 0.03)  # Shares of the range a pixel, which close an outline.
SMALLEST, THINNEST = 0.02, 5  # A hole's longer side as a share of the scan's, and its shorter in working pixels.
LARGEST = 0.1  # Its share of the scan's area.
FILL = 0.7  # It fills this much of its box. A round end fills 0.79.
LONGEST, LONGEST_PART = 3.0, 20.0  # Its sides' ratio: 1.25 to 1.5, 2.4 in 9.5 mm, and anything when part is cut off.
SKY = 0.3  # A bright area this wide, as a share of the scan's shorter side, is picture, even if it touches a hole.
CLEAR = 3.0  # Each side's step is this many times the unevenness inside.
FAINTEST = 0.025  # And it is this share of the scan's range. Clear base takes about twice that.
DARK_ODDS = 0.6  # Holes are dark only in an inverted scan, and a scan has many other dark patches.
# Merit falls by e for each such share of the range between a patch and the scan's extreme, down to the second share.
EXTREME, DIM = 0.12, 0.2


class Hole(NamedTuple):
    box: Box
    sides: tuple[bool, ...]  # Whether the left, right, top and bottom edge is in the picture.
    polarity: int  # 1 if it is brighter than the film, -1 if darker.
    contrast: float  # The step at its faintest side.
    merit: float


def reduced(picture: Array, factor: int) -> Array:
    rows, columns = (size // factor for size in picture.shape)
    tall = picture[: rows * factor, : columns * factor].reshape(rows, factor, -1).sum(axis=1, dtype=np.float32)
    small: Array = tall.reshape(rows, columns, factor).sum(axis=2) / np.float32(factor**2)
    return small


def _patches(small: Array, low: float, high: float) -> Iterator[Array]:
    smooth = scipy.ndimage.gaussian_filter(small, 0.7)
    for share in LEVELS:
        yield smooth > high - share * (high - low)
        yield smooth < low + share * (high - low)
    for extreme in (smooth > high - LEVELS[2] * (high - low), smooth < low + LEVELS[2] * (high - low)):
        wide = int(SKY * min(small.shape)) | 1
        for shape in ((1, wide), (wide, 1)):
            if (sky := scipy.ndimage.maximum_filter(scipy.ndimage.minimum_filter(extreme, shape), shape)).any():
                yield extreme & ~sky
    slope = np.hypot(*np.gradient(smooth))
    for share in SLOPES:
        # Opening the patch closes the small gaps in a faint outline.
        yield scipy.ndimage.minimum_filter(slope < share * (high - low), 3)


def _steps(small: Array, rows: slice, columns: slice, level: float, reach: int) -> list[float | None]:
    """For the left, right, top and bottom side, the level just outside less that inside; None at the scan's border."""
    steps: list[float | None] = []
    for image, along, across in ((small, rows, columns), (small.T, columns, rows)):
        trim = (along.stop - along.start) // 5
        middle = image[along.start + trim : along.stop - trim]
        for strip in (middle[:, max(0, across.start - reach) : across.start], middle[:, across.stop :][:, :reach]):
            profile = np.median(strip, axis=0) - level if strip.shape[1] > 1 else None
            steps.append(None if profile is None else float(profile[np.abs(profile).argmax()]))
    return steps


def _judged(small: Array, patch: Array, rows: slice, columns: slice, low: float, high: float) -> Hole | None:
    height, width = patch.shape
    fill = scipy.ndimage.binary_fill_holes(patch).mean()
    if fill < FILL:
        return None
    inside = small[rows, columns][height // 6 : height - height // 6, width // 6 : width - width // 6]
    level = float(np.median(inside))
    uneven = float(np.median(np.abs(inside - level))) + (high - low) / 1000
    steps = _steps(small, rows, columns, level, 4 + min(height, width) // 12)
    least = max(CLEAR * uneven, FAINTEST * (high - low))
    if open_side := None not in steps and sum(abs(step or 0) < least for step in steps) == 1:
        steps = [step if abs(step or 0) >= least else None for step in steps]  # Burnt-out sky lies against it.
    sides = tuple(step is not None for step in steps)
    seen = np.array([step for step in steps if step is not None])
    if not (any(sides[:2]) and any(sides[2:])) or (
        (all(sides) or open_side) and max(height / width, width / height) > LONGEST
    ):
        return None
    polarity = -1 if np.median(seen) > 0 else 1
    contrast = float((-polarity * seen).min())
    if contrast < least:
        return None
    distance = max(0.0, high - level if polarity > 0 else level - low) / (high - low)
    merit = (
        max(np.exp(-distance / EXTREME), DIM) * (1 if polarity > 0 else DARK_ODDS) * min(1, (fill - FILL) / 0.24 + 0.1)
    )
    merit *= (
        (seen.size - open_side) / 4 * contrast / (contrast + 2 * CLEAR * uneven) * (height * width / small.size) ** 0.25
    )
    merit *= (contrast / np.abs(seen).max()) ** 0.2  # A side that is far darker than the rest may not be its own.
    return Hole(Box(columns.start, rows.start, width, height), sides, polarity, contrast, float(merit))


def _common(a: Box, b: Box) -> float:
    across = min(a.x + a.width, b.x + b.width) - max(a.x, b.x)
    down = min(a.y + a.height, b.y + b.height) - max(a.y, b.y)
    return max(across, 0) * max(down, 0)


def overlap(a: Box, b: Box) -> float:
    """The share of the smaller box that lies in the other."""
    return _common(a, b) / min(a.width * a.height, b.width * b.height)


def shared(a: Box, b: Box) -> float:
    """Intersection over union."""
    return _common(a, b) / (a.width * a.height + b.width * b.height - _common(a, b))


def find_holes(picture: Array, *, whole_scan: bool) -> list[Hole]:
    """The likely holes, best first. In a window that the user chose, one may be of any size."""
    factor = max(1, min(round(max(picture.shape) / WORKING_SIZE), min(picture.shape) // THINNEST))
    small = np.nan_to_num(reduced(picture, factor), posinf=0, neginf=0)
    low, high = (float(level) for level in np.quantile(small, (0.0005, 0.9995)))
    if high <= low or min(small.shape) <= THINNEST:
        return []
    found = []
    for patches in _patches(small, low, high):
        labels, _ = scipy.ndimage.label(patches)
        for label, (rows, columns) in enumerate(scipy.ndimage.find_objects(labels), 1):
            short, long = sorted((rows.stop - rows.start, columns.stop - columns.start))
            if short < THINNEST or not SMALLEST * max(small.shape) <= long <= LONGEST_PART * short:
                continue
            if whole_scan and short * long > LARGEST * small.size:
                continue
            if hole := _judged(small, labels[rows, columns] == label, rows, columns, low, high):
                # Of a row of holes, the middle one suffers least from the lens, and never leaves the picture.
                aside = min(
                    abs((s.start + s.stop) / size - 1) for s, size in zip((rows, columns), small.shape, strict=True)
                )
                merit = hole.merit * (1 - whole_scan * aside / 2)
                found.append(hole._replace(box=Box(*(factor * value for value in hole.box)), merit=merit))
    holes: list[Hole] = []
    for hole in sorted(found, key=lambda hole: -hole.merit):
        if all(shared(hole.box, better.box) < 0.5 for better in holes):
            holes.append(hole)
    return holes
