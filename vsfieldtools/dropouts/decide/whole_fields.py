"""Finding a field that is blank, or that has jumped by some rows, where the capture lost vertical sync."""

import numpy as np

from vsfieldtools.dropouts.decide import segments
from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.dropouts.measure.comparison import Comparison
from vsfieldtools.dropouts.measure.references import AFTER, BEFORE, EARLIER, LATER, Picture
from vsfieldtools.kernels import motion
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.motion import PAD, STEPS

FLAT, VARIED = 5, 20  # Levels between the darkest and brightest tenth: at most, in a blank; at least, in a picture.
FLASH = 225  # A flat field as bright as this is taken for a flash.
SAME_SHOT = 0.12  # Two frames of one shot misfit by under this share of that range.
LEAST_JUMP = 0.75  # Rows of the field.
SMOOTH = 0.2  # What the camera's own shake adds is under this share of a jump.
SMALLEST = 32  # Pixels a side.


def _inner(picture: Picture, field: Array, parity: int) -> Array:
    return field[PAD : PAD + (picture.height + 1 - parity) // 2, PAD : PAD + picture.width]


def _range(picture: Picture, parity: int) -> float:
    levels = np.sort(picture.pyramids[parity][-1][PAD:-PAD, PAD:-PAD], axis=None)
    return float(levels[-1 - levels.size // 10]) - float(levels[levels.size // 10])


def _behind_blank(comparison: Comparison, parity: int) -> Array | None:
    """If a field is flat in the midst of a shot, one that shows the picture."""
    own, others = comparison.own, comparison.neighbours.pictures
    if _range(own, parity) > FLAT or _inner(own, own.fields[parity], parity).mean() > FLASH:
        return None
    sides = ((BEFORE, EARLIER), (AFTER, LATER))
    before, after = (next((others[k] for k in side if _range(others[k], parity) > VARIED), None) for side in sides)
    if before is None or after is None:
        return None
    moved = np.empty_like(after.fields[parity])
    motion.compensate(after.fields[parity], motion.search(before.pyramids[parity], after.pyramids[parity]), moved)
    shown = _inner(own, before.fields[parity], parity)
    misfit = np.abs(shown.astype(np.float32) - _inner(own, moved, parity)).mean()
    return shown if misfit < SAME_SHOT * _range(before, parity) else None


def _jump(vectors: Array, parity: int) -> int:
    """The rows by which a field alone lies below the course of those round it.

    A camera's swing takes a field further from the middle of the frames two away than of those beside it, and
    a jolt changes the pace.
    """
    down = vectors[..., 1] / (-2 * STEPS)
    near = down[BEFORE, parity] + down[AFTER, parity]
    if np.mean(np.abs(near) > LEAST_JUMP) < 0.5:
        return 0
    jump, far = np.median(near), np.median(down[EARLIER, parity] + down[LATER, parity])
    other = np.median(down[BEFORE, 1 - parity] + down[AFTER, 1 - parity])
    jerk = np.abs(np.median(down[EARLIER] - down[LATER] - 2 * (down[BEFORE] - down[AFTER]), axis=(1, 2))).max() / 2
    alone = max(abs(far - jump) / 2, abs(other), jerk, np.median(np.abs(near - jump)) / 2) < SMOOTH * abs(jump)
    return round((4 * jump - far) / 3) if alone else 0


def find(comparison: Comparison, parity: int) -> Array | None:
    """Every row of the field, if it has either fault."""
    own = comparison.own
    if comparison.neighbours.sides < 2 or min(own.height, own.width) < SMALLEST:
        return None
    field, shift = _inner(own, own.fields[parity], parity), 0
    if (truth := _behind_blank(comparison, parity)) is None:
        if len(set(map(id, comparison.neighbours.pictures))) < 4 or not (shift := _jump(comparison.vectors, parity)):
            return None
        truth = np.roll(field, -shift, axis=0)
    errors = np.square(field.astype(np.float32) - truth).sum(axis=1)
    kind = Kind.JUMP if shift else Kind.BLANK_FIELD
    return segments.table(np.arange(parity, own.height, 2), right=own.width, kind=kind, shift=shift, error=errors)
