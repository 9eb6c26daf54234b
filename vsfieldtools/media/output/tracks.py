"""A source's sound, subtitles, chapters and attachments, moved to the steady clock and made ready for ffmpeg.

They go to files of their own, so that sync does not depend on how any version of ffmpeg mends timestamps. If nothing
needed mending, ffmpeg copies the tracks from the source itself.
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

from vsfieldtools.host.console import say
from vsfieldtools.media.input import packets
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output.copy_track import Copier
from vsfieldtools.media.output.decode_sound import Decoder, Format, Survey
from vsfieldtools.media.output.target import Target

# Each packet of these states its own format, so a copy can follow a change.
SELF_DESCRIBING = {"ac3", "eac3", "dts", "truehd", "mlp", "mp1", "mp2", "mp3"}
INDEXED = ("matroska", "mov")  # They fix a track's format, and every ffmpeg reads their tracks and times alike.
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
    place: int  # In the file that ffmpeg reads.


@dataclass
class Tracks:
    """`path` holds the `kept` tracks. With `offset` added to its times, the picture starts at `lead` seconds."""

    path: Path
    kept: list[Track] = field(default_factory=list)
    offset: float = 0.0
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
    if stream.type == "attachment" or packets.is_cover(stream):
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
        if container.format.name not in packets.DISCONTINUOUS:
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
    """Every packet of the recording's own streams, with its time on the steady clock."""
    assert source.recording
    video, count, due = source.recording.video(container).index, 0, dict[int, float]()
    own = {video, *(stream.index for stream in source.recording.others(container))}
    for packet in (packet for packet in packets.packets(container) if packet.stream.index in own):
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
        video = source.recording.video(container).index
        for packet, time in _timed(container, source):
            if (count := count + (packet.stream.index == video)) > OPENING_PACKETS:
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


def _surveys(source: Source, numbers: list[int]) -> dict[int, Survey]:
    surveys = {number: Survey() for number in numbers}
    if surveys:
        with _with_every_track(source) as container:
            for packet in packets.packets(container, *(container.streams[number] for number in numbers)):
                surveys[packet.stream.index].read(packet)
    return surveys


def _writers(
    source: Source, streams: list[Any], output: Any, target: Target, speed: Fraction
) -> dict[int, Copier | Decoder]:
    """Sound is decoded here if it changes speed, if Matroska cannot hold it, or if ffmpeg could not follow it."""
    copied = target.copies_sound and speed == 1

    def may_change(stream: Any) -> bool:
        followed = _codec(stream) in SELF_DESCRIBING or stream.container.format.name.startswith(INDEXED)
        return stream.type == "audio" and not (copied and followed and _fits(stream, output))

    surveys = _surveys(source, [stream.index for stream in streams if may_change(stream)])
    writers: dict[int, Copier | Decoder] = {}
    for stream in streams:
        survey = surveys.get(stream.index, Survey())
        unsteady = len(survey.lasting) > 1 if copied else len(survey.seconds) > 1 or survey.damaged
        needed = stream.type == "audio" and (speed != 1 or not _fits(stream, output))
        if needed or (unsteady and not target.asks_for_copy):
            form = survey.fullest or Format.of(stream.codec_context)
            writers[stream.index] = Decoder(output, form, speed, pcm=target.asks_for_copy)
        else:
            writers[stream.index] = Copier(stream, output, speed)
        if unsteady and copied and not needed:
            result = "which a copy cannot follow; name a codec" if target.asks_for_copy else "so it becomes FLAC"
            say(f"warning: {_name(stream)} changes its format, {result}")
        _label(writers[stream.index].stream, stream, source)
    return writers


def _label(new: Any, stream: Any, source: Source) -> None:
    new.disposition = stream.disposition.value
    new.metadata.update(_tags(stream.metadata))
    if source.disc:
        with contextlib.suppress(LookupError, ValueError):
            new.metadata["language"] = langcodes.get(source.disc.languages[stream.id]).to_alpha3("B")
        if _codec(stream) == "dvd_subtitle" and source.disc.palette:
            new.codec_context.extradata = _palette(source)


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


def _needs_no_repair(container: Any, source: Source, writers: dict[int, Copier | Decoder]) -> bool:
    assert source.recording
    tags = (container.streams[number].metadata for number in writers)
    return (
        container.format.name.startswith(INDEXED)
        and len(source.recording.pieces) == len(source.timeline.stretches) == 1
        and all(isinstance(writer, Copier) and not writer.repaired for writer in writers.values())
        and all(_tags(each).items() <= each.items() for each in tags)
    )


def extract(source: Source, target: Target, folder: Path, rate: Fraction, speed: Fraction) -> Tracks:
    """Write all but the picture to the folder. The result has this `rate`, and is then played at this `speed`."""
    assert source.recording
    lead = 0.0 if source.spans else _lead(source, rate)

    def played(time: float) -> float:
        return (source.after_trims(time) + lead) / float(speed)

    tracks = Tracks(folder / "tracks.mkv", lead=played(0))
    with _with_every_track(source) as container, av.open(str(tracks.path), "w") as output:
        video, others, streams = source.recording.video(container), source.recording.others(container), []
        tracks.tags, tracks.video_tags = _tags(container.metadata), _tags(video.metadata)
        for stream in others:
            if stream.type == "attachment":
                _attach(stream, stream.data, tracks)
            elif _can_copy(stream, output):
                streams.append(stream)
            elif not packets.is_cover(stream):
                empty = stream.type == "audio" and stream.codec_context
                tracks.left_out.append(f"{_name(stream)}, which is empty" if empty else _name(stream))
        writers, names = _writers(source, streams, output, target, speed), list(map(_name, streams))
        places, starts = list(source.disc.chapters) if source.disc else [], []
        for packet, time in _timed(container, source):
            stream = packet.stream
            if stream.index in writers:
                # A packet of sound goes where most of it lies, and a subtitle where it begins.
                half = float((packet.duration or 0) * stream.time_base) / 2 * (stream.type == "audio")
                if source.keeps(time + half):
                    writers[stream.index].write(packet, played(time + half) - half / float(speed))
            elif packets.is_cover(stream):
                _attach(stream, bytes(packet), tracks)
            elif places and stream.index == video.index and (packet.pos or 0) >= places[0]:
                starts.append(played(max(time, 0)) if places.pop(0) else 0.0)
        for chapter in container.chapters():
            ends = (source.timeline.steady(float(chapter[key] * chapter["time_base"]), 0) for key in ("start", "end"))
            start, end = (max(0.0, played(time)) for time in ends)
            tracks.chapters.append((start, end, _tags(chapter["metadata"]).get("title", "")))
        # The user's own -map counts on an input that holds these tracks and nothing else.
        direct = target.copies_sound and speed == 1 and "-map" not in target.encoder_arguments
        direct = direct and not source.spans and _needs_no_repair(container, source, writers)
        for place, (stream, name) in enumerate(zip(streams, names, strict=True)):
            (writer := writers[stream.index]).close()
            if writer.empty:
                tracks.left_out.append(f"{name}, which is empty")
                continue
            tracks.kept.append(
                Track(stream.index, stream.type, _codec(stream), name, stream.index if direct else place)
            )
            if writer.lost > NOTICEABLE:
                tracks.left_out.append(f"{writer.lost:.1f} s of {name}, where it overlaps itself at joins")
    if len(starts) > 1:
        stops = [*starts[1:], played(source.timeline.stretches[-1].stop)]
        tracks.chapters = [(start, stop, "") for start, stop in zip(starts, stops, strict=True)]
    if source.spans:
        tracks.chapters = [(start, stop, title) for start, stop, title in tracks.chapters if start < stop]
    if direct:
        tracks.path.unlink(missing_ok=True)
        tracks.path, tracks.offset = source.recording.path, lead - source.timeline.stretches[0].shift
    return tracks
