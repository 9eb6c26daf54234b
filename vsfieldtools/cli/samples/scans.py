"""A reel of Super 8 scans that bounce, one of which has a clogged sprocket hole."""

from fractions import Fraction

import numpy as np
import vapoursynth as vs

from vsfieldtools.cli.samples.scene import HEIGHT, WIDTH, cover, drawn, scene
from vsfieldtools.kernels.arrays import Array

FRAMES, CLOGGED = 18, 11
BOUNCE = (4, 12)  # The furthest that the film moves across and down, in pixels.
PITCH = 384  # Pixels from one hole to the next.
HOLE, PICTURE = (70, 83, 104), (372, 508, 372)  # The x of the middle, the width and the height.
BASE, LAMP, NOISE = 22, 250, 2  # In 8-bit levels.


def shift(n: int) -> Array:
    """How far right and down the film lies in a scan."""
    return np.random.default_rng(n).uniform(-1, 1, 2).round(1) * BOUNCE


def _rectangle(x: Array, y: Array, shape: tuple[int, int, int], radius: int) -> Array:
    middle, width, height = shape
    across, down = abs(x - middle) - width / 2 + radius, abs(y) - height / 2 + radius
    return cover(radius - np.hypot(np.maximum(across, 0), np.maximum(down, 0)))


def _scan(n: int, x: Array, y: Array) -> Array:
    right, down = shift(n).tolist()
    x, y = x - right, y - down - HEIGHT / 2
    neighbour = np.round(y / PITCH)  # Parts of the pictures before and after are in view too.
    y = y - neighbour * PITCH
    zoom = HEIGHT / PICTURE[2]
    inside_x, inside_y = (x - PICTURE[0]) * zoom + WIDTH / 2, y * zoom + HEIGHT / 2
    pictures = [scene(inside_x, inside_y[neighbour[:, 0] == k], 3 * (n + k), tripod=True) for k in (-1, 0, 1)]
    planes: Array = BASE + (0.85 * np.concatenate(pictures, axis=1) - BASE) * _rectangle(x, y, PICTURE, 6)
    if n != CLOGGED:
        planes += (LAMP - planes) * _rectangle(x, y, HOLE, 12)
    return planes + NOISE * np.random.default_rng(n).standard_normal(planes.shape[1:], np.float32)


def reel() -> vs.VideoNode:
    return drawn(_scan, WIDTH, FRAMES, Fraction(18))
