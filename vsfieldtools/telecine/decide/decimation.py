"""Deciding which frames of matched video to drop, with the cadence solver run over frames instead of fields."""

from typing import NamedTuple

import numpy as np

from vsfieldtools.formats.overrides import DropOverrides
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.cadence.patterns import PHASE_RANK, even_runs, run_starts
from vsfieldtools.telecine.decide.cadence.solver import BREAK, BREAK_AT_CUT, STRAY, cheapest_path
from vsfieldtools.telecine.decide.evidence import costs, model
from vsfieldtools.telecine.decide.evidence.costs import IMPOSSIBLE, SAME, Cut, contrast, cuts, nearby
from vsfieldtools.telecine.decide.overrides import DROP, KEEP
from vsfieldtools.telecine.measure.energies import BOTTOM_CHANGE, TOP_CHANGE
from vsfieldtools.telecine.measure.features import describe
from vsfieldtools.telecine.measure.measurements import Measurements

# A matcher makes a duplicate out of one of the original's own fields, so one field is equal to the last bit.
# This is the most that a frame pays for having no such field when a neighbour has.
UNSHARED = 2.0
PLAINLY_NEW = 4.0  # The most that a frame pays for the change in its fields.
SHARED_DISCOUNT = 0.25  # With such a field, what differs in the other is noise or a caption.
# Pulldown lengthens some holds by a frame. Shortening one of the others costs this.
SHORT_HOLD = 0.75
BESIDE_CUT = 1.0  # A forced loss shows less there.


class Drop(NamedTuple):
    """One output frame."""

    frame: int  # Counted from the start of the block.
    difference: int  # How unlike the frame before it is, in hundredths.
    reason: int  # Why the frame before it was dropped: an index into REASONS.


REASONS = ("", "a duplicate", "to hold the phase", "the least loss", "by override")


def _duplicate_costs(measurements: Measurements, reach: int) -> tuple[Array, Array]:
    """By frame: the cost of calling it a copy of the one before, and how surely it starts a shot."""
    energies, blocks = measurements.energies, measurements.grid.inner
    odds = model.odds(describe(energies, np.ones_like(measurements.orders), blocks)[0], len(blocks))
    by_field = np.minimum(costs.cost(odds.changed), PLAINLY_NEW).reshape(-1, 2)
    by_field[0] = by_field.max()
    totals = energies[:, TOP_CHANGE : BOTTOM_CHANGE + 1, blocks.start : blocks.stop].mean(axis=2, dtype=np.float64)
    lesser = np.log(totals.min(axis=1) + 1 / len(blocks))
    lesser[0] = lesser.max()
    cost = contrast(by_field.mean(axis=1), reach) * np.where(totals.min(axis=1) == 0, SHARED_DISCOUNT, 1)
    cost += np.minimum(UNSHARED, contrast(lesser, reach))

    holds = np.cumsum(cost > SAME + UNSHARED)
    lengths = np.bincount(holds)
    short = (lengths > 1) & (nearby(lengths, 1) == lengths[:, None] + 1).any(axis=1)
    cost += SHORT_HOLD * short[holds]
    cost[0] = IMPOSSIBLE
    return cost, cuts(np.sqrt(totals.sum(axis=1)), Cut.REACH // 2)


def _phase(cost: Array, cut: Array, cycle: int, shown: int) -> Array:
    """Whether the best evenly spaced pattern drops each frame."""
    starts = run_starts(even_runs(cycle, shown))
    phases = np.arange(starts.size)
    expected = starts[(np.arange(cost.size)[:, None] + phases) % starts.size]
    free = np.zeros(cost.size)
    rank = np.tile(PHASE_RANK * phases / phases.size, (cost.size, 1))
    change = BREAK + (BREAK_AT_CUT - BREAK) * cut
    # The price of straying is scaled away here: a pattern pays in full for every frame that it drops.
    path = cheapest_path(np.minimum(cost, 2 * STRAY) / 2, free, free, change / 2, expected, rank / 2, phases < 0).tracks
    dropped: Array = ~expected[np.arange(cost.size), path]
    return dropped


def choose(
    layout: Layout, block: int, cycle: int, measurements: Measurements, file: DropOverrides | None
) -> list[Drop]:
    """The frames of a block that stay."""
    start, stop = layout.window(block)
    own, shown = layout.own(block), int(cycle * layout.kept)
    cost, cut = _duplicate_costs(measurements, -(-cycle // max(cycle - shown, 1)))
    codes = np.zeros(stop - start, np.uint8)
    if file:
        codes = np.frombuffer(file.drops, np.uint8)[start:stop]
        cost[np.frombuffer(file.kinds, np.uint8)[start:stop] == ord("v")] = 0.0
    lead = -(own.start - start) % cycle  # Phases are counted from the start of a cycle.
    in_phase = _phase(np.pad(cost, (lead, 0)), np.pad(cut, (lead, 0)), cycle, shown)[lead:]
    beside_cut = np.maximum(cut, np.append(cut[1:], 0.0))
    price = cost - STRAY * in_phase - BESIDE_CUT * beside_cut * (cost > STRAY)
    price = np.where(codes == DROP, np.arange(price.size) - 2 * IMPOSSIBLE, price + 2 * IMPOSSIBLE * (codes == KEEP))
    reasons = np.select([codes == DROP, cost <= SAME + SHORT_HOLD, in_phase], [4, 1, 2], 3)

    rows: list[Drop] = []
    slots = min(layout.slots, layout.length - block * layout.slots)
    for first in range(own.start - start, own.stop - start, cycle):
        frames = first + np.argsort(-price[first : first + cycle], kind="stable")
        staying = sorted(frames[: min(shown, slots - len(rows))].tolist())
        for frame in staying:
            follows = frame - 1 + start - own.start == (rows[-1].frame if rows else -1)
            rows.append(
                Drop(frame + start - own.start, round(100 * min(cost[frame], 99)), 0 if follows else reasons[frame - 1])
            )
    return rows
