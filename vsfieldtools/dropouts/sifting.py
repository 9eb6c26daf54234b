"""Sifting suspects by their shape and by where else they are, before the costly look with motion."""

import numpy as np

from vsfieldtools.dropouts.courses import flies, is_title
from vsfieldtools.dropouts.repeats import repeated_bands
from vsfieldtools.dropouts.shapes import LONGEST_STROKE, NOISE, abrupt_band, is_copy, is_slanted
from vsfieldtools.dropouts.suspects import COPY, LEVEL, ROUGH, STEP, STREAK
from vsfieldtools.dropouts.temporal_search import SHARED, SHARED_NOISE, is_in_other_field, is_parted, travels, wanders
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel

START, END, FIRST, STOP, PROOF = range(5)  # A band's rows and cells, and what it takes to confirm it:
FULL, SOME, NONE = range(3)  # absence from the frames nearby throughout, in part, or only that they do not show it;
CERTAIN = 3  # or nothing, for an exact copy or a line that wanders.
MOST_WINDOWS, FEWEST_WINDOWS, MANY_WINDOWS = 256, 4, 7  # That show repeated lines: in a frame, and to count as a band.
GAP = 6  # Cells between two parts of one band.
# A band that is there too may still be damage if it is this abrupt, this thin and this many cells long.
STARK, STARK_THICKEST, STARK_SHORTEST = 2.2, 3, 7
GLARING = 2  # At this many times that abruptness and length it needs no proof, which fast motion would not give.
SHOWER = 3  # Among this many stark strokes at a slant, a short level one is one more spark, not damage.
TYPICAL_CELLS, LENGTH_POWER = 8, 0.35  # The longer a band, the less abrupt it has to be: chance is seldom straight.
PLAIN = 1.72  # One that is not there, and is this abrupt for its length, is damage unless the frames nearby show it.


@helper
def _add(bands: Array, count: int, start: int, end: int, first: int, stop: int, proof: int) -> int:
    """Add a band to the list, or widen one of the same rows that it nearly meets. Returns the new count."""
    for band in bands[:count]:
        if band[START] == start and band[END] == end and first <= band[STOP] + GAP and band[FIRST] <= stop + GAP:
            band[FIRST], band[STOP], band[PROOF] = (
                min(band[FIRST], first),
                max(band[STOP], stop),
                max(band[PROOF], proof),
            )
            return count
    band = bands[count]
    band[START], band[END], band[FIRST], band[STOP], band[PROOF] = start, end, first, stop, proof
    return count + 1


@helper
def _is_within(band: Array, others: Array) -> bool:
    """Whether a band is a part of one of the others, give or take a cell."""
    for other in others:
        same_rows = other[START] == band[START] and other[END] == band[END]
        if same_rows and other[FIRST] <= band[FIRST] + 1 and band[STOP] <= other[STOP] + 1:
            return True
    return False


@helper
def _add_repeats(bands: Array, count: int, steps: Array, keep: Array, noise: float, least: float) -> int:
    """Add the bands of repeated lines that only long windows show. Returns the new count."""
    # The windows of one band end on the same row, but may disagree on where it starts.
    windows, k = np.empty((MOST_WINDOWS, 4), np.int64), 0
    found = repeated_bands(steps, keep, noise, least, windows)
    while k < found:
        start, end, first, stop, agreeing = windows[k, 0], windows[k, 1], windows[k, 2], windows[k, 3], 0
        while k < found and windows[k, 1] == end:
            start, stop, agreeing, k = max(start, windows[k, 0]), windows[k, 3], agreeing + 1, k + 1
        if agreeing >= FEWEST_WINDOWS:
            count = _add(bands, count, start, end, first, stop, CERTAIN if agreeing >= MANY_WINDOWS else SOME)
    return count


@kernel("i8[:, ::1](u1[:, :, ::1], i2[:, :, :, ::1], i8[::1], u1[:, ::1], u1[:, ::1], i8[:, ::1], f8, f8)")
def sift(
    pictures: Array, cells: Array, frames: Array, keep: Array, marks: Array, runs: Array, noise: float, least: float
) -> Array:
    """The likely bands among the runs of suspects in `pictures[frames[0]]`. Marks remain only on those.

    `cells`, `frames`, `keep` and `marks` are as in `suspects.mark`, and `runs` comes from `suspects.runs`.
    """
    picture, steps, parted = pictures[frames[0]], cells[frames[0], STEP], is_parted(cells[frames[0], LEVEL])
    bands, count = np.zeros((2 * len(runs) + MOST_WINDOWS, 5), np.int64), 0
    # Bands still in doubt, lines that are picture, and stark strokes at a slant; and how many there are of each.
    doubtful, lines, strokes = np.empty_like(bands), np.empty_like(bands), np.empty_like(bands)
    doubtful_count = line_count = stroke_count = 0
    for k in range(len(runs)):
        y, first, stop, copies = runs[k, 0], runs[k, 1], runs[k, 2], 0
        for c in range(first, stop):
            copies += marks[y, c] & COPY > 0
        if 4 * copies >= 3 * (stop - first) and is_copy(picture, steps, y, first, stop, noise):
            count = _add(bands, count, y, y + 2, first, stop, CERTAIN)
        if copies == stop - first and not marks[y, first] & (STREAK | ROUGH):
            continue
        start, end, abruptness, texture = abrupt_band(picture, steps, y, first, stop, least)
        weight = abruptness * ((stop - first) / TYPICAL_CELLS) ** LENGTH_POWER
        if start == end or weight < 1:
            continue
        stark = abruptness > STARK and end - start <= 2 * STARK_THICKEST and stop - first >= STARK_SHORTEST
        if stark and wanders(cells, frames, y, first, stop, start, end):
            doubtful_count = _add(doubtful, doubtful_count, start, end, first, stop, CERTAIN)
            continue
        proof = NONE if weight > PLAIN else SOME
        if is_slanted(picture, first, stop, start, end):
            if abruptness > STARK:
                stroke_count = _add(strokes, stroke_count, start, end, first, stop, proof)
            continue
        if (parted and weight < STARK) or is_in_other_field(
            picture, start, end, first, stop, SHARED_NOISE if texture == NOISE else SHARED
        ):
            if not stark:
                continue
            proof = NONE if abruptness > GLARING * STARK and stop - first >= GLARING * STARK_SHORTEST else FULL
        if travels(cells, frames, y, first, stop, start, end):
            line_count = _add(lines, line_count, start, end, first, stop, proof)
        else:
            doubtful_count = _add(doubtful, doubtful_count, start, end, first, stop, proof)
    for band in doubtful[:doubtful_count]:
        start, end, first, stop, proof = band[START], band[END], band[FIRST], band[STOP], band[PROOF]
        if proof != CERTAIN and (
            (stroke_count >= SHOWER and stop - first <= LONGEST_STROKE)
            or _is_within(band, lines[:line_count])  # Each row makes its own run, and the longest has seen the most.
            or flies(cells, frames, first, stop, start, end)
        ):
            continue
        if not is_title(pictures, frames, first, stop, start, end, proof == CERTAIN, proof == SOME):
            count = _add(bands, count, start, end, first, stop, proof)
    if not parted:
        count = _add_repeats(bands, count, steps, keep, noise, least)
    marks.ravel()[:] = 0
    for band in bands[:count]:
        for y in range(band[START], band[END], 2):
            marks[y][band[FIRST] : band[STOP]] = 1
    return bands[:count]
