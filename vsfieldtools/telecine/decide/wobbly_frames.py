"""Deciding which fields make each frame of a Wobbly project's result, and how the marked ones are mended."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from vsfieldtools.formats.wobbly import CYCLE, KEPT_FIELD, UNUSED_FIELD, Project, fields_of
from vsfieldtools.telecine.decide.cadence import sections
from vsfieldtools.telecine.decide.cadence.patterns import FILM, PROGRESSIVE, patterns_for, tracks
from vsfieldtools.telecine.decide.output_frames import Pick
from vsfieldtools.telecine.decide.picture_costs import Reason


class Marks(NamedTuple):
    """What a project says may be wrong with a frame of its result."""

    combed: bool
    fade: bool
    kept: int  # The field that stands for the weave if it combs.
    spare: int | None  # A field to show instead if it is an orphan, since a neighbour shows this picture too.


class Found(NamedTuple):
    """A picture that our own analysis found, with its fields counted from the start of the clip."""

    pick: Pick
    woven: bool  # Whether it is its two fields and nothing else.
    torn: Sequence[int] = ()  # The boxes to mend, packed.


def renumbered(first: int, second: int, order: int, wanted: int) -> tuple[int, int]:
    """The same rows of the same frames, as they are numbered in another field order."""
    flip = order ^ wanted
    other = first if first == second else second & ~1 | ~first & 1  # The order may change between the two.
    return min(first ^ flip, other ^ flip), max(first ^ flip, other ^ flip)


def lengths(project: Project) -> list[Fraction]:
    """Of each frame of the result, in fields. Every cycle keeps its duration."""
    found: list[Fraction] = []
    for length, kept in project.cycles():
        if kept:
            found += [Fraction(2 * length, len(kept))] * len(kept)
        else:
            found[-1] += 2 * length
    return [2 / share] * len(found) if (share := project.share()) else found


def as_matched(project: Project, order: int, pattern: Fraction, *, film_rate: bool) -> list[Pick]:
    """The result before anything is mended. The tracks are those of `pattern`. At `film_rate`, film needs no drops."""
    known = [track.runs for track in tracks(pattern)]
    picks, share = [], project.share()
    for length, kept in project.cycles():
        count = int(CYCLE * share) if share else CYCLE - length + len(kept) or 1
        runs = patterns_for(Fraction(count, CYCLE))[0]
        track, kind = known.index(runs) if runs in known else 0, FILM if count < CYCLE or film_rate else PROGRESSIVE
        for frame in kept:
            shown = project.frozen.get(frame, frame)
            first, second = fields_of(shown, project.matches[shown])
            reason = Reason.MATCHED if shown == frame else Reason.OVERRIDE
            picks.append(
                Pick(
                    first=first,
                    second=second,
                    order=order,
                    track=track,
                    reason=reason,
                    confidence=1000,
                    kind=kind,
                    motion=sections.MOVED,
                    start=first,
                    stop=second + 1,
                )
            )
    return picks


def marked(project: Project, *, orphans: bool = True) -> dict[int, Marks]:
    """By frame of the result."""
    shown, found = project.shown(), {}
    for n, frame in enumerate(shown):
        match, combed, fade = project.matches[frame], frame in project.combed, frame in project.fades
        spare = None
        if match in UNUSED_FIELD and (combed or (orphans and project.is_at_cut(frame))):
            pair, step = set(fields_of(frame, match)), 1 if match == "n" else -1
            beside = shown[n + step] if 0 <= n + step < len(shown) else None
            if beside is not None and pair & set(fields_of(beside, project.matches[beside])):
                spare = 2 * frame + UNUSED_FIELD[match]
        if combed or fade or spare is not None:
            found[n] = Marks(combed, fade, 2 * frame + KEPT_FIELD[match], spare)
    return found


def mended(pick: Pick, marks: Marks, pictures: Sequence[Found], *, orphans: bool) -> Found:
    """What to show for a marked frame, given the pictures that we find round it."""
    lone, whole = dict[int, Found](), None
    for found in pictures:
        ours = found.pick
        first, second = renumbered(ours.first, ours.second, ours.order, pick.order)
        earliest, latest = renumbered(pick.first, pick.second, pick.order, ours.order)
        if first == second:
            lone[first] = found
        elif ours.start <= earliest and latest < ours.stop:
            whole = found
    as_matched = Found(pick, woven=True)
    if marks.combed and marks.kept in lone:
        return lone[marks.kept]
    if marks.spare in lone:
        return lone[marks.spare] if orphans else as_matched
    if marks.combed:
        if whole and not (whole.woven and whole.pick.second == whole.pick.first + 1):
            return whole
        other = pick.first + pick.second - marks.kept
        if other in lone and other >> 1 == marks.kept >> 1:
            return lone[other]
        if not marks.fade:
            return Found(pick._replace(first=marks.kept, second=marks.kept, reason=Reason.OVERRIDE), woven=False)
    if not marks.fade:
        return as_matched
    if whole and whole.pick.even_levels:
        return whole
    return Found(pick._replace(even_levels=1, reason=Reason.FADE), woven=False)
