"""Turning measurements into what the cadence solver pays for each choice.

Costs are natural logarithms of ratios between a field and its neighbours. The constants were set on
the accuracy benchmark, each in the middle of the range where halving or doubling it changes little.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vsfieldtools.host.planes import Array
from vsfieldtools.telecine import excess, overlays
from vsfieldtools.telecine.energies import DOUBLED, FADING
from vsfieldtools.telecine.measure import Measurements

IMPOSSIBLE = 1000.0
# Join costs between which two fields go from looking the same to plainly different.
SAME, DIFFERENT = 0.5, 3.0
# Faint signs settle which pattern fits. They are capped, so that they never cause deinterlacing by themselves.
FAINT_CAP = 4.0
FAINT_FLOOR = 1.0  # The energy of a one-level difference in one block.
# Visible combing outranks the pattern. It counts from the energy of one block of stripes 3 to 4 levels deep.
VISIBLE_WEIGHT, VISIBLE_CAP, VISIBLE_FLOOR = 4.0, 20.0, 12.0
# A step with under this share of the change round it is coding error; in video each step has about half.
LEAK_SHARE, VIDEO_SHARE = 0.15, 0.4
# Coding error is a few times what the repeated fields show, within these shares of the motion nearby.
ERROR_MULTIPLE = 3.0
LEAST_ERROR, MOST_FAINT_ERROR, MOST_VISIBLE_ERROR = 0.002, 0.02, 0.1
# Those allowances are for a source whose repeats typically differ by this share of the motion. They shrink for a
# cleaner one, in which faint stripes are a second picture (the end of a dissolve), not error.
DIRTY, LEAST_ALLOWANCE = 0.015, 0.1
# A field is no repeat if its change is this share of the motion nearby.
REPEAT_DEPTH = 0.35
# A cut raises the typical block's combing this many times above that of the fields round it.
CUT_FROM, CUT_SURE = 1.3, 2.5
SURE_CUT = 0.5  # Of the way from one to the other.
# A caption that comes or goes within a run. It hints at a new picture, but is not worth straying from the pattern.
CAPTION = 2.5
FADE_FRAMES = 3  # Flicker does not move one way for this many frames.


class Evidence(NamedTuple):
    """By field."""

    join: Array  # The cost of calling it the same picture as the field before.
    repeat: Array  # The further cost of calling it a repeat of the field two before.
    cut: Array  # From 0 to 1: how surely a new shot starts here.
    combing: Array  # Ranks the weaves within one run: the log of the combing with the field before.
    fading: Array  # Whether it lies in a fade that steps with every field.
    doubled: Array  # Whether its frame's fields are copies of each other.
    spread: Array  # How far it is from the field before, in levels.
    torn: Array  # A map of the blocks in which an overlay tears its weave with the field before.
    any_torn: Array  # Whether there is such a block.

    @property
    def beside_cut(self) -> Array:
        """How surely it is the first or the last of a shot."""
        either: Array = np.maximum(self.cut, np.append(self.cut[1:], 1.0))
        return either

    @property
    def held(self) -> Array:
        """Whether it looks like the field before. Fine detail can spoil the weave, and then two repeats tell."""
        repeats = np.maximum(self.repeat, np.append(self.repeat[1:], IMPOSSIBLE))
        alike: Array = (self.join < 2 * SAME) | (self.join < DIFFERENT) & (repeats < SAME)
        return alike


@functools.lru_cache(64)
def _places_near(count: int, reach: int) -> Array:
    return sliding_window_view(np.pad(np.arange(count), reach, "reflect"), 2 * reach + 1)


def nearby(values: Array, reach: int) -> Array:
    """For each entry, those within `reach` of it, mirrored at the ends."""
    near: Array = values[_places_near(values.size, reach)]
    return near


def ramp(values: Array, low: float, high: float) -> Array:
    """0 up to `low`, rising to 1 at `high`."""
    return np.clip((values - low) / (high - low), 0.0, 1.0)


def faint(values: Array, reach: int, floor: Array) -> Array:
    """The cost of each value for standing above the least near it."""
    cost: Array = np.minimum(FAINT_CAP, np.log((values + floor) / (nearby(values, reach).min(axis=1) + floor)))
    return cost


def _visible(stripes: Array, share: Array, floor: Array) -> Array:
    cost: Array = VISIBLE_WEIGHT * np.log(np.maximum(1.0, stripes / floor)) * ramp(share, LEAK_SHARE, VIDEO_SHARE)
    return np.minimum(VISIBLE_CAP, cost)


def cuts(spread: Array) -> Array:
    """From 0 to 1, how surely each entry starts a shot, given the typical block's change in levels."""
    others = np.delete(sliding_window_view(np.pad(spread, 3), 7), 3, axis=1).max(axis=1)
    cut = ramp(spread / (others + 0.5), CUT_FROM, CUT_SURE)
    cut[0] = 1.0
    return cut


def weigh(measurements: Measurements, orders: Array, progressive: Array, *, hardsubs: bool) -> Evidence:
    """The evidence about consecutive frames, given each one's field order and whether it must stay whole."""
    sums = np.zeros((excess.SUMMARIES, 2 * orders.size))
    grid, count = measurements.grid, 2 * orders.size
    nothing = overlays.Overlays(np.zeros((count, *grid.shapes[0]), bool), np.zeros(count, bool))
    torn, steps = overlays.find(measurements, orders) if hardsubs else nothing
    excess.summarise(measurements.energies, orders, grid.to_flags(torn), sums)
    combing, change, late = sums[excess.COMBING], sums[excess.CHANGE], sums[excess.LATE_SHARE]
    combing[0], change[:2] = combing.max(), change[2:7].max(initial=0.0)

    motion = np.sort(nearby(change, 4), axis=1)[:, -3]  # The third largest, since a cut raises two.
    residue = nearby(change, 4).min(axis=1)
    is_repeat = 1 - ramp(nearby(change, 3).min(axis=1) / (motion + FAINT_FLOOR), REPEAT_DEPTH / 2, REPEAT_DEPTH)
    error = np.maximum(ERROR_MULTIPLE * residue * is_repeat, LEAST_ERROR * motion)

    floor = FAINT_FLOOR + np.minimum(error, MOST_FAINT_ERROR * motion)
    join, repeat = faint(combing, 2, floor), faint(change, 4, floor)
    telling = (is_repeat > 0) & (motion > VISIBLE_FLOOR)
    dirt = np.median(residue[telling] / motion[telling]) if telling.any() else DIRTY
    allowance = min(max(dirt / DIRTY, LEAST_ALLOWANCE), 1.0)
    floor = VISIBLE_FLOOR + np.minimum(error, allowance * MOST_VISIBLE_ERROR * motion)
    seen_late = _visible(sums[excess.VISIBLE_LATE], late / allowance, floor)
    seen_early = _visible(sums[excess.VISIBLE_EARLY], (1 - late) / allowance, floor)
    join += np.maximum(seen_late, np.append(seen_early[1:], 0.0))
    join[steps] += CAPTION
    cut = cuts(sums[excess.SPREAD])

    # Levels were evened before measuring, except in the frame at each end of a fade.
    # A caption that fades moves the levels too, but only its own.
    any_torn = torn.any(axis=(1, 2))
    stepping = measurements.notes[:, FADING] & ~(any_torn[::2] | any_torn[1::2])
    fading = nearby(nearby(stepping, FADE_FRAMES // 2).all(axis=1), FADE_FRAMES // 2 + 1).any(axis=1)
    uneven = np.repeat(fading & ~stepping, 2)
    join[uneven] = repeat[uneven] = 0.0

    # A copied field is half a line out of place, which looks like motion.
    doubled = measurements.notes[:, DOUBLED]
    join[1::2][doubled] = 0.0
    stray = 2 * np.flatnonzero(doubled & ~nearby(doubled, 1).all(axis=1))
    repeat[stray + 1] = repeat[np.minimum(stray + 2, repeat.size - 1)] = 0.0

    # Where the order flips, two fields of one parity meet.
    flips = 2 * np.flatnonzero(np.diff(orders)) + 2
    join[flips], cut[flips] = IMPOSSIBLE, 1.0
    join[::2][progressive | np.roll(progressive, 1)], join[1::2][progressive] = IMPOSSIBLE, 0.0
    ranks, spread = np.log(combing + floor), sums[excess.SPREAD]
    return Evidence(join, repeat, cut, ranks, np.repeat(fading, 2), np.repeat(doubled, 2), spread, torn, any_torn)
