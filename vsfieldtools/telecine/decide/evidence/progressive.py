"""Finding the frames that are progressive, and so are never taken apart.

The answer is the same for whole stretches, so that fine lines which comb in a few frames cannot pass for fields.
"""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.evidence.costs import nearby
from vsfieldtools.telecine.decide.evidence.model import Odds
from vsfieldtools.telecine.decide.evidence.two_states import likeliest


class Votes:
    """In log odds for each frame, as the model gives them. Neighbours share their evidence, so sums run high."""

    FLAGGED = -2.5  # For a frame that names a field order. Stills are whole in any video, and must not outvote this.
    UNFLAGGED = 0.1  # For one that does not. It is little, since telecine loses its flags too.
    UNEXPLAINED = 3.0  # Added unless some way of making fields explains what is seen. In a still it only cancels doubt.
    PLAIN = 2.5  # The odds of a change, or of such a way, that count.
    LEAST, MOST = -12.0, 5.0  # One frame can prove that there are fields, but not that there are none.
    CHANGE, FLAGGED_CHANGE = 25.0, 6.0  # What it costs to start or end a stretch.


def whole_frames(odds: Odds, flagged: Array) -> Array:
    """By frame. `flagged` is whether each has a field order, from its flag or from the user."""
    whole, shifted = odds.paired[1::2], odds.paired[::2]
    first, second = odds.changed[::2], odds.changed[1::2]
    # Film speaks for fields only if one of them is repeated alone. Progressive film repeats both.
    alone = nearby(np.maximum(np.minimum(first, -second), np.minimum(-first, second)), 2).max(axis=1)
    repeating = np.minimum(np.maximum(np.minimum(odds.film[1::2], alone + Votes.PLAIN), odds.blended[1::2]), -whole)
    unexplained = np.maximum.reduce([shifted, odds.video[1::2], repeating]) < Votes.PLAIN
    moving = odds.changed[1::2] > Votes.PLAIN
    excused = np.where(moving, Votes.UNEXPLAINED, np.clip(-whole, 0, Votes.UNEXPLAINED))
    votes = whole.clip(Votes.LEAST, Votes.MOST) + np.where(
        flagged, Votes.FLAGGED, Votes.UNFLAGGED + excused * unexplained
    )
    changes = np.where(np.diff(flagged, prepend=flagged[0]), 0.0, np.where(flagged, Votes.FLAGGED_CHANGE, Votes.CHANGE))
    return likeliest(votes, changes).astype(bool)
