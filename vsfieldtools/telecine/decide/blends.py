"""Solving the phase of a conversion that mixed neighbouring pictures, and finding which conversion that was.

A field's *place* is its time in pictures: picture k lies between k and k + 1. The conversion goes from one picture to
the next along a ramp, so the place gives the field's mixture, and that gives the sizes of the steps round it, up to how
the pictures themselves move. Viterbi's method finds the places whose steps fit best.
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
from vsfieldtools.telecine.measure.steps import PAIRS, Steps

STATES = 64  # Places in each picture.
RAMPS = np.arange(-4, 7)  # Those that can touch the fields round one whose place is from 0 to 2.
LIKENESS = (-0.3, 0.15, 0.5, 0.8)  # How alike one picture's motion is to the next one's.
EVEN = len(LIKENESS)
NOISE = 0.01  # The share of the energy that every pair of fields has anyway.
# Costs, where a field whose steps fit nothing pays 1.
UNEVEN, SLIP, JUMP = 0.25, 0.3, 3.0
WIDTHS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
SKEW = 0.2  # 3:2 pulldown shows every second picture this much longer.
FILM_IN_PAL = 0.48
USUAL, RARER = 2, 1.1  # All but the first few rates, and a skew, have to fit this many times as well.
# Blending has to fit better than it does by chance: by this share, plus this over the root of the fields that move.
CHANCE = (0.03, 0.8)
BETTER = 0.88  # Blending has to cost under this share of what no blending does, since noise passes for a little.
LEAST_GROWTH = 1.1  # Of a step over two fields, against a step over one.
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


class Course(NamedTuple):
    places: Array  # By field. They never go back by a whole picture.
    confidences: Array
    cost: float


@functools.lru_cache(8)
def _templates(conversion: Conversion) -> tuple[Array, Array]:
    """The steps by state and kind of motion, and each kind's cost.

    Pictures move evenly, or every second one is held or moves less, or there is one change, such as a cut. Noise and
    the motion itself set the mean steps of even motion, so those kinds have only their swing about the mean.
    """
    places = (np.arange(STATES * (2 if conversion.skew else 1)) + 0.5) / STATES
    climbed = conversion.climbed(places[:, None, None] + conversion.pace * np.array(PAIRS), RAMPS)
    between, odd = climbed[:, :, 1] - climbed[:, :, 0], RAMPS % 2
    kinds = [(np.ones(RAMPS.size), likeness, 0.0) for likeness in LIKENESS]
    kinds += [(np.where(odd == k, 1, less), 0.3, UNEVEN) for k in range(2) for less in (0, 0.5)]
    kinds += [(np.where(k == RAMPS, 1.1, 0.1), 0.3, 2 * UNEVEN) for k in range(-1, 4)]
    apart = np.abs(RAMPS - RAMPS[:, None])
    energies = np.stack(
        [((between * sizes) @ likeness**apart * between * sizes).sum(axis=2) for sizes, likeness, _ in kinds], axis=1
    )
    energies += NOISE * energies.sum(axis=2, keepdims=True) + 1e-9
    sizes = np.sqrt(energies / energies.sum(axis=2, keepdims=True))
    sizes[:, :EVEN] -= sizes[:, :EVEN].mean(axis=0)
    return sizes.round(6), np.array([cost for *_, cost in kinds])


@kernel("void(f8[:, ::1], f8[:, ::1], f8[::1], f8, f8[:, :, ::1], f8[::1], f8, f8[:, ::1])")
def _misfits(
    sizes: Array, swings: Array, weights: Array, scale: float, templates: Array, costs: Array, pace: float, out: Array
) -> None:
    """By field and state. A state is a place less what the pace alone would add, so it stays while nothing slips."""
    states = len(templates)
    for i in range(len(sizes)):
        ahead = int(i * pace * STATES + 0.5)
        for state in range(states if weights[i] > 0.01 else 0):
            least, place = 1.0, (state + ahead) % states
            for kind in range(costs.size):
                apart = 0.0
                for k in range(len(PAIRS)):
                    apart += ((swings[i, k] if kind < EVEN else sizes[i, k]) - templates[place, kind, k]) ** 2
                least = smaller(least, costs[kind] + (1 - costs[kind]) * apart / (apart + scale))
            out[i, state] = weights[i] * least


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


def _costs(steps: Steps, conversion: Conversion) -> tuple[Array, Array]:
    """By field and state: its own misfit, and the least cost of those before it."""
    templates, kinds = _templates(conversion)
    misfits, totals = np.zeros((2, len(steps.weights), len(templates)))
    _misfits(*steps, templates, kinds, conversion.pace, misfits)
    _accumulate(misfits, totals)
    return misfits, totals


def cost(stretches: Sequence[Steps], conversion: Conversion) -> float:
    parts = (_costs(steps, conversion) for steps in stretches)
    return sum(float((misfits[-1] + before[-1]).min()) for misfits, before in parts)


def solve(steps: Steps, conversion: Conversion) -> Course:
    misfits, before = _costs(steps, conversion)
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


def _unblended(stretches: Sequence[Steps], paces: Sequence[float]) -> float:
    """The cost of the best account with no blends: film with repeats, or a new picture in every field."""
    return sum(min(cost([steps], Conversion(pace, 0)) for pace in (*paces, 0.5, 1.0)) for steps in stretches)


def _could_be_mixed(stretches: Sequence[Steps]) -> bool:
    """Fields that share a picture are nearer each other than to the next but one. Those of a counter, whose digits
    may come round in step with a conversion's phase, are not."""
    sizes = sum((steps.weights @ steps.sizes for steps in stretches), np.zeros(len(PAIRS)))
    beside = np.diff(PAIRS).ravel() == 1
    return bool(sizes[~beside].mean() > LEAST_GROWTH * sizes[beside].mean())


def _by_chance(stretches: Sequence[Steps], conversion: Conversion) -> float:
    """The cost if the same steps came in another order, so that no phase holds for long."""
    total = 0.0
    for steps, seed in itertools.product(stretches, range(SHUFFLES)):
        pieces = np.split(np.arange(len(steps.weights)), range(PIECE, len(steps.weights), PIECE))
        order = np.concatenate([pieces[k] for k in np.argsort((np.arange(len(pieces)) * (0.382 + 0.1 * seed)) % 1)])
        total += cost([Steps(steps.sizes[order], steps.swings[order], steps.weights[order], steps.scale)], conversion)
    return total / SHUFFLES


class Finding(NamedTuple):
    pace: Fraction
    conversion: Conversion
    confidence: float


def find(
    stretches: Sequence[Steps], paces: Sequence[Sequence[Fraction]], others: Sequence[float], *, named: bool
) -> Finding | None:
    """The conversion, if one blended. `paces` are in groups that differ by a thousandth, the likeliest first, and
    `others` may be unblended. If the user `named` the pace, it needs no proof that it is there."""
    if not (named or _could_be_mixed(stretches)):
        return None
    rough = [
        (cost(stretches, Conversion(float(group[0]), width)) * (1 if k < USUAL else RARER), k)
        for k, group in enumerate(paces)
        for width in (0.4, 0.8)
    ]
    group = paces[min(rough)[1]]
    shapes = [(width, 0.0) for width in (*WIDTHS, min(float(group[0]), 1))]
    shapes += [(width, SKEW) for width in WIDTHS[1:5] if abs(group[0] - FILM_IN_PAL) < 0.01]
    costs = {each: cost(stretches, each) for each in (Conversion(float(group[0]), *shape) for shape in shapes)}
    best = min(costs, key=lambda each: costs[each] * (RARER if each.skew else 1) * (1 - WIDER * each.width))
    # Film that has been through NTSC is slow by a thousandth.
    group = sorted(group) if best.skew else group
    pace = min(group, key=lambda pace: cost(stretches, best._replace(pace=float(pace))) + SLIP * (pace != group[0]))
    best = best._replace(pace=float(pace))
    least, rival = cost(stretches, best), BETTER * _unblended(stretches, others)
    if not named:
        moving = sum(steps.weights.sum() for steps in stretches)
        chance = _by_chance(stretches, best) * (1 - CHANCE[0] - CHANCE[1] / np.sqrt(moving + 1))
        rival = min(rival, chance / (1 if min(rough)[1] < USUAL else RARER))
    return Finding(pace, best, float(1 - np.exp((least - rival) / LEAD_SCALE))) if least + SLIP < rival else None
