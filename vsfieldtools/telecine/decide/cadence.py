"""Cutting a row of fields into runs that each show one picture, by Viterbi's method.

A state is a track (see `patterns`) and the field's place in its run: first, second, or a repeat.
A path pays for the evidence against it, for straying from its track, and for changing track.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.kernels.jit import helper, kernel
from vsfieldtools.kernels.scalars import smaller
from vsfieldtools.telecine.decide.evidence.costs import DIFFERENT, IMPOSSIBLE, PROOF, SAME, SURE_CUT, Evidence
from vsfieldtools.telecine.decide.patterns import FILM, VIDEO, Track, expected_starts, is_video, tracks

# Costs, in the units of `evidence`: faint signs reach about 4 a field and plain combing about 20.
BREAK = 12.0  # Changing track in mid-shot: more than any one faint sign, less than combing.
BREAK_AT_CUT = 3.0
MID_FRAME = 1.0  # Editors cut between frames, so a break between a frame's two fields costs this much more.
STRAY = 3.0  # Starting a run where the track has none, or the reverse, and carrying on in step.
LONE = 4.0  # A run of one field. It has to outweigh faint signs, or noise would pass for video.
LONE_AT_CUT = 1.0
SPURNED = 4.0  # Added, less the cost of that weave, when a lone field would weave well with a neighbour.
# True video pays less for its lone fields, and more to begin, so that a few badly coded frames are not taken for it.
VIDEO_FIELD, VIDEO_SPURNED, VIDEO_TOLL = 1.0, 1.0, 8.0
# A weave that costs this much is split if its fields also differ this much from those of the same parity nearby.
SUSPECT, CONFIRMED = 4.0, 3.0

FIRST, SECOND, REPEAT = range(3)


class Cadence(NamedTuple):
    """The solution, by field."""

    starts: Array  # Whether a new picture starts here.
    tracks: Array  # The track that the field is on.
    margins: Array  # How much more the cheapest path costs that decides `starts` the other way.
    expected: Array  # Whether that track starts a picture here.
    cost: float


@helper
def _step_cost(was: int, now: int, join: float, repeat: float, lone: float) -> float:
    if now == FIRST:
        return lone if was == FIRST else 0.0
    return join + repeat if now == REPEAT else join


@kernel(
    "void(f8[::1], f8[::1], f8[::1], f8[::1], b1[:, ::1], f8[:, ::1], b1[::1], "
    "f8[:, :, ::1], b1[::1], i8[::1], f8[::1])"
)
def viterbi(
    join: Array,
    repeat: Array,
    lone: Array,
    change: Array,
    expected: Array,
    rank: Array,
    rigid: Array,
    ahead: Array,
    starts: Array,
    path: Array,
    margins: Array,
) -> None:
    """Fill in the last three arguments. A rigid track (video) cannot be strayed from.

    `ahead[i, t, k]`, which is 0 at first, gets the least cost of all that follows field i, from state (t, k).
    It has room for two more fields.
    By field, `join`, `repeat`, `lone` and `change` are the costs of continuing a picture, of repeating a field, of
    standing alone and of changing track. By field and track, `expected` flags the pattern's starts and `rank` is
    the cost of being on it. `starts`, `path` and `margins` are those of `Cadence`.
    """
    count, width = expected.shape
    for i in range(count - 1, 0, -1):
        for was in range(3):
            going = smaller(was + 1, REPEAT)
            anew = lone[i - 1] if was == FIRST else 0.0
            onward = _step_cost(was, going, join[i], repeat[i], lone[i - 1])
            best = np.inf
            for t in range(width):
                a = anew + rank[i, t] + ahead[i, t, FIRST]
                b = np.inf if rigid[t] else onward + rank[i, t] + ahead[i, t, going] + STRAY * expected[i, t]
                best = smaller(best, smaller(a, b) + VIDEO_TOLL * rigid[t])
                ahead[i - 1, t, was] = smaller(a + STRAY * (not expected[i, t]), b)
            for t in range(width):
                ahead[i - 1, t, was] = smaller(ahead[i - 1, t, was], best + change[i])

    # behind[t, k]: the least cost of reaching (t, k). The chosen path steps greedily down `ahead`.
    behind, reached = ahead[count], ahead[count + 1]
    track, place, least = 0, FIRST, np.inf
    for t in range(width):
        behind[t, FIRST], behind[t, SECOND], behind[t, REPEAT] = rank[0, t], np.inf, np.inf
        if rank[0, t] + ahead[0, t, FIRST] < least:
            track, least = t, rank[0, t] + ahead[0, t, FIRST]
    starts[0], path[0], margins[0] = True, track, np.inf
    for i in range(1, count):
        for t in range(width):
            reached[t, FIRST] = reached[t, SECOND] = reached[t, REPEAT] = np.inf
        least, last_track, last_place = np.inf, track, place
        for was in range(3):
            switched = np.inf
            for t in range(width):
                switched = smaller(switched, behind[t, was] + change[i])
            for now in (FIRST, smaller(was + 1, REPEAT)):
                step = _step_cost(was, now, join[i], repeat[i], lone[i - 1])
                for t in range(width):
                    if rigid[t] and now != FIRST:
                        continue
                    staying = STRAY * (expected[i, t] != (now == FIRST))
                    entering = VIDEO_TOLL * rigid[t] if now == FIRST else staying
                    cost = step + rank[i, t]
                    arrival = smaller(behind[t, was] + staying, switched + entering)
                    reached[t, now] = smaller(reached[t, now], arrival + cost)
                    if was == last_place:
                        cost += smaller(staying if t == last_track else np.inf, entering + change[i]) + ahead[i, t, now]
                        if cost < least:
                            track, place, least = t, now, cost
        behind, reached = reached, behind
        split = joined = np.inf
        for t in range(width):
            split = smaller(split, behind[t, FIRST] + ahead[i, t, FIRST])
            for later in range(SECOND, REPEAT + 1):
                joined = smaller(joined, behind[t, later] + ahead[i, t, later])
        starts[i], path[i], margins[i] = place == FIRST, track, abs(split - joined)


def cheapest_path(
    join: Array, repeat: Array, lone: Array, change: Array, expected: Array, rank: Array, rigid: Array
) -> Cadence:
    """Solve for any costs by field, any tracks' `expected` starts and `rank` by field and track."""
    starts, on, margins = np.empty(join.size, bool), np.empty(join.size, np.int64), np.empty(join.size)
    ahead = np.zeros((join.size + 2, rigid.size, 3))
    viterbi(join, repeat, lone, change, expected, rank, rigid, ahead, starts, on, margins)
    return Cadence(starts, on, margins, expected[np.arange(on.size), on], float((rank[0] + ahead[0, :, FIRST]).min()))


def cheapest_on(evidence: Evidence, known: Sequence[Track], expected: Array, barred: Array | float = 0.0) -> Cadence:
    """Solve on some tracks. `barred` is a further cost by field and track."""
    change = BREAK + (BREAK_AT_CUT - BREAK) * evidence.cut
    change[1::2] += MID_FRAME
    lone = LONE + (LONE_AT_CUT - LONE) * evidence.beside_cut
    best_weave = np.minimum(evidence.join, np.append(evidence.join[1:], np.inf))
    lone += np.maximum(0.0, SPURNED - best_weave)
    rigid = np.array([track.kind == VIDEO for track in known])
    rank = np.outer(VIDEO_FIELD + np.maximum(0.0, VIDEO_SPURNED - best_weave) - lone, rigid)
    rank = rank + [track.cost for track in known] + barred
    return cheapest_path(evidence.join - evidence.split, evidence.repeat, lone, change, expected, rank, rigid)


def _free_orphans(evidence: Evidence, starts: Array) -> None:
    """Where one end of a run only splits a hold, and the field at its other end is a new picture, move the start.

    The pattern pays for two strays there, so it hides a faint orphan. The repeats confirm it instead.
    """
    join, repeat = evidence.join, evidence.repeat
    beside_cut = evidence.beside_cut > SURE_CUT  # Coders leak one shot into the next.
    for i in (np.flatnonzero((~starts & (join > SUSPECT) & ~beside_cut)[2:-2]) + 2).tolist():
        if min(repeat[i], repeat[i + 1]) > CONFIRMED:
            first, stop = i - int(starts[i::-1].argmax()), i + int(starts[i:].argmax())
            ends = [first] if stop == i + 1 else []
            if first == i - 1 and i < stop < starts.size - 1:
                ends.append(stop)
            holds = [end for end in ends if end and max(join[end], repeat[end + (end > i)]) < 2 * SAME]
            if len(holds) == 1 and join[first + stop - holds[0]] > SAME:
                starts[i], starts[holds[0]] = True, False


def solve(evidence: Evidence, kept: Fraction, first_field: int, film: Array | None = None) -> Cadence:
    """The cheapest cadence for fields that begin at `first_field`, the first field of a frame.

    Fields marked in `film` are never taken for video.
    """
    known, rigid, barred = tracks(kept), is_video(kept), np.zeros(1)
    if film is not None:
        barred = IMPOSSIBLE * np.outer(film, [track.kind != FILM for track in known])
        barred += IMPOSSIBLE * np.outer(evidence.repeat >= IMPOSSIBLE, [max(track.runs) > 2 for track in known])
    cadence = cheapest_on(evidence, known, expected_starts(kept, first_field, evidence.join.size), barred)
    # A picture or two of film in the midst of video is not worth a change of track, but is still woven.
    apart = cadence.starts & (evidence.join > DIFFERENT)
    apart[0] = False
    whole = (evidence.join < SAME) & (evidence.combed < PROOF)
    cadence.starts[1:] &= ~(whole[1:] & apart[:-1] & np.append(apart[2:], False) & rigid[cadence.tracks[1:]])
    _free_orphans(evidence, cadence.starts)
    return cadence
