"""Fades and dissolves that were made on video, and so take a step with every field.

Even the two fields of one picture then differ a little, and are evened. In a dissolve the other shot may have its own
cadence, so a picture is woven from the two fields that are one picture in both. Where there are none, it is
deinterlaced from the field that keeps the motion of both shots even.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence.patterns import Track, tracks
from vsfieldtools.telecine.decide.cadence.solver import Cadence
from vsfieldtools.telecine.decide.evidence.costs import IMPOSSIBLE, SURE_CUT, nearby
from vsfieldtools.telecine.decide.evidence.examine import Findings
from vsfieldtools.telecine.decide.evidence.two_states import likeliest
from vsfieldtools.telecine.decide.output_frames import FORCED_CONFIDENCE, Pick, because
from vsfieldtools.telecine.decide.picture_costs import Reason
from vsfieldtools.telecine.measure import by_field
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.measure.notes import FADING, REGIONS, of_fields

CYCLE = 5  # Fields.
SLOWEST = 0.1  # Levels a field, by which a region has to drift.
BRISK = 2.5  # Likewise. One cycle in which half the regions drift this fast is proof enough of a brief fade.
ONE_WAY = 0.8  # The share of the steps inside pictures nearby that go one way, less any that go back.
BREADTH = 0.2  # The share of the regions that drift, above which a field is likelier to be in a transition than not.
SWITCH, MOST_VOTE = 0.8, 0.3  # What beginning or ending one costs, and the most that one field is worth.
CROSSING = 3.0  # How many times as much a share of the blocks counts, if two cadences cross in them.
LONGEST_HALF = 30  # Fields from a change of phase, within which that is looked for.
# A fade moves the levels one way in at least this share of its fields, and shows a second cadence in under that.
STEADY, CROSSED = 0.7, 0.1
# A block steps by up to this many times the typical region. Combing of this much energy beyond that is a wipe's edge.
LARGEST_STEP, WIPE = 5.0, 150.0
FAINT, COMBED = 0.0005, 0.003  # Shares of the blocks that comb: enough to take another weave, and to take none.


class Transitions(NamedTuple):
    """By field."""

    reasons: Array  # FADE, DISSOLVE, or MATCHED outside them.
    uneven: Array  # Whether its levels differ from those of the field before, and by no more than evening mends.
    combing: Array  # The share of the blocks in which its weave with the field before combs, as it does in each cycle.
    edited: Array  # Whether that weave combs in this cycle alone, or cannot be made.


def _alternates(track: Track) -> bool:
    """Whether it repeats a field at least once in every cycle or so."""
    return 3 in track.runs and sum(track.runs) <= (CYCLE + 1) * track.runs.count(3)


def _drifting(steps: Array, slowest: float, inside_pictures: Array, reach: int) -> Array:
    """By field, the share of the regions that keep going one way within `reach`. `steps` are by field and region."""
    ways, window = np.sign(steps) * (np.abs(steps) > slowest), np.ones(2 * reach + 1)
    votes, voters = (
        scipy.ndimage.correlate1d(each, window, axis=0, mode="constant")
        for each in (ways * inside_pictures[:, None], inside_pictures.astype(float))
    )
    shares: Array = (np.abs(votes) >= ONE_WAY * np.maximum(voters, reach + 1)[:, None]).mean(axis=1)
    return shares


def _crossing(energies: Array, findings: Findings, cadence: Cadence) -> Array | float:
    """By field, the share of the blocks that have two cadences, where the phase changes in mid-shot nearby."""
    mid_shot = nearby(findings.evidence.cut, 2).max(axis=1) < SURE_CUT
    changes = mid_shot & (np.diff(cadence.tracks, prepend=cadence.tracks[0]) != 0)
    if not changes.any():
        return 0.0
    shares: Array = by_field.crossed_shares(energies, findings.orders) * nearby(changes, LONGEST_HALF).any(axis=1)
    return nearby(shares, CYCLE // 2 + 1).min(axis=1)  # An edit crosses one cycle.


def _spans(signs: Array, fading: Array) -> list[slice]:
    """The stretches in which the signs keep above `BREADTH`, with a margin, or which are known to be `fading`."""
    votes = np.pad(np.minimum(signs - BREADTH, MOST_VOTE), 1, constant_values=-SWITCH)
    inside = nearby(likeliest(votes, np.full(votes.size, SWITCH))[1:-1], CYCLE).any(axis=1) | fading
    ends = np.flatnonzero(np.diff(inside, prepend=False, append=False)).tolist()
    return list(map(slice, ends[::2], ends[1::2]))


def _combing(energies: Array, orders: Array, span: slice) -> tuple[Array, Array]:
    """For a span, `Transitions.combing` and `Transitions.edited`."""
    own = by_field.combed_shares(energies, orders, range(span.start, span.stop))
    padded = np.pad(own, CYCLE)
    recurring = np.minimum(own, np.maximum(padded[: -2 * CYCLE], padded[2 * CYCLE :]))
    return recurring, (own > COMBED) & (recurring <= FAINT)


def find(measurements: Measurements, findings: Findings, cadence: Cadence, kept: Fraction) -> Transitions:
    """Transitions show as regions whose level drifts even inside pictures, or as two cadences in the same blocks."""
    (evidence, orders, _), joined = findings, ~cadence.expected
    energies = measurements.energies[:, :, measurements.grid.inner.start : measurements.grid.inner.stop]
    levels = of_fields(measurements.notes, orders)[:, REGIONS:]
    steps = np.diff(levels, axis=0, prepend=levels[:1])

    # Repeated fields make each field come first in turn, so a lasting difference between the two cancels out.
    repeating = np.array([_alternates(track) for track in tracks(kept)])[cadence.tracks] & ~evidence.whole
    drifting = _drifting(steps, SLOWEST, repeating & joined, CYCLE)
    signs = np.maximum(drifting, CROSSING * repeating * _crossing(energies, findings, cadence))
    brisk = nearby(_drifting(steps, BRISK, repeating & joined, CYCLE // 2) >= 0.5, CYCLE).any(axis=1)
    stepping = measurements.notes[:, FADING].repeat(2) != 0

    reasons, uneven = np.full(signs.size, Reason.MATCHED), (np.abs(steps) > SLOWEST).mean(axis=1) >= BREADTH
    combing, edited = np.zeros(signs.size), evidence.join >= IMPOSSIBLE
    # In other patterns a drift proves nothing by itself, so the levels of the whole picture have to step as well.
    others = evidence.fading & nearby(_drifting(steps, SLOWEST, joined & ~repeating, CYCLE) > 0.5, CYCLE).any(axis=1)
    for span in _spans(signs, brisk | others):
        combing[span], sudden = _combing(energies, orders, span)
        edited[span] |= sudden
        worst = by_field.worst_combing(energies, orders, np.arange(span.start, span.stop))
        uneven[span] &= worst < WIPE + LARGEST_STEP**2 * np.square(steps[span]).mean(axis=1)
        steady = stepping[span].sum() >= STEADY * (drifting[span] > BREADTH).sum()
        crossed = (joined & (combing > COMBED))[span].mean() >= CROSSED
        reasons[span] = Reason.FADE if brisk[span].mean() > STEADY or (steady and not crossed) else Reason.DISSOLVE
    return Transitions(reasons, uneven, combing, edited)


def _handed_over(starts: Array) -> Array:
    """The starts in two cycles of different phases, with the change moved to where it gains or loses no picture."""
    old, new = np.tile(starts[:CYCLE], 4), np.tile(starts[CYCLE:], 4)
    for change in sorted(range(CYCLE, 3 * CYCLE), key=lambda field: abs(field - 2 * CYCLE)):
        joined = np.append(old[:change], new[change:])
        if set(np.diff(np.flatnonzero(joined)).tolist()) <= {2, 3}:
            return joined[CYCLE:-CYCLE]
    return starts


def in_step(cadence: Cadence, transitions: Transitions) -> Cadence:
    """The cadence, kept to its pattern inside them, since their steps and the other shot's pictures split its own."""
    regular = (transitions.reasons > 0) & ~nearby(transitions.edited & ~cadence.expected, 2).any(axis=1)
    regular[0] = False
    starts = np.where(regular, cadence.expected, cadence.starts)
    for change in (np.flatnonzero(np.diff(cadence.tracks)) + 1).tolist():
        if CYCLE < change <= starts.size - CYCLE and regular[change - CYCLE : change + CYCLE].all():
            starts[change - CYCLE : change + CYCLE] = _handed_over(starts[change - CYCLE : change + CYCLE])
    return cadence._replace(starts=starts)


def mended(pick: Pick, transitions: Transitions, origin: int) -> Pick:
    """What becomes of a pick that lies in a transition. Its fields are counted from `origin`."""
    reason = transitions.reasons[origin + pick.second]
    if pick.first == pick.second:
        return pick._replace(before=0, after=0)  # The pictures beside it have other levels.

    def combing(field: int) -> float:
        return float(transitions.combing[min(max(origin + field, 0), transitions.combing.size - 1)])

    def keeps_off_pairs(field: int) -> float:
        return min(combing(field - 1), combing(field + 2))

    # A longer run is a hold, which has such fields in each of its cycles.
    seconds = range(max(pick.start + 1, pick.second - 1), min(pick.stop, pick.second + 2))
    second = min(seconds, key=lambda field: (max(combing(field), FAINT), field != pick.second))
    if combing(second) > COMBED:
        field, sure = max(second - 1, second, key=keeps_off_pairs), round(FORCED_CONFIDENCE * pick.confidence)
        return pick._replace(first=field, second=field, reason=Reason.LONE, confidence=sure)
    pick = pick._replace(first=second - 1, second=second)
    if not transitions.uneven[origin + second]:
        return pick
    return because(pick, reason)._replace(even_levels=True)
