"""Decoding a sound track into one format, with a sample for every moment of the output."""

import contextlib
from collections import defaultdict
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.errors import MediaError

SLACK = 0.01  # Seconds by which sound may be early or late before it is cut or padded.
LASTING = 0.25  # Seconds. A format that lasts no longer in all is taken for damage.
FLAC_CHANNELS = 8
MOST_SPEED = 16  # Times as fast, or as slow.


class Format(NamedTuple):
    channels: int
    rate: int
    layout: str
    samples: str  # FFmpeg's name for their type.

    @classmethod
    def of(cls, sound: Any) -> "Format":
        """That of a frame, or of a decoder."""
        return cls(sound.layout.nb_channels, sound.sample_rate, sound.layout.name, sound.format.name)


@dataclass
class Survey:
    """What decoding a whole track shows."""

    seconds: defaultdict[Format, float] = field(default_factory=lambda: defaultdict(float))
    damaged: bool = False

    def read(self, packet: Any) -> None:
        try:
            for frame in packet.decode():
                self.seconds[Format.of(frame)] += frame.samples / frame.sample_rate
        except av.FFmpegError:
            self.damaged = bool(self.seconds)  # A recording may well begin with half a packet.

    @property
    def lasting(self) -> list[Format]:
        return [form for form, seconds in self.seconds.items() if seconds > LASTING] or list(self.seconds)[:1]

    @property
    def fullest(self) -> Format | None:
        """The format that loses nothing of the others."""
        return max(self.lasting)._replace(rate=max(form.rate for form in self.lasting)) if self.seconds else None


class Decoder:
    """Writes a track as FLAC, or as PCM, from time zero. Gaps and damage become silence, and overlaps are cut."""

    def __init__(self, output: Any, form: Format, speed: Fraction, *, pcm: bool = False) -> None:
        if not Fraction(1, MOST_SPEED) <= speed <= MOST_SPEED:
            raise MediaError(f"--retime would play the sound at {float(speed):g} times its speed; the limit is 16-fold")
        self.output, self.form, self.speed = output, form, speed
        self.samples = "s16" if av.AudioFormat(form.samples).bytes <= 2 else "s32"
        self.layout = f"{form.channels}c" if "channels" in form.layout and form.channels <= 8 else form.layout
        plain = "pcm_s16le" if self.samples == "s16" else "pcm_s24le"
        codec = plain if pcm or form.channels > FLAC_CHANNELS else "flac"
        self.stream = output.add_stream(codec, form.rate, layout=self.layout, format=self.samples)
        self.written, self.lost = 0, 0.0
        self._resamplers: dict[Format, av.AudioResampler] = {}  # Only that for the latest format.
        self._excess, self._position = 0, None  # Samples still to be cut; where the last packet was in its file.

    @property
    def empty(self) -> bool:
        return not self.written

    def _encode(self, samples: Array) -> None:
        frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), self.samples, self.layout)
        frame.sample_rate, frame.time_base, frame.pts = self.form.rate, Fraction(1, self.form.rate), self.written
        self.written += frame.samples
        self.output.mux(self.stream.encode(frame))

    def _append(self, frames: list[av.AudioFrame]) -> None:
        for frame in frames:
            cut = min(self._excess, frame.samples)
            self._excess -= cut
            self.lost += cut / self.form.rate if self.written else 0
            if cut < frame.samples:
                self._encode(frame.to_ndarray()[0, cut * self.form.channels :])

    def _drain(self) -> None:
        while self._resamplers:
            self._append(self._resamplers.popitem()[1].resample(None))

    def _go_to(self, time: float) -> None:
        lacking = round(time * self.form.rate) - self.written
        lacking = lacking if abs(lacking) > SLACK * self.form.rate else 0
        self._excess = max(-lacking, 0)
        for left in range(lacking, 0, -self.form.rate):
            size = min(left, self.form.rate) * self.form.channels
            self._encode(np.zeros(size, np.int16 if self.samples == "s16" else np.int32))

    def add(self, frame: Any) -> None:
        """Only the ratio of the two rates matters, so whole numbers in that ratio stand in for them and none drifts."""
        form = Format.of(frame)
        ratio = (form.rate * self.speed / self.form.rate).limit_denominator(1 << 20)
        scale = max(1, self.form.rate // ratio.denominator)
        if form not in self._resamplers:
            self._drain()
            self._resamplers[form] = av.AudioResampler(self.samples, self.layout, scale * ratio.denominator)
        frame.pts, frame.sample_rate = None, scale * ratio.numerator
        self._append(self._resamplers[form].resample(frame))

    def write(self, packet: Any, time: float) -> None:
        """`time` is on the output's clock."""
        # Of the packets that a file stores together, only the first has a timestamp that is no guess.
        stamped = self.empty or packet.pos not in (None, self._position)
        self._position, frames = packet.pos, []
        with contextlib.suppress(av.FFmpegError):
            frames = packet.decode()
        if frames and stamped:
            known = frames[0].pts is not None and packet.pts is not None
            skipped = (frames[0].pts - packet.pts) * packet.stream.time_base if known else 0  # A coder's delay.
            self._go_to(time + float(skipped / self.speed))
        for frame in frames:
            self.add(frame)

    def close(self) -> None:
        self._drain()
        self.output.mux(self.stream.encode(None))


def retimed(wave: Path, speed: Fraction) -> Path:
    """Replace a file of plain sound with one that plays at this speed."""
    result = wave.with_suffix(".mka")
    with av.open(str(wave)) as container, av.open(str(result), "w") as output:
        stream = container.streams.audio[0]
        decoder = Decoder(output, Format.of(stream.codec_context), speed)
        for frame in container.decode(stream):
            decoder.add(frame)
        decoder.close()
    wave.unlink()
    return result
