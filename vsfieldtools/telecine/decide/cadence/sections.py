"""Telling film from video section by section, and timing pictures at a variable rate. Plain Python on numbers."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence.patterns import FILM, VIDEO
from vsfieldtools.telecine.decide.evidence.two_states import likeliest

HELD, MOVED, CUT = range(3)  # How a picture follows the one before.
SUSTAINED = 8  # Fields. Motion tells its kind if it goes on within this many, as animation on threes does.
EDGE = 3  # Pictures at each end of such motion that tell nothing.
# Votes for a stretch being unsettled: of a frame that is sure, of one in doubt and of a change of kind; and its price.
SURE_FRAME, DOUBTFUL_FRAME, NEW_KIND, UNSETTLED = -1.0, 4.0, 8.0, 20.0
SETTLING = 6  # Pictures. Being early or late for fewer is the pattern's own swing, or an orphan's.


def _without_guessed_film(solved: Array, guessed: Array, shots: Array) -> Array:
    """Calm video fits a cadence by chance. So film in a shot that has video is video too, unless some is proven."""
    film = solved == FILM
    has_video, has_proof = (np.bincount(shots, flags)[shots] > 0 for flags in (solved == VIDEO, film & ~guessed))
    return np.where(film & has_video & ~has_proof, VIDEO, solved)


def kinds(starts: Array, motion: Array, solved: Array, guessed: Array) -> Array:
    """Each picture's kind. A still fits any pattern, so it takes the kind of the motion that leads into it,
    or after a cut, of the motion that follows. `guessed` flags pictures whose repeated fields are not proven."""
    index, shots = np.arange(starts.size), np.cumsum(motion == CUT)
    solved = _without_guessed_film(solved, guessed, shots)
    moving = np.flatnonzero(motion != HELD)
    # Stretches of motion are numbered. The pictures at their ends fit the still's pattern as well as their own.
    stretches = np.zeros_like(starts)
    stretches[moving] = 1 + np.cumsum(np.diff(starts[moving], prepend=starts[0]) > SUSTAINED)
    telling = moving[EDGE:-EDGE][stretches[moving[: -2 * EDGE]] == stretches[moving[2 * EDGE :]]]
    if not telling.size:
        return solved
    before = telling[np.maximum(np.searchsorted(telling, index, "right") - 1, 0)]
    after = telling[np.minimum(np.searchsorted(telling, index), telling.size - 1)]
    inside = (stretches[before] == stretches[after]) & (before <= index) & (index <= after)
    ahead = (shots != shots[before]) | (stretches == stretches[after])
    result: Array = np.where(inside, solved, solved[np.where(ahead, after, before)])
    return result


def unsettled(kinds: Array, doubtful: Array) -> Array:
    """Which frames lie in a stretch that keeps to no one kind, as blends do not."""
    votes = np.where(doubtful, DOUBTFUL_FRAME, SURE_FRAME) + NEW_KIND * (np.diff(kinds, prepend=kinds[0]) != 0)
    return likeliest(votes, np.full(votes.size, UNSETTLED)).astype(bool)


def durations(usual: Sequence[Fraction], stops: Sequence[int]) -> list[Fraction]:
    """Each picture's length in fields: its usual one, except where that would leave the next few more than a field
    from where they stop in the source, and at the end."""
    lateness = np.cumsum([float(length) for length in usual]) - stops
    lengths, taken = list(usual), 0.0
    ahead = np.lib.stride_tricks.sliding_window_view(np.pad(lateness, (0, SETTLING - 1), "edge"), SETTLING)
    for k, (least, most) in enumerate(zip(ahead.min(axis=1).tolist(), ahead.max(axis=1).tolist(), strict=True)):
        if least - taken > 1 + 1e-6 or most - taken < -1 - 1e-6:
            cut = min(Fraction(round(2 * (float(np.median(ahead[k])) - taken)), 2), lengths[k] - 1)
            lengths[k], taken = lengths[k] - cut, taken + float(cut)
    return lengths
