"""One pass over a clip, for the numbers that an editor shows beside each frame."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.measure.comb_count import CombTest

BLOCKS = (12, 16)  # Down and across.


class Surveyed(NamedTuple):
    """One frame. Levels are 8-bit, and the earlier field comes first."""

    mics: tuple[int, int, int]  # Its own weave; its later field with the next frame's earlier one; and the reverse.
    means: list[float]
    changes: list[float]  # How far the typical block is from the field before.


def _block_means(field: Array) -> Array:
    down, across = (min(count, size) for count, size in zip(BLOCKS, field.shape, strict=True))
    height, width = field.shape[0] // down, field.shape[1] // across
    rows = field[: down * height, : across * width].reshape(down, height, -1).sum(axis=1, dtype=np.uint32)
    means: Array = rows.reshape(down, across, width).sum(axis=2) / (height * width)
    return means


def survey(clip: vs.VideoNode, order: int, test: CombTest) -> Iterator[Surveyed]:
    """The last frame stands in for the one after it."""
    scale, height, before = 1 << clip.format.bits_per_sample - 8, clip.height & ~1, None
    for frame, following in itertools.pairwise(itertools.chain(clip.frames(), [None])):
        following = frame if following is None else following
        pair = [following, frame] if order else [frame, following]
        own, ahead, crossed = (count.mic for count in test.counts([frame, frame, *pair, *pair[::-1]]))
        earlier, later = (_block_means(view(frame)[rows:height:2]) / scale for rows in (1 - order, order))
        steps = [earlier - (earlier if before is None else before), later - earlier]
        means, before = [float(earlier.mean()), float(later.mean())], later
        yield Surveyed((own, ahead, crossed), means, np.median(np.abs(steps), axis=(1, 2)).tolist())
