"""A tape capture: noisy interlaced video with a few dropouts."""

from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.cli.samples.scene import FILM_RATE, drawn, scene
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.pulldown import NTSC

WIDTH, FRAMES = 720, 40
NOISE = 2  # In 8-bit levels.


class Streak(NamedTuple):
    frames: range
    rows: range
    columns: slice
    level: int


STREAKS = (
    Streak(range(6, 7), range(150, 154, 2), slice(380, 620), 235),
    Streak(range(6, 7), range(231, 233, 2), slice(440, 560), 235),
    Streak(range(15, 16), range(301, 305, 2), slice(60, 400), 20),
    Streak(range(33, 34), range(90, 92, 2), slice(200, 520), 235),
    Streak(range(23, 26), range(60, 62, 2), slice(100, 300), 235),  # It stays put, so it passes for picture.
)


def _fields(n: int, x: Array, y: Array) -> Array:
    planes = np.empty((3, y.size, x.size), np.float32)
    for field in range(2):
        planes[:, field::2] = scene(x, y[field::2], float((n + field / 2) * FILM_RATE / NTSC))
    return planes + NOISE * np.random.default_rng(n).standard_normal(planes.shape[1:], np.float32)


def _damaged(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
    frame = f.copy()
    for streak in STREAKS:
        if n in streak.frames:
            view(frame)[streak.rows, streak.columns] = streak.level
    return frame


def capture() -> vs.VideoNode:
    video = drawn(_fields, WIDTH, FRAMES, NTSC).resize.Bicubic(format=vs.YUV422P8, matrix_s="170m")
    return video.std.ModifyFrame(video, _damaged).std.SetFieldBased(vs.FIELD_TOP)
