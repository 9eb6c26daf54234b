"""Taking other pictures out of a blended field or frame, as a weighted sum of those round it."""

from collections.abc import Sequence

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import locate
from vsfieldtools.kernels.arrays import Array, row
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import larger, smaller

SAME_ROWS, OTHER_ROWS = 0, 1
CUBIC = ((-3, -1 / 16), (-1, 9 / 16), (1, 9 / 16), (3, -1 / 16))
# Weights that give a picture from two frames that are each half of it, and the two that are their other halves.
HALVES = np.array([[(1, 0), (1, 0), (-0.5, 0), (-0.5, 0)]] * 2, np.float32)


@kernel("void(i8[:, :, ::1], f4[:, :, ::1], i8, i8[:, ::1])")
def _mix(sources: Array, weights: Array, bits: int, results: Array) -> None:
    total = np.empty(results[0, 2], np.float32)
    for plane in range(len(results)):
        width, peak = results[plane, 2], np.float32((1 << bits) - 1)
        for y in range(results[plane, 3]):
            for x in range(width):
                total[x] = 0.5
            for k in range(len(sources)):
                for tap in range(5):
                    down, share = CUBIC[tap - 1] if tap else (0, 1.0)
                    weight = np.float32(share) * weights[y & 1, k, OTHER_ROWS if tap else SAME_ROWS]
                    if weight and bits > 8:
                        shorts = row(sources[k, plane], y + down, np.uint16)
                        for x in range(width):
                            total[x] += weight * np.float32(shorts[x])
                    elif weight:
                        octets = row(sources[k, plane], y + down, np.uint8)
                        for x in range(width):
                            total[x] += weight * np.float32(octets[x])
            if bits > 8:
                shorts = row(results[plane], y, np.uint16)
                for x in range(width):
                    shorts[x] = np.int32(smaller(larger(total[x], np.float32(0)), peak))
            else:
                octets = row(results[plane], y, np.uint8)
                for x in range(width):
                    octets[x] = np.int32(smaller(larger(total[x], np.float32(0)), peak))


def unmixed(frames: Sequence[vs.VideoFrame], weights: Array) -> vs.VideoFrame:
    """`weights` are by the result's parity, frame, and SAME_ROWS or OTHER_ROWS, which are interpolated."""
    result = frames[0].copy()
    sizes = [result[plane].shape[::-1] for plane in range(result.format.num_planes)]
    _mix(locate(frames, sizes), weights, result.format.bits_per_sample, locate([result], sizes, write=True)[0])
    return result
