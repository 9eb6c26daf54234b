"""Reading a file through with PyAV, for what BestSource does not tell: its timestamps, and where it is damaged."""

import contextlib
import hashlib
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np
import platformdirs

from vsfieldtools.formats.files import draft_of
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media import mpeg
from vsfieldtools.media.errors import MediaError

CACHE_FORMAT = "3"
SAMPLES, SAMPLE = 16, 4096  # Places and bytes that tell a file from another of its size and date.
CACHE_BYTES = 256 << 20  # The files that were used longest ago go first.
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


class Row(NamedTuple):
    """One of the `Pictures`, but for its size."""

    time: float
    fields: int
    packets: int
    damaged: bool
    captioned: bool


def _seconds(stamp: int | None, unit: float) -> float:
    return np.nan if stamp is None else stamp * unit


def location(parts: Sequence[Path]) -> str:
    """What FFmpeg's libraries are given to open."""
    names = [str(part.absolute()) for part in parts]
    if len(names) > 1 and any("|" in name for name in names):
        raise MediaError(f"the parts of {parts[0]} cannot be joined while their path has a | in it")
    return names[0] if len(names) == 1 else f"concat:{'|'.join(names)}"


@contextlib.contextmanager
def opened(parts: Sequence[Path], **options: str) -> Iterator[Any]:
    try:
        container = av.open(location(parts), options=options)
    except av.FFmpegError as error:
        raise MediaError(f"cannot decode {parts[0]}: {error.strerror}") from None
    with container:
        yield container


def is_cover(stream: Any) -> bool:
    return bool(stream.disposition & av.stream.Disposition.attached_pic)


def main_video(container: Any, path: Path) -> Any:
    for stream in container.streams.video:
        if not is_cover(stream) and stream.codec_context is not None and stream.codec_context.width:
            return stream
    raise MediaError(f"cannot decode {path}: it has no video")


def packets(container: Any, *streams: Any) -> Iterator[Any]:
    """All that can be read. A recording may end in anything."""
    with contextlib.suppress(av.InvalidDataError, av.EOFError):
        yield from (packet for packet in container.demux(*streams) if packet.size)


def _decoded(container: Any, video: Any) -> Iterator[tuple[int, Any]]:
    """Each picture, after the count of packets so far. One that cannot be decoded leaves a gap in the times."""
    count = 0
    for count, packet in enumerate(packets(container, video), 1):
        with contextlib.suppress(av.FFmpegError):
            yield from ((count, frame) for frame in video.codec_context.decode(packet))
    with contextlib.suppress(av.FFmpegError):
        yield from ((count, frame) for frame in video.codec_context.decode(None))


def _from_headers(coded: Iterable[tuple[int, Any]], unit: float) -> Iterator[Row]:
    """Of MPEG-2, whose packets often have no timestamp."""
    headers = mpeg.Headers()
    held: Row | None = None
    count = 0
    for count, packet in coded:
        if picture := headers.read(bytes(packet)):
            row = Row(_seconds(packet.pts, unit), picture.fields, count, picture.damaged, picture.captioned)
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
            captioned = count % CAPTION_STEP == 1 and mpeg.A53 in bytes(packet)
            runs[-1].append((decoded if np.isnan(shown) else shown, Row(shown, 2, count, False, captioned)))
    for run in runs:
        ordered = sorted(run) if all(np.isfinite(due) for due, _ in run) else run
        yield from (row._replace(packets=place.packets) for (_, row), (_, place) in zip(ordered, run, strict=True))


def _listed(parts: Sequence[Path], tick: Callable[[], object]) -> Pictures | None:
    """From the packets alone, unless some may be lost.

    They do not show wrong bits inside a slice, a change of size, or the repeat flags of other codecs than MPEG-2.
    """
    lost = False

    def coded() -> Iterator[tuple[int, Any]]:
        nonlocal lost
        for count, packet in enumerate(packets(container, video), 1):
            if lost := packet.is_corrupt:
                return
            tick()
            yield count, packet

    with opened(parts) as container:
        video = main_video(container, parts[0])
        if container.format.name == BARE:
            return None
        codec = video.codec_context
        read = _from_headers if codec.codec.canonical_name == "mpeg2video" else _from_timestamps
        rows = [(*row, codec.width, codec.height) for row in read(coded(), float(video.time_base))]
    return Pictures(*map(np.array, zip(*rows, strict=True))) if rows and not lost else None


def _scanned(parts: Sequence[Path], tick: Callable[[], object]) -> Pictures:
    rows: list[tuple[Any, ...]] = []
    with opened(parts) as container:
        video = main_video(container, parts[0])
        video.codec_context.thread_type, unit = "SLICE", float(video.time_base)
        for count, frame in _decoded(container, video):
            damaged = bool(frame.is_corrupt or frame.decode_error_flags)
            captioned = len(rows) % CAPTION_STEP == 0 and frame.side_data.get("A53_CC") is not None
            time = _seconds(frame.best_effort_timestamp, unit)
            rows.append((time, 2 + frame.repeat_pict, count, damaged, captioned, frame.width, frame.height))
            tick()
    if not rows:
        raise MediaError(f"cannot decode {parts[0]}: none of its pictures can be read")
    return Pictures(*map(np.array, zip(*rows, strict=True)))


def _state(path: Path) -> tuple[object, ...]:
    status, digest = path.stat(), hashlib.sha256()
    with path.open("rb") as stream:
        for k in range(SAMPLES):
            stream.seek(max(0, status.st_size - SAMPLE) * k // (SAMPLES - 1))
            digest.update(stream.read(SAMPLE))
    return os.fsencode(path.resolve()), status.st_size, status.st_mtime_ns, status.st_ctime_ns, digest.hexdigest()


def cache_name(parts: Sequence[Path]) -> Path | None:
    """How the cache's files about these parts, as they are now, begin; or None if there can be no cache."""
    folder = platformdirs.user_cache_path("vsfieldtools")
    states = [_state(part) for part in parts]
    try:
        if not folder.is_absolute():  # There is no home.
            return None
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder / hashlib.sha256(repr((CACHE_FORMAT, av.__version__, states)).encode()).hexdigest()[:24]


def _trim(folder: Path) -> None:
    total = 0
    for path in sorted(filter(Path.is_file, folder.iterdir()), key=os.path.getmtime, reverse=True):
        if (total := total + path.stat().st_size) > CACHE_BYTES:
            path.unlink()


def scan(parts: Sequence[Path], cache: Path | None, tick: Callable[[], object], *, decode: bool) -> Pictures:
    """The pictures of the first video track, from the cache if they are there. `tick` is called for each one read.

    They are decoded only if need be, or if asked.
    """
    path = cache and cache.with_name(f"{cache.name}-{'decoded' if decode else 'listed'}.npz")
    if cache and path:
        with (
            contextlib.suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error),
            np.load(path) as stored,
        ):
            for used in cache.parent.glob(f"{cache.name}*"):
                used.touch()
            return Pictures(*(stored[name] for name in Pictures._fields))
    pictures = (None if decode else _listed(parts, tick)) or _scanned(parts, tick)
    if path:
        with contextlib.suppress(OSError):
            with draft_of(path) as draft:
                np.savez_compressed(draft, **pictures._asdict())
            _trim(path.parent)
    return pictures
