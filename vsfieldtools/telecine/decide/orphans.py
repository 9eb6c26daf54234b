"""Finding the orphans that a matcher has passed over, and making room for them among its frames."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence.solver import Cadence
from vsfieldtools.telecine.decide.evidence.costs import SAME, Evidence
from vsfieldtools.telecine.decide.picture_costs import Reason, lone_reasons

# The metrics are scaled so that `sens` has RecoverOrphanFields' range: chaos below 15, and nothing above 45.
# A field's threshold rises from the least to the most with the cost of its better weave.
LEAST_THRESHOLD, MOST_THRESHOLD, THRESHOLD_SCALE = 15.0, 35.0, 1.5
LONE_BONUS = 10.0  # X is `sens`, less this if the cadence leaves the field by itself.
NEAR_MISS = 5.0
REACH = 6  # Frames that may move to make room: a cycle, and one more.
CYCLE = 5


class Status(IntEnum):
    NOTHING = 0
    NEAR_MISS = 1
    RECOVERED = 2
    FORCED = 3
    DOUBLE_MATCH = 4
    LOW_CONFIDENCE = 5
    NO_ROOM = 6
    IGNORED = 7


class Row(NamedTuple):
    """One output frame. Numbers count from that frame and its first field."""

    frame: int  # The matched frame to show, unless `rebuild`.
    rebuild: int
    field: int
    order: int
    before: int  # The matched frames to take rows from.
    after: int
    status: int  # Of this frame's own fields, as are the metrics, which are in tenths.
    top_x: int
    top_threshold: int
    bottom_x: int
    bottom_threshold: int


class Shown(NamedTuple):
    field: int  # One of the picture's.
    frame: int | None  # The matched frame that shows it, or None if it is rebuilt.


def _judge(found: Array, doubtful: Array, instruction: str | float) -> Status:
    if instruction == "-":
        return Status.IGNORED
    rejection = Status.DOUBLE_MATCH if found.all() else Status.LOW_CONFIDENCE if doubtful[found].all() else None
    return Status.RECOVERED if rejection is None else Status.FORCED if instruction == "+" else rejection


def _make_room(shown: list[int], looks: Array, field: int, first_frame: int, fixed: set[int]) -> tuple[int, int] | None:
    """The duplicate to give up and the frame that the orphan then takes. `shown` is a field of each frame."""
    home = field >> 1
    around = range(max(1, home - REACH - CYCLE), min(len(shown), home + REACH + CYCLE + 1))
    duplicates = [n for n in around if looks[shown[n]] == looks[shown[n - 1]]]
    place = home + (shown[home] < field)
    options = []
    for duplicate in duplicates:
        target = place if duplicate >= place else place - 1
        if abs(duplicate - home) <= REACH and not fixed & set(
            range(min(duplicate, target), max(duplicate, target) + 1)
        ):
            # A decimator needs a duplicate in every cycle, so take one from a cycle that has two.
            spare = sum((first_frame + n) // CYCLE == (first_frame + duplicate) // CYCLE for n in duplicates) > 1
            options.append((not spare, abs(duplicate - target), duplicate, target))
    return min(options)[2:] if options else None


class _Signs(NamedTuple):
    """By field."""

    strength: Array  # The cost of its better weave.
    x: Array  # It is an orphan if this is under its threshold.
    threshold: Array
    doubtful: Array


def _signs(evidence: Evidence, cadence: Cadence, video: Array, senses: Array) -> _Signs:
    strength = np.minimum(evidence.join, np.append(evidence.join[1:], 0.0))
    reasons = lone_reasons(evidence, cadence, video)
    return _Signs(
        strength=strength,
        x=np.where(senses < 0, -senses, senses - LONE_BONUS * (reasons != Reason.MATCHED)),
        threshold=np.minimum(LEAST_THRESHOLD + THRESHOLD_SCALE * strength, MOST_THRESHOLD),
        doubtful=(strength < 2 * SAME) | video | evidence.fading | evidence.doubled | (reasons == Reason.LONE),
    )


def _place_orphans(
    signs: _Signs, looks: Array, orders: Array, distances: Array, instructions: Sequence[str | float], first_frame: int
) -> tuple[list[Shown], list[Status]]:
    """What each frame shows once the orphans are put in, and what became of its own fields."""
    frames = np.arange(orders.size)
    later_is_closer = distances[frames, orders] < distances[frames, 1 - orders]
    held = [Shown(2 * n + int(later_is_closer[n]), n) for n in range(orders.size)]
    found, near = ((signs.x - slack < signs.threshold).reshape(-1, 2) for slack in (0, NEAR_MISS))
    fixed = {n for n, each in enumerate(instructions) if each in ("b", "t", "-")}
    statuses = [Status.NEAR_MISS if each else Status.NOTHING for each in near.any(axis=1).tolist()]
    for n in sorted(fixed.union(np.flatnonzero(found.any(axis=1)).tolist())):
        instruction = instructions[n]
        statuses[n] = _judge(found[n], signs.doubtful[2 * n : 2 * n + 2], instruction)
        field = 2 * n + int(np.argmax(np.where(found[n], 1 + signs.strength[2 * n : 2 * n + 2], 0)))
        if instruction in ("b", "t"):
            statuses[n], held[n] = Status.FORCED, Shown(2 * n + int(orders[n] != (instruction == "t")), None)
        elif statuses[n] in (Status.RECOVERED, Status.FORCED):
            # The matcher may have kept the field, interpolated or combed, in its own frame.
            own = next((k for k, each in enumerate(held) if each.frame == n), None)
            kept = own is not None and (held[own].field == field or distances[n].max() == 0)
            room = (own, own) if kept else _make_room([each.field for each in held], looks, field, first_frame, fixed)
            if room is None and instruction != "+":
                statuses[n] = Status.NO_ROOM
            else:
                duplicate, target = room or (n, n)
                del held[duplicate or 0]
                held.insert(target or 0, Shown(field, None))
    return held, statuses


def search(
    evidence: Evidence,
    cadence: Cadence,
    *,
    video: Array,
    orders: Array,
    distances: Array,
    instructions: Sequence[str | float],
    sens: float,
    first_frame: int,
) -> list[Row]:
    """A row for each frame of a window. `distances` is how far each matched frame is from its top and bottom field."""
    count, looks = orders.size, np.cumsum(cadence.starts & ~evidence.held)
    senses = np.repeat([sens if isinstance(each, str) else each for each in instructions], 2)
    signs = _signs(evidence, cadence, video, senses)
    held, statuses = _place_orphans(signs, looks, orders, distances, instructions, first_frame)
    top_first = 2 * np.arange(count)[:, None] + np.stack([1 - orders, orders], axis=1)
    metrics = np.rint(10 * np.stack([signs.x, signs.threshold], axis=1)[top_first]).astype(int).reshape(count, -1)
    rows = []
    for n, (field, frame) in enumerate(held):
        beside = [held[min(max(k, 0), count - 1)].frame for k in (n - 1, n + 1)]
        shown, before, after = (0 if other is None else other - n for other in (frame, *beside))
        order = int(orders[field >> 1])
        rows.append(Row(shown, frame is None, field - 2 * n, order, before, after, statuses[n], *metrics[n].tolist()))
    return rows
