"""TFM's ways of deinterlacing a frame that stays combed (`PP`)."""

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import locate, plane_sizes
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.telecine.decide.tfm.modes import FIRST_ADAPTIVE, FIRST_PLAIN
from vsfieldtools.telecine.render.interpolate import LANES, MADE, MARGIN, missing_row, read_row, write_row

BLEND, CUBIC, EDGES, OTHER_CLIP = range(4)
WOVEN, BEFORE, AFTER, OTHER, RESULT = range(5)


@helper
def _changes(planes: Array, y: int, wide: bool, scratch: Array, out: Array) -> None:
    """Raise `out` to how far row y differs from the frames before and after."""
    read_row(planes[WOVEN], y, wide, scratch[0])
    for other in (BEFORE, AFTER):
        read_row(planes[other], y, wide, scratch[1])
        for x in range(out.size):
            out[x] = max(out[x], np.int32(abs(scratch[0, x] - scratch[1, x])))


@kernel("void(i8[:, ::1], i8, i8, i8, i8)")
def _mend(planes: Array, method: int, missing: int, still: int, bits: int) -> None:
    """Rewrite the pixels near which something changes by more than `still`.

    `planes` holds the locations of WOVEN, BEFORE, AFTER, OTHER and RESULT.
    """
    width, wide = planes[WOVEN, 2], bits > 8
    lines = np.zeros((MADE + 1, width + 2 * MARGIN + LANES), np.int32)
    scratch, change = np.empty((2, width + 2 * MARGIN), np.int32), np.empty(width + 2 * MARGIN, np.int32)
    out = lines[MADE, MARGIN:]
    first, second, third = lines[0, MARGIN:], lines[1, MARGIN:], lines[2, MARGIN:]
    for y in range(planes[WOVEN, 3]):
        if method == OTHER_CLIP:
            read_row(planes[OTHER], y, wide, lines[0])
            for x in range(width):
                out[x] = first[x]
        elif method == BLEND:
            for k in range(3):
                read_row(planes[WOVEN], y - 1 + k, wide, lines[k])
            for x in range(width):
                out[x] = (first[x] + 2 * second[x] + third[x] + 2) >> 2
        elif y & 1 == missing:
            for k in range(4):
                read_row(planes[WOVEN], y - 3 + 2 * k, wide, lines[k])
            missing_row(lines, width, (1 << bits) - 1, method == EDGES)
        else:
            continue
        if still >= 0:
            change[:] = 0
            for near in range(y - 1, y + 2):
                _changes(planes, near, wide, scratch, change)
            read_row(planes[WOVEN], y, wide, lines[0])
            around = change[MARGIN - 1 :]
            for x in range(width):
                out[x] = out[x] if max(around[x], around[x + 1], around[x + 2]) > still else first[x]
        write_row(planes[RESULT], y, wide, out)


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
