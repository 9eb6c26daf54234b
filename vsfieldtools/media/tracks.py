"""A source's sound, subtitles, chapters and attachments, moved to the steady clock and made ready for ffmpeg.

They go to files of their own, so that sync does not depend on how any version of ffmpeg mends timestamps.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import langcodes

from vsfieldtools.media import scan
from vsfieldtools.media.opened import Source

TICK = Fraction(1, 1000)  # Matroska's.
TEXT_SUBTITLES = {"subrip", "srt", "ass", "ssa", "webvtt", "mov_text", "text"}
OPENING_PACKETS = 200  # Of video, among which sound that starts before the picture is sought.
NOTICEABLE = 0.1  # Seconds of overlapping sound, the loss of which is reported.
_STALE = re.compile(
    r"(DURATION|ENCODER|BPS|NUMBER_OF_|_STATISTICS|major_brand|minor_version|compatible_brands).*", re.I
)
_WHOLE_FILE = {"probesize": str(1 << 50), "analyzeduration": str(1 << 50), "fflags": "nobuffer"}


class Track(NamedTuple):
    number: int  # In the source.
    kind: str  # "audio" or "subtitle".
    codec: str
    name: str  # For the user.
    converted: bool  # Whether it had to be decoded, since Matroska cannot hold it.


@dataclass
class Tracks:
    """`path` is a Matroska file of the `kept` tracks, in which the picture starts at `lead` seconds."""

    path: Path
    kept: list[Track] = field(default_factory=list)
    empty: set[int] = field(default_factory=set)  # Those of them, by their place there, that have no packets.
    lead: float = 0.0
    tags: dict[str, str] = field(default_factory=dict)
    video_tags: dict[str, str] = field(default_factory=dict)
    chapters: list[tuple[float, float, str]] = field(default_factory=list)
    attachments: list[tuple[str, str, Path]] = field(default_factory=list)  # The name, the type and a copy.
    left_out: list[str] = field(default_factory=list)


def _codec(stream: Any) -> str:
    return str(stream.codec_context.codec.canonical_name) if stream.codec_context else stream.name or "unknown"


def _fits(stream: Any, output: Any) -> bool:
    return bool(stream.codec_context and stream.codec_context.name in output.supported_codecs)


def _name(stream: Any) -> str:
    if stream.type == "attachment" or scan.is_cover(stream):
        return f"the attachment {stream.metadata.get('filename', stream.index)}"
    kind = {"audio": "sound"}.get(stream.type, stream.type)
    return f"{kind} track {stream.index} ({', '.join(filter(None, (_codec(stream), stream.language)))})"


def _tags(metadata: dict[str, str]) -> dict[str, str]:
    """Those that still hold. Bytes that are no UTF-8 are read as the commonest legacy code page."""

    def text(value: str) -> str:
        stored = value.encode(errors="surrogateescape")
        return value if stored.decode(errors="replace") == value else stored.decode("cp1252", "replace")

    return {text(key): text(value) for key, value in metadata.items() if not _STALE.fullmatch(key)}


@contextlib.contextmanager
def _with_every_track(source: Source) -> Iterator[Any]:
    """A disc's or a broadcast's tracks may begin anywhere, so all of it is searched for them first."""
    assert source.recording
    with source.recording.opened() as container:
        if container.format.name not in scan.DISCONTINUOUS:
            yield container
            return
    with source.recording.opened(**_WHOLE_FILE) as container:
        container.seek(0, unsupported_byte_offset=True)  # Both formats do support it.
        yield container


def names(source: Source) -> list[str]:
    """All that a source has besides its picture."""
    found = ["the script's sound"] if source.audio is not None else []
    if source.recording:
        with _with_every_track(source) as container:
            found += map(_name, source.recording.others(container))
            if container.chapters() or (source.disc and len(source.disc.chapters) > 1):
                found.append("the chapters")
    return [*found, "the closed captions"] if source.captioned else found


def _timed(container: Any, source: Source) -> Iterator[tuple[Any, float]]:
    """Every packet, with its time on the steady clock."""
    assert source.recording
    video, count, due = source.recording.video(container).index, 0, dict[int, float]()
    for packet in scan.packets(container):
        count += packet.stream.index == video
        stamp, unit = packet.dts if packet.pts is None else packet.pts, packet.stream.time_base
        time = due.get(packet.stream.index, 0.0)
        if stamp is not None:
            sparse = packet.stream.type == "subtitle"
            time = source.timeline.steady(float(stamp * unit), count, None if sparse else time)
        due[packet.stream.index] = time + float((packet.duration or 0) * unit)
        yield packet, time


def _lead(source: Source, rate: Fraction) -> float:
    """By how many whole frames the picture has to wait for sound that starts before it."""
    assert source.recording
    earliest, count = 0.0, 0
    with source.recording.opened() as container:
        for packet, time in _timed(container, source):
            if (count := count + (packet.stream.type == "video")) > OPENING_PACKETS:
                break
            if packet.stream.type == "audio":  # A coder's own delay, or up to half a packet, needs no room.
                delay = -(packet.pts or 0) if (packet.pts or 0) < 0 else (packet.duration or 0) / 2
                earliest = min(earliest, time + float(delay * packet.stream.time_base))
    return float(math.ceil(-earliest * rate - 0.01) / rate)


def _palette(source: Source) -> bytes:
    """The head of a VobSub index, which is how Matroska holds a DVD's subtitle colours."""
    assert source.disc
    colours = []
    for y, cr, cb in source.disc.palette:
        luma, red, blue = 1.164 * (y - 16), cr - 128, cb - 128
        levels = (luma + 1.596 * red, luma - 0.813 * red - 0.392 * blue, luma + 2.017 * blue)
        colours.append(bytes(min(max(round(level), 0), 255) for level in levels).hex())
    return f"size: {source.clip.width}x{source.clip.height}\npalette: {', '.join(colours)}\n".encode()


class _Copier:
    """Writes one track. Where sound overlaps at a join, whole packets are left out, so that it never drifts."""

    def __init__(self, stream: Any, output: Any, source: Source) -> None:
        self.output, self.codec, self.sound = output, _codec(stream), stream.type == "audio"
        self.end, self.last, self.lost = 0.0, -1, 0.0
        self.converted = not _fits(stream, output)
        if not self.converted:
            self.stream = output.add_stream_from_template(stream, opaque=True)
        elif self.sound:
            codec = "pcm_s16le" if stream.codec_context.format.bytes <= 2 else "pcm_s24le"
            self.stream = output.add_stream(codec, stream.codec_context.sample_rate, layout=stream.codec_context.layout)
        else:
            self.stream = output.add_mux_stream("subrip")
        self.stream.time_base, self.stream.disposition = TICK, stream.disposition.value
        self.stream.metadata.update(_tags(stream.metadata))
        if source.disc:
            with contextlib.suppress(LookupError, ValueError):
                self.stream.metadata["language"] = langcodes.get(source.disc.languages[stream.id]).to_alpha3("B")
            if self.codec == "dvd_subtitle" and source.disc.palette:
                self.stream.codec_context.extradata = _palette(source)

    def _mux(self, packet: Any, time: float, length: float) -> None:
        if self.sound and time + length / 2 < self.end:
            self.lost += length if time >= 0 else 0
            return
        packet.time_base, packet.stream = TICK, self.stream
        self.last = packet.pts = packet.dts = max(round(time / TICK), self.last + self.sound, 0)
        packet.duration, self.end = round(length / TICK), time + length
        self.output.mux(packet)

    def write(self, packet: Any, time: float) -> None:
        length = float((packet.duration or 0) * packet.stream.time_base)
        if not self.converted:
            self._mux(packet, time, length)
        elif self.sound:
            with contextlib.suppress(av.InvalidDataError):  # Damage leaves a silence.
                for frame in packet.decode():
                    frame.pts, length = None, frame.samples / frame.sample_rate
                    self._mux(av.Packet(b"".join(map(bytes, self.stream.encode(frame)))), time, length)
                    time += length
        elif text := bytes(packet)[2:][: int.from_bytes(bytes(packet)[:2])]:
            self._mux(av.Packet(text), time, length)


def _can_copy(stream: Any, output: Any) -> bool:
    if stream.type == "audio":
        return bool(stream.codec_context and stream.codec_context.sample_rate and stream.codec_context.channels)
    return stream.type == "subtitle" and (_fits(stream, output) or _codec(stream) == "mov_text")


def _attach(stream: Any, data: bytes, tracks: Tracks) -> None:
    copy = tracks.path.with_name(f"attachment{stream.index}")
    copy.write_bytes(data)
    cover = "png" if data.startswith(b"\x89PNG") else "jpeg"
    name, kind = stream.metadata.get("filename", f"cover.{cover}"), stream.metadata.get("mimetype", f"image/{cover}")
    tracks.attachments.append((name, kind, copy))


def extract(source: Source, folder: Path, rate: Fraction) -> Tracks:
    """Write all but the picture, whose output has this rate, to the folder."""
    assert source.recording
    tracks = Tracks(folder / "tracks.mkv", lead=_lead(source, rate))
    with _with_every_track(source) as container, av.open(str(tracks.path), "w") as output:
        video, copiers = source.recording.video(container), {}
        tracks.tags, tracks.video_tags = _tags(container.metadata), _tags(video.metadata)
        for stream in source.recording.others(container):
            if stream.type == "attachment":
                _attach(stream, stream.data, tracks)
            elif _can_copy(stream, output):
                copier = copiers[stream.index] = _Copier(stream, output, source)
                tracks.kept.append(Track(stream.index, stream.type, copier.codec, _name(stream), copier.converted))
            elif not scan.is_cover(stream):
                empty = stream.type == "audio" and stream.codec_context
                tracks.left_out.append(f"{_name(stream)}, which is empty" if empty else _name(stream))
        places, starts = list(source.disc.chapters) if source.disc else [], []
        for packet, time in _timed(container, source):
            stream = packet.stream
            if stream.index in copiers:
                copiers[stream.index].write(packet, time + tracks.lead)
            elif scan.is_cover(stream):
                _attach(stream, bytes(packet), tracks)
            elif places and stream.index == video.index and (packet.pos or 0) >= places[0]:
                starts.append(max(time, 0) + tracks.lead if places.pop(0) else 0.0)
        for chapter in container.chapters():
            ends = (source.timeline.steady(float(chapter[key] * chapter["time_base"]), 0) for key in ("start", "end"))
            start, end = (max(0.0, time + tracks.lead) for time in ends)
            tracks.chapters.append((start, end, _tags(chapter["metadata"]).get("title", "")))
    if len(starts) > 1:
        stops = [*starts[1:], source.timeline.stretches[-1].stop + tracks.lead]
        tracks.chapters = [(start, stop, "") for start, stop in zip(starts, stops, strict=True)]
    for place, (track, copier) in enumerate(zip(tracks.kept, copiers.values(), strict=True)):
        if copier.last < 0:
            tracks.empty.add(place)
            tracks.left_out.append(f"{track.name}, which is empty")
        elif copier.lost > NOTICEABLE:
            tracks.left_out.append(f"{copier.lost:.1f} s of {track.name}, where it overlaps itself at joins")
    return tracks
