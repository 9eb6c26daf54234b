"""Putting one frame's even rows together with another's odd rows."""

from collections.abc import Sequence

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.graph import computed, retained, uncached
from vsfieldtools.host.planes import locate, plane_sizes, view
from vsfieldtools.kernels.arrays import Array, row
from vsfieldtools.kernels.jit import kernel


def weave(kept: vs.VideoFrame, other: vs.VideoFrame, rows: int) -> vs.VideoFrame:
    """A copy of `kept`, properties included, with the rows of parity `rows` from `other`."""
    frame = kept.copy()
    for plane in range(frame.format.num_planes):
        view(frame, plane)[rows::2] = view(other, plane)[rows::2]
    return frame


def woven(kept: vs.VideoNode, other: vs.VideoNode, rows: int) -> vs.VideoNode:
    """`kept` with the rows of parity `rows` from `other`. The core does it in one pass, without the GIL."""

    def striped(frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        frame = frames[0].copy()
        for plane in range(frame.format.num_planes):
            view(frame, plane)[rows::2] = (1 << frame.format.bits_per_sample) - 1
        return frame

    blank = kept.std.BlankClip(length=1, color=[0] * kept.format.num_planes)
    return uncached(kept.std.MaskedMerge(other, retained(computed([blank], striped), 1)))


@kernel("void(i8[:, :, ::1], i8[:, :, ::1])")
def _copy_fields(sources: Array, results: Array) -> None:
    """Weave each two frames of `sources` into one of `results`. Both hold locations by frame and plane, with widths in
    bytes.
    """
    for k in range(len(results)):
        for plane in range(results.shape[1]):
            for y in range(results[k, plane, 3]):
                line, out = row(sources[2 * k + (y & 1), plane], y, np.uint8), row(results[k, plane], y, np.uint8)
                for x in range(out.size):
                    out[x] = line[x]


def weave_all(clip: vs.VideoNode, pairs: Sequence[tuple[vs.VideoFrame, vs.VideoFrame]]) -> list[vs.VideoFrame]:
    """For each pair of the clip's frames, the first one's top field with the second one's bottom field.

    Only a frame paired with itself keeps its properties. Writing to a copy would copy all of it under the GIL first.
    """
    form, (width, height) = clip.format, (clip.width, clip.height)
    made = [top.copy() if top is bottom else vs.core.create_video_frame(form, width, height) for top, bottom in pairs]
    if mixed := [k for k, (top, bottom) in enumerate(pairs) if top is not bottom]:
        sizes = [(across * form.bytes_per_sample, down) for across, down in plane_sizes(clip)]
        sources = locate([frame for k in mixed for frame in pairs[k]], sizes)
        _copy_fields(sources, locate([made[k] for k in mixed], sizes, write=True))
    return made
