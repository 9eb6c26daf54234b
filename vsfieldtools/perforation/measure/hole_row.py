"""Learning, from a few frames, about the row of holes that a hole is in and how it drifts over the reel."""

import itertools
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.perforation.measure.locate_hole import Reference, Row, steps_along
from vsfieldtools.perforation.measure.tracker import SURE, Sighting

MOST_HOLES = 6  # That are tried in each direction.
IN_LINE = 0.06  # The next hole lies to one side by under this share of its distance.
STEADY = 0.3, 0.0004  # The distance to another hole varies by under these pixels, plus this share of it.
NOISY = 0.15  # Pixels by which the pieces of a faint hole's edges scatter.
SMOOTH = 0.3  # A drift moves under this share of the pitch from one sample to the next.


def _others(reference: Reference, picture: Array, own: Sighting) -> list[Array]:
    """The shifts from a hole to the others in line with it."""
    tracker, centre, found = reference.tracker, np.rint(own[:2]), []
    for reach in reference.reaches(picture):
        scores = tracker.outlines(picture, centre, reach)
        tops = scores == scipy.ndimage.maximum_filter(scores, min(tracker.box[2:]) // tracker.cell + 3)
        peaks = np.flatnonzero(tops & (scores > own.outline / 2))
        for peak in peaks[np.argsort(-scores.flat[peaks])][:MOST_HOLES]:
            other = tracker.finely(picture, centre + tracker.shift_at(scores, peak), scores)
            shift = np.subtract(other[:2], own[:2])
            apart = (np.abs(shift) > np.multiply(tracker.box[2:], 1.2)).any()
            if other.agreement >= SURE and apart and np.abs(shift).min() < IN_LINE * np.abs(shift).max() + 2:
                found.append(shift)
    return found


def _is_steady(shifts: Array) -> bool:
    """Whether another hole keeps its distance, as one in the same film does."""
    distances = np.hypot(*shifts.T)
    return bool(np.median(np.abs(distances - np.median(distances))) < STEADY[0] + STEADY[1] * distances.min())


def _row(reference: Reference, pictures: Mapping[int, Array], read: Mapping[int, Sighting]) -> Row | None:
    tracker = reference.tracker
    shifts = np.array([shift for n, own in read.items() for shift in _others(reference, pictures[n], own)])
    if not shifts.size:
        return None
    axis = int(np.abs(shifts[np.abs(shifts).max(axis=1).argmin()]).argmax())
    across, shifts = (shifts[(np.abs(shifts).argmax(axis=1) == axis) == along] for along in (False, True))
    places = np.rint(shifts[:, axis] / np.abs(shifts[:, axis]).min())
    pitch = np.eye(2)[axis] * np.median(shifts[:, axis] / places)
    usual = {
        k: np.median(shifts[places == k], axis=0) for k in set(places.tolist()) if np.sum(places == k) > len(read) / 2
    }
    scatter = np.nanmedian([np.abs(np.diff(own.places - tracker.shape)) for own in read.values()])
    pairs = [(usual[-k], usual[k]) for k in (1, 2) if scatter > NOISY and k in usual and -k in usual]
    steps = [steps_along(pictures[n], tracker, np.array(own[:2]), pitch, 2) for n, own in read.items()]
    others = [usual[k] for k in usual if _is_steady(shifts[places == k])]
    if len(across) > len(read) / 2 and _is_steady(across):  # The row on the film's other edge.
        others += [np.median(across, axis=0) + shift for shift in (0, *others)]
    others.sort(key=lambda shift: np.hypot(*shift))
    return Row(
        pitch,
        np.reshape(others, (-1, 2)),
        np.reshape(pairs, (-1, 2, 2)),
        np.median(steps, axis=0) if len(usual) > 2 else np.empty(0),
    )


def _course(reference: Reference, pictures: Mapping[int, Array], pitch: float) -> Array | None:
    """Follow the hole from the frame that it was found in to each end of the reel."""
    first = reference.anywhere(pictures[reference.frame])
    places = {reference.frame: np.array(first[:2])}
    for side in (sorted(pictures), sorted(pictures)[::-1]):
        place = places[reference.frame]
        for n in itertools.dropwhile(lambda n: n != reference.frame, side):
            sighting = reference.anywhere(pictures[n], place)
            if reference.confidence(sighting) >= SURE and np.abs(sighting[:2] - place).max() < SMOOTH * pitch:
                place = places[n] = np.array(sighting[:2])
    drifts = np.ptp(list(places.values()), axis=0).max() > SMOOTH * pitch and len(places) >= max(4, len(pictures) - 2)
    return np.array([(n, *places[n]) for n in sorted(places)]) if drifts else None


def learn_row(reference: Reference, pictures: Mapping[int, Array]) -> Reference:
    sightings = {n: reference.anywhere(picture) for n, picture in pictures.items()}
    row = _row(reference, pictures, {n: each for n, each in sightings.items() if reference.confidence(each) >= SURE})
    if row is None:
        return reference._replace(course=_course(reference, pictures, max(pictures[reference.frame].shape)))
    across, down = (
        int(min(own, step / 2 or own)) for own, step in zip(reference.tracker.reach, row.pitch, strict=True)
    )
    reference = reference._replace(tracker=replace(reference.tracker, reach=(across, down)), row=row)
    return reference._replace(course=_course(reference, pictures, row.pitch.max()))
