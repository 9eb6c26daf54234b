"""Each frame's pan: as hinted, as measured, or else from its neighbours."""

from collections.abc import Mapping

import numpy as np

from vsfieldtools.formats.hints import Hint
from vsfieldtools.perforation.measure.pan import READABLE, UNREAD, Pan

FIRST_LOOK = 2  # Frames measured on a side of an unread one. Each further look takes as many as all before, up to 64.
FURTHEST = 500  # Frames. Beyond this, a neighbour says no more than the reference does.


class Pans:
    """What is known so far. An answer depends on the measurements alone, not on the order in which they came."""

    def __init__(
        self, length: int, hints: Mapping[int, Hint], *, copy_on_limit: bool, whole: bool, rotate: bool
    ) -> None:
        self._table = np.zeros((length, len(Pan._fields)))
        self._known, self._usable = np.zeros(length, bool), np.zeros(length, bool)
        self._copy_on_limit, self._whole = copy_on_limit, whole
        self._hints = hints
        for frame, hint in hints.items():
            self._table[frame] = (*hint[:4], hint.score != UNREAD, hint.angle or 0)
            self._known[frame] = self._usable[frame] = not rotate or hint.angle is not None

    @property
    def complete(self) -> bool:
        return bool(self._known.all())

    def record(self, frame: int, pan: Pan) -> None:
        self._table[frame] = pan
        self._usable[frame] = pan.score != UNREAD and not (pan.limit and self._copy_on_limit)
        self._known[frame] = True

    def _nearest(self, frame: int, step: int, reach: int) -> int | list[int] | None:
        """The nearest usable frame on one side, or the frames to measure before that is known."""
        side = np.arange(frame + step, min(max(frame + step * (reach + 1), -1), len(self._known)), step)
        known = self._known[side]
        stops = np.flatnonzero(~known | self._usable[side])
        if not stops.size:
            return None
        first = int(stops[0])
        wanted = slice(first, first + min(max(FIRST_LOOK, first), 64))
        return int(side[first]) if known[first] else side[wanted][~known[wanted]].tolist()

    def resolve(self, frame: int) -> Pan | list[int]:
        """A frame's pan, or the frames that have to be measured first."""
        if not self._known[frame]:
            return [frame]
        x, y, score, limit, confidence, angle = self._table[frame].tolist()
        if not self._usable[frame]:
            copied = score != UNREAD
            sides = [self._nearest(frame, -1, frame if copied else FURTHEST)]
            sides += [] if copied else [self._nearest(frame, 1, FURTHEST)]
            if missing := [number for side in sides if isinstance(side, list) for number in side]:
                return missing
            near = [side for side in sides if isinstance(side, int)]
            x, y, angle = (float(np.interp(frame, near, self._table[near, k])) if near else 0.0 for k in (0, 1, -1))
            confidence = min(confidence, READABLE / 2)
        # A log keeps three decimals, and four of the angle, and has to give the same picture when it is used as hints.
        digits = 0 if self._whole and frame not in self._hints else 3
        return Pan(round(x, digits) + 0.0, round(y, digits) + 0.0, score, int(limit), confidence, round(angle, 4) + 0.0)
