"""Measuring combing without matching."""

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import in_lanes, mask_like
from vsfieldtools.host.planes import view
from vsfieldtools.host.regions import Exclude, parse_exclude
from vsfieldtools.telecine.measure.comb_count import UNMEASURED, CombTest, Count


def _labelled(frame: vs.VideoFrame, count: Count, test: CombTest) -> vs.VideoFrame:
    result = frame.copy()
    result.props["TFMMics"] = [UNMEASURED, count.mic, UNMEASURED, UNMEASURED, UNMEASURED]
    result.props["_Combed"] = int(count.mic > test.limit)
    return result


def comb_score(
    clip: vs.VideoNode,
    cthresh: int = 9,
    MI: int = 80,
    chroma: bool = False,
    blockx: int = 16,
    blocky: int = 16,
    metric: int = 0,
    *,
    exclude: Exclude = None,
) -> vs.VideoNode:
    """The clip with each frame's comb count in `TFMMics[1]`, and `_Combed` set where that exceeds `MI`.

    >>> combed = [n for n, f in enumerate(ft.comb_score(clip).frames()) if f.props["_Combed"]]

    :param clip: Gray or YUV, 8 to 16 bits.
    :param cthresh: -1 to 255: how far a pixel must stand out to be combed. 8 to 12 is usual.
    :param MI: 0 or more: a frame is combed if a window has more combed pixels than this.
    :param chroma: Look for combing in chroma too.
    :param blockx: The window's width: a power of two from 4 to 2048.
    :param blocky: Its height, likewise.
    :param metric: The per-pixel comb test: 0 weighs five rows, and 1 multiplies the steps to the rows above and below.
    :param exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)` or a list of them.
    """
    check = Check("comb_score")
    boxes = parse_exclude(check, exclude, check.video("clip", clip))
    test = CombTest(
        check, clip, boxes, cthresh=cthresh, MI=MI, chroma=chroma, blockx=blockx, blocky=blocky, metric=metric
    )
    return in_lanes(clip, [clip], lambda _, frames: _labelled(frames[0], test(frames[0], frames[0]), test))


def comb_mask(
    clip: vs.VideoNode,
    cthresh: int = 9,
    MI: int = 80,
    chroma: bool = False,
    blockx: int = 16,
    blocky: int = 16,
    metric: int = 0,
    *,
    exclude: Exclude = None,
) -> vs.VideoNode:
    """A Gray mask of the clip's depth, at its peak on the pixels that `comb_score` counts, with the same properties.

    >>> mended = core.std.MaskedMerge(clip, deinterlaced, ft.comb_mask(clip).std.Maximum(), first_plane=True)

    :param clip: Gray or YUV, 8 to 16 bits.
    :param cthresh: -1 to 255: how far a pixel must stand out to be combed. 8 to 12 is usual.
    :param MI: 0 or more: a frame is combed if a window has more combed pixels than this.
    :param chroma: Look for combing in chroma too.
    :param blockx: The window's width: a power of two from 4 to 2048.
    :param blocky: Its height, likewise.
    :param metric: The per-pixel comb test: 0 weighs five rows, and 1 multiplies the steps to the rows above and below.
    :param exclude: Regions to ignore: `(first_row, last_row)`, `(x, y, width, height)` or a list of them.
    """
    check = Check("comb_mask")
    boxes = parse_exclude(check, exclude, check.video("clip", clip))
    test = CombTest(
        check, clip, boxes, cthresh=cthresh, MI=MI, chroma=chroma, blockx=blockx, blocky=blocky, metric=metric
    )
    blank = mask_like(clip)

    def draw(_: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        marks = np.empty((clip.height, clip.width), np.uint8)
        mask = _labelled(frames[0], test(frames[1], frames[1], marks), test)
        pixels = view(mask)
        pixels[1:-1] = marks[:-2] & marks[1:-1] & marks[2:]
        pixels *= (1 << clip.format.bits_per_sample) - 1
        return mask

    return in_lanes(blank, [blank, clip], draw)
