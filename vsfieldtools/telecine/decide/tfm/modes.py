"""Choosing among TFM's five matches for one frame. Plain Python on numbers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

P, C, N, B, U = range(5)
# For each match: the frames, relative to this one, that give the field matched from and the other field.
SOURCES = ((0, -1), (0, 0), (0, 1), (-1, 0), (1, 0))
FROM_OTHER_FIELD = (B, C, U, P, N)
# Matching from the later field turns time round.
MIRRORED = (N, C, P, U, B)

# By mode, when matching from the earlier field: the matches compared outright, then those tried in turn on combing.
MODES: tuple[tuple[tuple[int, ...], ...], ...] = (
    ((C, P),),
    ((C, P), (N,)),
    ((C, P), (U,)),
    ((C, P), (N,), (U, B)),
    ((C, P, N),),
    ((C, P, N), (U, B)),
    ((C, P), (U,), (N,), (B,)),
    ((C, P),),
)
FIELD_SWITCHING = 7
FIRST_PLAIN, FIRST_ADAPTIVE = 2, 5  # The PP values that blend; the next two are cubic and edge-directed.
# One count is clearly lower than another when it is under a third of it, and lower by this share of MI.
CLEAR_RATIO, CLEAR_GAP = 3, 0.375


class MatchScores(NamedTuple):
    """What the measurements say of a frame."""

    order: int
    field: int
    settled: int  # The match that the cadence gives, or -1.
    rival: int  # The other of c and its neighbour, if nothing speaks against that either; or -1.
    rhythm: int  # The field that mode 7 keeps.
    costs: Sequence[int]  # Our match metric, by match. Filled in only where nothing is settled.


class Rules(NamedTuple):
    mode: int
    limit: int  # MI.
    micmatching: int
    ubsco: bool
    mmsco: bool


def _clearly_lower(low: int, high: int, limit: int) -> bool:
    return CLEAR_RATIO * low < high and high - low > CLEAR_GAP * limit


def choose(
    scores: MatchScores, rules: Rules, mic: Callable[[int], int], at_cut: Callable[[], bool], clean: bool
) -> int:
    """The match. `mic` and `at_cut` measure on demand, and `clean` says that the user has ruled out combing."""
    limit = rules.limit
    if scores.settled in (B, U) and MODES[rules.mode] == MODES[0]:
        return C
    if scores.settled >= 0:
        match, rival = scores.settled, scores.rival
        swap = rules.micmatching and rival >= 0 and not clean and mic(match) > limit
        return rival if swap and _clearly_lower(mic(rival), mic(match), limit) else match

    stages = [[m if scores.field == scores.order else MIRRORED[m] for m in stage] for stage in MODES[rules.mode]]
    cost = scores.costs.__getitem__
    match = min(stages[0], key=cost)
    tried = list(stages[0])
    for stage in stages[1:]:
        if clean or mic(match) <= limit:
            break
        if stage[0] in (B, U) and rules.ubsco and not at_cut():
            continue
        tried += stage
        other = min(stage, key=cost)
        if cost(other) < cost(match) and mic(other) <= limit:
            match = other
    if rules.mode == FIELD_SWITCHING and not clean and mic(match) > limit:
        return next((m for m in stages[0] if mic(m) <= limit), C)

    if rules.micmatching and mic(match) > CLEAR_GAP * limit:
        anywhere = not rules.mmsco or at_cut()
        if rules.micmatching in (1, 3) and anywhere:
            best, second = sorted(range(5), key=mic)[:2]
            if mic(best) <= limit and _clearly_lower(mic(best), mic(second), limit):
                return best
        # Within the mode, a smaller lead is enough than in the final check that every setting makes.
        best = min(tried, key=mic)
        if rules.micmatching in (2, 3) and anywhere and mic(best) <= limit < mic(match):
            return best
        best = min(stages[0], key=mic)
        if mic(best) <= limit and _clearly_lower(mic(best), mic(match), limit):
            return best
    return match
