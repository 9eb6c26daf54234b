"""Matching one frame for `tfm`: what is forced, what is chosen, and whether the result is combed."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.matches import MatchFile
from vsfieldtools.formats.overrides import MatchOverrides
from vsfieldtools.host.planes import Array, view
from vsfieldtools.host.regions import Box
from vsfieldtools.telecine.combing import UNMEASURED, CombTest
from vsfieldtools.telecine.forced import forced_at
from vsfieldtools.telecine.matching import FIELD_SWITCHING, FROM_OTHER_FIELD, SOURCES, Advice, Rules, choose
from vsfieldtools.telecine.repeat_flags import CHECKED, CHECKED_AT_CUTS, RepeatFlags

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


@dataclass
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

    def decide(self, n: int, advice: Advice, frames: Sequence[vs.VideoFrame]) -> Decision:
        """`frames` are the one before, frame n and the one after."""
        file, field = self.overrides, advice.field
        mode, limit = file.setting("mode", n, self.rules.mode), file.setting("MI", n, self.rules.limit)
        rules, pp = self.rules._replace(mode=mode, limit=limit), file.setting("PP", n, self.pp)
        usual = advice.order if self.field < 0 else self.field
        match, combed, field = forced_at(file, n, field, usual)
        combed = self.combed_by_default if combed is None else combed
        basis, duplicate = "override", False
        if self.earlier and match is None:  # Its word on combing is about its own match only.
            match, was_combed, field = forced_at(self.earlier.decisions, n, field, usual)
            basis, combed = "input", was_combed if combed is None else combed
            duplicate = n in self.earlier.duplicates
        counts: dict[int, tuple[int, Box]] = {}

        def mic(candidate: int) -> int:
            if candidate not in counts:
                kept, other = (frames[1 + offset] for offset in SOURCES[candidate])
                counts[candidate] = (self.test(kept, other) if field else self.test(other, kept))[:2]
            return counts[candidate][0]

        at_cut = functools.cache(lambda: self._at_cut(frames, field))
        if self.flags:
            if match is None and (match := self.flags.match(n, field == advice.order)) is not None:
                basis = "d2v"
                checked = self.flags.use == CHECKED or (self.flags.use == CHECKED_AT_CUTS and at_cut())
                if checked and combed is not False and mic(match) > limit:
                    match = None
                elif not checked and combed is None and pp:
                    combed = False
            duplicate |= self.flags.duplicate(n, field == advice.order, basis == "d2v" and match is not None)
        chosen = match is None
        if match is None:
            basis = "cadence" if advice.settled >= 0 else "metric"
            match = choose(advice, rules, mic, at_cut, combed is False)
        detected = combed is None and pp > 0 and mic(match) > limit
        if combed is None and pp:
            combed = detected
        for candidate in (*MIC_SETS[self.micout], *[match] * bool(pp)):
            mic(candidate)
        mics = [counts[candidate][0] if candidate in counts else UNMEASURED for candidate in range(5)]
        box = counts[match][1] if detected else None
        if chosen and combed and mode == FIELD_SWITCHING and advice.rhythm != field:
            field, match, mics = advice.rhythm, FROM_OTHER_FIELD[match], [mics[other] for other in FROM_OTHER_FIELD]
        return Decision(match, field, advice.order, rules, pp, combed, duplicate, mics, basis, box)
