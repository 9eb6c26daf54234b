"""Turning the fitted model's odds into what the cadence solver pays for each choice.

A cost is minus the natural logarithm of a chance.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.evidence.model import Odds

IMPOSSIBLE = 1000.0
TORN_APART = 50.0  # The cost of parting a progressive frame's fields: more than any evidence, less than an override.
SAME, DIFFERENT = 0.5, 3.0  # Join costs between which two fields go from looking the same to plainly different.
CAPTION = 2.5  # The cost of a caption that comes or goes within a run. It is not worth straying from the pattern.
HOLD = 1.5  # The most that a pattern pays for calling a repeated field a new picture, as in animation it may be.
FADE_FRAMES = 3  # Flicker does not move one way for this many frames, nor a progressive picture for twice as many.


class Faint:
    """Odds that stand above the least nearby. They settle which pattern fits."""

    FROM = 0.5  # Log odds. They count from this far below even.
    CAP = 4.0  # A cost. It is no more than a lone field's, so that they never cause deinterlacing by themselves.


class Proof:
    """Odds that count by themselves."""

    FROM = 3.5  # Log odds: about 97%.
    WEIGHT = 2.0  # The cost of each unit beyond that, so that proven combing outranks the pattern.
    CAP = 16.0  # A cost. It is more than that of breaking the cadence.


class Trust:
    """Where weaves nearby are surely clean, noise is an unlikely excuse for combing, so its odds are raised."""

    REACH, RANK = 20, 10  # Fields on each side; and which of their weaves is asked, counted from the cleanest.
    FROM, MOST = 2.0, 2.5  # Log odds: how clean it has to be, and the most that is added.


class Cut:
    """A cut raises the typical block's combing above that of the fields round it."""

    FROM, SURE = 1.3, 2.5  # Times as high.
    REACH = 8  # Fields: as far as the next drawing of animation on threes.


SURE_CUT = 0.5  # Of the way from `Cut.FROM` to `Cut.SURE`.


class Signs(NamedTuple):
    """What the measurements say of consecutive frames. By field, unless said otherwise."""

    odds: Odds  # Of luma, without the blocks that overlays tear.
    colour: Array  # Where luma is still: from 0 to 1, how surely chroma shows a new picture.
    ghosts: Array  # Whether chroma is mixed with that of other pictures.
    spread: Array  # How far the typical block is from the field before, in levels.
    torn: Array  # A map of the blocks in which an overlay tears its weave with the field before.
    steps: Array  # Whether that is a caption that comes or goes.
    stepping: Array  # By frame: 1 or -1 if its levels rise or fall with every field, else 0.
    doubled: Array  # By frame: whether its fields are copies of each other.


class Evidence(NamedTuple):
    """By field."""

    join: Array  # The cost of calling it the same picture as the field before.
    repeat: Array  # The further cost of calling it a repeat of the field two before.
    split: Array  # The cost of calling it a new picture.
    cut: Array  # From 0 to 1: how surely a new shot starts here.
    combing: Array  # The cost of calling its weave with the field before clean, leaving captions aside.
    combed: Array  # The odds of that weave combing, not raised by `trust`: sharp detail can look like a combed part.
    fading: Array  # Whether it lies in a fade that steps with every field.
    doubled: Array  # Whether its frame's fields are copies of each other.
    ghosts: Array
    spread: Array
    torn: Array
    any_torn: Array  # Whether `torn` has any block.
    whole: Array  # Whether its frame is progressive.
    odds: Odds

    @property
    def beside_cut(self) -> Array:
        """How surely it is the first or the last of a shot."""
        either: Array = np.maximum(self.cut, np.append(self.cut[1:], 1.0))
        return either

    @property
    def held(self) -> Array:
        """Whether it looks like the field before."""
        return self.join < 2 * SAME


def cost(odds: Array | float) -> Array:
    """Of acting against these odds."""
    against: Array = np.logaddexp(0, odds)
    return against


@functools.lru_cache(64)
def _places_near(count: int, reach: int) -> Array:
    return sliding_window_view(np.pad(np.arange(count), reach, "reflect"), 2 * reach + 1)


def nearby(values: Array, reach: int) -> Array:
    """For each entry, those within `reach` of it, mirrored at the ends."""
    near: Array = values[_places_near(values.size, reach)]
    return near


def contrast(values: Array, reach: int) -> Array:
    """How far each value stands above the least near it."""
    above: Array = values - nearby(values, reach).min(axis=1)
    return above


def faint(odds: Array, reach: int) -> Array:
    """The cost of each of these odds for standing above the least near it."""
    capped: Array = np.minimum(contrast(cost(odds + Faint.FROM), reach), Faint.CAP)
    return capped


def trust(clean: Array) -> Array:
    """By how much odds are raised beside weaves that have these odds of combing."""
    return np.clip(-clean - Trust.FROM, 0, Trust.MOST)


def ramp(values: Array, low: float, high: float) -> Array:
    """0 up to `low`, rising to 1 at `high`."""
    return np.clip((values - low) / (high - low), 0.0, 1.0)


def cuts(spread: Array, reach: int) -> Array:
    """From 0 to 1, how surely each entry starts a shot, given the typical block's change in levels."""
    others = np.delete(sliding_window_view(np.pad(spread, reach), 2 * reach + 1), reach, axis=1).max(axis=1)
    cut = ramp(spread / (others + 0.5), Cut.FROM, Cut.SURE)
    cut[0] = 1.0
    return cut


def weigh(signs: Signs, orders: Array, whole: Array, unique: Array) -> Evidence:
    """The evidence about consecutive frames, given each one's field order, whether it must stay whole, and whether it
    must also count as a picture of its own."""
    odds, cut = signs.odds, cuts(signs.spread, Cut.REACH)
    raised = trust(np.sort(nearby(odds.combed, Trust.REACH))[:, Trust.RANK])
    combing = cost(odds.combed + raised)
    proven = np.minimum(Proof.WEIGHT * cost(odds.new + raised - Proof.FROM), np.minimum(Faint.CAP + combing, Proof.CAP))
    join = faint(odds.new, 2) + proven + signs.colour + CAPTION * signs.steps
    repeat = np.minimum(faint(odds.changed, 4) + cost(odds.changed - Proof.FROM), Faint.CAP)
    # In a still every field is a repeat, which speaks for no pattern.
    split = contrast(np.minimum(cost(-np.maximum(odds.new, odds.changed) - Faint.FROM), HOLD), 5)

    # Levels were evened before measuring, except in the frame at each end of a fade.
    # A caption that fades moves the levels too, but only its own, and a wipe combs even when they are evened.
    any_torn = signs.torn.any(axis=(1, 2))
    wiping = nearby(np.minimum(combing[::2], combing[1::2]) > Proof.FROM, 1).any(axis=1)
    stepping = signs.stepping * ~(any_torn[::2] | any_torn[1::2] | wiping)
    steady = np.abs(nearby(stepping, FADE_FRAMES // 2).sum(axis=1)) == FADE_FRAMES
    steady &= ~whole | (np.abs(nearby(stepping, FADE_FRAMES).sum(axis=1)) > 2 * FADE_FRAMES - 1)
    fading = nearby(steady, FADE_FRAMES // 2 + 1).any(axis=1)
    uneven = np.repeat(fading & (stepping == 0), 2)
    join[uneven] = repeat[uneven] = 0.0

    # A copied field is half a line out of place, which looks like motion.
    doubled = signs.doubled & ~whole
    join[1::2][doubled] = combing[1::2][doubled] = 0.0
    stray = 2 * np.flatnonzero(doubled & ~nearby(doubled, 1).all(axis=1))
    repeat[stray + 1] = repeat[np.minimum(stray + 2, repeat.size - 1)] = 0.0

    # Where the order flips, two fields of one parity meet.
    flips = 2 * np.flatnonzero(np.diff(orders)) + 2
    join[flips], cut[flips] = IMPOSSIBLE, 1.0
    join[::2][unique | np.roll(unique, 1)] = IMPOSSIBLE
    join[1::2][whole] = combing[1::2][whole] = 0.0
    # A pattern may change picture inside a frame that looks like both its neighbours. The solver then rounds that off.
    amid_hold = np.maximum(join[::2], np.append(join[2::2], IMPOSSIBLE)) < 2 * SAME
    split[1::2][whole & ~amid_hold], combing[::2][whole] = TORN_APART, TORN_APART
    # Nothing before the first weave tells sharp detail from a combed part, so the weaves after it have to agree.
    combed = np.where(combing > 0, odds.combed, -np.inf)
    combed[1] = combed[1:6].min()
    return Evidence(
        join=join,
        repeat=repeat,
        split=split,
        cut=cut,
        combing=combing,
        combed=combed,
        fading=np.repeat(fading, 2),
        doubled=np.repeat(doubled, 2),
        ghosts=signs.ghosts,
        spread=signs.spread,
        torn=signs.torn,
        any_torn=any_torn,
        whole=whole.repeat(2),
        odds=odds,
    )
