"""Following a whole band along an even course through the frames nearby, by what it adds to the picture behind it.

That finds what a row's levels cannot: lettering with a moving picture between its strokes, and small, fast things.
"""

import numpy as np

from vsfieldtools.dropouts.shapes import excursions
from vsfieldtools.dropouts.suspects import CELL, LEVEL, other_row
from vsfieldtools.dropouts.temporal_search import ALIKE, FASTEST, SAMPLED, SHARED, WANDER, is_stand_in
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper

MISSING, TRACE, WHOLE = range(3)
# Mere traces have to be in most of the six frames nearby, or near a clip's end in all, and in those of one whole side.
MOST_FRAMES, FEWEST_FRAMES = 4, 3
FLIGHT = 20  # Cells a frame. At that a thing crosses 720 pixels in under five frames, the fewest that show a course.
ENDS = 2  # Cells compared beyond each end of a band, so that a part of something longer is not taken for it.
SAME = 0.5  # Two outlines are of one thing if they differ by under this share: it is more there than not.


@helper
def _likeness(own: Array, other: Array, added: Array, start: int, left: int, dy: int, there: Array) -> int:
    """Whether the pixels by which a band stands out do so in another picture: WHOLE if as much, or in part at the
    same levels; a TRACE if only in part. `there` is a row of scratch."""
    end, height = start + 2 * len(added), len(own)
    if start + dy < 0 or end - 2 + dy >= height:
        return MISSING
    up, down = other_row(start + dy, -2, height), other_row(end - 2 + dy, 2, height)
    whole = changed = shared = np.int32(0)
    for k in range(len(added)):
        line, moved, weights = own[start + 2 * k][left:], other[start + 2 * k + dy][left:], added[k]
        excursions(other, start + 2 * k + dy, up, down, left, there)
        for x in range(there.size):
            a, b = weights[x], there[x]
            size, change = np.int16(abs(a)), np.int16(abs(np.int16(np.int16(line[x]) - np.int16(moved[x]))))
            both = min(size, np.int16(abs(b)))
            whole, changed = np.int32(whole + size), np.int32(changed + min(size, change))
            shared = np.int32(shared + (both if (a ^ b) >= 0 else np.int16(-both)))
    if shared <= SHARED * whole:
        return MISSING
    return WHOLE if changed < ALIKE * whole or shared > (1 - ALIKE) * whole else TRACE


@helper
def is_title(
    pictures: Array, frames: Array, first: int, stop: int, start: int, end: int, wandering: bool, faint: bool
) -> bool:
    """Whether a band is part of something drawn over the picture, that stays or rolls, if only on one side in time.
    One that seems to be `wandering` has to keep its course exactly, in every frame. Traces of a `faint` one do not
    count, since the texture under it leaves as much."""
    own, left = pictures[frames[0]], CELL * max(first, (first + stop - SAMPLED) // 2)
    there = np.empty(min(CELL * stop - left, CELL * SAMPLED), np.int16)
    added = np.empty(((end - start) // 2, there.size), np.int16)
    up, down = other_row(start, -2, len(own)), other_row(end - 2, 2, len(own))
    for k in range(len(added)):
        excursions(own, start + 2 * k, up, down, left, added[k])
    for side in range(2):
        for dy in range(-FASTEST, FASTEST + 1):
            nearest = _likeness(own, pictures[frames[1 + side]], added, start, left, dy, there)
            if nearest == MISSING or is_stand_in(frames, 1 + side):
                continue
            looked = wholes = traces = 0
            for k in range(1, len(frames)):
                if is_stand_in(frames, k):
                    continue
                other, steps = pictures[frames[k]], (k + 1) // 2
                move = steps * dy * (1 if k % 2 != side else -1)
                found = _likeness(own, other, added, start, left, move, there)
                looked, wholes = looked + 1, wholes + (found == WHOLE)
                # A roll need not be whole rows. Then the move is a little off, and a thin line swells and fades.
                for slip in range(-steps, steps + 1):
                    found = found or _likeness(own, other, added, start, left, move + slip, there)
                traces += found != MISSING
            # A tracking fault may drift slowly for two frames, so a slow roll has to show in three.
            wanted = 3 if 0 < abs(dy) <= WANDER else 2
            if dy == 0 and (is_stand_in(frames, 3 + side) or frames[1] == frames[2]):
                wanted = 1  # It may have stayed for longer beyond the clip's end.
            if nearest == WHOLE and wholes >= (max(looked, wanted) if wandering else wanted):
                return True
            if not (wandering or faint) and traces >= max(min(looked, MOST_FRAMES), FEWEST_FRAMES):
                return True
    return False


@helper
def _outline(levels: Array, start: int, end: int, out: Array) -> None:
    """What some rows add to each column of cells. One more row on each side counts, as a thing may lie between two."""
    out[:] = 0
    if start >= 4 and end + 2 < len(levels):
        above, below = levels[start - 4], levels[end + 2]
        for y in range(start - 2, end + 2, 2):
            line = levels[y]
            for c in range(out.size):
                out[c] += line[c] - min(max(line[c], min(above[c], below[c])), max(above[c], below[c]))


@helper
def _apart(own: Array, other: Array, left: int, right: int, dc: int, enough: float) -> float:
    """How much two outlines differ at a move, or any value above `enough`."""
    total = 0.0
    for c in range(left, right):
        total += abs(own[c] - (other[c + dc] if 0 <= c + dc < other.size else 0))
        if total > enough:
            break
    return total


@helper
def flies(cells: Array, frames: Array, first: int, stop: int, start: int, end: int) -> bool:
    """Whether a band is a thing that crosses the picture, such as a ball or a spark: two frames nearby have its like,
    on one course."""
    if stop - first > FLIGHT:  # Blur makes a thing no longer than its move, and longer ones overlap for `travels`.
        return False
    width, reach = cells.shape[3], FASTEST // 2
    own, other = np.empty(width, np.int32), np.empty(width, np.int32)
    _outline(cells[frames[0], LEVEL], start, end, own)
    left, right, limit = max(first - ENDS, 0), min(stop + ENDS, width), 0.0
    for c in range(first, stop):
        limit += SAME * abs(own[c])
    # For each speed, a bit for each frame that has the band where that speed would take it.
    seen = np.zeros((2 * reach + 3, 2 * FLIGHT + 3), np.uint8)
    for k in range(1, 5):
        if is_stand_in(frames, k):
            continue
        steps, way = (k + 1) // 2, 1 - 2 * (k % 2)
        for dy in range(-steps * reach, steps * reach + 1):
            _outline(cells[frames[k], LEVEL], start + 2 * dy, end + 2 * dy, other)
            mass = 0
            for c in range(max(left - steps * FLIGHT, 0), min(right + steps * FLIGHT, width)):
                mass += abs(other[c])
            if mass < limit:
                continue
            # Damage that recurs stays in its columns, so the move has to be what makes it fit.
            best, move = min(limit, SAME * _apart(own, other, left, right, 0, limit / SAME)), 0
            for dc in range(-steps * FLIGHT, steps * FLIGHT + 1):
                apart = _apart(own, other, left, right, dc, best)
                if apart < best:
                    best, move = apart, dc
            if move:
                # A place is known to a cell and a row, so it speaks for both speeds that it lies between.
                row, column = reach + (way * dy) // steps, FLIGHT + (way * move) // steps
                for y in range(row, row + 2):
                    for c in range(column, column + 2):
                        seen[y, c] |= 1 << k
                        if seen[y, c] != 1 << k:
                            return True
    return False
