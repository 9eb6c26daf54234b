"""Building the nodes that run our callbacks: lanes, shifted clips, and arrays that travel as frames."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import vapoursynth as vs

from vsfieldtools.kernels.jit import Kernel, expect

type Callback = Callable[[int, list[vs.VideoFrame]], vs.VideoFrame]

# Beyond this many, lanes only queue for the GIL.
MOST_LANES = 8
# Making a node takes longer than all else that a callback does, so callbacks keep this many whole clips to choose from.
KEPT_CLIPS = 64


def carrier(length: int, width: int = 1, height: int = 1) -> vs.VideoNode:
    """A blank clip whose frames carry numbers, as properties or as a float plane."""
    return vs.core.std.BlankClip(width=width, height=height, format=vs.GRAYS, length=length, keep=True)


def timing(clip: vs.VideoNode, length: int, rate: Fraction) -> tuple[vs.VideoNode, dict[str, int]]:
    """A template like the clip but of another length and rate, and the duration properties of its frames."""
    template = clip.std.BlankClip(length=length, fpsnum=rate.numerator, fpsden=rate.denominator, keep=True)
    return template, {"_DurationNum": rate.denominator, "_DurationDen": rate.numerator} if rate else {}


def mask_like(clip: vs.VideoNode) -> vs.VideoNode:
    """An empty full-range Gray mask with the clip's size, depth and properties."""
    gray = clip.format.replace(color_family=vs.GRAY, subsampling_w=0, subsampling_h=0)
    blank = clip.std.BlankClip(format=gray.id, color=0, keep=True).std.CopyFrameProps(clip)
    return blank.std.RemoveFrameProps(["_Matrix", "_ChromaLocation"]).std.SetFrameProps(_Range=vs.RANGE_FULL)


def stepped(clip: vs.VideoNode, step: Fraction | int, offsets: Sequence[int], length: int) -> list[vs.VideoNode]:
    """For each offset, a clip whose frame n is `clip[floor(n * step) + offset]`, held at the ends.

    It has at least `length` frames. No node on the way gets a cache, since each would keep many steps' frames alive.
    """
    twice = 2 if step.numerator == 1 else 1  # SelectEvery refuses a cycle of one frame.
    span, count = twice * step.numerator, twice * step.denominator
    before = max(0, -min(offsets))
    after = max(0, (length // count + 1) * span + max(offsets) - clip.num_frames)
    parts = [clip[0] * before] if before else []
    parts += [clip, clip[-1] * after] if after else [clip]
    padded = uncached(vs.core.std.Splice(parts)) if len(parts) > 1 else clip
    picks = [n * span // count for n in range(count)]

    def shifted(first: int) -> vs.VideoNode:
        # Requests that fan out queue for the core's lock at every node, so no needless one is put in their way.
        trimmed = first if step == 1 or first + picks[-1] >= span else 0
        node = uncached(padded[trimmed:]) if trimmed else padded
        chosen = [first - trimmed + pick for pick in picks]
        return node if step == 1 else uncached(node.std.SelectEvery(span, chosen, modify_duration=False))

    return [shifted(before + offset) for offset in offsets]


def uncached(clip: vs.VideoNode) -> vs.VideoNode:
    """The same node, with its cache turned off."""
    clip.std.SetVideoCache(mode=0)
    return clip


def lane_count() -> int:
    return int(min(vs.core.num_threads, MOST_LANES))


def in_lanes(template: vs.VideoNode, clips: Sequence[vs.VideoNode], callback: Callback) -> vs.VideoNode:
    """ModifyFrame, spread over several nodes so that callbacks can run at the same time.

    The result has the template's format, length and rate. The callback always gets a list.
    """

    def select(n: int, f: vs.VideoFrame | list[vs.VideoFrame]) -> vs.VideoFrame:
        return callback(n, f if isinstance(f, list) else [f])

    count = min(lane_count(), template.num_frames)
    lanes = [uncached(template.std.ModifyFrame(clips, select)) for _ in range(count)]
    if count == 1:
        return lanes[0]
    turns = [lane.std.SelectEvery(count, turn, modify_duration=False) for turn, lane in enumerate(lanes)]
    return vs.core.std.Interleave(turns, extend=True, modify_duration=False)[: template.num_frames]


def computed(clips: Sequence[vs.VideoNode], make: Callable[[list[vs.VideoFrame]], vs.VideoFrame]) -> vs.VideoNode:
    """A one-frame clip made from other one-frame clips. Each is a node of its own, so several run at once."""
    return clips[0].std.ModifyFrame(clips, lambda n, f: make(f if isinstance(f, list) else [f]))


def retained(clip: vs.VideoNode, frames: int) -> vs.VideoNode:
    """The same clip behind a cache of its latest frames, so that look-ahead does not make them twice."""
    node = clip.std.SetFrameProps()
    node.std.SetVideoCache(mode=1, fixedsize=True, maxsize=frames)
    return node


def compile_ahead(*kernels: Kernel[..., Any]) -> None:
    """Name kernels that will be needed after others, so that a spare thread's core can compile them meanwhile."""
    if lane_count() > 1:
        expect(*kernels)
