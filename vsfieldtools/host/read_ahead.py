"""Keeping every thread busy while a clip is played.

A player asks for only a few frames at a time. Left alone, a filter that works in blocks would measure, decide and
render in turn, and threads would wait at each change. So during play, some frames run an *errand*: they also ask
for work that later frames need. That changes when things are made, never what, and a lone seek runs no errand.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import vapoursynth as vs

from vsfieldtools.host.graph import carrier, lane_count

# The clip is being played if this many of the last few errands' frames were asked for lately.
SEEN, LOOKED_BACK = 2, 4


class Work(NamedTuple):
    """Jobs that can be done early. Each is a frame of `clip`."""

    clip: vs.VideoNode
    due: Callable[[int], range]  # The jobs that may be under way when output frame n is.
    errands: range  # Which output frames of each `errands.stop` ask for one more.
    stalled: Callable[[int], bool] = lambda _: False  # Whether output frame n waits for a long step on one thread.

    def early(self, frames: int) -> "Work":
        return self._replace(due=lambda n: self.due(n + frames), stalled=lambda n: self.stalled(n + frames))


class _Queue:
    """Hands out each job once. Callbacks that race may repeat or skip one, which costs only time."""

    def __init__(self, work: Work) -> None:
        self.work, self.asked, self._blank = work, 0, carrier(1)

    def take(self, n: int) -> vs.VideoNode | None:
        """A clip that is ready when the next job is. While frame n is stalled, it goes on to further jobs."""
        work, due, stalled = self.work, self.work.due(n), self.work.stalled(n)
        first = max(self.asked, due.start)
        numbers = range(first, min(due.stop, work.clip.num_frames))[: lane_count() - 1 if stalled else 1]
        if not numbers:
            return None
        self.asked = numbers.stop
        jobs = [work.clip[number] for number in numbers]
        return self._blank.std.FrameEval(lambda **_: self._more(n), jobs) if stalled else jobs[0]

    def _more(self, n: int) -> vs.VideoNode:
        return (self.work.stalled(n) and self.take(n)) or self._blank


def reading_ahead(clip: vs.VideoNode, *works: Work) -> vs.VideoNode:
    """The same clip, with errands in the places that the work with the closest ones names."""
    # The player's own requests cover work that has a job for every frame.
    queues = [_Queue(work) for work in works if work.errands.step > 1]
    places = min((queue.work.errands for queue in queues), key=lambda errands: errands.step, default=None)
    if places is None or vs.core.num_threads == 1 or clip.num_frames <= places.step:
        return clip
    clip.std.SetVideoCache(mode=0)  # The core gives a cache to a node with several readers, though no two ask alike.
    recent: deque[int] = deque(maxlen=2 * LOOKED_BACK)
    waiting = vs.core.std.CopyFrameProps  # With a property that no frame has, it only waits for the second clip.

    def errand(n: int) -> vs.VideoNode:
        playing = sum(0 < n - other <= LOOKED_BACK * places.step for other in set(recent)) >= SEEN
        recent.append(n)
        result = clip
        for queue in queues:
            if not playing:
                queue.asked = 0
            elif (job := queue.take(n)) is not None:
                result = waiting(result, job, props="vsfieldtoolsNothing")
        return result

    both = vs.core.std.Interleave([clip, clip.std.FrameEval(errand)], modify_duration=False)
    picks = [2 * k + (k in places) for k in range(places.stop)]
    return both.std.SelectEvery(2 * places.stop, picks, modify_duration=False)
