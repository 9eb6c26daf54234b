"""Making several frames in one callback, since entering Python costs more than the work on a small frame."""

from collections.abc import Callable, Sequence
from fractions import Fraction

import vapoursynth as vs

from vsfieldtools.host.graph import in_lanes, lane_count, retained, uncached
from vsfieldtools.host.prefetch import Work

type Maker = Callable[[int, list[vs.VideoFrame]], Sequence[vs.VideoFrame]]


def in_batches(template: vs.VideoNode, size: int, clips: list[vs.VideoNode], make: Maker) -> tuple[vs.VideoNode, Work]:
    """A clip like the template, and the work of making the next batch.

    `make` gets a batch's number and that frame of each clip, and gives `size` frames, or what is left at the end.
    They travel as the properties of one frame.
    """
    keys = [f"frame{k}" for k in range(size)]
    blank = template.std.BlankClip(
        width=1, height=1, format=vs.GRAY8, length=-(-template.num_frames // size), keep=True
    )

    def pack(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        batch = frames[0].copy()
        for key, frame in zip(keys, make(n, frames[1:]), strict=False):
            batch.props[key] = frame
        return batch

    # PropToClip reads its clip's first frame while the graph is built, so a stand-in comes first.
    stand_in, sample = blank[0], template.std.BlankClip(length=1)
    for key in keys:
        stand_in = stand_in.std.ClipToProp(sample, key)
    batches = retained(stand_in + in_lanes(blank, [blank, *clips], pack), lane_count() + 3)
    unpacked = vs.core.std.Interleave([batches.std.PropToClip(key) for key in keys], modify_duration=False)
    following = Work(batches, Fraction(1, size), lambda n: range(n // size + 2, n // size + 3), range(0, size, size))
    return uncached(unpacked[size : size + template.num_frames]), following
