"""Holding frames from when a filter looks ahead at them until it shows them, so that none is decoded twice.

The core's caches are the fastest place. But the core empties even fixed ones whenever it is over `max_cache_size`,
and a chain of filters then makes the same frames again and again. Where that is likely, Python holds them instead.
With a cache of 20 MB, that takes about a quarter off the time of `decimate(tfm(...))` behind a decoder.
"""

import threading

import vapoursynth as vs

from vsfieldtools.host.graph import computed, retained, uncached
from vsfieldtools.host.planes import plane_sizes

ROOMY = 2000  # A cache of this many frames has room for a chain of three of our filters, and for others besides.
BUSY = 12  # Frames that several nodes may be reading at about the same time.


def has_small_cache(clip: vs.VideoNode) -> bool:
    """Whether the core's cache is small for pictures like these."""
    size = clip.format.bytes_per_sample * sum(width * height for width, height in plane_sizes(clip))
    return bool(vs.core.max_cache_size << 20 < ROOMY * size)


def _in_ring(clip: vs.VideoNode, size: int) -> vs.VideoNode:
    """The same clip. Frame n is kept until frame n + `size` takes its place.

    One cache for all would count a frame as new when it is shown, and push out those that are still waiting for that.
    """
    if size >= clip.num_frames:
        return retained(clip, size)
    shared = uncached(clip.std.SetFrameProps())  # The core would give the user's node a cache for so many readers.
    places = [shared.std.SelectEvery(size, place, modify_duration=False) for place in range(size)]
    for place in places:
        place.std.SetVideoCache(mode=1, fixedsize=True, maxsize=1)
    return uncached(vs.core.std.Interleave(places, modify_duration=False))


def held(clip: vs.VideoNode, frames: int, small_cache: bool) -> vs.VideoNode:
    """The same clip. A frame is not made again until the one this many later has been made."""
    if not small_cache:
        return _in_ring(clip, frames)
    latest: dict[int, vs.VideoFrame] = {}
    lock = threading.Lock()

    def keep(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        with lock:
            latest[n] = f
            if len(latest) > frames:
                del latest[next(iter(latest))]
        return f

    def fetch(n: int) -> vs.VideoNode:
        with lock:
            frame = latest.get(n)
        return fresh if frame is None else computed([blank], lambda _: frame)

    fresh, blank = clip.std.ModifyFrame(clip, keep), clip.std.BlankClip(length=1, keep=True)
    return retained(clip.std.FrameEval(fetch), min(frames, BUSY))
