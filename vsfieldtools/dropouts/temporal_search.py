"""Looking for a band in the frame's other field and in the frames nearby, wherever it may have gone."""

import numpy as np

from vsfieldtools.dropouts.motion import misfit
from vsfieldtools.dropouts.shapes import excursions
from vsfieldtools.dropouts.suspects import CELL, LEVEL, other_row
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper

# Picture is in the frame's other field too: this share of it, within these rows and pixels, going by this many cells.
SHARED, MATE_DOWN, MATE_ACROSS, SAMPLED = 0.33, 13, 40, 24
SHARED_NOISE = 0.5  # Noise has more chance likeness to texture.
PARTED, PARTED_LEVELS = 3, 30  # At a cut the fields differ this many times as much as the rows of one, and by this.
FASTEST, FURTHEST = 20, 8  # The rows and cells by which a line is followed from frame to frame.
UNMISTAKABLE = 7  # Cells. A shorter line finds its like on one side by chance.
ALIKE = 0.3  # It is the same line where its levels differ by under this share of its contrast.
LOOSELY = 1.5 * ALIKE  # The same, in a further frame on a course that two have set.
WANDER = 4  # Rows. A tracking fault drifts this far from frame to frame, but not for long in one direction.

type Line = tuple[int, int, int, int, int]  # A row, its first and stop cells, and its band's start and end.


@helper
def is_parted(levels: Array) -> bool:
    """Whether a cut lies between a frame's fields, so that one says nothing of the other."""
    between = within = 0
    for y in range(2, len(levels), 14):
        between, within = between + misfit(levels[y], levels[y - 1]), within + misfit(levels[y], levels[y - 2])
    return bool(between > PARTED * within and between > PARTED_LEVELS * CELL * levels.size / 14)


@helper
def is_in_other_field(picture: Array, start: int, end: int, first: int, stop: int, share: float) -> bool:
    """Whether the frame's other field has much of what a band's first row adds to the picture, anywhere near."""
    height, width = picture.shape
    left = CELL * max(first, (first + stop - SAMPLED) // 2)
    count = min(CELL * stop - left, CELL * SAMPLED)
    own, other = np.empty(count, np.int16), np.empty(min(width, count + 2 * MATE_ACROSS), np.int16)
    excursions(picture, start, other_row(start, -2, height), other_row(end - 2, 2, height), left, own)
    whole, origin = 0, min(max(left - MATE_ACROSS, 0), width - other.size)
    for x in range(count):
        whole += abs(own[x])
    for y in range(max(start - MATE_DOWN, 1 - start % 2), min(start + MATE_DOWN + 1, height), 2):
        excursions(picture, y, other_row(y, -4, height), other_row(y, end - start + 2, height), origin, other)
        for shift in range((left - origin) % 4, other.size - count + 1, 4):
            moved, shared = other[shift:], np.int32(0)
            for x in range(count):
                a, b = own[x], moved[x]
                both = min(np.int16(abs(a)), np.int16(abs(b)))
                shared = np.int32(shared + (both if (a ^ b) >= 0 else np.int16(-both)))
            if shared > share * whole:
                return True
    return False


@helper
def is_stand_in(frames: Array, k: int) -> bool:
    """Whether entry k of the frames nearby only repeats another, as it does beyond a clip's end."""
    if k > 2:
        return bool(frames[k] == frames[k - 2])
    # Where one side has no frames, it takes the first of the other's.
    return bool(frames[1] == frames[2] and k == (1 if frames[3] == frames[1] else 2))


@helper
def _shows(own: Array, other: Array, y: int, first: int, stop: int, dy: int, dc: int, limit: float) -> bool:
    """Whether another frame has a row's levels at a move."""
    if not (0 <= y + dy < len(own) and first + dc >= 0 and stop + dc <= own.shape[1]):
        return False
    line, moved, left = own[y], other[y + dy], limit * CELL * (stop - first)
    for c in range(first, stop):
        left -= abs(line[c] - moved[c + dc])
        if left < 0:
            return False
    return True


@helper
def _contrast(levels: Array, y: int, first: int, stop: int, start: int, end: int) -> float:
    above, below, total = levels[other_row(start, -2, len(levels))], levels[other_row(end - 2, 2, len(levels))], 0
    for c in range(first, stop):
        total += min(abs(levels[y, c] - above[c]), abs(levels[y, c] - below[c]))
    return total / (CELL * (stop - first))


@helper
def _turns(cells: Array, frames: Array, y: int, first: int, stop: int, start: int, end: int) -> bool:
    """Whether a line goes both up and down in the frames nearby, as a tracking fault does, and the picture does not."""
    own, last, up, down, against = cells[frames[0], LEVEL], 0, False, False, 0
    limit, known = ALIKE * _contrast(own, y, first, stop, start, end), False
    for k in (5, 3, 1, 0, 2, 4, 6):
        if k and is_stand_in(frames, k):
            continue  # It would make any even move seem to turn back.
        other = cells[frames[k], LEVEL]
        for dy in (0, -2, 2, -4, 4):
            another = dy != 0 and _shows(own, own, y, first, stop, dy, 0, limit)
            if not another and _shows(own, other, y, first, stop, dy, 0, limit):
                up, down, last, known = up or (known and dy < last), down or (known and dy > last), dy, True
                for row in (start - 2 * WANDER, end + 2 * WANDER):
                    if dy and WANDER <= row < len(own) - WANDER:
                        still, moved = other[row][first:stop], other[row + dy][first:stop]
                        against += 3 * misfit(own[row][first:stop], still) - 4 * misfit(own[row][first:stop], moved)
                break
    return up and down and against <= 0


@helper
def wanders(cells: Array, frames: Array, y: int, first: int, stop: int, start: int, end: int) -> bool:
    """Whether a line is a tracking fault. Near a clip's end there may be too few frames for it to turn back in,
    so there it is enough that its like in the other field does."""
    if _turns(cells, frames, y, first, stop, start, end):
        return True
    if not (is_stand_in(frames, 5) or is_stand_in(frames, 6)):
        return False
    own = cells[frames[0], LEVEL]
    limit = ALIKE * _contrast(own, y, first, stop, start, end)
    for dy in range(-WANDER - 1, WANDER + 2, 2):
        mate = start + dy >= 0 and end - 2 + dy < len(own) and _shows(own, own, y, first, stop, dy, 0, limit)
        if mate and _turns(cells, frames, y + dy, first, stop, start + dy, end + dy):
            return True
    return False


@helper
def _stands_out(other: Array, line: Line, dy: int, dc: int, contrast: float) -> bool:
    """Whether another frame has a line at a move, where a broad area of the same level would not count."""
    y, first, stop, start, end = line
    inside = start + dy >= 0 and end - 2 + dy < len(other)
    return inside and (_contrast(other, y + dy, first + dc, stop + dc, start + dy, end + dy) > SHARED * contrast)


@helper
def travels(cells: Array, frames: Array, y: int, first: int, stop: int, start: int, end: int) -> bool:
    """Whether a line is in the frames nearby too, evenly moved, whatever lies behind it."""
    own, line = cells[frames[0], LEVEL], (y, first, stop, start, end)
    contrast = _contrast(own, y, first, stop, start, end)
    for side in range(2):
        near, far, back = cells[frames[1 + side], LEVEL], cells[frames[3 + side], LEVEL], cells[frames[2 - side], LEVEL]
        for dy in range(-FASTEST, FASTEST + 1):
            for dc in range(-FURTHEST, FURTHEST + 1):
                if not _shows(own, near, y, first, stop, dy, dc, ALIKE * contrast):
                    continue
                # Something bright or dark that is not a line does not count.
                if _shows(own, near, y, first, stop, dy + end - y + 2, dc, contrast / 2):
                    continue
                if _shows(own, near, y, first, stop, dy + start - y - 4, dc, contrast / 2):
                    continue
                onward = backward = third = False
                for slip in range(-1, 2):
                    if _shows(own, far, y, first, stop, 2 * dy + slip, 2 * dc, LOOSELY * contrast):
                        onward, third = True, third or _stands_out(far, line, 2 * dy + slip, 2 * dc, contrast)
                    if _shows(own, back, y, first, stop, slip - dy, -dc, LOOSELY * contrast):
                        backward, third = True, third or _stands_out(back, line, slip - dy, -dc, contrast)
                throughout = onward and (backward or frames[1] == frames[2])
                if throughout and abs(dy) <= WANDER:
                    return True
                # No slip here: the next row is in the other field, where damage may have been too.
                if dy == 0 and _shows(own, far, y, first, stop, 0, 2 * dc, LOOSELY * contrast):
                    return True
                # Two dropouts may lie some rows apart by chance, so a fast line has to be a line in a third frame.
                if third and abs(dy) > WANDER and (throughout or stop - first >= UNMISTAKABLE):
                    return True
    return False
