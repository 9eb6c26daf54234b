"""All that is known of a reel's hole, and finding it in any one frame."""

from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.perforation.measure.pan import READABLE, UNREAD, Pan, limit_bits
from vsfieldtools.perforation.measure.tracker import SURE, Sighting, Tracker, floats

OUTLINE_SHARE = 0.5  # An outline that scores this share of the usual one gets full confidence.
FURTHEST = 0.45  # Of the scan, from where the hole is expected. Further off lies the film's other row of holes.
INTACT, USUAL_SIZE = 0.75, 0.25  # A hole with this confidence, and within these pixels of its size, speaks for all.
VOTERS = 6  # Otherwise up to so many of them are asked.
AGREEING = 0.012  # Two agree within this share of the distance between them, since the film may have turned.
LINE_SAMPLES = 48  # Across the film, in the search for frame lines.
# Another hole of the row is taken if its frame lines correlate this well with the usual ones, and this much better.
WELL_FRAMED, BETTER_FRAMED = 0.7, 0.25


class Row(NamedTuple):
    """The row of holes that the hole is in."""

    pitch: Array  # From one to the next, across and down. One of the two is 0.
    others: Array  # The shifts to the other holes that are usually in view, the nearest first.
    helpers: Array  # The shifts to holes on both sides of a faint one, by pair, side and axis.
    frame_lines: Array  # `steps_along` the film, from two pitches before the hole to two after; or empty.


def steps_along(picture: Array, tracker: Tracker, shift: Array, pitch: Array, reach: float) -> Array:
    """Cell by cell, for that many pitches each way from the hole: how much of the film's width steps up there."""
    axis = int(np.abs(pitch).argmax())
    along, count = picture if axis else picture.T, round(reach * pitch[axis] / tracker.cell)
    rows = np.rint(tracker.pivot[axis] + shift[axis] + tracker.cell * np.arange(-count - 1, count + 2)).astype(int)
    levels = floats(along[rows.clip(0, len(along) - 1), :: max(1, along.shape[1] // LINE_SAMPLES)])
    steps = levels[2:] - levels[:-2]
    shares: Array = (steps / (np.abs(steps) + 2 * abs(tracker.contrast))).mean(axis=1)
    return shares


class Reference(NamedTuple):
    tracker: Tracker
    frame: int
    x: float  # Where the tracker finds the hole in that frame.
    y: float
    outline: float  # The usual score of the rough search.
    row: Row | None = None
    course: Array | None = None  # If the hole drifts over the reel: rows of frame, x and y.
    clear: tuple[int, ...] = ()  # Some frames in which it is read well.

    def confidence(self, sighting: Sighting) -> float:
        fit = np.clip(sighting.outline / (OUTLINE_SHARE * self.outline), 0, 1)
        return float(sighting.agreement * fit**2)

    def expected(self, n: int) -> Array:
        course = np.zeros((1, 3)) if self.course is None else self.course
        return np.rint([np.interp(n, course[:, 0], course[:, axis]) for axis in (1, 2)])

    def reaches(self, picture: Array, share: float = 1) -> list[tuple[int, int]]:
        """Those that span a share of the scan in one direction: along the film, if that is known."""
        (height, width), (across, down) = picture.shape, self.tracker.reach
        both = [(int(share * width), down), (across, int(share * height))]
        return both if self.row is None else [both[int(np.abs(self.row.pitch).argmax())]]

    def anywhere(self, picture: Array, centre: Array | None = None) -> Sighting:
        """The hole near a shift or, if it is not plainly there, wherever else it plainly is."""
        place = (0, 0) if centre is None else centre.tolist()
        near = self.tracker.find(picture, place)
        if self.confidence(near) >= SURE or len(self.tracker.sides) < 3:  # Much else has a corner.
            return near
        best = max(
            (self.tracker.find(picture, place, reach) for reach in self.reaches(picture, FURTHEST)), key=self.confidence
        )
        return best._replace(scores=near.scores) if self.confidence(best) >= SURE else near

    def _rightly_framed(self, picture: Array, sighting: Sighting, row: Row) -> Sighting:
        """Where a frame has several holes, the frame lines tell which is which."""
        shift, lines = np.array(sighting[:2]), row.frame_lines
        steps = steps_along(picture, self.tracker, shift, row.pitch, 4.1)
        fits = np.correlate(steps, lines) / np.sqrt(
            np.correlate(steps**2, np.ones_like(lines)) * (lines**2).sum() + 1e-9
        )
        tried = np.array([0, -1, 1, -2, 2])
        scores = fits[len(fits) // 2 + np.rint(tried * row.pitch.max() / self.tracker.cell).astype(int)]
        if scores.max() < max(WELL_FRAMED, scores[0] + BETTER_FRAMED):
            return sighting
        other = self.tracker.find(picture, (shift + tried[scores.argmax()] * row.pitch).tolist())
        return other if self.confidence(other) >= READABLE else sighting._replace(agreement=READABLE)

    def _is_intact(self, sighting: Sighting) -> bool:
        return self.confidence(sighting) >= INTACT and not (np.abs(sighting.growth) > USUAL_SIZE).any()

    def _by_vote(self, picture: Array, centre: Array, own: Sighting, others: Array) -> Sighting | None:
        """Where the other holes put one that is torn or clogged, if enough of them agree."""
        sightings = [self.tracker.find(picture, (centre + shift).tolist()) for shift in others]
        sure = np.array([self.confidence(each) for each in sightings])
        places, others = (np.array([each[:2] for each in sightings]) - others)[sure >= SURE], others[sure >= SURE]
        if not len(places):
            return None
        apart = np.linalg.norm(places[:, None] - places, axis=2)
        agree = apart < 2 * self.tracker.tolerance + AGREEING * np.linalg.norm(others[:, None] - others, axis=2)
        chosen = agree[agree.sum(axis=1).argmax()]
        if 2 * chosen.sum() <= len(places):
            return None
        places, arms = places[chosen], others[chosen, ::-1] * (-1, 1)
        spread = arms - arms.mean(axis=0)
        turn = (spread * places).sum() / (np.square(spread).sum() + 1)
        place = np.median(places - turn * arms, axis=0)
        # A hole that is read well is better placed by itself than by one or two others.
        slack = USUAL_SIZE if len(places) > 2 else self.tracker.tolerance if len(places) > 1 else np.inf
        if self.confidence(own) >= SURE and np.abs(place - own[:2]).max() < slack:
            return own
        agreement = float(sure[sure >= SURE][chosen].mean())
        return own._replace(x=float(place[0]), y=float(place[1]), agreement=agreement, outline=self.outline)

    def sight(self, n: int, picture: Array) -> Sighting:
        centre = self.expected(n)
        sighting, voted = self.tracker.find(picture, centre.tolist()), None
        if self.row and len(self.row.others) and not self._is_intact(sighting):
            voted = self._by_vote(picture, centre, sighting, self.row.others[:VOTERS])
        sighting = voted or (sighting if self.confidence(sighting) >= SURE else self.anywhere(picture, centre))
        if self.row is None or self.confidence(sighting) < READABLE:
            return sighting
        if self.row.frame_lines.size:
            sighting = self._rightly_framed(picture, sighting, self.row)
        places = [np.array(sighting[:2])]
        for pair in self.row.helpers:
            both = [self.tracker.finely(picture, places[0] + shift, sighting.scores, 1) for shift in pair]
            mean = np.mean([each[:2] for each in both] - pair, axis=0)
            if min(each.agreement for each in both) >= SURE and np.abs(mean - places[0]).max() < self.tracker.tolerance:
                places.append(mean)
        x, y = np.median(places, axis=0).tolist()
        return sighting._replace(x=x, y=y)

    def pan(self, n: int, sighting: Sighting) -> Pan:
        """What brings a frame's hole to the reference's."""
        confidence, (across, down) = self.confidence(sighting), self.tracker.reach
        if confidence < READABLE:
            return Pan(0, 0, UNREAD, 0, confidence)
        # A hole that is plainly seen was not held back by the search, however far off it is.
        x, y = self.expected(n) - sighting[:2]
        limit = 0 if confidence >= SURE else limit_bits(x, y, across, down)
        return Pan(self.x - sighting.x, self.y - sighting.y, confidence, limit, confidence)
