"""From a file's timestamps to one steady clock. Plain numpy on numbers.

BestSource gives pictures one after another, whenever they were due. Here they get a true rate; pictures that last
longer than that are repeated; gaps are noted; and where timestamps start again, the clock runs on.
"""

import bisect
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vsfieldtools.kernels.arrays import Array

USUAL_RATES = [Fraction(1000 * rate, base) for base in (1001, 1000) for rate in (24, 30, 60)] + [
    Fraction(25),
    Fraction(50),
]
# In frames: a wait this much too long is a gap, and a step back this far starts the clock again.
GAP, RESTART = 0.75, 1.5
SLIP = 0.6  # Frames by which the picture may be early or late before one is repeated or left out.
LONGEST_GAP, LONGEST_BROADCAST_GAP = 600.0, 10.0  # Seconds. A longer jump is the clock's, not the programme's.
COMMON = 0.05  # The rate is the highest that this share of the pictures has.
ALIKE = 0.08  # Durations within this share of each other are one, rounded differently.
SEAMLESS = 0.15  # Seconds. A track whose packets follow each other this closely has not jumped.
OUTLIER_REACH = 2  # So many wrong timestamps in a row are ignored.


class Stretch(NamedTuple):
    """A part of the file in which the clock runs on."""

    first_packet: int  # Counted in video packets.
    last_packet: int
    start: float  # On the steady clock.
    stop: float
    shift: float  # The file's clock less the steady one.

    def time_at(self, packet: int) -> float:
        share = (packet - self.first_packet) / max(1, self.last_packet - self.first_packet)
        return self.start + (self.stop - self.start) * min(max(share, 0), 1)


@dataclass
class Timeline:
    """Frames are BestSource's, with repeat flags applied. The steady clock starts with the first, and counts gaps."""

    rate: Fraction = Fraction(0)
    repeated: list[int] = field(default_factory=list)  # Frames that are shown once more.
    dropped: list[int] = field(default_factory=list)  # Frames that come too soon after the one before to be shown.
    gaps: list[tuple[float, float]] = field(default_factory=list)  # When, leaving out earlier gaps; and how long.
    stretches: list[Stretch] = field(default_factory=list)

    def steady(self, time: float, packet: int, due: float | None = None) -> float:
        """The steady time of any track's timestamp, which was read after that many video packets.

        `due` is when the track's packet before it ended.
        """
        here = max(0, bisect.bisect(self.stretches, packet, key=lambda stretch: stretch.first_packet) - 1)
        now = self.stretches[here].time_at(packet)

        def misfit(stretch: Stretch) -> float:  # Near a join, sound may be read before or after its picture.
            return abs(time - stretch.shift - stretch.time_at(packet)) + abs(stretch.time_at(packet) - now)

        near = self.stretches[max(0, here - 1) : here + 2]
        seamless = [each for each in near if due is not None and abs(time - each.shift - due) < SEAMLESS]
        return time - min(seamless or near, key=misfit).shift


def true_rate(times: Array, frames: Array, label: Fraction) -> Fraction:
    """The labelled rate, unless the pictures' times say otherwise. `frames` is how many each picture starts after."""
    known = np.isfinite(times)
    steps, counts = np.diff(times[known]), np.diff(frames[known])
    periods = steps / counts
    if np.count_nonzero(periods > 0) < 2:
        return label
    if (np.diff(frames) != 1).any():  # Times between repeat flags are often guessed, so take longer steps.
        span = min(12, steps.size)
        steps, counts = (sliding_window_view(each, span).sum(axis=1) for each in (steps, counts))
        periods, shortest = steps / counts, np.median(steps / counts)
        within: Array | float = 0.25 / counts  # A wrong guess is out by a field, which is twice this.
    else:
        ranked = np.sort(periods[periods > 0])
        alike = np.searchsorted(ranked, ranked * (1 + ALIKE)) - np.arange(ranked.size)
        shortest = ranked[np.argmax(alike >= min(max(COMMON * ranked.size, 3), int(alike.max())))] * (1 + ALIKE / 2)
        within = ALIKE
    usual = np.abs(periods - shortest) <= within * abs(shortest)
    if shortest <= 0 or not usual.any():
        return label
    seconds, count = steps[usual].sum(), counts[usual].sum()
    # Each run of such steps may be out by a millisecond, and the picture may slip a little over the whole.
    slack = 0.001 * np.count_nonzero(np.diff(usual, prepend=False)) + max(0.25 * shortest, 0.0004 * seconds)
    fitting = (rate for rate in (label, *USUAL_RATES) if rate and abs(count / rate - seconds) <= slack)
    return next(fitting, Fraction(count / seconds).limit_denominator(1001))


def _lateness(times: Array, due: Array) -> Array:
    """How much later than due each picture is, without the timestamps that are plainly wrong."""
    known = np.flatnonzero(np.isfinite(times))
    if not known.size:
        return np.zeros(times.size)
    late = np.median(sliding_window_view(np.pad((times - due)[known], OUTLIER_REACH, "edge"), 2 * OUTLIER_REACH + 1), 1)
    filled: Array = late[np.maximum(np.searchsorted(known, np.arange(times.size), "right") - 1, 0)]
    return filled


def timeline(times: Array, fields: Array, packets: Array, label: Fraction, *, broadcast: bool) -> Timeline:
    """The arrays are those of `scan.Pictures`. A `broadcast`'s clock, or a disc's, may jump forwards too."""
    frames = (np.cumsum(fields) - fields) / 2
    result = Timeline(true_rate(times, frames, label) or Fraction(25))
    period, longest = float(1 / result.rate), LONGEST_BROADCAST_GAP if broadcast else LONGEST_GAP
    late = _lateness(times, frames * period).tolist()
    shift, missing, slipped, first, start = late[0], 0.0, 0, 0, 0.0
    for k in range(1, len(late) + 1):
        step, frame = late[k] - late[k - 1] if k < len(late) else np.inf, frames[k - 1] + fields[k - 1] / 2
        if not -RESTART * period < step < longest:
            stop = frame * period + late[k - 1] - shift
            result.stretches.append(Stretch(int(packets[first]), int(packets[k - 1]), start, stop, shift))
            shift, first, start = shift + step, k, stop
            continue
        if step > GAP * period:
            result.gaps.append(((frame + slipped) * period, step))
            missing += step
        slip = (late[k] - shift - missing) / period - slipped
        if slip > SLIP:
            result.repeated.append(int(frame) - 1)
            slipped += 1
        elif slip < -SLIP:
            result.dropped.append(int(frame) - 1)
            slipped -= 1
    return result
