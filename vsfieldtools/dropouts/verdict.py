"""The second look at a suspect, with motion allowed for: is it picture, which lasts, or damage, and how long is it?

The rows round it are found in the frames before and after. A dropout differs there far more than they do.
"""

import numpy as np

from vsfieldtools.dropouts.motion import clear_rows, misfit, search
from vsfieldtools.dropouts.shapes import THICKEST
from vsfieldtools.dropouts.sifting import CERTAIN, END, FIRST, FULL, NONE, PROOF, START, STOP
from vsfieldtools.dropouts.suspects import CELL
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel

PIECE, SIDE = 12, 8  # A run is judged in pieces of up to this many cells, each with this many more pixels at its ends.
CONTEXT, FURTHEST = 3, 32  # Rows compared on each side, and how far away they may be.
APART = 2.2  # A row is absent from another frame if it misfits this many times as much as the rows round it.
# It is seen there if, at the best place for it and them together, its misfit falls to this share,
# while theirs grows by no more than this.
SEEN, STILL_FITS = 0.55, 1.35
TAIL_SHARE = 0.3  # A dropout goes on while it differs by this share of what a new one would have to.
# A row beside a band is damaged too if this share of it misfits more than the rows this many further on.
SPOILT, FAR = 0.25, 7
MARGIN = 3  # Pixels.
ABSENT, UNSURE, PRESENT = range(3)


@helper
def _row_misfit(own: Array, other: Array, y: int, left: int, right: int, dx: int, dy: int) -> float:
    if not 0 <= y + dy < len(own) or left + dx < 0 or right + dx > own.shape[1]:
        return 255.0
    return misfit(own[y][left:right], other[y + dy][left + dx : right + dx]) / (right - left)


@helper
def _round_misfit(own: Array, other: Array, rows: Array, above: int, left: int, right: int, dx: int, dy: int) -> float:
    """The misfit of the worse side. Each side's worst row is left out, since it may hold other damage."""
    worse = 0.0
    for side in (rows[:above], rows[above:]):
        total = worst = 0.0
        for y in side:
            value = _row_misfit(own, other, y, left, right, dx, dy)
            total, worst = total + value, max(worst, value)
        worse = max(worse, (total - worst) / (side.size - 1) if side.size > 2 else total / max(side.size, 1))
    return worse


@helper
def _look(
    own: Array, other: Array, rows: Array, above: int, span: tuple[int, int, int, int], noise: float, least: float
) -> tuple[int, int, int, int, int, float]:
    """Look in another frame for `rows[-1]`, which the other rows lie round. `span` is the suspect's pixels, and
    those to compare. Returns the answer, the row's own move, that of those round it, and their misfit."""
    (first, stop, left, right), y, around = span, rows[-1], rows[:-1]
    dx, dy = search(own, other, around, left, right, 0, noise)
    context = _round_misfit(own, other, around, above, left, right, dx, dy)
    apart = _row_misfit(own, other, y, first, stop, dx, dy)
    if apart < 1.4 * context + least / 2:
        return PRESENT if context < 2 * least else UNSURE, dx, dy, dx, dy, context
    x, down = search(own, other, np.append(rows[::-1], y), left, right, 0, 0.0)
    fits = _round_misfit(own, other, around, above, left, right, x, down) < STILL_FITS * context + 1
    if fits and _row_misfit(own, other, y, first, stop, x, down) - noise < SEEN * (apart - noise):
        return PRESENT, x, down, dx, dy, context
    return ABSENT if apart > max(APART * context, least) else UNSURE, dx, dy, dx, dy, context


@helper
def _judge(
    pictures: Array,
    frames: Array,
    rows: Array,
    above: int,
    first: int,
    stop: int,
    noise: float,
    least: float,
    moves: Array,
) -> int:
    """Whether a piece is in the frames nearby. `moves` gets the move and misfit of the rows round it, by side."""
    own = pictures[frames[0]]
    span = (first, stop, max(0, first - SIDE), min(own.shape[1], stop + SIDE))
    answers = np.empty((2, 3), np.int64)
    for side in range(2):
        answer, x, y, dx, dy, context = _look(own, pictures[frames[1 + side]], rows, above, span, noise, least)
        answers[side, 0], answers[side, 1], answers[side, 2] = answer, x, y
        moves[side, 0], moves[side, 1], moves[side, 2] = dx, dy, context
    before, after = answers[0], answers[1]
    if before[0] == PRESENT and after[0] == PRESENT and abs(before[2] + after[2]) <= 2 * (before[2] * after[2] < 0):
        return PRESENT
    denials = 0
    for side in range(2):
        if answers[side, 0] == PRESENT:
            # Two frames may be hit on the same row by chance, but picture lasts, and moves evenly.
            further, _, y, _, _, _ = _look(own, pictures[frames[3 + side]], rows, above, span, noise, least)
            moved = answers[side, 2]
            if further == UNSURE or (further == PRESENT and abs(y - 2 * moved) <= 2 * (y * moved > 0)):
                return PRESENT
        # Across a cut nothing fits, and the other side decides alone.
        cut = moves[side, 2] > 2.5 * moves[1 - side, 2] + least
        denials += answers[side, 0] != UNSURE or (cut and answers[1 - side, 0] == ABSENT)
    return ABSENT if denials == 2 else UNSURE


@helper
def _differences(pictures: Array, frames: Array, y: int, rows: Array, above: int, moves: Array, out: Array) -> None:
    """How far each pixel of a row is from the middle one of: both frames' moved rows, and the rows round it."""
    own, width = pictures[frames[0]], out.size
    upper, lower = own[rows[0]], own[rows[above if above < rows.size else 0]]
    before = pictures[frames[1], min(max(y + int(moves[0, 1]), 0), len(own) - 1)]
    after = pictures[frames[2], min(max(y + int(moves[1, 1]), 0), len(own) - 1)]
    for x in range(width):
        a = np.float32(before[min(max(x + int(moves[0, 0]), 0), width - 1)])
        b = np.float32(after[min(max(x + int(moves[1, 0]), 0), width - 1)])
        between = (np.float32(upper[x]) + np.float32(lower[x])) / 2
        out[x] = np.float32(own[y, x]) - max(min(a, b), min(max(a, b), between))


@helper
def _end(differences: Array, start: int, step: int, least: float, noise: float) -> int:
    """The last pixel of the damage, going one way from inside it: where the sum of its excess is greatest."""
    end, total, most, x = start, 0.0, 0.0, start
    while 0 <= x + step < differences.size and total > most - 8 * least:
        x += step
        total += min(abs(differences[x]), 4 * least) - max(TAIL_SHARE * least + noise, 1.5 * noise)
        if total > most:
            end, most = x, total
    return end


@helper
def _least_misfit(pictures: Array, frames: Array, y: int, x: int, moves: Array) -> float:
    """That of one cell, in the better of the frames on both sides."""
    own, least = pictures[frames[0]], 255.0
    for side in range(2):
        dx, dy = int(moves[side, 0]), int(moves[side, 1])
        least = min(least, _row_misfit(own, pictures[frames[1 + side]], y, x, x + CELL, dx, dy))
    return least


@helper
def _last_row(pictures: Array, frames: Array, band: Array, y: int, step: int, moves: Array, least: float) -> int:
    """Going up or down from a band's row y, the last that is damaged too. A deck is slow to recover."""
    cells, height, last = band[STOP] - band[FIRST], pictures.shape[1], y
    while abs(y - last) < 4 and abs(y - band[START]) < 2 * THICKEST and 0 <= y + step * (1 + FAR) < height:
        y, spoilt = y + step, 0
        for c in range(cells):
            x, move = CELL * (band[FIRST] + c), moves[c * len(moves) // cells]
            usual = 0.0
            for far in (FAR - 2, FAR):
                usual = max(usual, _least_misfit(pictures, frames, y + far * step, x, move))
            spoilt += _least_misfit(pictures, frames, y, x, move) > 1.5 * usual + least / 2
        last = y if spoilt > SPOILT * cells + 2 else last
    return last


@helper
def _stays(pictures: Array, frames: Array, y: int, first: int, stop: int, least: float) -> bool:
    """Whether a row is the same in the frames on both sides. A band may take in a real line beside the damage."""
    own, worst = pictures[frames[0]], 0.0
    for side in range(2):
        worst = max(worst, _row_misfit(own, pictures[frames[1 + side]], y, first, stop, 0, 0))
    return worst < least


@kernel("void(u1[:, :, ::1], i8[::1], u1[:, ::1], i8[:, ::1], f8, f8, f4[:, ::1])")
def confirm(
    pictures: Array, frames: Array, marks: Array, bands: Array, noise: float, least: float, damage: Array
) -> None:
    """Write the squared error of each damaged pixel of `pictures[frames[0]]`, and at least 1, to `damage`.

    Each such row gets a mark. The other `frames` are those 1 before, 1 after, 2 before, and so on.
    `bands` come from `sift`.
    `pictures` is by picture, row and column, and `marks` by row and cell.
    """
    width, around = pictures.shape[2], np.empty(2 * CONTEXT + 1, np.int64)
    differences = np.empty(width, np.float32)
    for band in bands:
        start, cells = band[FIRST], band[STOP] - band[FIRST]
        pieces = -(-cells // PIECE)
        above, count = clear_rows(marks, band[START], start, start + cells, FURTHEST, around[:-1])
        if count == 0:
            continue
        # The last row is furthest from the truth if the deck repeated a line, and as good as any otherwise.
        rows, moves, answers = around[: count + 1], np.zeros((pieces, 2, 3)), np.zeros(3, np.int64)
        rows[count] = band[END] - 2
        for piece in range(pieces):
            first, stop = (CELL * (start + piece * cells // pieces), CELL * (start + (piece + 1) * cells // pieces))
            answers[_judge(pictures, frames, rows, above, first, stop, noise, least, moves[piece])] += 1
        proof, certain = band[PROOF], band[PROOF] == CERTAIN
        against = answers[PRESENT] + answers[UNSURE] * (proof != NONE)
        if not certain and against > (pieces // 4 if proof == FULL else pieces // 2):
            continue
        top = _last_row(pictures, frames, band, band[START], -2, moves, least)
        bottom = _last_row(pictures, frames, band, band[END] - 2, 2, moves, least)
        left, right = CELL * (start - certain), CELL * (start + cells + certain)
        for y in range(top, bottom + 1, 2):
            for step, move in ((-1, moves[0]), (1, moves[-1])):
                _differences(pictures, frames, y, rows[:count], above, move, differences)
                inside = CELL * (start + 1) if step < 0 else CELL * (start + cells - 1)
                end = _end(differences, inside, step, least, max(noise, 0.8 * min(move[0, 2], move[1, 2])))
                left, right = min(left, end - MARGIN), max(right, end + 1 + MARGIN)
        for y in range(top, bottom + 1, 2):
            _differences(pictures, frames, y, rows[:count], above, moves[pieces // 2], differences)
            if not certain and _stays(pictures, frames, y, CELL * start, CELL * (start + cells), least):
                continue
            marks[y, start] = 1
            for x in range(max(left, 0), min(right, width)):
                damage[y, x] = max(1, differences[x] ** 2)
