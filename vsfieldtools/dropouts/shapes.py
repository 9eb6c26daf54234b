"""Passing over the suspects that do not have a dropout's shape, or that travel like a real line.

A dropout is whole lines of one field, so it starts and stops between two rows all along its length.
Nothing that came through a lens is that abrupt.
"""

import numpy as np

from vsfieldtools.dropouts.motion import misfit
from vsfieldtools.dropouts.suspects import CELL, COPY, JUMP, LEVEL, ROUGH, STEP, STREAK, other_row
from vsfieldtools.host.jit import helper, kernel
from vsfieldtools.host.planes import Array

START, END, FIRST, STOP, PROOF = range(5)  # A band's rows and cells, and what it takes to confirm it:
FULL, SOME, NONE = range(3)  # absence from the frames nearby throughout, in part, or only that they do not show it;
COPIED = 3  # or nothing, for an exact copy.
THICKEST = 14  # Rows of a field.
ABRUPT = 1.6  # The steps into and out of a band are this many times those just outside it,
ALONG = 0.6  # and in this share of its cells they are at least greater.
BEYOND = 0.45  # Its rows lie this share of those steps beyond both rows that bound it.
ONE_SIDED, POOLED = 3.0, 1.5  # How much more is asked of a band with one end, and how much less, at most, of noise.
EDGE, EVEN, NOISE = range(3)
NOISY, GRAIN = 0.7, 4  # In a band of noise the steps inside reach this share of them, also over this many pixels.
GAP = 6  # Cells between two parts of one band.
SLENDER = 10  # An even band is this many pixels long for each of its rows. One of noise may be any shape.
# Rows that the deck repeated differ by under this many deviations, for at least this many cells, and end in a jump
# that is this many times any step in the other field.
REPEATED, SHORTEST_REPEAT, JUMP_ALONE = 1.5, 6, 1.6
# Picture is in the frame's other field too: this share of it, within these rows and pixels, going by this many cells.
SHARED, MATE_DOWN, MATE_ACROSS, SAMPLED = 0.33, 13, 40, 24
SHARED_NOISE = 0.5  # Noise has more chance likeness to texture.
# A band that is there too may still be damage if it is this abrupt, this thin and this many cells long.
STARK, STARK_THICKEST, STARK_SHORTEST = 2.2, 3, 7
TYPICAL_CELLS, LENGTH_POWER = 6, 0.35  # The longer a band, the less abrupt it has to be: chance is seldom straight.
PLAIN = 1.8  # One that is not there, and is this abrupt for its length, is damage unless the frames nearby show it.
# A copy differs by under this share of the noise, less this share over the root of its cells for chance.
COPY_LIMIT, CHANCE = 0.7, 1.6
FASTEST, FURTHEST = 20, 8  # The rows and cells by which a line is followed from frame to frame.
ALIKE = 0.3  # It is the same line where its levels differ by under this share of its contrast.
WANDER = 4  # Rows. A tracking fault drifts this far from frame to frame, but not for long in one direction.


@helper
def _mean(values: Array, y: int, first: int, stop: int) -> float:
    total, line = 0, values[y]
    for c in range(first, stop):
        total += line[c]
    return float(total / (CELL * (stop - first)))


@helper
def _excursions(picture: Array, y: int, up: int, down: int, left: int, out: Array) -> float:
    """How far each pixel of a row lies outside the range of two other rows', and the mean size of that."""
    line, above, below, total = picture[y][left:], picture[up][left:], picture[down][left:], np.int32(0)
    for x in range(out.size):
        value, a, b = np.int16(line[x]), np.int16(above[x]), np.int16(below[x])
        out[x] = np.int16(value - min(max(value, min(a, b)), max(a, b)))
        total = np.int32(total + abs(out[x]))
    return float(total / out.size)


@helper
def _texture(picture: Array, steps: Array, start: int, end: int, first: int, stop: int, edge: float) -> int:
    """Whether a band is EVEN, NOISE, or an EDGE of something in the picture. `edge` is the step into it."""
    height, scratch = len(steps), np.empty(CELL * (stop - first), np.int16)
    up, down = (start - 2 if start >= 2 else end), (end if end < height else start - 2)
    if up >= height or down < 0:
        return EDGE
    beyond = grain = 0.0
    inside, rows = np.inf, (end - start) // 2
    for y in range(start, end, 2):
        excursion = _excursions(picture, y, up, down, CELL * first, scratch)
        if excursion < BEYOND * edge:
            return EDGE
        beyond, grain = beyond + excursion, grain + misfit(scratch[GRAIN:], scratch[:-GRAIN]) / scratch.size
        inside = min(inside, _mean(steps, y, first, stop)) if y > start else inside
    return NOISE if grain > NOISY * beyond and (rows == 1 or inside > NOISY * edge) else EVEN


@helper
def _is_straight(steps: Array, start: int, end: int, first: int, stop: int, least: float) -> bool:
    along = 0
    for c in range(first, stop):
        into = start < 4 or steps[start, c] > steps[start - 2, c] + CELL * least / 2
        along += into and (end + 2 >= len(steps) or steps[end, c] > steps[end + 2, c] + CELL * least / 2)
    return 2 * CELL * along >= SLENDER * (end - start) and along >= ALONG * (stop - first)


@helper
def _abrupt_band(picture: Array, steps: Array, y: int, first: int, stop: int, least: float) -> tuple[int, int, float, int]:
    """The most abrupt band that holds row y: its first row, the row after its last (the same if there is none),
    how many times as abrupt it is as it has to be, and its texture."""
    height, means = len(steps), np.full(2 * THICKEST + 3, np.nan)  # Entry k is for row y + 2 * (k - THICKEST).
    for k in range(means.size):
        if 2 <= y + 2 * (k - THICKEST) < height:
            means[k] = _mean(steps, y + 2 * (k - THICKEST), first, stop)
    best = (y, y, 1.0, np.int64(EDGE))
    for top in range(THICKEST, max(0, THICKEST - y // 2 - 1), -1):
        for bottom in range(THICKEST + 1, top + THICKEST + 1):
            start, end = y + 2 * (top - THICKEST), y + 2 * (bottom - THICKEST)
            # At the frame's edge one end is missing, and NaN drops out of these. The other end has to be starker.
            edge, outside = np.fmin(means[top], means[bottom]), np.fmax(means[top - 1], means[bottom + 1])
            doubt = ONE_SIDED * (bottom - top) if start < 2 or end >= height else 1.0
            abruptness = edge / (doubt * (ABRUPT * outside + least / 2))
            # Noise makes each step uncertain, so there the two ends are taken together.
            both = (means[top] + means[bottom]) / (ABRUPT * (means[top - 1] + means[bottom + 1]) + least)
            pooled = np.fmax(abruptness, np.minimum(both, POOLED * abruptness))
            if end <= height + 1 and pooled > best[2]:
                texture = _texture(picture, steps, start, end, first, stop, edge)
                if texture == NOISE:
                    best = (start, end, pooled, np.int64(NOISE))
                elif texture == EVEN and abruptness > best[2] and _is_straight(steps, start, end, first, stop, least):
                    best = (start, end, abruptness, np.int64(EVEN))
    return best


@helper
def _repeated_band(steps: Array, end: int, first: int, stop: int, noise: float) -> int:
    """The first of the rows before a jump that differ from the one above by noise alone, where others differ more."""
    limit, start = REPEATED * noise + 0.2, end
    while start >= 4 and end - start < THICKEST and _mean(steps, start - 2, first, stop) < limit:
        start -= 2
    jump = _mean(steps, end, first, stop)
    for y in range(end - 5, end + 6, 2):  # An edge in the picture is in the other field too.
        if 2 <= y < len(steps) and JUMP_ALONE * _mean(steps, y, first, stop) > jump:
            return end
    own = other = 0.0
    for y in range(start, end, 2):
        own, other = own + _mean(steps, y, first, stop), other + _mean(steps, y - 1, first, stop)
    bounded = _mean(steps, max(start - 2, 0), first, stop) > limit
    return start if bounded and stop - first >= SHORTEST_REPEAT and other > JUMP_ALONE * own else end


@helper
def _is_in_other_field(picture: Array, start: int, end: int, first: int, stop: int, share: float) -> bool:
    """Whether the frame's other field has much of what a band's first row adds to the picture, anywhere near."""
    height, width = picture.shape
    left = CELL * max(first, (first + stop - SAMPLED) // 2)
    count = min(CELL * stop - left, CELL * SAMPLED)
    own, other = np.empty(count, np.int16), np.empty(min(width, count + 2 * MATE_ACROSS), np.int16)
    _excursions(picture, start, other_row(start, -2, height), other_row(end - 2, 2, height), left, own)
    whole, origin = 0, min(max(left - MATE_ACROSS, 0), width - other.size)
    for x in range(count):
        whole += abs(own[x])
    for y in range(max(start - MATE_DOWN, 1 - start % 2), min(start + MATE_DOWN + 1, height), 2):
        _excursions(picture, y, other_row(y, -4, height), other_row(y, end - start + 2, height), origin, other)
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
def _travels(cells: Array, frames: Array, y: int, first: int, stop: int, start: int, end: int) -> bool:
    """Whether a line is in the frames nearby too, evenly moved, whatever lies behind it."""
    own, contrast = cells[frames[0], LEVEL], 0.0
    above, below = own[other_row(start, -2, len(own))], own[other_row(end - 2, 2, len(own))]
    for c in range(first, stop):
        contrast += min(abs(own[y, c] - above[c]), abs(own[y, c] - below[c])) / (CELL * (stop - first))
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
                onward = backward = False
                for slip in range(-1, 2):
                    onward |= _shows(own, far, y, first, stop, 2 * dy + slip, 2 * dc, 1.5 * ALIKE * contrast)
                    backward |= _shows(own, back, y, first, stop, slip - dy, -dc, 1.5 * ALIKE * contrast)
                if (onward and (backward or dy == 0)) or ((onward or backward) and abs(dy) > WANDER):
                    return True
    return False


@helper
def _add(bands: Array, count: int, start: int, end: int, first: int, stop: int, proof: int) -> int:
    """Add a band to the list, or widen one of the same rows that it nearly meets. Returns the new count."""
    for band in bands[:count]:
        if band[START] == start and band[END] == end and first <= band[STOP] + GAP and band[FIRST] <= stop + GAP:
            band[FIRST], band[STOP], band[PROOF] = min(band[FIRST], first), max(band[STOP], stop), max(band[PROOF], proof)
            return count
    band = bands[count]
    band[START], band[END], band[FIRST], band[STOP], band[PROOF] = start, end, first, stop, proof
    return count + 1


@helper
def _is_copy(picture: Array, steps: Array, y: int, first: int, stop: int, noise: float) -> bool:
    """Whether a row shares its noise with the one above, as no two real rows do."""
    line = picture[y][CELL * first : CELL * stop]
    roughness = misfit(line[2:], line[:-2]) / line.size
    limit = COPY_LIMIT * min(noise, roughness) * (1 - CHANCE / np.sqrt(stop - first))
    return bool(noise >= 1 and roughness > noise / 2 and _mean(steps, y, first, stop) < limit)


@kernel("i8[:, ::1](u1[:, ::1], i2[:, :, :, ::1], i8[::1], u1[:, ::1], i8[:, ::1], f8, f8)")
def sift(picture: Array, cells: Array, frames: Array, marks: Array, runs: Array, noise: float, least: float) -> Array:
    """The likely bands among the runs of suspects. Marks remain only on those."""
    steps, bands, count = cells[frames[0], STEP], np.zeros((3 * len(runs), 5), np.int64), 0
    for k in range(len(runs)):
        y, first, stop, copies, jumps = runs[k, 0], runs[k, 1], runs[k, 2], 0, 0
        for c in range(first, stop):
            copies, jumps = copies + (marks[y, c] & COPY > 0), jumps + (marks[y, c] & JUMP > 0)
        if 4 * copies >= 3 * (stop - first) and _is_copy(picture, steps, y, first, stop, noise):
            count = _add(bands, count, y, y + 2, first, stop, COPIED)
        start = _repeated_band(steps, y, first, stop, noise) if 2 * jumps >= stop - first else y
        if start < y - 2:
            count = _add(bands, count, start, y, first, stop, SOME)
        if copies + jumps >= stop - first and not marks[y, first] & (STREAK | ROUGH):
            continue
        start, end, abruptness, texture = _abrupt_band(picture, steps, y, first, stop, least)
        weight = abruptness * ((stop - first) / TYPICAL_CELLS) ** LENGTH_POWER
        if start == end or weight < 1:
            continue
        proof = NONE if weight > PLAIN else SOME
        if _is_in_other_field(picture, start, end, first, stop, SHARED_NOISE if texture == NOISE else SHARED):
            if abruptness < STARK or end - start > 2 * STARK_THICKEST or stop - first < STARK_SHORTEST:
                continue
            proof = FULL
        if not _travels(cells, frames, y, first, stop, start, end):
            count = _add(bands, count, start, end, first, stop, proof)
    marks.ravel()[:] = 0
    for band in bands[:count]:
        for y in range(band[START], band[END], 2):
            marks[y][band[FIRST] : band[STOP]] = 1
    return bands[:count]
