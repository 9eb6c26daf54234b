"""Solving the phase of a conversion that mixed neighbouring pictures, and finding which conversion that was.

A field's *place* is its time in pictures: picture k lies between k and k + 1. The conversion goes from one picture to
the next along a ramp, so the place gives the field's mixture. Viterbi's method finds the places whose mixtures the
fitted model thinks likeliest.
"""

import functools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures, classes

STATES = 64  # Places in each picture.
UNLIKELIEST = 0.02  # No mixture is taken to be less likely than this, beside the likeliest.
# Costs, where a field that fits so badly pays 1.
SLIP, JUMP = 0.3, 3.0
STIFF = (1.5, 6.0)  # The same, where a pace has to prove itself.
WIDTHS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
SKEW = 0.2  # 3:2 pulldown shows every second picture this much longer.
FILM_IN_PAL = 0.48
USUAL, RARER = 2, 1.1  # All but the first few rates, and a skew, have to fit this many times as well.
LEAK = 0.2  # A ramp this narrow is what filters and coders make of unblended fields.
# For each field that moves, blending has to save this much against no blending.
BETTER = 0.02
# And this much, plus this over the root of their number, against the paces beside its own.
CHANCE = (0.02, 0.2)
NAMED = 0.4  # The share of that which is asked for if the user has named the rate.
WIDER = 0.08  # Of ramps that fit alike the wider is taken, since too narrow a one leaves ghosts.
BESIDE = (-0.03, -0.02, -0.012, 0.012, 0.02, 0.03)  # Pictures a field.
LEAD_SCALE = 8.0


class Conversion(NamedTuple):
    pace: float  # Pictures a field.
    width: float  # Of the ramp, in pictures. 0 mixes nothing.
    skew: float = 0.0  # Every second ramp is this much later.

    def climbed(self, places: Array, ramps: Array) -> Array:
        """How far each place is up the ramps that lead into those pictures."""
        middles = ramps + self.skew * (ramps % 2 - 0.5)
        heights: Array = np.clip((places[..., None] - middles) / max(self.width, 1e-6) + 0.5, 0, 1)
        return heights

    def positions(self, places: Array) -> Array:
        """At each place, the number of the picture plus the share that there is of the next."""
        first = int(places.min()) - 1
        climbed: Array = self.climbed(places, np.arange(first + 1, int(places.max()) + 3)).sum(axis=-1)
        return first + climbed


class Course(NamedTuple):
    places: Array  # By field. They never go back by a whole picture.
    confidences: Array
    cost: float


@functools.lru_cache(8)
def _classes(conversion: Conversion) -> tuple[Array, Array]:
    """By place, the classes that its mixture lies between, and their shares."""
    places = (np.arange(STATES * (2 if conversion.skew else 1)) + 0.5) / STATES
    before, positions = conversion.positions(np.stack([places - conversion.pace, places]))
    return classes(positions, positions - before)


def _misfits(mixtures: Mixtures, conversion: Conversion) -> Array:
    """By field and place."""
    numbers, shares = _classes(conversion)
    likelihoods = sum(mixtures.likelihoods[:, each] * share for each, share in zip(numbers.T, shares.T, strict=True))
    misfits: Array = np.log(UNLIKELIEST + (1 - UNLIKELIEST) * likelihoods) / np.log(UNLIKELIEST)
    return misfits


def _by_state(misfits: Array, pace: float) -> Array:
    """A state is a place less what the pace alone would add, so it stays while nothing slips."""
    (fields, states), ahead = misfits.shape, np.rint(np.arange(len(misfits)) * pace * STATES).astype(np.int64)
    turned: Array = sliding_window_view(np.hstack([misfits, misfits]), states, axis=1)[
        np.arange(fields), ahead % states
    ]
    return turned


@kernel("void(f8[:, ::1], f8, f8, f8[:, ::1])")
def _accumulate(misfits: Array, slip: float, jump: float, totals: Array) -> None:
    """The least cost of all the fields before each, by the state that they lead to."""
    states = misfits.shape[1]
    for i in range(1, len(misfits)):
        jumped = np.inf
        for state in range(states):
            jumped = smaller(jumped, totals[i - 1, state] + misfits[i - 1, state] + jump)
        for state in range(states):
            least = jumped
            for step in range(-1, 2):
                other = (state + step) % states
                least = smaller(least, totals[i - 1, other] + misfits[i - 1, other] + slip * abs(step))
            totals[i, state] = least


def _least(misfits: Array, pace: float, slip: float, jump: float) -> float:
    turned = _by_state(misfits, pace)
    _accumulate(turned, slip, jump, totals := np.zeros_like(turned))
    return float((turned[-1] + totals[-1]).min())


def cost(stretches: Sequence[Mixtures], conversion: Conversion) -> float:
    return sum(_least(_misfits(mixtures, conversion), conversion.pace, SLIP, JUMP) for mixtures in stretches)


def solve(mixtures: Mixtures, conversion: Conversion) -> Course:
    misfits = _by_state(_misfits(mixtures, conversion), conversion.pace)
    _accumulate(misfits, SLIP, JUMP, before := np.zeros_like(misfits))
    _accumulate(misfits[::-1].copy(), SLIP, JUMP, after := np.zeros_like(misfits))
    reached, count = before + misfits, misfits.shape[1]
    apart = np.abs((np.arange(count) - np.arange(count)[:, None] + count // 2) % count - count // 2)
    moves, states = np.where(apart <= 1, SLIP * apart, JUMP), [int(reached[-1].argmin())]
    for totals in reached[-2::-1]:
        states.append(int((totals + moves[states[-1]]).argmin()))
    path = np.array(states[::-1])
    through = reached + after[::-1]
    rivals = np.where(np.minimum(apart % STATES, -apart % STATES)[path] > STATES // 8, through, np.inf).min(axis=1)
    places = (np.unwrap(path, period=count) + 0.5) / STATES + conversion.pace * np.arange(len(path))
    return Course(places, 1 - np.exp(through.min(axis=1) - rivals), float(reached[-1].min()))


def _unblended(stretches: Sequence[Mixtures], paces: Sequence[float]) -> float:
    """The cost of the best account with no blends: film with repeats, or a new picture in every field."""
    return sum(min(cost([mixtures], Conversion(pace, 0)) for pace in (*paces, 0.5, 1.0)) for mixtures in stretches)


def _gain(stretches: Sequence[Mixtures], conversion: Conversion, paces: Sequence[float]) -> Array:
    """What following each pace saves. Blur or noise makes some mixtures likelier in every field, which is left out."""
    gains = np.zeros(len(paces))
    for mixtures in stretches:
        misfits = _misfits(mixtures, conversion)
        misfits -= np.outer(mixtures.weights, misfits.sum(axis=0)) / (mixtures.weights.sum() + 1)
        gains -= [_least(misfits, pace, *STIFF) for pace in paces]
    return gains


def _beat(stretches: Sequence[Mixtures], conversion: Conversion) -> float:
    """How much better the fields keep to this pace than to those beside it."""
    own, *beside = _gain(stretches, conversion, [conversion.pace + off for off in (0, *BESIDE)])
    return float(own - np.mean(beside))


class Finding(NamedTuple):
    pace: Fraction
    conversion: Conversion
    confidence: float


def find(
    stretches: Sequence[Mixtures], paces: Sequence[Sequence[Fraction]], others: Sequence[float], *, named: bool
) -> Finding | None:
    """The conversion, if one blended. `paces` are in groups that differ by a thousandth, the likeliest first, and
    `others` may be unblended. If the user `named` the pace, it needs less proof."""
    rough = [
        max(_gain(stretches, Conversion(float(group[0]), width), [float(group[0])])[0] for width in (0.4, 0.8))
        for group in paces
    ]
    group = paces[int(np.argmax([gain / (1 if k < USUAL else RARER) for k, gain in enumerate(rough)]))]
    shapes = [(width, 0.0) for width in (LEAK, *WIDTHS, min(float(group[0]), 1))]
    shapes += [(width, SKEW) for width in WIDTHS[:4] if abs(group[0] - FILM_IN_PAL) < 0.01]
    costs = {each: cost(stretches, each) for each in (Conversion(float(group[0]), *shape) for shape in shapes)}
    best = min(costs, key=lambda each: costs[each] * (RARER if each.skew else 1) * (1 - WIDER * each.width))
    if best.width == LEAK:
        return None
    # Film that has been through NTSC is slow by a thousandth.
    group = sorted(group) if best.skew else group
    pace = min(group, key=lambda pace: cost(stretches, best._replace(pace=float(pace))) + SLIP * (pace != group[0]))
    best = best._replace(pace=float(pace))
    moving = sum(mixtures.weights.sum() for mixtures in stretches)
    by_chance = (CHANCE[0] * moving + CHANCE[1] * np.sqrt(moving)) * (NAMED if named else 1)
    saved = _unblended(stretches, others) - cost(stretches, best)
    lead = min(saved - BETTER * moving, _beat(stretches, best) - by_chance)
    return Finding(pace, best, float(1 - np.exp(-lead / LEAD_SCALE))) if lead > SLIP else None
