"""Reaching a frame's pixels from numpy and from kernels.

Kernels take a plane as a *location*: (address, stride in bytes, width, height). Array views would
make numba compile each kernel once for every mix of padded, unpadded, read-only and writable.
Whoever passes a location keeps its frame alive until the kernel returns.
"""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import vapoursynth as vs
from numba.extending import intrinsic
from numpy.typing import NDArray

from vsfieldtools.host.jit import helper
from vsfieldtools.host.scalars import smaller

type Array = NDArray[Any]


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


@intrinsic  # type: ignore[untyped-decorator]
def _pointer(_typing: Any, address: Any) -> Any:
    def build(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(numba.types.voidptr))

    return numba.types.voidptr(address), build


@helper
def row_address(location: Array, y: int) -> int:
    """Where row `y` of a plane begins. Rows beyond the top and bottom mirror, so they keep their field."""
    last = location[3] - 1
    y = abs(y)
    if y > last:
        y = 2 * last - y
    if y < 0:
        y = smaller(y & 1, last)
    return int(location[0] + y * location[1])


@helper
def row(location: Array, y: int, dtype: Any) -> Array:
    line: Array = numba.carray(_pointer(row_address(location, y)), location[2], dtype)
    return line
