"""What override files force on a frame, and what that does to the pictures that compete for a block's frames."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vsfieldtools.formats.overrides import MATCHES, UNSET, DropOverrides, MatchOverrides
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence.patterns import FILM, PROGRESSIVE, VIDEO
from vsfieldtools.telecine.decide.evidence.costs import Evidence
from vsfieldtools.telecine.decide.tfm.modes import FIRST_PLAIN, FROM_OTHER_FIELD, SOURCES, C

# Costs beside those in `picks`, where 1 is a picture lost in mid-shot.
MUST_SHOW = 40.0  # Losing a frame that the user keeps: only sync outranks it.
SHOULD_SHOW = 2.0  # Losing a picture that the user matched by hand.
DUPLICATE = 0.01  # Losing the second frame of one picture.


DROP, KEEP = b"-+"


class Forced(NamedTuple):
    """What is forced on one frame."""

    match: int | None
    combed: bool | None
    field: int  # The field that the match is counted from.


def forced_at(file: MatchOverrides, frame: int, field: int, usual_field: int) -> Forced:
    """A file's word on a frame that is matched from `field`. Without a reference, it counts from `usual_field`."""
    code, sign = chr(file.matches[frame]), file.combed[frame]
    combed = sign == KEEP if sign else None
    if code in "lh":
        return Forced(C, combed is not False, "lh".index(code))
    if code not in MATCHES:
        return Forced(None, combed, field)
    match = MATCHES.index(code)
    reference = usual_field if file.reference is None else file.reference
    return Forced(match if reference == field else FROM_OTHER_FIELD[match], combed, field)


def settings(file: MatchOverrides, name: str, start: int, stop: int, default: int) -> Array:
    """A parameter's value for each of some frames."""
    values = file.settings[name][start:stop] if name in file.settings else np.full(stop - start, UNSET)
    return np.where(values == UNSET, default, values).astype(np.int64)


@dataclass(slots=True)
class Picture:
    start: int
    stop: int
    middle: float  # The time that it is due, in fields.
    skip: float  # The costs of leaving it out,
    show: float  # of showing it,
    again: float  # and of showing it once more.
    leeway: float = 1.0  # How many frames early or late it may be shown.
    pair: tuple[int, int] | None = None  # The fields to show, if they are forced; the same twice to deinterlace.


@dataclass
class Overrides:
    """The user's files, as they bear on the window that starts at `first_frame`."""

    matches: MatchOverrides | None
    drops: DropOverrides | None
    cycle: int
    first_frame: int = 0

    def constrain(self, evidence: Evidence) -> Array:
        """By field, the kind that it is marked as, or -1. Video has no captions to mend, and is 30p where matched."""

        def marked(signs: bytes | bytearray, wanted: bytes) -> Array:
            own = np.frombuffer(signs, np.uint8)[self.first_frame :][: evidence.join.size // 2]
            return np.isin(own, list(wanted)).repeat(2)

        if not self.drops:
            return np.full(evidence.join.size, -1)
        video = marked(self.drops.kinds, b"v")
        evidence.torn[video] = evidence.any_torn[video] = False
        kinds = np.select([video, marked(self.drops.kinds, b"f")], [VIDEO, FILM], -1)
        if self.matches:
            woven = marked(self.matches.matches, MATCHES.encode()) & ~marked(self.matches.combed, b"+")
            kinds[video & woven] = PROGRESSIVE
        return kinds

    def _pair(self, frame: int, orders: Array, kept: int, evidence: Evidence, run: Picture) -> tuple[int, int] | None:
        """The fields that the match file forces on a frame that is matched from field `kept`."""
        if not self.matches:
            return None
        order = int(orders[frame])
        match, combed, field = forced_at(self.matches, self.first_frame + frame, order ^ kept & 1, order)

        if self.matches.setting("PP", self.first_frame + frame, FIRST_PLAIN) < FIRST_PLAIN:
            combed = False

        def number(offset: int, top: int) -> int:
            source = min(max(frame + offset, 0), orders.size - 1)
            return 2 * source + int(orders[source] != top)

        if combed:
            return (number(SOURCES[match][0] if match is not None else 0, field),) * 2
        if match is not None:
            first, second = sorted((number(SOURCES[match][0], field), number(SOURCES[match][1], 1 - field)))
            return first, second
        if combed is False and run.stop - run.start == 1:
            later = min(kept, kept + 1, key=lambda k: evidence.join[k] if 0 < k < evidence.join.size else np.inf)
            return later - 1, later
        return None

    def apply(
        self, pictures: list[Picture], evidence: Evidence, orders: Array, own: range, low: int, high: int
    ) -> list[Picture]:
        """What becomes of a window's pictures `low` to `high` - 1, in the block of the frames `own`.

        As in TFM, each source frame stands for the picture in the field that it is matched from. An
        override moves or removes that claim, and a picture whose claims are all gone is not shown.
        """
        count, first = orders.size, self.first_frame
        fields = settings(self.matches, "field", first, first + count, -1) if self.matches else np.full(count, -1)
        owner = [k for k, picture in enumerate(pictures) for _ in range(picture.start, picture.stop)]
        drops = self.drops.drops[first : first + count] if self.drops else bytes(count)
        claims: dict[int, list[tuple[int, tuple[int, int] | None]]] = defaultdict(list)
        spoken_for: set[int] = set()
        result: list[Picture] = []
        for frame in range(count):
            kept = 2 * frame + int(0 <= fields[frame] != orders[frame])
            run = pictures[owner[kept]]
            pair = self._pair(frame, orders, kept, evidence, run)
            if pair or drops[frame]:
                spoken_for |= {owner[2 * frame], owner[2 * frame + 1]}
            if drops[frame] == DROP:
                continue
            if pair is None or owner[pair[0]] == owner[pair[1]]:
                claims[owner[pair[0] if pair else kept]].append((frame, pair))
            elif frame in own:
                skip = MUST_SHOW if drops[frame] == KEEP else SHOULD_SHOW
                result.append(Picture(2 * frame, 2 * frame + 2, 2 * frame + 1, skip, 0.0, 1.0, pair=pair))

        for k, picture in enumerate(pictures):
            forced = [pair for _, pair in claims[k] if pair]
            if forced:
                picture = replace(picture, pair=min(forced, key=lambda pair: pair[0] != pair[1]), show=0.0)
            # Where the user drops or keeps frames, each frame that remains stands for itself, as in TDecimate.
            single = [(frame, pair) for frame, pair in claims[k] if drops[frame] == KEEP or self._drops_beside(frame)]
            for rank, (frame, pair) in enumerate(single):
                # Where more are kept than there is room for, the loss that shows least is taken.
                skip = MUST_SHOW * (drops[frame] == KEEP) + (DUPLICATE if rank else picture.skip)
                if frame in own:
                    result.append(replace(picture, middle=2 * frame + 1, skip=skip, pair=pair or picture.pair))
            if not single and low <= k < high and (claims[k] or k not in spoken_for):
                result.append(picture)
        return sorted(result, key=lambda each: each.middle) or pictures[low:high]

    def _drops_beside(self, frame: int) -> bool:
        """Whether the user drops a frame of this one's cycle."""
        start = (self.first_frame + frame) // self.cycle * self.cycle
        return self.drops is not None and DROP in self.drops.drops[start : start + self.cycle]
