"""Fitting pictures to the evenly spaced frames of the output.

Where the count does not come out even, a picture is lost or repeated at the cheapest place that
keeps every picture within one frame of its time.
"""

import numpy as np

from vsfieldtools.host.jit import kernel
from vsfieldtools.host.planes import Array

# Cost of a picture that is one whole frame from its time. Small: it only chooses between plans with equal faults.
DRIFT = 0.004
# Straying further is for when overrides or the clip's ends leave no other way.
OUT_OF_SYNC = 100.0


@kernel("i8[::1](f8[::1], f8[::1], f8[::1], f8[::1], f8[::1], i8)")
def schedule(times: Array, leeway: Array, skip: Array, show: Array, again: Array, slots: int) -> Array:
    """The picture for each slot, in order.

    Each picture has a time and a leeway, both in slots, and costs for leaving it out,
    for showing it, and for each further showing.
    """
    count = times.size
    skipped = np.zeros(count + 1)
    for p in range(count):
        skipped[p + 1] = skipped[p] + skip[p]
    cost = np.full((slots, count), np.inf)
    came = np.zeros((slots, count), np.int64)
    for slot in range(slots):
        # The best earlier picture for the slot before, less the skips that are counted below.
        best, best_picture = np.inf if slot else 0.0, 0
        for p in range(count):
            drift = abs(times[p] - slot)
            here = DRIFT * drift * drift + OUT_OF_SYNC * max(0.0, drift - leeway[p])
            cost[slot, p], came[slot, p] = best + skipped[p] + show[p] + here, best_picture
            if slot:
                if cost[slot - 1, p] + again[p] + here < cost[slot, p]:
                    cost[slot, p], came[slot, p] = cost[slot - 1, p] + again[p] + here, p
                if cost[slot - 1, p] - skipped[p + 1] < best:
                    best, best_picture = cost[slot - 1, p] - skipped[p + 1], p
    chosen = np.zeros(slots, np.int64)
    least = np.inf
    for p in range(count):
        if cost[slots - 1, p] - skipped[p + 1] < least:
            least, chosen[slots - 1] = cost[slots - 1, p] - skipped[p + 1], p
    for slot in range(slots - 1, 0, -1):
        chosen[slot - 1] = came[slot, chosen[slot]]
    return chosen
