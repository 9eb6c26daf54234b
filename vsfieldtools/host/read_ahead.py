"""Keeping every thread busy while a clip is played.

A player asks for only a few frames at a time. Left alone, a filter that works in blocks would measure, decide and
render in turn, and threads would wait at each change. So during play, some frames run an *errand*: they also ask
for work that later frames need. That changes when things are made, never what, and a lone seek runs no errand.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import vapoursynth as vs

# The clip is being played if this many of the last few errands' frames were asked for lately.
SEEN, LOOKED_BACK = 2, 4


class Work(NamedTuple):
    clip: vs.VideoNode
    due: Callable[[int], range]  # Which of its frames should be under way when output frame n is.
    spacing: int  # Output frames for each of its own.


def reading_ahead(clip: vs.VideoNode, *works: Work) -> vs.VideoNode:
    """The same clip, with errands that ask once for each frame that is due.

    On two threads a player runs five frames past one that is late. Two errands that close can be under way at once.
    """
    works = tuple(work for work in works if work.spacing > 1)  # The player's own requests cover any other.
    spacing = min((work.spacing for work in works), default=clip.num_frames)
    if vs.core.num_threads == 1 or clip.num_frames <= spacing:
        return clip
    clip.std.SetVideoCache(mode=0)  # The core gives a cache to a node with several readers, though no two ask alike.
    own, *others = (clip.std.SelectEvery(spacing, k, modify_duration=False) for k in range(spacing))
    own.std.SetVideoCache(mode=0)
    recent: deque[int] = deque(maxlen=2 * LOOKED_BACK)
    asked = [0] * len(works)
    waiting = vs.core.std.CopyFrameProps  # With a property that no frame has, it only waits for the second clip.

    def errand(n: int) -> vs.VideoNode:
        playing = sum(n - k in recent for k in range(1, LOOKED_BACK + 1)) >= SEEN
        recent.append(n)
        result = own
        for k, work in enumerate(works):
            due = work.due(n * spacing) if playing else range(0)
            for job in range(max(asked[k], due.start), min(due.stop, work.clip.num_frames)):
                result = waiting(result, work.clip[job], props="vsfieldtoolsNothing")
            asked[k] = max(asked[k], due.stop) if playing else 0
        return result

    turns = [own.std.FrameEval(errand), *others]
    return vs.core.std.Interleave(turns, extend=True, modify_duration=False)[: clip.num_frames]
