"""A few frames of a source and its result, cropped for the page.

The page is given the source's fields and weaves them itself, so any pattern can be previewed from one set of images.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.review import crops
from vsfieldtools.telecine.measure.comb_count import CombTest
from vsfieldtools.telecine.render.fields import parity

SIZE = (240, 180)  # Of a crop. Five fit side by side, one for each phase of 3:2.
SPOT = (160, 120)  # Motion is judged over most of a crop.
THUMBNAIL = 120  # Pixels across.


def _as_fields(picture: Array, box: Box) -> str:
    """A crop's top field above its bottom field. Apart, they cost less and do not bleed into each other."""
    part = picture[box.y : box.y + box.height, box.x : box.x + box.width]
    return crops.cropped(np.vstack([part[::2], part[1::2]]), box._replace(x=0, y=0), box.width, compact=True)


def mismatch(clip: vs.VideoNode, pair: Sequence[int], order: int) -> float:
    """How far the rows of one field are from lying between those of another."""
    fields = sorted(pair, key=lambda field: parity(field, order))
    top, bottom = (view(clip.get_frame(k >> 1))[parity(k, order) :: 2].astype(np.float32) for k in fields)
    return float(np.square(bottom[: len(top) - 1] - (top[:-1] + top[1:]) / 2).sum())


class Footage:
    """`source` is what `result` was made from, and `measurable` is the same in a format that the kernels read."""

    def __init__(self, result: vs.VideoNode, source: vs.VideoNode, measurable: vs.VideoNode) -> None:
        self._result, self._source, self._measurable = result, source, measurable
        self._test = CombTest(Check("report"), measurable, ())

    def box(self, n: int, frame: int) -> Box:
        """Where the result's frame n differs most from that source frame; if nowhere, where the source moves."""
        before, after = crops.pixels(self._source[frame]), crops.pixels(self._result[n])
        if np.array_equal(before, after):
            after = crops.pixels(self._source[frame - 1 if frame else min(1, self._source.num_frames - 1)])
        box = crops.busiest(before, after, 0.25, SIZE, SPOT)
        return box._replace(y=box.y & ~1, height=box.height & ~1)

    def thumbnail(self, n: int, box: Box) -> str:
        """The whole of the result's frame n, with the box drawn on it."""
        picture, (x, y, width, height) = crops.pixels(self._result[n]), box
        inside, edge = picture[y : y + height, x : x + width], -(-self._result.width // THUMBNAIL)
        inside[:edge] = inside[-edge:] = inside[:, :edge] = inside[:, -edge:] = (255, 220, 0)
        return crops.cropped(picture, Box(0, 0, self._result.width, self._result.height), THUMBNAIL, compact=True)

    def fields(self, frames: range, box: Box, order: int) -> dict[str, Any]:
        """An image of each source frame, and for each field whether it combs when woven with the one before."""
        images, combed, earlier = [], [], None
        for number in frames:
            images.append(_as_fields(crops.pixels(self._source[number], by_field=True), box))
            frame = self._measurable.get_frame(number)
            across = earlier is not None and self._combs(*((frame, earlier) if order else (earlier, frame)))
            combed += [int(across), int(self._combs(frame, frame))]
            earlier = frame
        return {"first": frames.start, "images": images, "combed": combed}

    def _combs(self, top: vs.VideoFrame, bottom: vs.VideoFrame) -> bool:
        return self._test(top, bottom).mic > self._test.limit

    def _is_woven(self, n: int, pair: tuple[int, int], order: int) -> bool:
        luma, rows = view(self._result.get_frame(n)), [parity(field, order) for field in pair]
        return rows[0] != rows[1] and all(
            np.array_equal(luma[row::2], view(self._source.get_frame(field >> 1))[row::2])
            for field, row in zip(pair, rows, strict=True)
        )

    def results(self, pairs: Mapping[int, tuple[int, int]], frames: range, box: Box, order: int) -> dict[int, str]:
        """Images of those frames of the result that the page cannot weave from the fields of these source frames."""
        return {
            n: _as_fields(crops.pixels(self._result[n]), box)
            for n, pair in pairs.items()
            if any(field >> 1 not in frames for field in pair) or not self._is_woven(n, pair, order)
        }
