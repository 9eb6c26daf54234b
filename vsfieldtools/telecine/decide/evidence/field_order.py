"""Finding the field order from the content.

Of the two weaves across a frame boundary, one joins fields that are next to each other in time and
the other joins fields three apart. The first combs much less than the second, except where fine
detail moves too fast, as in a news ticker: there both comb, and either may comb somewhat more.
"""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.evidence.two_states import likeliest
from vsfieldtools.telecine.measure.energies import BOTTOM_BACK, TOP_BACK
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER

# A frame votes with up to 1, and two frames in five of 3:2 vote. A change of order takes over a cycle's worth.
FLIP = 2.5
HABIT = 0.005  # The vote for top field first, which is the commoner, where nothing moves.
STILL = 4.0  # Energy below which a difference between the two weaves means nothing.
# A flag loses to a stretch of content whose votes against it come to this, and to this many times those for it.
PLAIN, ONE_SIDED = 2.5, 5.0
SAMPLED = 3  # To check flags, one block in this many is enough for a first look.


def _votes(top_back: Array, bottom_back: Array) -> Array:
    """By frame, from 1 for top field first to -1 for bottom."""
    lead, total = np.subtract(bottom_back, top_back, dtype=float), np.add(bottom_back, top_back, dtype=float)
    leanings = lead / (total + STILL)
    weights = np.square(np.square(leanings))  # A block counts by how one-sided it is, whatever its contrast.
    votes: Array = (weights * leanings).sum(axis=1) / (weights.sum(axis=1) + 0.001)
    # A stray block decides nothing when the rest of the frame differs both ways.
    votes *= np.sqrt(np.square(lead).sum(axis=1) / (np.square(total).sum(axis=1) + STILL))
    return votes


def detect(energies: Array, blocks: range, flagged: Array, binding: Array) -> Array:
    """Each frame's order, 1 for top field first: as flagged, or else as the content round it says.

    A flag that is not `binding` loses where the content plainly contradicts it.
    """
    known, sign = flagged != UNKNOWN_ORDER, np.where(flagged == 1, 1, -1)
    backs = energies[:, TOP_BACK, blocks.start : blocks.stop], energies[:, BOTTOM_BACK, blocks.start : blocks.stop]
    if known.all() and binding.all():
        return flagged
    if known.all() and np.maximum(-sign * _votes(*(back[:, ::SAMPLED] for back in backs)), 0).sum() < PLAIN / 2:
        return flagged
    votes = _votes(*backs)
    fixed = known & binding
    flips = np.where(np.diff(flagged, prepend=flagged[0]).astype(bool) & known & np.roll(known, 1), 0.0, FLIP)
    orders = likeliest(np.where(fixed, 2 * FLIP * sign, votes + HABIT * np.where(known, sign, HABIT)), flips)
    contradicted = known & (orders != flagged)
    for stretch in np.split(np.arange(orders.size), np.flatnonzero(np.diff(contradicted)) + 1):
        support = (votes * sign)[stretch]
        if contradicted[stretch[0]] and -support.clip(max=0).sum() < max(PLAIN, ONE_SIDED * support.clip(0).sum()):
            orders[stretch] = flagged[stretch]
    return orders
