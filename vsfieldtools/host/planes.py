"""Reaching a frame's pixels: as arrays for numpy, and as locations (see `kernels.arrays`) for kernels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.kernels.arrays import Array


def view(frame: vs.VideoFrame, plane: int = 0) -> Array:
    """One plane as an array that shares the frame's memory."""
    return np.asarray(frame[plane])


def plane_sizes(clip: vs.VideoNode) -> list[tuple[int, int]]:
    """The (width, height) of each plane."""
    form = clip.format
    chroma = (clip.width >> form.subsampling_w, clip.height >> form.subsampling_h)
    return [(clip.width, clip.height), chroma, chroma][: form.num_planes]


def locate(frames: Sequence[vs.VideoFrame], sizes: list[tuple[int, int]], *, write: bool = False) -> Array:
    """The locations of the frames' leading planes, indexed by frame and plane."""
    pointer = vs.VideoFrame.get_write_ptr if write else vs.VideoFrame.get_read_ptr
    numbers: list[Any] = []
    for frame in frames:
        for plane, size in enumerate(sizes):
            numbers += (pointer(frame, plane).value, frame.get_stride(plane), *size)
    return np.array(numbers, np.int64).reshape(len(frames), len(sizes), 4)
