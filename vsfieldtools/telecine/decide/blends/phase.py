"""Solving the phase of a conversion that mixed neighbouring pictures.

A field's *place* is its time in pictures: picture k lies between k and k + 1. The conversion goes from one picture to
the next along a ramp, so the place gives the field's mixture. Viterbi's method finds the places whose mixtures the
fitted model thinks likeliest.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import kernel
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.telecine.decide.evidence.mixtures import Mixtures, classes

FILM_FIELD = 0.4  # Pictures a field in 3:2 pulldown.
STATES = 64  # Places in each picture.
UNLIKELIEST = 0.02  # No mixture is taken to be less likely than this, beside the likeliest.
# Costs, where a field that fits so badly pays 1.
SLIP, JUMP = 0.3, 3.0


class Conversion(NamedTuple):
    pace: float  # Pictures a field.
    width: float  # Of the ramp, in pictures. 0 mixes nothing.
    skew: float = 0.0  # Every second ramp is this much later.
    echo: float = 0.0  # The share that is taken from one field of 3:2 pulldown earlier.

    def climbed(self, places: Array, ramps: Array) -> Array:
        """How far each place is up the ramps that lead into those pictures."""
        beyond = places[..., None] - (ramps + self.skew * (ramps % 2 - 0.5))
        heights: Array = np.clip(beyond / max(self.width, 1e-6) + 0.5, 0, 1) * (1 - self.echo * (beyond < FILM_FIELD))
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


def misfits_of(mixtures: Mixtures, conversion: Conversion) -> Array:
    """By field and place."""
    numbers, shares = _classes(conversion)
    likelihoods = sum(mixtures.likelihoods[:, each] * share for each, share in zip(numbers.T, shares.T, strict=True))
    misfits: Array = np.log(UNLIKELIEST + (1 - UNLIKELIEST) * likelihoods) / np.log(UNLIKELIEST)
    return misfits


def _by_state(misfits: Array, pace: float) -> Array:
    """A state is a place less what the pace alone would add, so it stays while nothing slips."""
    fields, states = np.arange(len(misfits)), misfits.shape[1]
    ahead = np.rint(fields * pace * STATES).astype(np.int64) % states
    turned: Array = sliding_window_view(np.hstack([misfits, misfits]), states, axis=1)[fields, ahead]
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


def least_cost(misfits: Array, pace: float, slip: float, jump: float) -> float:
    """Of any course at that pace, given the misfits by field and place."""
    turned = _by_state(misfits, pace)
    _accumulate(turned, slip, jump, totals := np.zeros_like(turned))
    return float((turned[-1] + totals[-1]).min())


def solve(mixtures: Mixtures, conversion: Conversion) -> Course:
    return cheapest_course(misfits_of(mixtures, conversion), conversion.pace)


def cheapest_course(misfits: Array, pace: float) -> Course:
    """At that pace, given the misfits by field and place."""
    misfits = _by_state(misfits, pace)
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
    places = (np.unwrap(path, period=count) + 0.5) / STATES + pace * np.arange(len(path))
    return Course(places, 1 - np.exp(through.min(axis=1) - rivals), float(reached[-1].min()))
