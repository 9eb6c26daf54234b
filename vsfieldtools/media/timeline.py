"""What a file's timestamps say, and where it is damaged.

BestSource conceals decoding errors and closes up missing frames without a word, which would put the
sound out of sync. One decoding pass with ffmpeg finds both.
"""

import re
import subprocess
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from vsfieldtools.media import ffmpeg

_FRAME = re.compile(rb"decoder -> .*?pts_time:(\S+).*?duration_time:(\S+)")
_AUDIO = re.compile(rb"\s*Stream #0:\d+\S*: Audio: (\w+)")

# A picture with a repeated field lasts half a frame longer than stated; a longer wait means a missing one.
GAP = 0.75
USUAL_RATES = [Fraction(rate * 1000, base) for rate in (24, 30, 60) for base in (1001, 1000)] + [
    Fraction(25),
    Fraction(50),
]
# A label is wrong if the duration it implies is out by this share, plus some frames for the ends.
# Those frames also break the tie between 30 and 29.97 in favour of the commoner.
RATE_TOLERANCE, END_FRAMES = 0.02, 2


@dataclass
class Timeline:
    """Times are in seconds of decoded picture, which leaves the gaps out."""

    start: float = 0.0  # When the first picture comes, on the clock that ffmpeg gives the sound.
    duration: float = 0.0
    pictures: int = 0  # As coded, which is fewer than the frames if flags repeat fields.
    damaged: list[float] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)  # When, and for how long.
    audio_codecs: list[str] = field(default_factory=list)

    def rate(self, frames: int, label: Fraction) -> Fraction:
        """The labelled frame rate, unless that many frames at that rate would not fill the duration."""

        def misfit(rate: Fraction) -> float:
            return abs(rate * self.duration - frames)

        slack = RATE_TOLERANCE * frames + END_FRAMES
        if self.duration <= 0 or (label and misfit(label) <= slack):
            return label
        usual = min(USUAL_RATES, key=lambda rate: misfit(rate) + END_FRAMES * (rate.denominator == 1))
        return usual if misfit(usual) <= slack else Fraction(frames / self.duration).limit_denominator(1001)


def read_log(lines: Iterable[bytes], tick: Callable[[], object]) -> Timeline:
    """Read the log of a decoding pass. `tick` is called for each picture."""
    timeline, due, corrupt = Timeline(), None, False
    for line in lines:
        if audio := _AUDIO.match(line):
            timeline.audio_codecs.append(audio[1].decode())
        corrupt |= b"corrupt decoded frame" in line
        if not (frame := _FRAME.search(line)) or b"NOPTS" in frame[1] + frame[2]:
            continue
        tick()
        timeline.pictures += 1
        time, length = float(frame[1]), float(frame[2])
        if due is None:
            timeline.start = due = time
        late = time - due
        if length and late > GAP * length:
            timeline.gaps.append((timeline.duration, late))
        elif late >= -GAP * length:
            timeline.duration += late
        elif timeline.gaps:  # Time ran backwards, so some of the last gap was a wrong timestamp.
            when, missing = timeline.gaps.pop()
            timeline.gaps += [(when, missing + late)] if missing + late > GAP * length else []
        if corrupt:
            timeline.damaged.append(timeline.duration)
        timeline.duration, due, corrupt = timeline.duration + length, time + length, False
    return timeline


def clock_streams(index: int) -> list[str]:
    """ffmpeg starts a broadcast's clock at the earliest stream in use, so every pass must use the same ones."""
    return ["-map", f"{index}:V:0", "-map", f"{index}:a?", "-c:a", "copy"]


def scan(path: Path, tick: Callable[[], object]) -> Timeline:
    """Decode the file's first video stream. The duration is 0 if ffmpeg cannot reach the end."""
    arguments = ["-debug_ts", "-reinit_filter", "0", "-i", ffmpeg.url(path), *clock_streams(0), "-f", "null", "-"]
    with ffmpeg.running(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert process.stderr
        timeline = read_log(process.stderr, tick)
        if process.wait():
            timeline.duration = 0.0
    return timeline
