"""Real marks with known truth, from captures of blank tape."""

import functools
from pathlib import Path

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import view

SIZE, NOISE, MOST_FRAMES = (720, 480), 16, 300


@functools.cache
def real_marks(path: Path) -> np.ndarray:
    """By frame, the levels by which the tape is brighter than its median over time and its noise.

    Only the columns that the tape fills are taken.
    """
    clip = vs.core.bs.VideoSource(str(path), cachemode=0)[:MOST_FRAMES].std.SetFieldBased(0).std.SplitPlanes()[0]
    levels = np.median(view(clip.get_frame(clip.num_frames // 2)), axis=0)
    left, right = np.flatnonzero(levels > 0.8 * np.median(levels))[[0, -1]].tolist()
    clip = clip.resize.Bicubic(*SIZE, src_left=left, src_width=right + 1 - left)
    luma = np.array([view(frame) for frame in clip.frames()], np.int16)
    return (luma - np.median(luma[::3], axis=0).astype(np.int16) - NOISE).clip(0).astype(np.uint8)
