"""What a source shows when nothing is forced: its sections, its cuts and its pictures."""

import numpy as np
import vapoursynth as vs

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence.patterns import VIDEO
from vsfieldtools.telecine.decide.cadence.sections import CUT, HELD
from vsfieldtools.telecine.diagnose import diagnosis_and_pictures
from vsfieldtools.telecine.nodes.ivtc_tables import column

UNSURE = 0.7  # About one frame in fifty of damaged footage is less sure than this.
BESIDE_CUT = 10  # Frames. A break in the cadence that is this near a cut is the cut's, noticed early or late.


def _between(edges: Array, frame: int) -> range:
    after = np.searchsorted(edges, frame, "right")
    return range(edges[after - 1], edges[after])


class Survey:
    """Making one reads the whole clip. The pictures are in order, and so are the arrays that describe them."""

    def __init__(self, clip: vs.VideoNode, order: int) -> None:
        self.frames = clip.num_frames
        self.diagnosis, rows = diagnosis_and_pictures(clip, order)
        self.pairs = rows[:, [column("first"), column("second")]]
        self.starts, self.stops, self.kinds, motions = (
            rows[:, column(name)] for name in ("start", "stop", "kind", "motion")
        )
        self.sure = rows[:, column("confidence")] >= 1000 * UNSURE
        self.moved = motions != HELD  # Since the picture before.
        self.whole = (self.stops - self.starts > 1) & (self.kinds != VIDEO)
        self.distinct = self.sure & self.whole & self.moved & np.append(self.moved[1:], True)  # From both neighbours.
        self.cuts = np.unique(self.starts[(motions == CUT) & (self.starts > 0)])  # The first field of each later shot.
        # A frame belongs to the shot of its first field.
        self._edges = np.unique([0, *(self.cuts + 1) // 2, self.frames])
        breaks = (self.starts[1:][np.diff(rows[:, column("track")]) != 0] + 1) // 2
        by_cut = np.searchsorted(self._edges, breaks - BESIDE_CUT) < np.searchsorted(self._edges, breaks + BESIDE_CUT)
        self._breaks = np.union1d(self._edges, breaks[~by_cut])

    def picture_at(self, fields: Array) -> Array:
        found: Array = np.maximum(np.searchsorted(self.starts, fields, "right") - 1, 0)
        return found

    def joins(self) -> str:
        """A digit for each frame: what its first field does, and three times what its second does.

        A field that surely begins a picture counts 1, one that surely continues a picture 2, and any other 0.
        """
        fields = np.arange(2 * self.frames)
        at = self.picture_at(fields)
        begins = (fields == self.starts[at]) & (self.sure & self.moved)[at] & ~np.isin(fields, [0, *self.cuts])
        continues = (fields > self.starts[at]) & (fields < self.stops[at]) & self.distinct[at]
        return "".join(map(str, (begins + 2 * continues).reshape(-1, 2) @ [1, 3]))

    def shot(self, frame: int) -> range:
        return _between(self._edges, frame)

    def unbroken(self, frame: int) -> range:
        """The part of a frame's shot that has its cadence."""
        return _between(self._breaks, frame)
