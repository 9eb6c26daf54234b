"""Evening the two fields of a picture that lies in a fade or a dissolve, without giving up its detail.

The first field takes a *step* to the level of the second. A gain and an offset explain a fade, and what they leave
shows as stripes that are regular over a small area. No pixel steps further than it changes over time, so borders and
logos stay as they are.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy
import vapoursynth as vs

from vsfieldtools.host.regions import counted
from vsfieldtools.host.weaving import weave
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.telecine.measure.grid import grown
from vsfieldtools.telecine.render.comb_masks import field_difference, levels, mean_size, parts_of, put, ranked
from vsfieldtools.telecine.render.fields import parity

# These are in 8-bit levels.
LEAST_STEP = 0.25  # A field that would take less on average is left bit for bit as it is.
FLAT = 1e-3  # A contrast that is only rounding.
UNCHANGED = 1.0  # A pixel that changes by less over four fields does not fade.
ROUNDING = 0.5

AREA = (7, 9)  # The rows and columns over which stripes are judged.
IRREGULAR = 0.3  # How far the variance of the stripes there counts against the square of their mean.
WIDELY, FAINTEST = 8, 0.2  # They are left unless their mean within this many pixels is mostly over that many levels.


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


def _by_levels(picture: Array, rows: int, fading: Array) -> Array:
    """The step that gives the field of parity `rows` the other's mean and contrast, where the picture is `fading`."""
    _field_sums(picture, fading, sums := np.zeros((5, picture.shape[1])))
    means, squares = (sums[1:].sum(axis=1) / max(sums[0].sum(), 1)).reshape(2, 2).T[:, [rows, 1 - rows]]
    (mean, wanted_mean), (spread, wanted_spread) = means.tolist(), np.sqrt(np.maximum(squares - means**2, 0)).tolist()
    gain = wanted_spread / spread if spread > FLAT else 1.0
    step: Array = (picture - mean) * (gain - 1) + (wanted_mean - mean)
    return step


def _by_stripes(picture: Array, rows: int) -> Array:
    """The step that takes out regular stripes. Edges and texture are irregular, and are kept."""
    stripes = field_difference(picture)
    stripes[rows::2] *= -1
    mean, square = (scipy.ndimage.uniform_filter(each, AREA) for each in (stripes, stripes * stripes))
    regular, irregular = mean**2, np.maximum(square - mean**2, 0)
    proven = ranked(mean_size(mean, WIDELY, WIDELY), 0.6)[0] > FAINTEST
    step: Array = proven * mean * regular / (regular + IRREGULAR * irregular + ROUNDING**2)
    return step


def evened(
    clip: vs.VideoNode, frame_at: Callable[[int], vs.VideoFrame], second: int, order: int, boxes: Sequence[Box]
) -> vs.VideoFrame:
    """Field `second` woven with the one before, which is evened. Levels are measured outside the boxes."""
    rows = parity(second - 1, order)
    result = weave(frame_at(second), frame_at(second - 1), rows)
    for part in parts_of(Box(0, 0, clip.width, clip.height), clip):
        before, picture, after = (
            levels(part, frame_at(second + other), frame_at(second + own), rows)
            for other, own in ((-2, -3), (0, -1), (2, 1))
        )
        most = mean_size(np.maximum(np.abs(after - picture), np.abs(picture - before)), 0, 1)
        changing = ~grown(mean_size(np.abs(after - before), 0, 2) < UNCHANGED, 1, 3)
        step = _by_levels(picture, rows, changing & counted(boxes, clip, part.plane))
        step = np.clip(step, -most, most)
        step[1 - rows :: 2] = 0
        step = np.clip(step + _by_stripes(picture + step, rows), -most, most)
        if np.abs(step[rows::2]).mean() >= LEAST_STEP:
            put(picture + step, np.ones(part.shape, bool), rows, part, result)
    return result
