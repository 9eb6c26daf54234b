"""Keeping every thread busy while a clip is played.

A player asks for only a few frames at a time. Left alone, a filter that works in blocks would measure, decide and
render in turn, and threads would wait at each change. So during play, some frames *prefetch*: they also ask
for work that later frames need. That changes when things are made, never what, and a lone seek prefetches nothing.
"""

import functools
import weakref
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import vapoursynth as vs

from vsfieldtools.host.graph import KEPT_CLIPS, carrier, lane_count, stepped, uncached

# The clip is being played if this many of the last few prefetching frames were asked for lately.
SEEN, LOOKED_BACK = 2, 4


class Work(NamedTuple):
    """Jobs that can be done early. Each is a frame of `clip`."""

    clip: vs.VideoNode
    pace: Fraction  # Jobs for each output frame, in the long run.
    due: Callable[[int], range]  # The jobs that may be under way when output frame n is.
    triggers: range  # Which output frames of each `triggers.stop` ask for one more.
    stalled: Callable[[int], bool] = lambda _: False  # Whether output frame n waits for a long step on one thread.

    def early(self, frames: int) -> "Work":
        return self._replace(due=lambda n: self.due(n + frames), stalled=lambda n: self.stalled(n + frames))


class _Queue:
    """Hands out each job once. Callbacks that race may repeat or skip one, which costs only time."""

    def __init__(self, work: Work, length: int) -> None:
        self.work, self.asked, self._lanes = work, 0, lane_count()
        # The clips' callbacks must not keep the queue alive, since the collector cannot see through a node.
        blank, queue = uncached(carrier(length)), weakref.ref(self)

        @functools.lru_cache(KEPT_CLIPS)
        def jobs(leads: range, stalled: bool) -> vs.VideoNode:
            def go_on(n: int, **_: object) -> vs.VideoNode:
                alive = queue()
                # Only to later jobs, or after a race this clip could be left waiting for itself.
                return (alive and work.stalled(n) and alive.take(n, leads.stop)) or blank

            clips = stepped(work.clip, work.pace, leads, length)
            return uncached(blank.std.FrameEval(go_on, clips) if stalled else clips[0])

        self._jobs = jobs

    def take(self, n: int, least_lead: int = 0) -> vs.VideoNode | None:
        """A clip whose frame n is ready when the next job is. While that frame is stalled, it takes further jobs.

        A job's *lead* is how far it is beyond the frame's own place in the work. The same few come again and again.
        """
        work, due, stalled = self.work, self.work.due(n), self.work.stalled(n)
        place = n * work.pace.numerator // work.pace.denominator
        first = max(self.asked, due.start, place + least_lead)
        stop = min(due.stop, work.clip.num_frames, first + (self._lanes - 1 if stalled else 1))
        if stop <= first:
            return None
        self.asked = stop
        return self._jobs(range(first - place, stop - place), stalled)


def prefetching(clip: vs.VideoNode, *works: Work) -> vs.VideoNode:
    """The same clip, prefetching at the triggers of the work whose triggers are closest."""
    # The player's own requests cover work that has a job for every frame.
    queues = [_Queue(work, clip.num_frames) for work in works if work.triggers.step > 1]
    places = min((queue.work.triggers for queue in queues), key=lambda triggers: triggers.step, default=None)
    if places is None or vs.core.num_threads == 1 or clip.num_frames <= places.step:
        return clip
    uncached(clip)  # The core gives a cache to a node with several readers, though no two ask alike.
    recent: deque[int] = deque(maxlen=2 * LOOKED_BACK)

    @functools.lru_cache(KEPT_CLIPS)
    def waiting(frames: vs.VideoNode, job: vs.VideoNode) -> vs.VideoNode:
        return uncached(frames.std.CopyFrameProps(job, props="vsfieldtoolsNothing"))  # No frame has that property.

    def prefetch(n: int) -> vs.VideoNode:
        playing = sum(0 < n - other <= LOOKED_BACK * places.step for other in set(recent)) >= SEEN
        recent.append(n)
        result = clip
        for queue in queues:
            if not playing:
                queue.asked = 0
            elif (job := queue.take(n)) is not None:
                result = waiting(result, job)
        return result

    both = vs.core.std.Interleave([clip, clip.std.FrameEval(prefetch)], modify_duration=False)
    picks = [2 * k + (k in places) for k in range(places.stop)]
    return both.std.SelectEvery(2 * places.stop, picks, modify_duration=False)
