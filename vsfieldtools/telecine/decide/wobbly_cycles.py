"""Fitting a result's frames into Wobbly's cycles of five, as matches, drops and frozen frames."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from vsfieldtools.formats.wobbly import CYCLE, FIELDS, fields_of

PREFERRED = "cnbup"


class Setting(NamedTuple):
    """What one frame of a project is set to."""

    match: str
    combed: bool = False
    fade: bool = False


type Ways = dict[int, Setting]  # The frames that can show one frame of a result, and how; the best first.


class Placed(NamedTuple):
    hosts: list[int]  # For each frame of the result, the project's frame that is kept for it,
    givers: list[int]  # and the one whose match it shows. Where those differ, the host is frozen.
    settings: dict[int, Setting]
    missed: list[int]  # The frames of the result that no frame was free to show.


def matches_for(pair: tuple[int, int], frames: int) -> dict[int, str]:
    """The frames that can weave two fields, each with the match that does."""
    found = {(pair[0] - FIELDS[match][0]) // 2: match for match in PREFERRED if _fits(pair, match)}
    return {frame: match for frame, match in found.items() if 0 <= frame < frames}


def _fits(pair: tuple[int, int], match: str) -> bool:
    return fields_of((pair[0] - FIELDS[match][0]) // 2, match) == pair


def even_counts(length: int, kept: int, frames: int) -> list[int]:
    """How many of a result's frames lie in each cycle, if each keeps as many and the last has the rest."""
    return [min(max(length - kept * cycle, 0), kept) for cycle in range(-(-frames // CYCLE))]


def natural_counts(ways: Sequence[Ways], frames: int) -> list[int]:
    """How many lie in each cycle, if each is as near to its own frame as the others let it be."""
    steps = np.arange(len(ways))
    # The frames that are dropped before each one can only grow in number.
    wanted = [0.6 * min(each) + 0.4 * max(each) for each in ways] - steps
    drops = np.rint(scipy.optimize.isotonic_regression(wanted).x).astype(int).clip(0, frames - len(ways))
    counts: list[int] = np.bincount((steps + drops) // CYCLE, minlength=-(-frames // CYCLE)).tolist()
    return counts


def _hosts(ways: Sequence[Ways], cycle: range) -> tuple[int, ...]:
    """The frames of a cycle to keep for these: as few frozen as can be, and then as near their best as can be."""

    def cost(hosts: tuple[int, ...]) -> tuple[int, int]:
        pairs = list(zip(hosts, ways, strict=True))
        return sum(host not in each for host, each in pairs), sum(abs(host - next(iter(each))) for host, each in pairs)

    return min(itertools.combinations(cycle, len(ways)), key=cost)


def place(ways: Sequence[Ways], counts: Sequence[int], frames: int) -> Placed:
    hosts: list[int] = []
    for start, count in zip(range(0, frames, CYCLE), counts, strict=True):
        hosts += _hosts(ways[len(hosts) : len(hosts) + count], range(start, min(start + CYCLE, frames)))
    users = {host: [n] for n, host in enumerate(hosts) if host in ways[n]}  # By frame, those that show its match.

    def settle(group: list[int], barred: frozenset[int]) -> bool:
        """Find a frame whose match these can show. Others move to another of theirs, if that frees one."""
        options = {frame: setting for frame, setting in ways[group[0]].items() if frame not in barred}
        for frame, setting in options.items():
            if all(ways[n].get(frame) == setting for n in [*users.get(frame, []), *group]):
                users.setdefault(frame, []).extend(group)
                return True
        for frame in options:
            if len(group) == 1 and len(barred) < 2 * CYCLE and settle(users[frame], barred | {frame}):
                users[frame] = group
                return True
        return False

    missed = [n for n, host in enumerate(hosts) if host not in ways[n] and not settle([n], frozenset())]
    givers = {n: frame for frame, group in users.items() for n in group}
    settings = {frame: ways[group[0]][frame] for frame, group in users.items()}
    return Placed(hosts, [givers.get(n, next(iter(ways[n]))) for n in range(len(ways))], settings, missed)


def all_matches(settings: dict[int, Setting], mics: Sequence[Sequence[int]], combed_above: int) -> str:
    """A frame that nothing shows gets the match that goes on with the pattern, unless that one combs."""
    letters: list[str] = []
    for frame, counts in enumerate(mics):
        if frame in settings:
            letters.append(settings[frame].match)
            continue
        mic = dict(zip(FIELDS, counts, strict=True))
        possible = "c" + "n" * (frame + 1 < len(mics)) + "b" * (frame > 0)
        before, after = (settings.get(frame + step, Setting("c")).match for step in (-1, 1))
        usual = "n" if "n" in possible and (before == "n" or after == "b") else "c"
        letters.append(usual if mic[usual] <= combed_above else min(possible, key=mic.__getitem__))
    return "".join(letters)
