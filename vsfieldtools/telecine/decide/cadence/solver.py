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
from vsfieldtools.telecine.decide.cadence.patterns import (
    FILM,
    PROGRESSIVE,
    VIDEO,
    Track,
    expected_starts,
    is_video,
    tracks,
)
from vsfieldtools.telecine.decide.evidence.costs import DIFFERENT, IMPOSSIBLE, SAME, SURE_CUT, Evidence, Proof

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
# What a track saves for each unit of the model's log odds that the shot is of its kind. Neighbours share that evidence.
VIDEO_ODDS, FILM_ODDS, MOST_ODDS = 0.3, 0.4, 4.0
FAINT_FILM = 2.0  # Log odds against film that do not count: a cadence under noise shows only over many fields.
PROVEN_FILM = 2.5  # Log odds for it that chance does not reach in calm video.
# A weave that costs this much is split if its fields also differ this much from those of the same parity nearby.
SUSPECT, CONFIRMED = 4.0, 3.0
HOLD_SHARE = 0.2  # A start that costs under this share of that weave to undo only splits a hold.

FIRST, SECOND, REPEAT = range(3)


class Cadence(NamedTuple):
    """The solution, by field."""

    starts: Array  # Whether a new picture starts here.
    tracks: Array  # The track that the field is on.
    margins: Array  # How much more the cheapest path costs that decides `starts` the other way.
    expected: Array  # Whether that track starts a picture here.
    cost: float
    guessed: Array  # Whether that track repeats fields, with no proof that the shot does.


class _Prices(NamedTuple):
    """See `cheapest_path`."""

    join: Array
    repeat: Array
    lone: Array
    change: Array
    expected: Array
    rank: Array
    rigid: Array


@helper
def _step_cost(prices: _Prices, i: int, was: int, now: int) -> float:
    if now == FIRST:
        return float(prices.lone[i - 1]) if was == FIRST else 0.0
    return float(prices.join[i] + prices.repeat[i] if now == REPEAT else prices.join[i])


@helper
def _entering(prices: _Prices, i: int, t: int, now: int) -> tuple[float, float]:
    """What that state costs at field i: for a path that is on the track, and for one that changes to it."""
    staying = STRAY * (prices.expected[i, t] != (now == FIRST))
    return staying, VIDEO_TOLL * prices.rigid[t] if now == FIRST else staying


@helper
def _look_ahead(prices: _Prices, ahead: Array) -> None:
    """Give `ahead[i, t, k]` the least cost of all that follows field i, from state (t, k)."""
    count, width = prices.expected.shape
    expected, rank, rigid = prices.expected, prices.rank, prices.rigid
    for i in range(count - 1, 0, -1):
        for was in range(3):
            going = smaller(was + 1, REPEAT)
            anew, onward = _step_cost(prices, i, was, FIRST), _step_cost(prices, i, was, going)
            best = np.inf
            for t in range(width):
                a = anew + rank[i, t] + ahead[i, t, FIRST]
                b = np.inf if rigid[t] else onward + rank[i, t] + ahead[i, t, going] + STRAY * expected[i, t]
                best = smaller(best, smaller(a, b) + VIDEO_TOLL * rigid[t])
                ahead[i - 1, t, was] = smaller(a + STRAY * (not expected[i, t]), b)
            for t in range(width):
                ahead[i - 1, t, was] = smaller(ahead[i - 1, t, was], best + prices.change[i])


@helper
def _next_state(prices: _Prices, ahead: Array, i: int, track: int, was: int) -> tuple[int, int]:
    """The cheapest way on to field i."""
    least, best = np.inf, (track, was)
    for now in (FIRST, smaller(was + 1, REPEAT)):
        step = _step_cost(prices, i, was, now)
        for t in range(prices.rigid.size):
            staying, changing = _entering(prices, i, t, now)
            cost = step + prices.rank[i, t]
            cost += smaller(staying if t == track else np.inf, changing + prices.change[i]) + ahead[i, t, now]
            if cost < least and (now == FIRST or not prices.rigid[t]):
                least, best = cost, (t, now)
    return best


@helper
def _advance(prices: _Prices, i: int, behind: Array, reached: Array) -> None:
    """From the least cost of reaching each state at the field before i, that of reaching each at field i."""
    for t in range(len(reached)):
        reached[t, FIRST] = reached[t, SECOND] = reached[t, REPEAT] = np.inf
    for was in range(3):
        switched = np.inf
        for t in range(len(reached)):
            switched = smaller(switched, behind[t, was] + prices.change[i])
        for now in (FIRST, smaller(was + 1, REPEAT)):
            step = _step_cost(prices, i, was, now)
            for t in range(len(reached)):
                if now == FIRST or not prices.rigid[t]:
                    staying, changing = _entering(prices, i, t, now)
                    arrival = smaller(behind[t, was] + staying, switched + changing)
                    reached[t, now] = smaller(reached[t, now], arrival + (step + prices.rank[i, t]))


@helper
def _margin(behind: Array, ahead: Array) -> float:
    """Between the cheapest path that starts a picture at a field and the cheapest that does not."""
    split = joined = np.inf
    for t in range(len(behind)):
        split = smaller(split, behind[t, FIRST] + ahead[t, FIRST])
        for later in range(SECOND, REPEAT + 1):
            joined = smaller(joined, behind[t, later] + ahead[t, later])
    return abs(split - joined)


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
    """Fill in the last three, as in `Cadence`. `ahead` is 0 at first, and has room for two more fields."""
    prices = _Prices(join, repeat, lone, change, expected, rank, rigid)
    _look_ahead(prices, ahead)
    behind, reached = ahead[join.size], ahead[join.size + 1]
    track, place, least = 0, FIRST, np.inf
    for t in range(rigid.size):
        behind[t, FIRST], behind[t, SECOND], behind[t, REPEAT] = rank[0, t], np.inf, np.inf
        if rank[0, t] + ahead[0, t, FIRST] < least:
            track, least = t, rank[0, t] + ahead[0, t, FIRST]
    starts[0], path[0], margins[0] = True, track, np.inf
    for i in range(1, join.size):
        track, place = _next_state(prices, ahead, i, track, place)
        _advance(prices, i, behind, reached)
        behind, reached = reached, behind
        starts[i], path[i], margins[i] = place == FIRST, track, _margin(behind, ahead[i])


def cheapest_path(
    join: Array, repeat: Array, lone: Array, change: Array, expected: Array, rank: Array, rigid: Array
) -> Cadence:
    """Solve for any costs. A `rigid` track (video) cannot be strayed from.

    By field, `join`, `repeat`, `lone` and `change` are the costs of continuing a picture, of repeating a field, of
    standing alone and of changing track. By field and track, `expected` flags the pattern's starts and `rank` is
    the cost of being on it.
    """
    starts, on, margins = np.empty(join.size, bool), np.empty(join.size, np.int64), np.empty(join.size)
    ahead = np.zeros((join.size + 2, rigid.size, 3))
    viterbi(join, repeat, lone, change, expected, rank, rigid, ahead, starts, on, margins)
    least = float((rank[0] + ahead[0, :, FIRST]).min())
    return Cadence(starts, on, margins, expected[np.arange(on.size), on], least, np.zeros_like(starts))


def cheapest_on(evidence: Evidence, known: Sequence[Track], expected: Array, barred: Array | float = 0.0) -> Cadence:
    """Solve on some tracks. `barred` is a further cost by field and track."""
    change = BREAK + (BREAK_AT_CUT - BREAK) * evidence.cut
    change[1::2] += MID_FRAME
    lone = LONE + (LONE_AT_CUT - LONE) * evidence.beside_cut
    best_weave = np.minimum(evidence.join, np.append(evidence.join[1:], np.inf))
    lone += np.maximum(0.0, SPURNED - best_weave)
    rigid = np.array([track.kind == VIDEO for track in known])
    rank = np.outer(
        VIDEO_FIELD
        + np.maximum(0.0, VIDEO_SPURNED - best_weave)
        - lone
        - VIDEO_ODDS * evidence.odds.video.clip(-MOST_ODDS, MOST_ODDS),
        rigid,
    )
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
            faint = max(2 * SAME, HOLD_SHARE * join[i])
            holds = [end for end in ends if end and max(join[end], repeat[end + (end > i)]) < faint]
            if len(holds) == 1 and join[first + stop - holds[0]] > SAME:
                starts[i], starts[holds[0]] = True, False


def _repeating(known: Sequence[Track], kept: Fraction) -> Array:
    """By track. The model sees too few fields to know of a cadence with rarer repeats than one frame in six."""
    return np.array([max(track.runs) > 2 and kept <= Fraction(5, 6) for track in known])


def _by_odds_of_film(odds: Array, known: Sequence[Track], kept: Fraction) -> Array:
    """By field and track. Odds against film count against every cadence, and odds for it favour those at its rate."""
    repeating = _repeating(known, kept)
    at_rate = repeating & [2 * len(track.runs) == kept * sum(track.runs) for track in known]
    against = (-odds).clip(FAINT_FILM, MOST_ODDS) - FAINT_FILM
    costs: Array = FILM_ODDS * (np.outer(against, repeating) - np.outer(odds.clip(0, MOST_ODDS), at_rate))
    return costs


def _round_to_frames(starts: Array, whole: Array) -> None:
    """Move each start that is inside a progressive frame to the next frame."""
    starts[2::2] |= (starts & whole)[1:-1:2]
    starts[1::2] &= ~whole[1::2]


def solve(evidence: Evidence, kept: Fraction, first_field: int, kinds: Array | None = None) -> Cadence:
    """The cheapest cadence for fields that begin at `first_field`, the first field of a frame.

    A field that has a kind in `kinds`, and not -1, keeps to the tracks of that kind.
    """
    known, rigid = tracks(kept), is_video(kept)
    barred = _by_odds_of_film(evidence.odds.film, known, kept)
    if kinds is not None:
        barred += IMPOSSIBLE * np.outer(kinds == FILM, [track.kind != FILM for track in known])
        barred += IMPOSSIBLE * np.outer(kinds == PROGRESSIVE, [track.runs != (2,) for track in known])
        barred += IMPOSSIBLE * np.outer(kinds == VIDEO, ~rigid)
    cadence = cheapest_on(evidence, known, expected_starts(kept, first_field, evidence.join.size), barred)
    _round_to_frames(cadence.starts, evidence.whole)
    _round_to_frames(cadence.expected, evidence.whole)
    # A picture or two of film in the midst of video is not worth a change of track, but is still woven.
    apart = cadence.starts & (evidence.join > DIFFERENT)
    apart[0] = False
    whole = (evidence.join < SAME) & (evidence.combed < Proof.FROM) & (kinds != VIDEO)
    cadence.starts[1:] &= ~(whole[1:] & apart[:-1] & np.append(apart[2:], False) & rigid[cadence.tracks[1:]])
    _free_orphans(evidence, cadence.starts)
    repeating = _repeating(known, kept)[cadence.tracks]
    return cadence._replace(guessed=repeating & (evidence.odds.film < PROVEN_FILM) & (kinds != FILM))
