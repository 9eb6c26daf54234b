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
    """Measure how combed each frame is, with TFM's test.

    Args:
        clip: The video, in Gray or YUV at 8 to 16 bits.
        cthresh: How many levels a pixel must stand out from the rows around it to count as combed, from -1 to 255. 8 to
            12 is usual.
        MI: A frame is combed if some window holds more combed pixels than this. It is 0 or more, and only values below
            `blockx` times `blocky` can be exceeded.
        chroma: Look for combing in chroma as well as in luma.
        blockx: The window's width, which is a power of two from 4 to 2048.
        blocky: The window's height, which is a power of two from 4 to 2048.
        metric: The comb test for each pixel. 0 weighs five rows, and 1 multiplies the differences from the rows above
            and below.
        exclude: Regions to ignore when deciding, such as a logo: `(first_row, last_row)`, `(x, y, width, height)`, or a
            list of those.

    Returns:
        The clip with its pixels unchanged. `TFMMics[1]` is the count of combed pixels in the worst window, and
        `_Combed` is 1 if that exceeds `MI`.

    Example:
        >>> combed = [n for n, f in enumerate(ft.comb_score(clip).frames()) if f.props["_Combed"]]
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
    """Make a mask of the pixels that `comb_score` counts.

    A pixel counts if it is combed, and so are the pixels above and below it.

    Args:
        clip: The video, in Gray or YUV at 8 to 16 bits.
        cthresh: How many levels a pixel must stand out from the rows around it to count as combed, from -1 to 255. 8 to
            12 is usual.
        MI: A frame is combed if some window holds more combed pixels than this. It is 0 or more, and only values below
            `blockx` times `blocky` can be exceeded.
        chroma: Look for combing in chroma as well as in luma.
        blockx: The window's width, which is a power of two from 4 to 2048.
        blocky: The window's height, which is a power of two from 4 to 2048.
        metric: The comb test for each pixel. 0 weighs five rows, and 1 multiplies the differences from the rows above
            and below.
        exclude: Regions to ignore when deciding, such as a logo: `(first_row, last_row)`, `(x, y, width, height)`, or a
            list of those.

    Returns:
        A Gray clip of the same depth, which is white on those pixels and has the properties that `comb_score` sets.

    Example:
        >>> mended = core.std.MaskedMerge(clip, deinterlaced, ft.comb_mask(clip).std.Maximum(), first_plane=True)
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
