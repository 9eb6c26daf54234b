"""The scene that every sample shows: a ball that bounces in front of passing hills and fence posts."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array

WIDTH, HEIGHT = 640, 480
FILM_RATE = Fraction(24000, 1001)
_SKY, _HILLS, _POSTS, _BALL = (110, 160, 215), (70, 140, 80), (240, 235, 220), (220, 50, 40)


def cover(depth: Array) -> Array:
    """How much of each pixel a shape covers, given how far inside the shape the pixel lies."""
    covered: Array = np.clip(depth / 2 + 0.5, 0, 1)
    return covered


def scene(x: Array, y: Array, time: float, *, tripod: bool = False) -> Array:
    """The RGB planes at a row of x and a column of y. The time is counted in frames of film.

    On a `tripod`, only the ball moves.
    """
    across, down = 320 + 240 * float(np.sin(time / 11)), 370 - 260 * abs(float(np.sin(time / 9)))
    travel = 0 if tripod else 3 * time
    layers = (
        (y - 290 - 40 * np.sin((x + travel) / 70), _HILLS),
        (np.minimum(7 - abs((x + 3 * travel) % 90 - 45), y - 340), _POSTS),
        (48 - np.hypot(x - across, y - down), _BALL),
    )
    planes: Array = np.stack([sky + y / 12 + np.zeros_like(x) for sky in _SKY])
    for depth, colour in layers:
        planes += (np.array(colour, np.float32)[:, None, None] - planes) * cover(depth)
    return planes


def drawn(draw: Callable[[int, Array, Array], Array], width: int, length: int, rate: Fraction) -> vs.VideoNode:
    """An RGB clip whose frame n has the planes `draw(n, x, y)`. At any width, x runs from 0 to `WIDTH`."""
    x, y = np.arange(width, dtype=np.float32) * (WIDTH / width), np.arange(HEIGHT, dtype=np.float32)[:, None]

    def fill(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        frame = f.copy()
        for plane, pixels in enumerate(draw(n, x, y)):
            view(frame, plane)[:] = pixels.clip(0, 255)
        return frame

    blank = vs.core.std.BlankClip(None, width, HEIGHT, vs.RGB24, length, rate.numerator, rate.denominator)
    return blank.std.ModifyFrame(blank, fill)


def numbered_film(width: int, length: int) -> vs.VideoNode:
    """The scene as 4:2:0 film, with each frame's number in its corner."""
    film = drawn(lambda n, x, y: scene(x, y, n), width, length, FILM_RATE)
    return film.resize.Bicubic(format=vs.YUV420P8, matrix_s="170m").text.FrameNum(alignment=9, scale=3)
