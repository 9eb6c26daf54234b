"""TFM's ways of deinterlacing a frame that stays combed (`PP`)."""

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import locate, plane_sizes
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.telecine.decide.tfm_modes import FIRST_ADAPTIVE, FIRST_PLAIN
from vsfieldtools.telecine.render.interpolate import MARGIN, cubic, follow_edges, gap, load, store

BLEND, CUBIC, EDGES, OTHER_CLIP = range(4)
WOVEN, BEFORE, AFTER, OTHER, RESULT = range(5)


@helper
def _changes(planes: Array, y: int, wide: bool, scratch: Array, out: Array) -> None:
    """Raise `out` to how far row y differs from the frames before and after."""
    load(planes[WOVEN], y, wide, scratch[0])
    for other in (BEFORE, AFTER):
        load(planes[other], y, wide, scratch[1])
        for x in range(out.size):
            out[x] = max(out[x], gap(scratch[0, x], scratch[1, x]))


@kernel("void(i8[:, ::1], i8, i8, i8, i8)")
def _mend(planes: Array, method: int, missing: int, still: int, bits: int) -> None:
    """Rewrite the pixels near which something changes by more than `still`.

    `planes` holds the locations of WOVEN, BEFORE, AFTER, OTHER and RESULT.
    """
    width, wide = planes[WOVEN, 2], bits > 8
    lines, scratch = np.empty((4, width + 2 * MARGIN), np.int32), np.empty((2, width + 2 * MARGIN), np.int32)
    out, best, change = np.empty(width, np.int32), np.empty(width, np.int32), np.empty(lines.shape[1], np.int32)
    first, second, third = lines[0, MARGIN:], lines[1, MARGIN:], lines[2, MARGIN:]
    for y in range(planes[WOVEN, 3]):
        if method == OTHER_CLIP:
            load(planes[OTHER], y, wide, lines[0])
            for x in range(width):
                out[x] = first[x]
        elif method == BLEND:
            for k in range(3):
                load(planes[WOVEN], y - 1 + k, wide, lines[k])
            for x in range(width):
                out[x] = (first[x] + 2 * second[x] + third[x] + 2) >> 2
        elif y & 1 == missing:
            for k in range(4):
                load(planes[WOVEN], y - 3 + 2 * k, wide, lines[k])
            cubic(lines, (1 << bits) - 1, out)
            if method == EDGES:
                follow_edges(lines, best, out)
        else:
            continue
        if still >= 0:
            change[:] = 0
            for near in range(y - 1, y + 2):
                _changes(planes, near, wide, scratch, change)
            load(planes[WOVEN], y, wide, lines[0])
            around = change[MARGIN - 1 :]
            for x in range(width):
                out[x] = out[x] if max(around[x], around[x + 1], around[x + 2]) > still else first[x]
        store(planes[RESULT], y, wide, out)


def postprocess(frames: list[vs.VideoFrame], clip: vs.VideoNode, pp: int, field: int, mthresh: int) -> vs.VideoFrame:
    """Deinterlace `frames[0]`, given the source frames before and after it and perhaps clip2's frame.

    `field` is the one to keep, 1 for top.
    """
    bits, sizes = clip.format.bits_per_sample, plane_sizes(clip)
    method = OTHER_CLIP if len(frames) > OTHER else (pp - FIRST_PLAIN) % 3
    # A clip of one frame has nothing to show motion against.
    still = mthresh << bits - 8 if pp >= FIRST_ADAPTIVE and clip.num_frames > 1 else -1
    result = frames[WOVEN].copy()
    locations = np.concatenate([locate([*frames[:OTHER], frames[-1]], sizes), locate([result], sizes, write=True)])
    for plane in range(len(sizes)):
        _mend(locations[:, plane].copy(), method, field, still, bits)
    return result
