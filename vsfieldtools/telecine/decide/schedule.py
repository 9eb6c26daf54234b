"""Fitting pictures to the evenly spaced frames of the output.

Where the count does not come out even, a picture is lost or repeated at the cheapest place that
keeps every picture within one frame of its time.
"""

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel

# Cost of a picture that is one whole frame from its time. Small: it only chooses between plans with equal faults.
DRIFT = 0.004
# Straying further is for when overrides or the clip's ends leave no other way.
OUT_OF_SYNC = 100.0


@kernel("void(f8[:, ::1], i8[:, ::1], f8[::1], f8[::1], f8[::1])")
def _accumulate(cost: Array, came: Array, skipped: Array, show: Array, again: Array) -> None:
    """Add to each slot's and picture's own cost the least for all before it, and note the picture before.

    `cost` and `came` are by slot and picture. `skipped[p]` is the cost of leaving out all before picture p, and
    `show` and `again` are by picture, as in `schedule`.
    """
    for slot in range(len(cost)):
        # The best earlier picture for the slot before, less the skips that are counted below.
        best, best_picture = np.inf if slot else 0.0, 0
        for p in range(show.size):
            here, earlier = cost[slot, p], cost[slot - 1, p] if slot else np.inf
            anew, repeated = best + skipped[p] + show[p] + here, earlier + again[p] + here
            cost[slot, p], came[slot, p] = (repeated, p) if repeated < anew else (anew, best_picture)
            if earlier - skipped[p + 1] < best:
                best, best_picture = earlier - skipped[p + 1], p


def schedule(times: Array, leeway: Array, skip: Array, show: Array, again: Array, slots: int) -> Array:
    """The picture for each slot, in order.

    Each picture has a time and a leeway, both in slots, and costs for leaving it out,
    for showing it, and for each further showing.
    """
    drift = abs(times - np.arange(slots)[:, None])
    cost = DRIFT * drift * drift + OUT_OF_SYNC * np.maximum(0.0, drift - leeway)
    came, skipped = np.empty(cost.shape, np.int64), np.append(0.0, np.cumsum(skip))
    _accumulate(cost, came, skipped, show, again)
    chosen = [(cost[-1] - skipped[1:]).argmin()]
    for earlier in came[:0:-1]:
        chosen.append(earlier[chosen[-1]])
    return np.array(chosen[::-1])
