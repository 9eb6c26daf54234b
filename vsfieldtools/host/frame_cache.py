"""Holding frames from when a filter looks ahead at them until it shows them, so that none is decoded twice.

The core's caches are the fastest place. But the core empties even fixed ones whenever it is over `max_cache_size`,
and a chain of filters then makes the same frames again and again. Where that is likely, Python holds them instead.
With a cache of 20 MB, that takes about a quarter off the time of `decimate(tfm(...))` behind a decoder.
"""

import threading

import vapoursynth as vs

from vsfieldtools.host.graph import computed, retained
from vsfieldtools.host.planes import plane_sizes

ROOMY = 2000  # A cache of this many frames has room for a chain of three of our filters, and for others besides.
BUSY = 12  # Frames that several nodes may be reading at about the same time.


def has_small_cache(clip: vs.VideoNode) -> bool:
    """Whether the core's cache is small for pictures like these."""
    size = clip.format.bytes_per_sample * sum(width * height for width, height in plane_sizes(clip))
    return bool(vs.core.max_cache_size << 20 < ROOMY * size)


def held(clip: vs.VideoNode, frames: int, small_cache: bool) -> vs.VideoNode:
    """The same clip. A frame is not made again until this many others have been made after it."""
    if not small_cache:
        return retained(clip, 2 * frames)  # A cache also counts a frame that was just read as new.
    latest: dict[int, vs.VideoFrame] = {}
    lock = threading.Lock()
    room = frames + frames // 4  # One frame that is made again pushes out the next that is needed, so err upwards.

    def keep(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        with lock:
            latest[n] = f
            if len(latest) > room:
                del latest[next(iter(latest))]
        return f

    def fetch(n: int) -> vs.VideoNode:
        with lock:
            frame = latest.get(n)
        return fresh if frame is None else computed([blank], lambda _: frame)

    fresh, blank = clip.std.ModifyFrame(clip, keep), clip.std.BlankClip(length=1, keep=True)
    return retained(clip.std.FrameEval(fetch), min(frames, BUSY))
