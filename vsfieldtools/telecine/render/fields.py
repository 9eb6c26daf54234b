"""Making a frame from fields. Field 2n is the earlier of frame n's two, and 2n + 1 the later."""

from collections.abc import Callable, Sequence

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import locate, plane_sizes
from vsfieldtools.host.regions import counted
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.telecine.render.comb_masks import levels, parts_of, put
from vsfieldtools.telecine.render.interpolate import fill_field

# Levels. Two fields that differ by less are left bit for bit as they are.
LEAST_UNEVEN = 0.5
FLAT = 1e-3  # Levels of contrast, which are only rounding.


def parity(field: int, order: int) -> int:
    """The first row of a field: 0 for a top field, 1 for a bottom one."""
    return (field ^ order ^ 1) & 1


@kernel("void(f4[:, ::1], b1[:, ::1], f8[:, ::1])")
def _field_sums(picture: Array, mask: Array, sums: Array) -> None:
    """By column: add the count, and each field's sum and sum of squares.

    Each field is read at the same height, between its rows, which also calms single lines.
    """
    counts, tops, top_squares, bottoms, bottom_squares = sums[0], sums[1], sums[2], sums[3], sums[4]
    for y in range(0, len(picture) - 3, 2):
        a, b, c, d = picture[y], picture[y + 1], picture[y + 2], picture[y + 3]
        e, f, g, h = mask[y], mask[y + 1], mask[y + 2], mask[y + 3]
        for x in range(a.size):
            usable = np.float64(e[x] & f[x] & g[x] & h[x])
            top, bottom = usable * (0.25 * a[x] + 0.75 * c[x]), usable * (0.75 * b[x] + 0.25 * d[x])
            counts[x], tops[x], bottoms[x] = counts[x] + usable, tops[x] + top, bottoms[x] + bottom
            top_squares[x], bottom_squares[x] = top_squares[x] + top * top, bottom_squares[x] + bottom * bottom


def even_levels(frame: vs.VideoFrame, rows: int, clip: vs.VideoNode, boxes: Sequence[Box]) -> None:
    """Give the field of parity `rows` the other field's mean and contrast, measured outside the boxes."""
    for part in parts_of(Box(0, 0, clip.width, clip.height), clip):
        picture, sums = levels(part, frame, frame, rows), np.zeros((5, part.box.width))
        _field_sums(picture, counted(boxes, clip, part.plane), sums)
        if not (count := sums[0].sum()):
            continue
        means, squares = (sums[1:].sum(axis=1) / count).reshape(2, 2).T[:, [rows, 1 - rows]]
        (mean, wanted_mean), (spread, wanted_spread) = (
            means.tolist(),
            np.sqrt(np.maximum(squares - means**2, 0)).tolist(),
        )
        if abs(wanted_mean - mean) + abs(wanted_spread - spread) >= LEAST_UNEVEN:
            gain = wanted_spread / spread if spread > FLAT else 1.0
            put((picture - mean) * gain + wanted_mean, np.ones(part.shape, bool), rows, part, frame)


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
