"""Solving the phase of a conversion that mixed neighbouring pictures, and finding which conversion that was.

A field's *place* is its time in pictures: picture k lies between k and k + 1. The conversion goes from one picture to
the next along a ramp, so the place gives the field's mixture. Viterbi's method finds the places whose mixtures the
fitted model thinks likeliest.
"""

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures, classes

STATES = 64  # Places in each picture.
UNLIKELIEST = 0.02  # No mixture is taken to be less likely than this, beside the likeliest.
# Costs, where a field that fits so badly pays 1.
SLIP, JUMP = 0.3, 3.0
WIDTHS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
SKEW = 0.2  # 3:2 pulldown shows every second picture this much longer.
FILM_IN_PAL = 0.48
USUAL, RARER = 2, 1.1  # All but the first few rates, and a skew, have to fit this many times as well.
LEAK = 0.2  # A ramp this narrow is what filters and coders make of unblended fields.
# For each field that moves, blending has to save this much against no blending.
BETTER = 0.015
# And this much, plus this over the root of their number, against the same fields in another order.
CHANCE = (0.05, 0.25)
NAMED = 0.4  # The share of that which is asked for if the user has named the rate.
WIDER = 0.08  # Of ramps that fit alike the wider is taken, since too narrow a one leaves ghosts.
SHUFFLES, PIECE = 3, 4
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


@kernel("void(f8[:, ::1], i8[:, ::1], f8[:, ::1], f8, f8[:, ::1])")
def _misfits(likelihoods: Array, numbers: Array, shares: Array, pace: float, out: Array) -> None:
    """By field and state. A state is a place less what the pace alone would add, so it stays while nothing slips."""
    states = len(numbers)
    for i in range(len(likelihoods)):
        ahead = int(i * pace * STATES + 0.5)
        for state in range(states):
            likelihood, place = 0.0, (state + ahead) % states
            for k in range(numbers.shape[1]):
                likelihood += shares[place, k] * likelihoods[i, numbers[place, k]]
            out[i, state] = np.log(UNLIKELIEST + (1 - UNLIKELIEST) * likelihood) / np.log(UNLIKELIEST)


@kernel("void(f8[:, ::1], f8[:, ::1])")
def _accumulate(misfits: Array, totals: Array) -> None:
    """The least cost of all the fields before each, by the state that they lead to."""
    states = misfits.shape[1]
    for i in range(1, len(misfits)):
        jumped = np.inf
        for state in range(states):
            jumped = smaller(jumped, totals[i - 1, state] + misfits[i - 1, state] + JUMP)
        for state in range(states):
            least = jumped
            for step in range(-1, 2):
                other = (state + step) % states
                least = smaller(least, totals[i - 1, other] + misfits[i - 1, other] + SLIP * abs(step))
            totals[i, state] = least


def _costs(mixtures: Mixtures, conversion: Conversion) -> tuple[Array, Array]:
    """By field and state: its own misfit, and the least cost of those before it."""
    numbers, shares = _classes(conversion)
    misfits, totals = np.zeros((2, len(mixtures.weights), len(numbers)))
    _misfits(mixtures.likelihoods, numbers, shares, conversion.pace, misfits)
    _accumulate(misfits, totals)
    return misfits, totals


def cost(stretches: Sequence[Mixtures], conversion: Conversion) -> float:
    parts = (_costs(mixtures, conversion) for mixtures in stretches)
    return sum(float((misfits[-1] + before[-1]).min()) for misfits, before in parts)


def solve(mixtures: Mixtures, conversion: Conversion) -> Course:
    misfits, before = _costs(mixtures, conversion)
    _accumulate(misfits[::-1].copy(), after := np.zeros_like(before))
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


def _shuffled(stretches: Sequence[Mixtures], conversion: Conversion) -> float:
    """The cost if the same mixtures came in another order, so that no phase holds for long."""
    total = 0.0
    for mixtures, seed in itertools.product(stretches, range(SHUFFLES)):
        pieces = np.split(np.arange(len(mixtures.weights)), range(PIECE, len(mixtures.weights), PIECE))
        order = np.concatenate([pieces[k] for k in np.argsort((np.arange(len(pieces)) * (0.382 + 0.1 * seed)) % 1)])
        total += cost([Mixtures(mixtures.likelihoods[order], mixtures.weights[order])], conversion)
    return total / SHUFFLES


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
        (cost(stretches, Conversion(float(group[0]), width)) * (1 if k < USUAL else RARER), k)
        for k, group in enumerate(paces)
        for width in (0.4, 0.8)
    ]
    group = paces[min(rough)[1]]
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
    rival = min(_unblended(stretches, others) - BETTER * moving, _shuffled(stretches, best) - by_chance)
    lead = rival - cost(stretches, best) * (1 if min(rough)[1] < USUAL else RARER)
    return Finding(pace, best, float(1 - np.exp(-lead / LEAD_SCALE))) if lead > SLIP else None
