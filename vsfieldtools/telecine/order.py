"""Finding the field order from the content.

Of the two weaves across a frame boundary, one joins fields that are next to each other in time and
the other joins fields three apart. The first never combs more than the second.
"""

import numpy as np

from vsfieldtools.host.planes import Array
from vsfieldtools.telecine.energies import BOTTOM_BACK, TOP_BACK
from vsfieldtools.telecine.measure import UNKNOWN_ORDER

# A frame votes with up to 1, and two frames in five of 3:2 vote. A change of order takes over a cycle's worth.
FLIP = 2.5
HABIT = 0.005  # The vote for top field first, which is the commoner, where nothing moves.
STILL = 4.0  # Energy below which a difference between the two weaves means nothing.


def detect(energies: Array, known: Array) -> Array:
    """Each frame's order, 1 for top field first: as known, or else as the content round it says."""
    if (known != UNKNOWN_ORDER).all():
        return known
    lead = energies[:, BOTTOM_BACK] - energies[:, TOP_BACK]
    total = energies[:, BOTTOM_BACK] + energies[:, TOP_BACK]
    weights = np.square(lead, dtype=np.float64)
    votes = (weights * lead).sum(axis=1) / ((weights * (total + STILL)).sum(axis=1) + 1) + HABIT
    # A stray block decides nothing when the rest of the frame differs both ways.
    votes *= np.sqrt(weights.sum(axis=1) / (np.square(total, dtype=np.float64).sum(axis=1) + STILL)) + HABIT
    votes = np.where(known == UNKNOWN_ORDER, votes, np.where(known == 1, 2 * FLIP, -2 * FLIP))

    # Viterbi over two states: `leads` is how much cheaper top first is, given the frames so far.
    leads, carried = [], 0.0
    for vote in votes.tolist():
        carried = min(max(carried, -FLIP), FLIP) + vote
        leads.append(carried)
    orders, order = [], leads[-1] >= 0
    for carried in reversed(leads):
        order = carried > 0 if abs(carried) >= FLIP else order
        orders.append(order)
    return np.array(orders[::-1], np.int64)
