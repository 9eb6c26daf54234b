"""Reading a file through with PyAV: its pictures and their times, where it is damaged, and where decoding can start."""

import contextlib
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.input import cache, h264_units, mpeg_headers
from vsfieldtools.media.input.recording import Recording

LAST_PACKETS = 3  # A recording that is cut off may end in this many that give no picture. More are damage.
CAPTION_STEP = 16  # One picture in this many is searched for closed captions.
DISCONTINUOUS = ("mpeg", "mpegts")  # Formats whose clock may jump, and whose tracks may begin anywhere.
BARE = "mpegvideo"  # Taking a stream out of its container also takes away the record of lost packets.


class Pictures(NamedTuple):
    """By coded picture, in the order shown."""

    times: Array  # Seconds; NaN where there is no timestamp.
    fields: Array  # How many it lasts by its repeat flags: usually 2.
    packets: Array  # How many video packets had been read when it came out.
    damaged: Array
    captioned: Array
    widths: Array
    heights: Array


class Entry(IntEnum):
    """Whether a new decoder that starts at a picture gives what one from the start of the file does."""

    NONE = 0
    LEANING = 1  # The pictures that follow may be predicted from earlier ones.
    CLEAN = 2


class Coding(NamedTuple):
    """How the same pictures are stored."""

    origins: Array  # The number of the video packet that holds it, from 1.
    places: Array  # If decoding can start at that packet, its place in bytes; or else -1.
    stamps: Array  # That packet's timestamp.
    sums: Array  # And its CRC.
    top_first: Array
    lost: Array  # Whether the container knows that a part of the packet is missing.
    entries: Array  # An `Entry`.


class Row(NamedTuple):
    """One of the `Pictures` but for its size, and what headers may tell of its `Coding`."""

    time: float
    fields: int
    packets: int
    damaged: bool
    captioned: bool
    origin: int = 0
    top_first: bool = False


def _seconds(stamp: int | None, unit: float) -> float:
    return np.nan if stamp is None else stamp * unit


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


def packets(container: Any, *streams: Any) -> Iterator[Any]:
    """All that can be read. A recording may end in anything."""
    with contextlib.suppress(av.InvalidDataError, av.EOFError):
        yield from (packet for packet in container.demux(*streams) if packet.size)


class _Places:
    """Is given each video packet in turn, and notes those at which decoding can start."""

    def __init__(self, video: Any) -> None:
        self.codec = video.codec_context.codec.canonical_name
        self.units = h264_units.Units(video.codec_context.extradata or b"") if self.codec == "h264" else None
        self._keys: dict[int, tuple[int, int, int, int]] = {}

    def note(self, number: int, packet: Any) -> None:
        ready, clean = self.units.entry(packet) if self.units else (False, True)
        if packet.is_keyframe and packet.pos is not None:
            ready = ready or (self.codec == "mpeg2video" and mpeg_headers.has_sequence_header(bytes(packet)))
            entry = Entry.NONE if not ready else Entry.CLEAN if clean else Entry.LEANING
            self._keys[number] = packet.pos, packet.dts or packet.pts or 0, zlib.crc32(packet), entry

    def coding(self, origin: int, top_first: bool, *, lost: bool = False, intra: bool = True) -> tuple[int, ...]:
        """One picture's `Coding`. A key picture that is not `intra` only begins to refresh the picture, by parts."""
        *place, entry = self._keys.get(origin, (-1, 0, 0, Entry.NONE))
        return origin, *place, top_first, lost, int(entry if intra else Entry.NONE)


def decoded(video: Any, coded: Iterable[tuple[int, Any]]) -> Iterator[tuple[int, Any]]:
    """Each picture of numbered packets, after the number reached. Its `opaque` holds that of its own packet.

    A picture that cannot be decoded is left out.
    """
    codec, number = video.codec_context, 0
    codec.copy_opaque = True
    for number, packet in coded:
        packet.opaque = [number]
        with contextlib.suppress(av.FFmpegError):
            yield from ((number, frame) for frame in codec.decode(packet))
    with contextlib.suppress(av.FFmpegError):
        yield from ((number, frame) for frame in codec.decode(None))


def _is_top_first(frame: Any) -> bool:
    """PyAV does not show this flag, so FFmpeg is asked for the first field, which it gives without copying."""
    if frame.height & 1:
        return False
    graph = av.filter.Graph()
    graph.threads = 1
    start = graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base)
    graph.link_nodes(start, graph.add("separatefields"), graph.add("buffersink")).configure()
    graph.push(frame)
    return bool(graph.pull().planes[0].buffer_ptr == frame.planes[0].buffer_ptr)


def _from_headers(coded: Iterable[tuple[int, Any]], unit: float, headers: mpeg_headers.Headers) -> Iterator[Row]:
    """Of MPEG-2, whose packets often have no timestamp."""
    held: Row | None = None
    count = 0
    for count, packet in coded:
        if picture := headers.read(bytes(packet)):
            time = _seconds(packet.pts, unit)
            row = Row(time, picture.fields, count, picture.damaged, picture.captioned, count, picture.top_first)
            if picture.at_once:
                yield row
                continue
            if held:  # It comes out of a decoder when the next such one goes in.
                yield held._replace(
                    packets=count, time=_seconds(packet.dts, unit) if np.isnan(held.time) else held.time
                )
            held = row
    if held:
        yield held._replace(packets=count)


def _from_timestamps(coded: Iterable[tuple[int, Any]], unit: float) -> Iterator[Row]:
    """Of any other codec, if each packet is one frame with no repeat flags."""
    runs: list[list[tuple[float, Row]]] = [[]]  # In each, the clock goes forwards.
    start, before = None, -np.inf
    for count, packet in coded:
        shown, decoded = _seconds(packet.pts, unit), _seconds(packet.dts, unit)
        if start is None and packet.is_keyframe:
            start = shown
        if decoded < before:
            runs.append([])
        before = decoded
        # What is shown before the first key frame was coded from pictures that the file lacks.
        if not (start is None or packet.is_discard or (len(runs) == 1 and shown < start)):
            captioned = count % CAPTION_STEP == 1 and mpeg_headers.A53 in bytes(packet)
            runs[-1].append((decoded if np.isnan(shown) else shown, Row(shown, 2, count, False, captioned)))
    for run in runs:
        ordered = sorted(run) if all(np.isfinite(due) for due, _ in run) else run
        yield from (row._replace(packets=place.packets) for (_, row), (_, place) in zip(ordered, run, strict=True))


def _columns(names: Iterable[str], rows: list[tuple[Any, ...]]) -> dict[str, Array]:
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))


def _listed(recording: Recording, tick: Callable[[], object]) -> dict[str, Array]:
    """From the packets alone; or nothing, if some may be lost or hidden.

    They do not show wrong bits inside a slice. Only MPEG-2's show the `Coding`, repeat flags and changes of size.
    """
    lost = False

    def coded() -> Iterator[tuple[int, Any]]:
        nonlocal lost
        for count, packet in enumerate(packets(container, video), 1):
            # An edit list hides pictures, which MPEG-2's headers do not show.
            if lost := packet.is_corrupt or (mpeg2 and packet.is_discard):
                return
            tick()
            places.note(count, packet)
            yield count, packet

    with recording.opened() as container:
        video = recording.video(container)
        if container.format.name == BARE:
            return {}
        size, unit = (video.codec_context.width, video.codec_context.height), float(video.time_base)
        places, headers = _Places(video), mpeg_headers.Headers()
        mpeg2 = places.codec == "mpeg2video"
        listed = list(_from_headers(coded(), unit, headers) if mpeg2 else _from_timestamps(coded(), unit))
    if lost or not listed or len(headers.sizes) > 1 or len(headers.chroma_formats) > 1:
        return {}
    rows = [(*row[:5], *size, *(places.coding(row.origin, row.top_first) if mpeg2 else ())) for row in listed]
    return _columns((*Pictures._fields, *(Coding._fields if mpeg2 else ())), rows)


def _scanned(recording: Recording, tick: Callable[[], object], *, skim: bool = False) -> dict[str, Array]:
    """By decoding. H.264 can be skimmed, which is as quick as reading it, but hides any damage inside its slices."""
    formats: set[str] = set()
    rows: list[tuple[Any, ...]] = []
    shown: list[float] = []  # When each packet is.
    lost: set[int] = set()

    def coded() -> Iterator[tuple[int, Any]]:
        for number, packet in enumerate(packets(container, video), 1):
            shown.append(_seconds(packet.pts, unit))
            places.note(number, packet)
            if skim and places.units:
                places.units.shorten(packet)
            if packet.is_corrupt:  # A picture comes out of a broadcast's parser, marked, when the next one goes in.
                lost.add(number + (container.format.name in DISCONTINUOUS))
            yield number, packet

    with recording.opened() as container:
        video = recording.video(container)
        video.codec_context.thread_type, unit = "SLICE", float(video.time_base)
        places = _Places(video)
        if skim:
            video.codec_context.thread_count = 1
            video.codec_context.options = {"ec": "0", "skip_loop_filter": "all"}
        for count, frame in decoded(video, coded()):
            damaged = not skim and bool(frame.is_corrupt or frame.decode_error_flags)
            captioned = len(rows) % CAPTION_STEP == 0 and frame.side_data.get("A53_CC") is not None
            row = Row(_seconds(frame.best_effort_timestamp, unit), 2 + frame.repeat_pict, count, damaged, captioned)
            [origin] = frame.opaque or [count]
            intra = frame.pict_type == av.video.frame.PictureType.I
            coding = places.coding(origin, _is_top_first(frame), lost=origin in lost, intra=intra)
            rows.append((*row[:5], frame.width, frame.height, *coding))
            formats.add(frame.format.name)
            tick()
    if skim and (lost or len(formats) != 1):
        return {}
    if not rows:
        raise MediaError(f"cannot decode {recording.path}: none of its pictures can be read")
    found = _columns((*Pictures._fields, *Coding._fields), rows)
    if len(unshown := sorted(shown[found["origins"].max() :])) > LAST_PACKETS:
        # Each gets a place, in which the last picture will be held.
        found = {name: np.pad(column, (0, len(unshown)), "edge") for name, column in found.items()}
        for name, value in {"times": unshown, "damaged": True, "origins": 0, "places": -1}.items():
            found[name][len(rows) :] = value
    return found


def _part[T: (Pictures, Coding)](kind: type[T], found: Mapping[str, Array]) -> T:
    return kind(*(found[key] for key in kind._fields))


def from_packets(recording: Recording, name: Path | None, tick: Callable[[], object]) -> Pictures | None:
    """Its pictures, if they can be told without decoding. `name` is the cache's, and `tick` counts those read."""
    found = cache.remembered(name, "listed", lambda: _listed(recording, tick))
    return _part(Pictures, found) if found else None


def without_decoding(
    recording: Recording, codec: str, name: Path | None, tick: Callable[[], object]
) -> tuple[Pictures, Coding] | None:
    """All that decoding would tell of MPEG-2 or H.264 but for damage inside slices; or None if packets may be lost."""
    if codec == "h264":
        found = cache.remembered(name, "skimmed", lambda: _scanned(recording, tick, skim=True))
    else:
        found = cache.remembered(name, "listed", lambda: _listed(recording, tick))
    return (_part(Pictures, found), _part(Coding, found)) if found else None


def by_decoding(recording: Recording, name: Path | None, tick: Callable[[], object]) -> tuple[Pictures, Coding]:
    found = cache.remembered(name, "decoded", lambda: _scanned(recording, tick))
    return _part(Pictures, found), _part(Coding, found)
