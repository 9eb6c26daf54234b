"""Finding the orphans that a matcher has passed over, and making room for them among its frames."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide.cadence import Cadence
from vsfieldtools.telecine.decide.evidence.costs import SAME, Evidence
from vsfieldtools.telecine.decide.picks import Reason, lone_reasons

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
    count = orders.size
    strength = np.minimum(evidence.join, np.append(evidence.join[1:], 0.0))
    reasons = lone_reasons(evidence, cadence, video)
    senses = np.repeat([sens if isinstance(each, str) else each for each in instructions], 2)
    threshold = np.minimum(LEAST_THRESHOLD + THRESHOLD_SCALE * strength, MOST_THRESHOLD)
    x = np.where(senses < 0, -senses, senses - LONE_BONUS * (reasons != Reason.MATCHED))
    found, near = (x < threshold).reshape(-1, 2), (x - NEAR_MISS < threshold).reshape(-1, 2).any(axis=1)
    doubtful = (strength < 2 * SAME) | video | evidence.fading | evidence.doubled | (reasons == Reason.LONE)

    # Each frame holds (a field of the picture that it shows, its matched frame or None if it is rebuilt).
    later_is_closer = distances[np.arange(count), orders] < distances[np.arange(count), 1 - orders]
    held: list[tuple[int, int | None]] = [(2 * n + int(later_is_closer[n]), n) for n in range(count)]
    looks = np.cumsum(cadence.starts & ~evidence.held)
    fixed = {n for n, each in enumerate(instructions) if each in ("b", "t", "-")}
    statuses = [Status.NEAR_MISS if each else Status.NOTHING for each in near.tolist()]
    for n in sorted(fixed.union(np.flatnonzero(found.any(axis=1)).tolist())):
        instruction = instructions[n]
        status = _judge(found[n], doubtful[2 * n : 2 * n + 2], instruction)
        field = 2 * n + int(np.argmax(np.where(found[n], 1 + strength[2 * n : 2 * n + 2], 0)))
        if instruction in ("b", "t"):
            status, held[n] = Status.FORCED, (2 * n + int(orders[n] != (instruction == "t")), None)
        elif status in (Status.RECOVERED, Status.FORCED):
            # The matcher may have kept the field, interpolated or combed, in its own frame.
            own = next((k for k, (_, frame) in enumerate(held) if frame == n), None)
            kept = own is not None and (held[own][0] == field or distances[n].max() == 0)
            room = (own, own) if kept else _make_room([f for f, _ in held], looks, field, first_frame, fixed)
            if room is None and instruction != "+":
                status = Status.NO_ROOM
            else:
                duplicate, target = room or (n, n)
                del held[duplicate or 0]
                held.insert(target or 0, (field, None))
        statuses[n] = status

    top_first = 2 * np.arange(count)[:, None] + np.stack([1 - orders, orders], axis=1)
    metrics = np.rint(10 * np.stack([x, threshold], axis=1)[top_first]).astype(int).reshape(count, -1).tolist()
    rows = []
    for n, (field, frame) in enumerate(held):
        beside = [held[min(max(k, 0), count - 1)][1] for k in (n - 1, n + 1)]
        before, after = (0 if other is None else other - n for other in beside)
        shown, order = 0 if frame is None else frame - n, int(orders[field >> 1])
        rows.append(
            Row(
                frame=shown,
                rebuild=frame is None,
                field=field - 2 * n,
                order=order,
                before=before,
                after=after,
                status=statuses[n],
                **dict(zip(Row._fields[-4:], metrics[n], strict=True)),
            )
        )
    return rows
