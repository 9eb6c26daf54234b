"""Making a frame from fields. Field 2n is the earlier of frame n's two, and 2n + 1 the later."""

from collections.abc import Callable

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import locate, plane_sizes
from vsfieldtools.telecine.render.deinterlacer import fill_plane


def parity(field: int, order: int) -> int:
    """The first row of a field: 0 for a top field, 1 for a bottom one."""
    return (field ^ order ^ 1) & 1


def deinterlace(frame_at: Callable[[int], vs.VideoFrame], field: int, order: int, clip: vs.VideoNode) -> vs.VideoFrame:
    """One field as a whole frame. `frame_at(n)` gives the frames on both sides of its own."""
    last = 2 * clip.num_frames - 1
    around = [near if 0 <= near <= last else 2 * field - near for near in range(field - 2, field + 3)]
    frames = [frame_at(min(max(near, 0), last) >> 1) for near in around]
    result = frames[2].copy()
    sizes = plane_sizes(clip)
    locations = np.concatenate([locate(frames, sizes), locate([result], sizes, write=True)])
    for plane in range(len(sizes)):
        fill_plane(locations[:, plane].copy(), 1 - parity(field, order), clip.format.bits_per_sample)
    return result
