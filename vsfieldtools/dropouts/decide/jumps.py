"""Finding a field that has jumped up or down, where the capture lost vertical sync.

The fields round it agree on a smooth course, and it lies a whole number of rows off that. So may some of them.
"""

import functools
import itertools

import numpy as np

from vsfieldtools.kernels.arrays import Array

REACH = 4  # Frames on each side, where each frame is one field of a capture that was bobbed.
FIELD_REACH = 2  # Where it is two.
LEAST = 0.6  # Rows of the field. No course with smaller swerves has a jump in it.
DOUBT_EACH = 1.4  # Each field that is off it multiplies the course's roughness by this.
FINEST = 0.02  # Rows. The roughness that measuring leaves.
# A course is this much rougher for each row a frame by which its pace changes, and each row between its parities.
STRAIN = 0.05
SMOOTH = 0.13  # The camera's own shake is under this share of a jump.
HELD = 0.3  # Two fields running may be of one picture if their step is under this share of the largest.

_FIELDS = np.arange(4 * FIELD_REACH + 2)
# When each field was taken, in frames, and how many may be off the course: with either field first or one picture in
# both, and then in each phase of 3:2 pulldown.
TIMINGS = [(_FIELDS / 2, 4), ((_FIELDS ^ 1) / 2, 4), (_FIELDS // 2, 4)]
TIMINGS += [(((_FIELDS ^ swapped) + phase) * 2 // 5 * 1.25, 1) for swapped in range(2) for phase in range(5)]
FRAMES_OFF = 3


@functools.cache
def _fits(times: tuple[float, ...], most_off: int, *, by_field: bool) -> tuple[Array, Array, Array]:
    """For each choice of those that are off the course: which they are, what gives the distance of all from the
    parabola through the others, and what gives its bend and the offset between its parities."""
    t, count = np.array(times), len(times)
    terms = np.column_stack([t * t, t, np.ones(count), *([np.arange(count) % 2] if by_field else [])])
    choices = (each for size in range(most_off + 1) for each in itertools.combinations(range(count), size))
    off = np.array([np.isin(np.arange(count), each) for each in choices])
    solved = np.linalg.pinv(terms * ~off[:, :, None])
    return off, np.eye(count) - terms @ solved, np.concatenate([2 * solved[:, :1], solved[:, 3:]], axis=1)


def _best(places: Array, times: Array, most_off: int, *, by_field: bool) -> tuple[float, Array]:
    """The least roughness of a course, and the rows by which each field is off it."""
    off, distance, strains = _fits(tuple(times.tolist()), most_off, by_field=by_field)
    distances = distance @ places
    jumps = np.rint(distances) * off
    left = np.sqrt(np.square(distances - jumps).sum(axis=1) / (places.size - 3 - by_field))
    roughness = (left + FINEST + STRAIN * np.abs(strains @ places).sum(axis=1)) * DOUBT_EACH ** (off.sum(axis=1) - 1.0)
    return float(roughness.min()), jumps[roughness.argmin()]


def _with_holds(places: Array, order: Array) -> Array:
    """When each field was taken, if none has jumped but pictures are held for any number of fields."""
    steps = np.abs(np.diff(places[order]))
    times: Array = np.append(0, np.cumsum(steps > HELD * steps.max()))[order]
    return times


def find(steps: Array, apart: float) -> list[int]:
    """By parity, the rows by which the middle frame's fields have jumped down.

    `steps` are by frame and parity: how far down each field lies from the one a frame before, or NaN if that is not
    known. They cover `REACH` frames on each side. The middle frame's bottom field lies `apart` below its top one.
    """
    near = steps[REACH - FIELD_REACH + 1 : REACH + FIELD_REACH + 1]
    if not np.abs(np.diff(near, axis=0)).max() > LEAST:
        return [0, 0]
    places = np.vstack([[0, 0], near.cumsum(axis=0)])
    places, courses = (places - places[FIELD_REACH] + [0, apart]).ravel(), []
    held = [(_with_holds(places, _FIELDS ^ swapped), 0) for swapped in range(2)]
    for times, most_off in TIMINGS + held:
        roughness, jumps = _best(places, times, most_off, by_field=True)
        own = jumps[2 * FIELD_REACH :][:2]
        courses.append((np.inf if own.all() else roughness, own))  # Both jumping is judged by the frame.
    if np.isfinite(steps[1:]).all() and np.ptp(steps[1:], axis=1).max() < 1 + LEAST:
        places = np.append(0, steps[1:].mean(axis=1).cumsum())
        roughness, jumps = _best(places, np.arange(-REACH, REACH + 1) / 2, FRAMES_OFF, by_field=False)
        courses.append((roughness, jumps[[REACH, REACH]]))
    roughness, own = min(courses, key=lambda course: course[0])
    return [int(rows) if roughness < SMOOTH * abs(rows) else 0 for rows in own]
