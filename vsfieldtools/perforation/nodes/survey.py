"""Choosing a reel's hole and its reference frame, from a few frames."""

import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.perforation.decide.strip import Strip, accounts
from vsfieldtools.perforation.measure.find_holes import Hole, find_holes
from vsfieldtools.perforation.measure.hole_row import learn_row
from vsfieldtools.perforation.measure.learn_hole import followed
from vsfieldtools.perforation.measure.locate_hole import Reference
from vsfieldtools.perforation.measure.pan import STILL_PAN
from vsfieldtools.perforation.measure.strip_maps import mapped

SAMPLES, SEARCHED = 9, 3  # Frames that the hole is followed through, and of those, that holes are sought in.
ROUNDS = 3  # Sets of samples to try, for a reel that is largely blank.
FITTED, RIVALS = 8, 4  # Patches of each searched frame that a strip is fitted to, and of those, that are followed.
LEAST_MERIT = 0.08  # Of the best patch's, for a strip to be fitted.
ACCOUNTS = 4  # Of each.
MERIT, FOLLOWED = 1.5, 2.2  # Log odds for each factor of e in a patch's merit, and in how well it is followed.
IN_A_ROW = 1.5  # The log odds from other holes, at which one need not have straight sides.
STILL = 2.65  # Log odds against a patch that never moves. It may be a part of the scanner, or the reel may be steady.
UNTIED = 2.5  # Log odds.
SUREST_STRIP = 6.5  # Log odds. Among the holes of one strip, the one that is easiest to follow wins.
LEAST_ODDS = -3.8  # Of a hole that the user has not pointed out. A strip that fits badly is not held against it,
FORGIVEN = 0.7  # unless the user named its gauge; then only this much is forgiven.
CLEAREST = 0.8  # A reference has this share of the best confidence.


class Candidate(NamedTuple):
    odds: float
    hole: Hole  # Its box is where the tracker has it.
    reference: Reference
    strip: Strip | None
    lead: float = np.inf  # The log odds by which it beats any patch that is no hole of its own strip.


def _for_hole(strip: Strip | None) -> float:
    """The log odds that a strip gives its hole. With no gauge to tie them, any patch could claim the same frame."""
    if strip is None:
        return -SUREST_STRIP
    odds = float(SUREST_STRIP * np.tanh((strip.odds - (0 if strip.gauge else strip.row)) / SUREST_STRIP))
    return odds + min(strip.row, IN_A_ROW) if strip.gauge else odds - UNTIED


def _candidates(pictures: dict[int, Array], number: int, window: Box | None, gauge: str | None) -> list[Candidate]:
    """The holes of one picture that can be followed through the others."""
    picture, found = pictures[number], []
    x, y, width, height = window or (0, 0, *picture.shape[::-1])
    holes = find_holes(picture[y : y + height, x : x + width], whole_scan=window is None)
    holes = [hole._replace(box=hole.box._replace(x=hole.box.x + x, y=hole.box.y + y)) for hole in holes]
    maps = mapped([(picture, STILL_PAN)]) if holes else None
    likely = [hole for hole in holes[:FITTED] if hole.merit > LEAST_MERIT * holes[0].merit]
    fits = {hole: accounts(maps, hole, gauge, ACCOUNTS) if maps else [] for hole in likely}
    strips = {hole: max(each, key=_for_hole, default=None) for hole, each in fits.items()}
    odds = {hole: MERIT * np.log(hole.merit) + (0 if window else _for_hole(strip)) for hole, strip in strips.items()}
    for hole in sorted(odds, key=lambda hole: -odds[hole])[:RIVALS]:
        strip, others = strips[hole], [other for other in holes if other.merit > hole.merit / 5]
        in_a_row = strip is not None and strip.gauge != "" and strip.row > IN_A_ROW
        if tracked := followed(pictures, number, hole, others, pointed_out=bool(window), in_a_row=in_a_row):
            reference, share, still = tracked
            own = odds[hole] + FOLLOWED * np.log(share)
            forgiven = max(-_for_hole(strip), 0) if gauge is None else FORGIVEN
            if window or own + forgiven > LEAST_ODDS:
                placed = hole._replace(box=reference.tracker.box)
                found.append(Candidate(own - STILL * still, placed, reference, next(iter(fits[hole]), None)))
    return found


def _alike(one: Candidate, other: Candidate) -> bool:
    """Whether both may be holes of one strip: in a row, or facing each other across the film."""
    a, b = one.hole.box, other.hole.box
    in_line = any(abs(a[k] + a[2 + k] / 2 - b[k] - b[2 + k] / 2) < max(a[2 + k], b[2 + k]) for k in range(2))
    gauges = [each.strip and each.strip.gauge for each in (one, other)]
    return one.hole.polarity == other.hole.polarity and (in_line or gauges[0] == gauges[1] != "")


def _best(
    pictures: dict[int, Array], searched: Sequence[int], window: Box | None, gauge: str | None
) -> Candidate | None:
    found = [candidate for number in searched for candidate in _candidates(pictures, number, window, gauge)]
    if not found:
        return None
    best = max(found, key=lambda candidate: candidate.odds)
    return best._replace(lead=best.odds - max((each.odds for each in found if not _alike(each, best)), default=-np.inf))


def sample_numbers(length: int, attempt: int = 0) -> list[int]:
    return [int((k + (2 * attempt + 1) / (2 * ROUNDS)) * length / SAMPLES) for k in range(SAMPLES)]


def survey(
    picture_at: Callable[[int], Array], length: int, window: Box | None, wanted: int | None, gauge: str | None = None
) -> Candidate | None:
    """The hole to follow, if there is one, in the `wanted` frame or else in a clear one near its usual place."""
    for attempt in range(ROUNDS if length > SAMPLES else 1):
        numbers = sample_numbers(length, attempt)
        pictures = {number: picture_at(number) for number in dict.fromkeys([*numbers, wanted]) if number is not None}
        order = [wanted, *(numbers[(4 + 3 * k + k // 3) % SAMPLES] for k in range(SAMPLES))]
        searched = [number for number in dict.fromkeys(order) if number is not None]
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            best = _best(pictures, searched[:SEARCHED], window, gauge) or _best(
                pictures, searched[SEARCHED:], window, gauge
            )
        if best:
            found = learn_row(best.reference, pictures)
            sightings = {number: found.sight(number, picture) for number, picture in pictures.items()}
            sure = {number: found.confidence(sighting) for number, sighting in sightings.items()}
            clear = [number for number in sure if sure[number] >= CLEAREST * max(sure.values())]
            frame = min(clear, key=lambda number: np.hypot(*sightings[number][:2])) if wanted is None else wanted
            found = found._replace(frame=frame, x=sightings[frame].x, y=sightings[frame].y, clear=tuple(clear))
            return best._replace(reference=found)
    return None
