"""Decoding MPEG-2 and H.264 on all threads, with no index of their frames.

Threads give the same frames as one thread does until they meet damage, which they conceal differently each time. So a
picture is passed on only when all that it may be predicted from has come out whole. Failing that, its run is decoded
again on one thread, and the next run is tried on all of them as before.
"""

import contextlib
import itertools
import warnings
import weakref
from collections import deque
from collections.abc import Generator, Iterator
from typing import Any

import av
import numpy as np
import vapoursynth as vs

from vsfieldtools.media.input import packets
from vsfieldtools.media.input.packets import Entry
from vsfieldtools.media.input.recording import Recording
from vsfieldtools.media.input.salvage import REORDERED, Runs, as_clip, as_frame, keeps_fields_in_step

CODECS = ("mpeg2video", "h264")
MOST_HELD = 16  # Pictures that H.264's decoder can hold back.
# What a decoder takes from the container.
_SETTINGS = (
    "extradata",
    "width",
    "height",
    "reorder_depth",
    "sample_aspect_ratio",
    "chroma_sample_location",
    "color_range",
    "color_primaries",
    "color_trc",
    "colorspace",
)
# What BestSource turns into frame properties.
_DESCRIPTIONS = ("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "ICC_PROFILE", "DYNAMIC_HDR", "DOVI")


def _needs_bestsource(picture: Any) -> bool:
    """A mirrored picture does too, and so does 4:4:4, which old encoders got wrong and say so only at the start."""
    data = {kind.name: bytes(each) for kind, each in picture.side_data.items()}
    a, b, _, c, d, *_ = np.frombuffer(data.get("DISPLAYMATRIX", bytes(36)), np.int32).tolist()
    described = any(name.startswith(_DESCRIPTIONS) for name in data)
    return bool(described or a * d < b * c or picture.format.is_rgb or "444" in picture.format.name)


def _decoded(codec: Any, coded: Iterator[tuple[int, Any]]) -> Iterator[Any]:
    """Each picture has its packet's number as `pts`. An `opaque` would make the threads wait for Python's lock."""
    for number, packet in coded:
        packet.pts = number
        yield from codec.decode(packet)
    if codec.thread_type.name == "FRAME":  # Packets that are skipped give each thread the time to finish its picture.
        codec.skip_frame = "ALL"
        for _ in range(codec.thread_count):
            yield from codec.decode(packet)
    yield from codec.decode(None)


class _Stream:
    """An open file's numbered packets. A run reads a little of the next one's, so those are kept."""

    def __init__(self, runs: Runs, key: int | None) -> None:
        stack = contextlib.ExitStack()
        weakref.finalize(self, stack.close)
        self.video, self._coded = runs.from_packet(stack, key)
        self.kept: dict[int, Any] = {}

    def read(self, numbers: range, kept_from: int) -> Iterator[tuple[int, Any]]:
        earlier, self.kept = self.kept, {number: each for number, each in self.kept.items() if number >= kept_from}
        for number, packet in itertools.chain(earlier.items(), self._coded):
            if number >= kept_from:
                self.kept[number] = packet
            if number in numbers:
                yield number, packet
            if number >= numbers[-1]:
                return


class _ThreadedRuns(Runs):
    def __init__(self, recording: Recording, pictures: packets.Pictures, coding: packets.Coding) -> None:
        super().__init__(recording, coding._replace(places=np.where(coding.entries == Entry.NONE, -1, coding.places)))
        self.fields, self.warned, origins = pictures.fields, False, coding.origins
        self.spare: _Stream | None = None  # The one that the last run left.
        # For each picture: the last to be shown of those that are coded no later; and how many overtake it.
        self.horizons, overtaking = np.arange(origins.size), np.zeros(origins.size, int)
        for step in range(1, REORDERED + 1):
            earlier = np.flatnonzero(origins[step:] < origins[:-step])
            self.horizons[earlier] = earlier + step
            overtaking[earlier] += 1
        self.depth = int(overtaking.max())
        self.threads = max(1, min(vs.core.num_threads, MOST_HELD - self.depth))

    def from_packet(self, stack: contextlib.ExitStack, key: int | None) -> tuple[Any, Iterator[tuple[int, Any]]]:
        video, coded = super().from_packet(stack, key)
        if video.codec_context.name == "h264":  # A decoder that has to find this out loses a picture in doing so.
            video.codec_context.reorder_depth = max(video.codec_context.reorder_depth, self.depth)
        return video, coded

    def _key_for(self, first: int) -> int | None:
        return first if first and self.coding.entries[first] == Entry.CLEAN else self.key_before(first)

    def _packet_of(self, key: int | None) -> int:
        return 1 if key is None else int(self.coding.origins[key])

    @contextlib.contextmanager
    def _stream(self, key: int | None) -> Iterator[_Stream]:
        """During play one run follows another in the same open file, since opening and seeking can be slow."""
        stream, self.spare = self.spare, None
        if not (stream and self._packet_of(key) in stream.kept):
            stream = _Stream(self, key)
        try:
            yield stream
        finally:
            self.spare = stream

    def _decoder(self, like: Any) -> Any:
        """A used one would leave what it decoded before in the blocks that a damaged picture skips."""
        codec = av.CodecContext.create(like.name, "r")
        for name in _SETTINGS:
            if (value := getattr(like, name)) is not None:
                setattr(codec, name, value)
        codec.thread_count, codec.thread_type = self.threads, "SLICE"
        if codec.name == "h264" and self.threads > 1:
            # A picture that comes out while another thread is still at work on it is not marked as damaged.
            codec.thread_type, codec.reorder_depth = "FRAME", max(codec.reorder_depth, self.depth + self.threads)
        return codec

    def _until_damage(self, first: int, stop: int) -> Generator[vs.VideoFrame]:
        """Those pictures, or as many as are surely whole."""
        origins, key = self.coding.origins, self._key_for(first)
        due, last = key or 0, int(self.horizons[first:stop].max())
        numbers = {int(origins[n]): n for n in range(due, min(last + REORDERED, origins.size))}
        # The last picture's second field may have a packet of its own.
        needed = range(self._packet_of(key), origins[due : last + 1].max() + 2)
        following = self._packet_of(self._key_for(stop)) if stop < origins.size else needed.stop
        waiting = deque[tuple[int, vs.VideoFrame]]()
        with self._stream(key) as stream, contextlib.suppress(av.FFmpegError):
            codec = self._decoder(stream.video.codec_context)
            for picture in _decoded(codec, stream.read(needed, following)):
                if (n := numbers.get(picture.pts, -1)) < 0:
                    continue  # It is shown before the key picture, and belongs to the run before.
                if n != due or picture.is_corrupt or picture.decode_error_flags:
                    return
                if first <= n < stop:
                    aspect = codec.sample_aspect_ratio or stream.video.sample_aspect_ratio
                    waiting.append((n, as_frame(picture, aspect, bool(self.coding.top_first[n]))))
                while waiting and self.horizons[waiting[0][0]] <= n:
                    yield waiting.popleft()[1]
                if (due := n + 1) > last:
                    return

    def run(self, first: int, stop: int) -> Generator[vs.VideoFrame]:
        due = first
        with contextlib.closing(self._until_damage(first, stop)) as whole:
            for frame in whole:
                due += 1
                yield frame
        if due == stop:
            return
        if not self.warned:
            self.warned, near = True, self.fields[:due].sum() // 2
            warnings.warn(
                f"{self.recording.path} has damaged source frames, one of them near {near}; "
                "they are decoded as well as possible",
                stacklevel=1,
            )
        yield from itertools.islice(super().run(first, stop), due - first, None)


def on_all_threads(recording: Recording, pictures: packets.Pictures, coding: packets.Coding) -> vs.VideoNode | None:
    """The clip that BestSource would give for a recording with no known damage, or None if it would not be the same."""
    if np.ptp(pictures.widths) or np.ptp(pictures.heights) or not keeps_fields_in_step(pictures, coding):
        return None
    with recording.opened() as container:
        video = recording.video(container)
        video.codec_context.thread_count = 1
        _, picture = next(packets.decoded(video, enumerate(packets.packets(container, video), 1)), (0, None))
    if picture is None or picture.opaque != [coding.origins[0]] or _needs_bestsource(picture):
        return None
    runs = _ThreadedRuns(recording, pictures, coding)
    runs.rotation = picture.rotation
    return as_clip(runs, pictures)
