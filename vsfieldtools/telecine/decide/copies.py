"""Choosing between the two copies of a repeated field, where a coder has spoilt one of them."""

from vsfieldtools.telecine.decide.evidence.costs import Evidence
from vsfieldtools.telecine.decide.output_frames import Mend, Pick

TIMES, MORE = 2.0, 0.3  # A spoilt copy is this many times as blocky as the other, and this many levels more.


def with_better_copy(pick: Pick, evidence: Evidence, blocky: list[float], origin: int) -> Pick:
    """The weave, or else its picture's next or last, if that has a far better copy of one field."""
    for step, copied in ((1, pick.first), (-1, pick.second)):
        copy, later = copied + 2 * step, origin + pick.second + step
        better = pick.start <= copy < pick.stop and blocky[origin + copied] > TIMES * blocky[origin + copy] + MORE
        if better and not (evidence.any_torn[later] or evidence.doubled[origin + copy] or evidence.whole[later]):
            return pick._replace(first=pick.first + step, second=pick.second + step, mend=Mend.BETTER_COPY)
    return pick
