"""Matching one frame for `tfm`: what is forced, what is chosen, and whether the result is combed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.matches import MatchFile
from vsfieldtools.formats.overrides import MatchOverrides
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.decide.overrides import forced_at
from vsfieldtools.telecine.decide.tfm.modes import (
    FIELD_SWITCHING,
    FROM_OTHER_FIELD,
    SOURCES,
    MatchScores,
    Rules,
    choose,
)
from vsfieldtools.telecine.measure.comb_count import UNMEASURED, CombTest, Count
from vsfieldtools.telecine.render.tfm.d2v_flags import CHECKED, CHECKED_AT_CUTS, RepeatFlags

LUMA_RANGE = 219  # The greatest change, of which scthresh is a percentage.
MIC_SETS = ((), (0, 1, 2), (0, 1, 2, 3, 4))  # By micout.


class Decision(NamedTuple):
    match: int
    field: int
    order: int
    rules: Rules
    pp: int
    combed: bool | None  # None if it was not judged.
    duplicate: bool
    mics: list[int]
    basis: str  # What chose the match.
    box: Box | None  # The worst window, if it is what made the frame count as combed.


def fields_of(match: int, field: int, frames: Sequence[vs.VideoFrame]) -> tuple[vs.VideoFrame, vs.VideoFrame]:
    """The frames that give a match its top and its bottom field, out of the one before, its own and the one after."""
    kept, other = SOURCES[match]
    return (frames[1 + kept], frames[1 + other]) if field else (frames[1 + other], frames[1 + kept])


@dataclass(kw_only=True)
class Matcher:
    test: CombTest
    rules: Rules
    field: int
    pp: int
    micout: int
    scthresh: float
    counted: Array  # The pixels that are not excluded.
    overrides: MatchOverrides
    combed_by_default: bool | None
    earlier: MatchFile | None
    flags: RepeatFlags | None

    def _at_cut(self, frames: Sequence[vs.VideoFrame], field: int) -> bool:
        rows = slice(1 - field, None, 2)
        before, now, after = (view(frame)[rows] for frame in frames)
        mask = self.counted[rows]
        most = LUMA_RANGE << frames[0].format.bits_per_sample - 8
        changes = ((np.maximum(now, other) - np.minimum(now, other))[mask].sum() for other in (before, after))
        return bool(max(changes) > self.scthresh / 100 * most * mask.sum())

    def decide(
        self, first: int, batch_scores: Sequence[MatchScores], frames: Sequence[vs.VideoFrame]
    ) -> list[Decision]:
        """For consecutive frames. `frames` has one more at each end."""
        # Most frames need only the count of the match that the cadence gives, so those are made in one call.
        likely = {k: scores for k, scores in enumerate(batch_scores) if scores.settled >= 0 and self.pp}
        fields = [f for k, scores in likely.items() for f in fields_of(scores.settled, scores.field, frames[k : k + 3])]
        known = dict(zip(likely, self.test.counts(fields) if fields else (), strict=True))
        return [
            self._decide(first + k, scores, frames[k : k + 3], known.get(k)) for k, scores in enumerate(batch_scores)
        ]

    def _decide(self, n: int, scores: MatchScores, frames: Sequence[vs.VideoFrame], settled: Count | None) -> Decision:
        file, field = self.overrides, scores.field
        mode, limit = file.setting("mode", n, self.rules.mode), file.setting("MI", n, self.rules.limit)
        rules, pp = self.rules._replace(mode=mode, limit=limit), file.setting("PP", n, self.pp)
        usual = scores.order if self.field < 0 else self.field
        match, combed, field = forced_at(file, n, field, usual)
        combed = self.combed_by_default if combed is None else combed
        basis, duplicate = "override", False
        if self.earlier and match is None:  # Its word on combing is about its own match only.
            match, was_combed, field = forced_at(self.earlier.decisions, n, field, usual)
            basis, combed = "input", was_combed if combed is None else combed
            duplicate = n in self.earlier.duplicates
        counts: dict[int, Count] = {}
        cut: list[bool] = []

        def mic(candidate: int) -> int:
            if candidate not in counts:
                known = settled if (candidate, field) == (scores.settled, scores.field) else None
                counts[candidate] = known or self.test(*fields_of(candidate, field, frames))
            return counts[candidate].mic

        def at_cut() -> bool:
            cut[:] = cut or [self._at_cut(frames, field)]
            return cut[0]

        if self.flags:
            if match is None and (match := self.flags.match(n, field == scores.order)) is not None:
                basis = "d2v"
                checked = self.flags.use == CHECKED or (self.flags.use == CHECKED_AT_CUTS and at_cut())
                if checked and combed is not False and mic(match) > limit:
                    match = None
                elif not checked and combed is None and pp:
                    combed = False
            duplicate |= self.flags.duplicate(n, field == scores.order, basis == "d2v" and match is not None)
        chosen = match is None
        if match is None:
            basis = "cadence" if scores.settled >= 0 else "metric"
            match = choose(scores, rules, mic, at_cut, combed is False)
        detected = combed is None and pp > 0 and mic(match) > limit
        if combed is None and pp:
            combed = detected
        for candidate in MIC_SETS[self.micout]:
            mic(candidate)
        if pp:
            mic(match)
        mics = [counts[candidate].mic if candidate in counts else UNMEASURED for candidate in range(5)]
        box = counts[match].box if detected else None
        if chosen and combed and mode == FIELD_SWITCHING and scores.rhythm != field:
            field, match, mics = scores.rhythm, FROM_OTHER_FIELD[match], [mics[other] for other in FROM_OTHER_FIELD]
        return Decision(
            match=match,
            field=field,
            order=scores.order,
            rules=rules,
            pp=pp,
            combed=combed,
            duplicate=duplicate,
            mics=mics,
            basis=basis,
            box=box,
        )
