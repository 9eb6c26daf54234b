"""Strips of film in their true sizes, with real pictures in them, scanned in any way and with flaws drawn at random.

Sizes are in millimetres. The film runs down, a picture's middle is at y = 0, and the first row of holes ends at x = 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from scripts.bench.material.chains import Random
from vsfieldtools.perforation.measure.pan import turning

SIZE = 480  # Pixels along a scan's longer side.


class Stock(NamedTuple):
    gauge: str
    pitch: float
    hole: tuple[float, float]
    first_hole: float  # The y of its middle.
    pictures: Sequence[tuple[float, float, float]]  # Left, right and height, for each kind of camera.
    far_row: float = 0  # Where a second row of holes begins.
    holes: int = 1  # To a picture.


STOCKS = {
    "8": Stock("8", 3.81, (1.83, 1.27), 1.905, [(0.1, 4.95, 3.68), (0.05, 4.6, 3.55), (-0.6, 4.85, 3.68)]),
    "super8": Stock("super8", 4.234, (0.914, 1.143), 0, [(0.1, 5.8, 4.05), (0.05, 5.75, 4.234)]),
    "9.5": Stock("9.5", 7.54, (2.4, 1.0), 3.77, [(-5.35, 2.95, 6.25)]),
    "16": Stock("16", 7.62, (1.83, 1.27), 3.81, [(0.12, 10.4, 7.45), (0.12, 12.6, 7.4)]),
    "16, double": Stock("16", 7.62, (1.83, 1.27), 3.81, [(0.12, 10.37, 7.45)], 10.49),
    "35": Stock("35", 4.75, (2.79, 1.98), 2.375, [(0.25, 25.1, 18.6), (3.1, 25.1, 16), (3.1, 25, 13)], 25.37, 4),
}


class Reel(NamedTuple):
    """Rectangles are x, y, width and height in the first scan."""

    scans: list[np.ndarray]
    shifts: np.ndarray  # Of each scan from the first, across and down.
    holes: np.ndarray
    frames: np.ndarray  # As much of each as is in view.


def _wrapped(y: np.ndarray, pitch: float) -> np.ndarray:
    return (y + pitch / 2) % pitch - pitch / 2


def _cover(x: np.ndarray, y: np.ndarray, size: Sequence[float], radius: float, blur: float) -> np.ndarray:
    across, down = np.abs(x) - size[0] / 2 + radius, np.abs(y) - size[1] / 2 + radius
    outside = np.hypot(across.clip(0), down.clip(0)) + np.maximum(across, down).clip(max=0) - radius
    return (0.5 - outside / blur).clip(0, 1)


class _Film(NamedTuple):
    stock: Stock
    picture: tuple[float, float, float]
    rebate: float  # Levels from 0 to 1.
    light: float
    contrast: float
    round_ends: bool
    scratch: float | None
    blur: float

    def holes(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        (width, height), far = self.stock.hole, self.stock.far_row
        across = np.minimum(np.abs(x + width / 2), np.abs(x - far - width / 2) if far else np.inf)
        down = _wrapped(y - self.stock.first_hole, self.stock.pitch)
        if self.round_ends:
            return _cover(across, down, (9, 1.85), 0, self.blur) * _cover(
                across, down, (width, width), width / 2, self.blur
            )
        return _cover(across, down, (width, height), 0.2 * min(width, height), self.blur)

    def drawn(self, x: np.ndarray, y: np.ndarray, pictures: np.ndarray, n: int, random: Random) -> np.ndarray:
        (left, right, height), stock = self.picture, self.stock
        step, (count, rows, columns) = stock.pitch * stock.holes, pictures.shape
        down = _wrapped(y, step)
        place = [(n + np.rint(y / step)) % count, (down / step + 0.5) * rows, (x - left) / (right - left) * columns]
        shown = self.contrast * ndimage.map_coordinates(pictures, place, order=1, mode="nearest")
        gate = _cover(
            x - (left + right) / 2, down, (right - left, height + (height >= step)), 0.02 * height, 1.5 * self.blur
        )
        film = self.rebate + (0.05 + shown - self.rebate) * gate
        if self.scratch is not None:
            film += (0.9 - film) * _cover(x - self.scratch, 0 * y, (1.2 * self.blur, 1), 0, self.blur)
        holes = self.holes(x, y)
        if n and random.random() < 0.2:  # One hole is torn, or has lint in it.
            middle = stock.first_hole + stock.pitch * random.integers(-1, 1) + random.normal(0, 0.3) * stock.hole[1]
            size = np.multiply(stock.hole, random.uniform(0.2, 0.7, 2))
            flaw = _cover(x + stock.hole[0] * random.random(), y - middle, size, size.min() / 2, self.blur)
            holes = np.maximum(holes, flaw) if random.random() < 0.5 else holes * (1 - flaw)
        return film + (self.light - film) * holes


def _view(film: _Film, random: Random) -> np.ndarray:
    """The left, top, right and bottom of the scan."""
    stock, (left, right, _) = film.stock, film.picture
    step = stock.pitch * stock.holes
    left = min(left - 0.3, -stock.hole[0] * random.choice([random.uniform(0.35, 0.9), random.uniform(1.2, 2.2)]))
    right += (right - left) * random.choice([random.uniform(-0.02, 0.04), random.uniform(0.04, 0.3)])
    least = 0.9 if stock.first_hole == 0 or stock.holes > 1 else 1.12 + stock.hole[1] / step
    tall = step * random.choice([random.uniform(least, least + 0.3), random.uniform(1.5, 3)], p=[0.7, 0.3])
    middle = random.uniform(-0.04, 0.04) * tall
    return np.array([left, middle - tall / 2, right, middle + tall / 2])


def reel(stock: Stock, pictures: np.ndarray, random: Random, count: int = 9) -> Reel:
    """`pictures` are by frame, row and column, from 0 to 1."""
    picture = np.array(stock.pictures[random.integers(len(stock.pictures))])
    picture[1:] *= (
        random.uniform(0.985, 1.005),
        1 if picture[2] >= stock.pitch * stock.holes else random.uniform(0.975, 1),
    )
    rebate = random.uniform(0.6, 0.85) if random.random() < 0.15 else random.uniform(0.02, 0.12)
    light = random.uniform(0.3, 0.7) if rebate < 0.5 and random.random() < 0.2 else 1.0
    scratch = random.uniform(*picture[:2]) if random.random() < 0.25 else None
    round_ends = stock.holes > 1 and random.random() < 0.4
    film = _Film(stock, tuple(picture), rebate, light, random.uniform(0.5, 1), round_ends, scratch, 0)
    view = _view(film, random)
    scale = SIZE / (view[2:] - view[:2]).max()
    film, size = film._replace(blur=random.uniform(1.2, 2.5) / scale), np.rint((view[2:] - view[:2]) * scale / 2) * 2
    shifts = random.uniform(-1, 1, (count, 2)) * (2, 6) * (np.arange(count) > 0)[:, None]
    turn, negative, noise = turning(random.normal(0, 0.25)), random.random() < 0.15, random.uniform(0.5, 3)
    pixels, scans = np.stack(np.meshgrid(*(np.arange(each, dtype="f") + 0.5 - each / 2 for each in size)), axis=2), []
    for n, shift in enumerate(shifts):
        x, y = np.moveaxis(((pixels - shift) @ turn / scale + (view[:2] + view[2:]) / 2).astype("f"), 2, 0)
        levels = film.drawn(x, y, pictures, n, random)
        levels = 8 + 235 * (1 - levels if negative else levels) * random.uniform(0.9, 1)
        scans.append(np.rint(levels + random.normal(0, noise, levels.shape)).clip(0, 255).astype(np.uint8))

    def in_view(left: float, right: float, height: float, middles: np.ndarray) -> np.ndarray:
        corners = np.array([[(left, y - height / 2), (right, y + height / 2)] for y in middles])
        return ((corners - (view[:2] + view[2:]) / 2) * scale + size / 2).clip(0, size)

    rows = [-stock.hole[0], *([stock.far_row] if stock.far_row else [])]
    middles, step = stock.first_hole + stock.pitch * np.arange(-8, 9), stock.pitch * stock.holes
    holes = np.concatenate([in_view(x, x + stock.hole[0], stock.hole[1], middles) for x in rows])
    left = 0 if stock.gauge == "8" and picture[0] < 0 else picture[0]
    corners = [holes, in_view(left, *picture[1:], step * np.arange(-1, 2))]
    if random.random() < 0.35:
        scans, shifts = [scan[:, ::-1] for scan in scans], shifts * (-1, 1)
        corners = [np.stack([size[0] - each[:, ::-1, 0], each[..., 1]], axis=2) for each in corners]
    if random.random() < 0.25:
        scans, shifts, corners = [scan.T for scan in scans], shifts[:, ::-1], [each[..., ::-1] for each in corners]
    holes, frames = (np.hstack([each[:, 0], each[:, 1] - each[:, 0]]) for each in corners)
    areas = frames[:, 2:].prod(axis=1)
    return Reel(
        list(map(np.ascontiguousarray, scans)),
        shifts,
        holes[holes[:, 2:].all(axis=1)],
        frames[areas > 0.9 * areas.max()],
    )
