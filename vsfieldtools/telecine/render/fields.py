"""Making a frame from fields. Field 2n is the earlier of frame n's two, and 2n + 1 the later."""

from collections.abc import Callable, Sequence

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import locate, plane_sizes, view
from vsfieldtools.host.regions import counted
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.telecine.render.interpolate import fill_field

# Levels. Two fields that differ by less are left bit for bit as they are.
LEAST_UNEVEN = 0.5


def parity(field: int, order: int) -> int:
    """The first row of a field: 0 for a top field, 1 for a bottom one."""
    return (field ^ order ^ 1) & 1


def even_levels(frame: vs.VideoFrame, rows: int, clip: vs.VideoNode, boxes: Sequence[Box]) -> None:
    """Give the field of parity `rows` the other field's mean and contrast, measured outside the boxes."""
    bits = frame.format.bits_per_sample
    for plane in range(frame.format.num_planes):
        pixels, mask = view(frame, plane), counted(boxes, clip, plane)
        # Each field is compared at the same height, between its rows, which also calms single lines.
        usable = mask[:-3:2] & mask[1:-2:2] & mask[2:-1:2] & mask[3::2]
        if not usable.any():
            continue
        a, b, c, d = (pixels[k:][: 2 * len(usable) : 2][usable].astype(np.float64) for k in range(4))
        fields = ((a + 3 * c) / 4, (3 * b + d) / 4)
        (mean, spread), (wanted_mean, wanted_spread) = ((fields[k].mean(), fields[k].std()) for k in (rows, 1 - rows))
        if abs(wanted_mean - mean) + abs(wanted_spread - spread) >= LEAST_UNEVEN * (1 << bits - 8):
            gain = wanted_spread / spread if spread else 1.0
            pixels[rows::2] = np.clip(np.rint((pixels[rows::2] - mean) * gain + wanted_mean), 0, (1 << bits) - 1)


def deinterlace(frame_at: Callable[[int], vs.VideoFrame], field: int, order: int, clip: vs.VideoNode) -> vs.VideoFrame:
    """One field as a whole frame. `frame_at(n)` gives the frames on both sides of its own."""
    last = 2 * clip.num_frames - 1
    around = [near if 0 <= near <= last else 2 * field - near for near in range(field - 2, field + 3)]
    frames = [frame_at(min(max(near, 0), last) >> 1) for near in around]
    result = frames[2].copy()
    sizes = plane_sizes(clip)
    locations = np.concatenate([locate(frames, sizes), locate([result], sizes, write=True)])
    for plane in range(len(sizes)):
        fill_field(locations[:, plane].copy(), 1 - parity(field, order), clip.format.bits_per_sample, True)
    return result
