"""Film scans that move by known amounts, with changing picture, flicker, noise, dust and torn edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from vsfieldtools.perforation.measure.pan import turning

type Rectangle = tuple[float, float, float, float]  # Centre x and y, width and height, in scan heights.


class Gauge(NamedTuple):
    holes: Sequence[Rectangle]  # The first is the one that a user would pick.
    picture: Rectangle
    base: float = 0.08  # The film's level beside the hole's.
    negative: bool = False
    turned: bool = False  # The film runs across the scan.
    gate: float = 0  # How much of the scan's left side a fixed gate hides.
    sky: bool = False  # Whether the picture is burnt out beside the hole.
    drift: float = 0  # How far the film creeps each way over the reel.
    growth: float = 0  # The share by which the holes are larger after a splice in the middle of the reel.


SUPER_8 = Gauge([(0.14, 0.5, 0.13, 0.165), (0.14, -0.11, 0.13, 0.165)], (0.72, 0.5, 1.0, 0.9))
GAUGES = {
    "Super 8": SUPER_8,
    "Super 8, two holes": Gauge([(0.16, 0.56, 0.11, 0.14), (0.16, 0.014, 0.11, 0.14)], (0.7, 0.5, 0.94, 1.2)),
    "Regular 8, part holes": Gauge([(-0.03, 0.85, 0.3, 0.22), (-0.03, 0.02, 0.3, 0.22)], (0.72, 0.45, 1.1, 0.8)),
    "16 mm, on the right": Gauge([(1.17, 0.12, 0.18, 0.125), (1.17, 0.88, 0.18, 0.125)], (0.55, 0.5, 1.0, 0.72)),
    "35 mm, clear base": Gauge(
        [(x, y, 0.11, 0.078) for x in (0.12, 1.21) for y in (0.41, 0.04, 0.225, 0.595, 0.78, 0.965)],
        (0.68, 0.5, 0.86, 0.62),
        base=0.95,
    ),
    "negative": SUPER_8._replace(negative=True, base=0.4),
    "running across": SUPER_8._replace(turned=True),
    "35 mm, small holes": Gauge(
        [(x, 0.5 + k * 0.085, 0.05, 0.036) for x in (0.3, 1.03) for k in (0, *range(-5, 0), *range(1, 6))],
        (0.68, 0.5, 0.5, 0.3),
        0.7,
    ),
    "9.5 mm": Gauge([(0.66, y, 0.26, 0.108) for y in (0.11, 0.89)], (0.66, 0.5, 0.9, 0.65)),
    "a sliver": Gauge([(-0.06, 0.5, 0.18, 0.23)], (0.68, 0.5, 1.2, 0.9)),
    "behind a gate": SUPER_8._replace(gate=0.1),
    "against sky": SUPER_8._replace(picture=(0.7, 0.5, 1.0, 0.9), sky=True),
    "drifting": Gauge([(0.16, 0.5 + k * 0.546, 0.11, 0.14) for k in (0, -1, 1)], (0.62, 0.5, 0.75, 0.53), drift=0.33),
    "spliced": SUPER_8._replace(growth=0.04),
}
BLUR = 0.0022  # Of the lens, in scan heights.
BOUNCE = (0.008, 0.025)  # The furthest that the film moves across and along.


def _cover(xs: np.ndarray, ys: np.ndarray, shape: Rectangle, radius: float, blur: float) -> np.ndarray:
    """How far a blurred rectangle with round corners covers each point."""
    across, down = np.abs(xs - shape[0]) - shape[2] / 2 + radius, np.abs(ys - shape[1]) - shape[3] / 2 + radius
    outside = np.hypot(np.maximum(across, 0), np.maximum(down, 0)) + np.minimum(np.maximum(across, down), 0)
    return special.ndtr((radius - outside) / blur).astype(np.float32)


def scan(
    gauge: Gauge,
    height: int,
    shift: Sequence[float],
    picture: np.ndarray,
    random: np.random.Generator,
    damage: float = 1,
    angle: float = 0,
) -> np.ndarray:
    """One 8-bit scan, 4:3, with the film moved right and down by `shift` pixels, and then turned clockwise about the
    scan's middle by that many degrees. `picture` runs from 0 to 1."""
    x, y = shift[::-1] if gauge.turned else shift
    xs, ys = (np.arange(height * 4 // 3) + 0.5 - x) / height, (np.arange(height)[:, None] + 0.5 - y) / height
    blur = max(BLUR, 0.5 / height)
    image = np.full((ys.size, xs.size), gauge.base, np.float32)

    def paint(shape: Rectangle, radius: float, level: float | np.ndarray) -> None:
        columns = np.flatnonzero(np.abs(xs - shape[0]) < shape[2] / 2 + 5 * blur)
        rows = np.flatnonzero(np.abs(ys - shape[1]) < shape[3] / 2 + 5 * blur)
        if rows.size and columns.size:
            part = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            paint_level = level[part] if isinstance(level, np.ndarray) else level
            image[part] += _cover(xs[columns], ys[rows], shape, radius, blur) * (paint_level - image[part])

    zoom = np.divide(picture.shape, image.shape)
    shown = ndimage.affine_transform(picture, zoom, -zoom * (y, x), image.shape, np.float32, order=1, mode="nearest")
    if gauge.sky:
        shown[np.hypot(xs - 0.2, ys - 0.4) < 0.3 + 0.3 * shown] = 1
    paint(gauge.picture, 0.01, shown)
    for left, top, width, tall in gauge.holes:
        if random.random() < 0.3 * damage:  # Edge print that touches the hole.
            paint((left + random.uniform(-0.3, 0.3) * width, top - 0.62 * tall, 0.012, 0.3 * tall), 0.003, 0.6)
        paint((left, top, width, tall), 0.15 * tall, 1.0)
        for level, chance, size in ((1.0, 0.25, 0.2), (0.05, 0.5, 0.07), (0.05, 0.5, 0.04)):  # A tear, and dust.
            if random.random() < chance * damage:
                along, side = random.uniform(-0.5, 0.5), random.choice([-0.5, 0.5])
                place = (along, side) if random.random() < 0.5 else (side, along)
                sizes = tall * size * random.uniform(0.5, 2, 2)
                paint((left + place[0] * width, top + place[1] * tall, *sizes), sizes.min() / 2, level)
    if angle:
        image = ndimage.rotate(image, angle if gauge.turned else -angle, reshape=False, mode="nearest")
    image[:, : round(gauge.gate * height)] = 0
    image = (1 - image if gauge.negative else image) * 235 * (1 - damage * random.uniform(0, 0.2)) + 8
    image += random.standard_normal(image.shape, np.float32) * (0.5 + 1.5 * damage)
    return np.ascontiguousarray(np.clip(np.rint(image.T if gauge.turned else image), 0, 255), np.uint8)


def reel(
    gauge: Gauge, height: int, pictures: Sequence[np.ndarray], seed: int = 0, angles: Sequence[float] = ()
) -> tuple[list[np.ndarray], np.ndarray]:
    """A scan of each picture, and how far each has moved."""
    random, count = np.random.default_rng(seed), len(pictures)
    shifts = random.uniform(-1, 1, (count, 2)) * height * (BOUNCE[::-1] if gauge.turned else BOUNCE)
    shifts[:, 1] += np.linspace(-1, 1, count) * gauge.drift * height
    larger = gauge._replace(
        holes=[(x, y, w * (1 + gauge.growth), h * (1 + gauge.growth)) for x, y, w, h in gauge.holes]
    )
    return [
        scan(
            gauge if 2 * n < count else larger,
            height,
            shifts[n],
            picture,
            random,
            angle=angles[n] if len(angles) else 0,
        )
        for n, picture in enumerate(pictures)
    ], shifts


def straightening_errors(
    gauge: Gauge, height: int, shifts: np.ndarray, angles: Sequence[float], pans: np.ndarray
) -> np.ndarray:
    """How far the picture's furthest corner strays from its usual place, after pans of x, y and angle."""
    x, y, width, tall = np.multiply(gauge.picture, height)
    middle = np.array([height * 4 // 3, height]) / 2
    corners = (
        np.array([(x + across * width / 2, y + down * tall / 2) for across in (-1, 1) for down in (-1, 1)]) - middle
    )
    corners = corners[:, ::-1] if gauge.turned else corners
    places = [
        (corners + shift) @ turning(angle + pan[2]).T + pan[:2]
        for shift, angle, pan in zip(shifts, angles, pans, strict=True)
    ]
    return np.linalg.norm(places - np.median(places, axis=0), axis=2).max(axis=1)
