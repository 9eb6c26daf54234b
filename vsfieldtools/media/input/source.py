"""A source that has been opened: its clip, and how the clip's frames stand to the file's clock."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images.page import Page
from vsfieldtools.media.input import dvd
from vsfieldtools.media.input.clock import Timeline
from vsfieldtools.media.input.recording import Recording
from vsfieldtools.media.pixel_formats import Crop

SEARCH_BEHIND, SEARCH_LENGTH = 30, 700  # Frames: more than any filter here reads behind and ahead.


@dataclass
class Source:
    """The clip leaves out the file's gaps, so that filters see only real pictures."""

    path: Path
    clip: vs.VideoNode
    timeline: Timeline = field(default_factory=Timeline)
    recording: Recording | None = None  # What other tracks come from.
    disc: dvd.Title | None = None
    audio: vs.AudioNode | None = None  # A script's sound.
    flagged_frames: int = 0  # Frames that repeat flags add.
    captioned: bool = False
    crop: Crop | None = None  # The clip is whole, so that stored places in the picture keep their meaning.
    images: list[Page] = field(default_factory=list)  # Each frame's picture, or the first of its exposures.
    fused: bool = False
    spans: Sequence[tuple[float, float]] = ()  # If it was trimmed, the times on the steady clock that are kept.
    own: vs.VideoNode = field(init=False)  # The file's own frames, of which the clip may repeat or leave out some.
    shown: Sequence[int] = field(init=False)  # For each frame of the clip, which of those it is.

    def __post_init__(self) -> None:
        self.own, self.shown = self.clip, range(self.clip.num_frames)

    def in_time(self, result: vs.VideoNode) -> vs.VideoNode:
        """A result with a frame for each of the file's own, with the clip's repeats and omissions."""
        if isinstance(self.shown, range):
            return result
        return result.std.SelectEvery(max(2, result.num_frames), self.shown, modify_duration=False)

    def keep_time(self) -> None:
        """Repeat or leave out frames that do not last one period of the rate, and name the gaps."""
        clip, line, path = self.clip, self.timeline, self.path
        self.own = clip
        if line.repeated or line.dropped:
            counts = np.ones(clip.num_frames, np.int64)
            for frames, change in ((line.repeated, 1), (line.dropped, -1)):
                np.add.at(counts, np.clip(np.array(frames, np.int64), 0, clip.num_frames - 1), change)
            self.shown = np.arange(clip.num_frames).repeat(counts.clip(0)).tolist()
            self.clip = self.in_time(clip)
            warnings.warn(
                f"{path} has frames of different durations; to keep time at {float(line.rate):.3f} fps, "
                f"{len(line.repeated)} are repeated and {len(line.dropped)} left out",
                stacklevel=1,
            )
        if line.gaps:
            warnings.warn(
                f"{sum(length for _, length in line.gaps):.2f} s of picture is missing, before source frames "
                f"{ranges(round(when * line.rate) for when, _ in line.gaps)}; the last picture is held to keep sync",
                stacklevel=1,
            )

    def trimmed(self, trims: Sequence[range]) -> "Source":
        """Only these frames, with the sound, subtitles, chapters and gaps that go with them."""
        if list(trims) == [range(self.clip.num_frames)]:
            return self
        rate, reached, spans, gaps = self.clip.fps, 0.0, [], []
        for trim in trims:
            start, stop = float(trim.start / rate), float(trim.stop / rate)
            inside = [(when, length) for when, length in self.timeline.gaps if start + 0.001 < when < stop - 0.001]
            late = self.delay(start)
            spans.append((start + late, stop + late + sum(length for _, length in inside)))
            gaps += [(reached + when - start, length) for when, length in inside]
            reached += stop - start
        clip, audio = vs.core.std.Splice([self.clip[trim.start : trim.stop] for trim in trims]), self.audio
        if audio is not None:
            ends = [[min(round(time * audio.sample_rate), audio.num_samples) for time in span] for span in spans]
            parts = [audio[first:stop] for first, stop in ends if first < stop]
            audio = vs.core.std.AudioSplice(parts) if parts else None
        return replace(self, clip=clip, audio=audio, spans=spans, timeline=replace(self.timeline, gaps=gaps))

    def keeps(self, time: float) -> bool:
        return not self.spans or any(start <= time < stop for start, stop in self.spans)

    def after_trims(self, time: float) -> float:
        """A time on the steady clock, less all that is trimmed before it."""
        return sum(min(max(time, start), stop) - start for start, stop in self.spans) if self.spans else time

    def require_rate(self) -> None:
        if not self.clip.fps:
            raise MediaError(f"{self.path} has no frame rate; give it one in the script")

    def frame_at(self, time: float) -> int:
        return int(min(round(time * self.clip.fps), self.clip.num_frames - 1))

    def blame(self, time: float, error: vs.Error) -> MediaError:
        """The error for a result that failed at `time`. Filters read ahead, so the bad frame may come later."""
        first = max(0, self.frame_at(time) - SEARCH_BEHIND)
        for number in range(first, min(first + SEARCH_LENGTH, self.clip.num_frames)):
            try:
                self.clip.get_frame(number)
            except vs.Error as cause:
                return MediaError(f"frame {number} of {self.path} cannot be read: {str(cause).strip().splitlines()[0]}")
        reason = str(error).strip().splitlines()[-1].removeprefix("vapoursynth.Error: ")  # A traceback may come first.
        return MediaError(f"stopped near frame {self.frame_at(time)} of {self.path}: {reason}")

    def _held(self, result: vs.VideoNode) -> list[int]:
        held: list[int] = []
        missing = 0.0
        for when, length in self.timeline.gaps:
            missing += length
            before = min(max(round(when * result.fps) - 1, 0), result.num_frames - 1)
            held += [before] * (round(missing * result.fps) - len(held))
        return held

    def with_gaps_filled(self, result: vs.VideoNode, *, interlaced: bool = False) -> vs.VideoNode:
        """A result of the same duration as the clip, with a picture held wherever the file lacks them.

        If it is `interlaced`, that is the last field, since a whole frame would shake between its two.
        """
        parts, start = [], 0
        for number, count in Counter(self._held(result)).items():
            still = result[number]
            if interlaced and result.height % (2 << result.format.subsampling_h) == 0:
                still = still.resize.Bob(tff=True)[1].std.CopyFrameProps(still).std.AssumeFPS(still)
            parts += [result[start : number + 1], still * count]
            start = number + 1
        return vs.core.std.Splice([*parts, result[start:]] if start < result.num_frames else parts)

    def gap_filled_numbers(self, result: vs.VideoNode) -> list[int]:
        """For each frame of that, the result's frame."""
        return sorted([*range(result.num_frames), *self._held(result)])

    def delay(self, time: float) -> float:
        """The seconds of picture that the file lacks before a time."""
        return sum(length for when, length in self.timeline.gaps if when <= time + 0.001)
