"""Opening a recording's picture: with `threaded` or BestSource if it is sound, and with `salvage` if it is damaged."""

import contextlib
import os
import struct
import sys
import threading
import warnings
from concurrent.futures import Future, wait
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.arguments import size_problem
from vsfieldtools.host.console import progress
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media import pixel_formats
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.input import cache, dvd, packets, threaded
from vsfieldtools.media.input.clock import USUAL_RATES, timeline
from vsfieldtools.media.input.recording import Piece, Recording, programs
from vsfieldtools.media.input.salvage import salvaged
from vsfieldtools.media.input.source import Source

DECODER_CACHE = 32  # MB. The filters hold the frames that they need again.
ROUNDED = 1e-5  # The share by which a label such as 29.97 may differ from the rate that it stands for.


class _Read(NamedTuple):
    clip: vs.VideoNode  # Every picture, with its repeat flags applied.
    pictures: packets.Pictures
    label: Fraction  # The rate that the file says it has.
    indexed_frames: int  # As many as BestSource finds.


def check_size(path: Path, width: int, height: int) -> None:
    if problem := size_problem(width, height):
        raise MediaError(f"{path} {problem}")


def is_video(piece: Piece) -> bool:
    with contextlib.suppress(MediaError), (recording := Recording([piece])).opened() as container:
        return recording.video(container) is not None
    return False


def _start_indexing(recording: Recording, name: Path | None, track: int, threads: int) -> Future[vs.VideoNode]:
    """Indexing cannot be interrupted, so it runs on a thread that Ctrl-C can abandon."""
    core: Any = vs.core
    environment = vs.get_current_environment()  # Under vspipe or a previewer, a new thread has none.
    indexed: Future[vs.VideoNode] = Future()
    url = recording.url().encode(sys.getfilesystemencoding(), sys.getfilesystemencodeerrors())

    def load(**caching: object) -> vs.VideoNode:
        # rff=1 applies soft telecine's repeat flags, so soft, hard and mixed files all arrive as fields.
        with environment.use():
            return core.bs.VideoSource(
                url, track, rff=1, threads=threads, cachesize=DECODER_CACHE, showprogress=False, **caching
            )

    def index() -> None:
        try:
            with contextlib.suppress(vs.Error):  # The cache's disk may be full.
                if name:
                    return indexed.set_result(load(cachemode=4, cachepath=bytes(name) + b"-%d" % threads))
            indexed.set_result(load(cachemode=0))
        except Exception as error:
            reason = str(error).removeprefix("VideoSource: ")
            indexed.set_exception(MediaError(f"cannot decode {recording.path}: {reason}"))

    threading.Thread(target=index, daemon=True).start()
    return indexed


def _first_refused(clip: vs.VideoNode, first: int) -> dict[str, Array]:
    """BestSource refuses a frame that does not decode as it did for the index, which shows hidden damage."""
    with progress("reading", clip.num_frames - first) as bar:
        for n in range(first, clip.num_frames):
            try:
                clip.get_frame(n)
            except vs.Error:
                return {"refused": np.array([n])}
            bar.update()
    return {"refused": np.zeros(0, int)}


def _accounts_for(pictures: packets.Pictures, clip: vs.VideoNode) -> bool:
    return bool(abs(2 * clip.num_frames - pictures.fields.sum()) < 2)


def _read_without_index(recording: Recording, codec: str, label: Fraction) -> _Read | None:
    """An index would take as long as playing the file, and MPEG-2 and H.264 need none unless they are damaged."""
    if codec not in threaded.CODECS:
        return None
    name = cache.name_for(recording)
    with progress("reading", None) as bar:
        found = packets.without_decoding(recording, codec, name, bar.update)
        pictures, coding = found or packets.by_decoding(recording, name, bar.update)
    if (
        pictures.damaged.any()
        or coding.lost.any()
        or not (clip := threaded.on_all_threads(recording, pictures, coding))
    ):
        return None
    label = next((rate for rate in USUAL_RATES if abs(label / rate - 1) < ROUNDED), label)
    return _Read(clip, pictures, label, clip.num_frames)


def _read_with_index(recording: Recording, track: int, codec: Any) -> _Read:
    name, hevc = cache.name_for(recording), codec.canonical_name == "hevc"
    # Wrong bits that the packets do not show are concealed the same way each time only on one thread.
    threads = 0 if hevc or codec.intra_only or codec.canonical_name == "ffv1" else 1
    indexed, coding = _start_indexing(recording, name, track, threads), None
    with progress("reading", None) as bar:
        pictures = packets.from_packets(recording, name, bar.update)
        if pictures is None or pictures.damaged.any():
            pictures, coding = packets.by_decoding(recording, name, bar.update)
        while not indexed.done():
            wait([indexed], 0.1)  # On Windows, Ctrl-C does not end a wait without a time limit.
        clip = indexed.result()
        if not (coding or (clip.width and _accounts_for(pictures, clip))):
            pictures, coding = packets.by_decoding(recording, name, bar.update)
    damaged = bool(pictures.damaged.any() or (coding and coding.lost.any()) or not _accounts_for(pictures, clip))
    refused = np.zeros(0, int)
    if not damaged:  # No decoder reports a last frame that lacks a field, and HEVC's reports no broken slice at all.
        first = 0 if hevc else clip.num_frames - 1
        refused = cache.remembered(name, "checked", lambda: _first_refused(clip, first))["refused"]
    if not (damaged or refused.size):
        return _Read(clip, pictures, clip.fps, clip.num_frames)
    if not coding:
        with progress("reading", None) as bar:
            pictures, coding = packets.by_decoding(recording, name, bar.update)
    pictures.damaged[coding.lost & hevc] = pictures.damaged[refused.clip(max=pictures.damaged.size - 1)] = True
    return _Read(salvaged(recording, pictures, coding), pictures, clip.fps, clip.num_frames)


def _warn_of_programs(recording: Recording, container: Any, path: Path) -> None:
    if recording.program is None and len(known := programs(container)) > 1:
        names = (f"{number} ({each.metadata.get('service_name', 'no name')})" for number, each in known.items())
        warnings.warn(
            f"{path} has several programmes and none was chosen (--program N, or program= in a script), "
            f"so the first picture is used: {', '.join(names)}",
            stacklevel=1,
        )


def _container_crop(video: Any) -> pixel_formats.Crop | None:
    data = video.codec_context.coded_side_data.get("frame_cropping", b"")
    if len(data) != 16 or not any(data):
        return None
    top, bottom, left, right = struct.unpack("<4I", data)
    return pixel_formats.Crop(left, right, top, bottom)


def open_video(path: Path, recording: Recording, disc: dvd.Title | None = None) -> Source:
    """`path` is what the user named."""
    for piece in recording.pieces:
        dvd.refuse_encrypted(piece)
    with recording.opened() as container:
        video, broadcast = recording.video(container), container.format.name in packets.DISCONTINUOUS
        check_size(path, video.codec_context.width, video.codec_context.height)
        _warn_of_programs(recording, container, path)
        track, codec, crop = video.index, video.codec_context.codec, _container_crop(video)
        first_track = track == container.streams.video[0].index
        label = (
            Fraction(video.guessed_rate.numerator, video.guessed_rate.denominator)
            if video.guessed_rate
            else Fraction(0)
        )
        # The container has the last word. Where it says nothing new, the stream may change its shape as it goes.
        aspect = video.sample_aspect_ratio != video.codec_context.sample_aspect_ratio and video.sample_aspect_ratio
    read = _read_without_index(recording, codec.canonical_name, label) or _read_with_index(recording, track, codec)
    clip, pictures, label, indexed_frames = read
    flagged = (pictures.fields != 2).any()  # BestSource then only estimates the rate.
    line = timeline(
        pictures.times, pictures.fields, pictures.packets, Fraction(0) if flagged else label, broadcast=broadcast
    )
    frames = np.cumsum(pictures.fields) - pictures.fields >> 1
    if damaged := frames[pictures.damaged].tolist():
        warnings.warn(f"damaged source frames, decoded as well as possible: {ranges(damaged)}", stacklevel=1)
    if (pictures.fields & 1).any():  # BestSource then sets no field order.
        top_first = clip.get_frame(0).props.get("TopFieldFirst", 1)
        clip = clip.std.RemoveFrameProps("RepeatField").std.SetFrameProps(
            _FieldBased=1 + top_first, TopFieldFirst=top_first
        )
    if not (clip.width and clip.format.id):
        own = np.searchsorted(frames, np.arange(clip.num_frames), "right") - 1
        sizes = list(zip(pictures.widths[own].tolist(), pictures.heights[own].tolist(), strict=True))
        clip = pixel_formats.of_one_format(clip, sizes, path)
    if aspect:
        clip = clip.std.SetFrameProps(_SARNum=aspect.numerator, _SARDen=aspect.denominator)
    if first_track:  # Other programs can then open the same frames.
        clip = clip.std.SetFrameProps(SourceFile=os.fsencode(recording.url()), SourceFrames=indexed_frames)
    return Source(
        path,
        clip.std.AssumeFPS(fpsnum=line.rate.numerator, fpsden=line.rate.denominator),
        timeline=line,
        recording=recording,
        disc=disc,
        flagged_frames=int(pictures.fields.sum()) // 2 - pictures.fields.size,
        captioned=bool(pictures.captioned.any()),
        crop=crop,
    )
