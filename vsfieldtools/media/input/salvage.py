"""The frames of a damaged recording, decoded with PyAV. `threaded` builds on this for sound ones.

What a decoder makes of damage depends on all that it has decoded before, and BestSource refuses a frame that comes out
differently the second time. Here the pictures are cut into runs at key frames, and each run is always decoded by a new
decoder on one thread, from the same packet. So a frame is the same however it is reached, and none is ever refused.
"""

import bisect
import contextlib
import itertools
import zlib
from collections import Counter
from collections.abc import Generator, Iterator
from typing import Any

import av
import numpy as np
import vapoursynth as vs

from vsfieldtools.host.graph import carrier, retained
from vsfieldtools.host.planes import view
from vsfieldtools.host.weaving import weave
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.input import packets
from vsfieldtools.media.input.recording import Recording

SHORTEST_RUN = 100  # Pictures. A run's decoder starts a key frame early, so that it has something to conceal with.
WAITING = 48  # Pictures that were passed over and may still be asked for, since filters and threads read ahead.
KEPT_PIXELS = 10 * 1920 * 1080  # Of the frames that were given last, and of those before a seek's, for stepping back.
OPEN_RUNS = 3  # A filter may read ahead in one while another is shown.
REORDERED = 32  # A picture comes out at most this many packets after its own.
SEEK_BY_BYTES = (*packets.DISCONTINUOUS, packets.BARE, "h264", "hevc")
_LAYOUTS = {(0, 0): "444", (1, 0): "422", (1, 1): "420", (0, 1): "440", (2, 0): "411", (2, 2): "410"}
_PICTURE_TYPES = "?IPBSipb"


def _planar(picture: Any) -> tuple[Any, vs.VideoFormat]:
    """The picture with a plane for each colour, and VapourSynth's name for that."""
    own = picture.format
    bits = max(8, own.components[0].bits)
    depth = "" if bits == 8 else f"{bits}le"
    if own.is_rgb or own.has_palette:
        return picture.reformat(format=f"gbrp{depth}"), vs.core.query_video_format(vs.RGB, vs.INTEGER, bits)
    if len(own.components) < 3:
        return picture.reformat(format=f"gray{depth}"), vs.core.query_video_format(vs.GRAY, vs.INTEGER, bits)
    shifts = ((4 // own.chroma_width(4)).bit_length() - 1, (4 // own.chroma_height(4)).bit_length() - 1)
    name = own.name if own.name.startswith("yuvj") else f"yuv{_LAYOUTS[shifts]}p{depth}"
    return picture.reformat(format=name), vs.core.query_video_format(vs.YUV, vs.INTEGER, bits, *shifts)


def as_frame(picture: Any, aspect: Any, top_first: bool) -> vs.VideoFrame:
    """With the properties that BestSource gives."""
    planar, form = _planar(picture)
    rgb, across, down = form.color_family == vs.RGB, form.subsampling_w, form.subsampling_h
    frame = vs.core.create_video_frame(form, planar.width >> across << across, planar.height >> down << down)
    for number in range(form.num_planes):
        plane, pixels = planar.planes[(2, 0, 1)[number] if rgb else number], view(frame, number)
        rows = np.frombuffer(plane, pixels.dtype, plane.height * plane.line_size // pixels.itemsize)
        pixels[:] = rows.reshape(plane.height, -1)[: pixels.shape[0], : pixels.shape[1]]
    props: Any = frame.props
    props.update(_Matrix=int(picture.colorspace), _Primaries=int(picture.color_primaries))
    props.update(_Transfer=int(picture.color_trc), _PictType=_PICTURE_TYPES[picture.pict_type])
    props.update(_FieldBased=picture.interlaced_frame * (1 + top_first), TopFieldFirst=int(top_first))
    props.update(RepeatField=picture.repeat_pict, Rotation=0, FlipVertical=0)
    if picture.color_range:
        props["_Range"] = picture.color_range - 1
    if picture.chroma_location:
        props["_ChromaLocation"] = picture.chroma_location - 1
    if aspect:
        props.update(_SARNum=aspect.numerator, _SARDen=aspect.denominator)
    return frame


def _room_for(frame: vs.VideoFrame) -> int:
    return int(min(max(KEPT_PIXELS // (frame.width * frame.height), 4), WAITING // 2))


class Runs:
    """Gives any picture by its number. It is for one caller at a time."""

    def __init__(self, recording: Recording, coding: packets.Coding) -> None:
        self.recording, self.coding = recording, coding
        self.keys = np.flatnonzero(coding.places >= 0).tolist()
        self.starts = [0]
        for key in self.keys:
            if key >= self.starts[-1] + SHORTEST_RUN:
                self.starts.append(key)
        self.open: dict[int, Generator[vs.VideoFrame]] = {}  # By the number of the picture that each gives next.
        self.kept: dict[int, vs.VideoFrame] = {}
        self.last = self.rotation = 0

    def from_packet(self, stack: contextlib.ExitStack, key: int | None) -> tuple[Any, Iterator[tuple[int, Any]]]:
        """The video stream and its numbered packets, from that key picture's or else from the first."""
        container = stack.enter_context(self.recording.opened())
        video = self.recording.video(container)
        if key is None:
            return video, enumerate(packets.packets(container, video), 1)
        number, place, stamp, crc = (int(column[key]) for column in self.coding[:4])
        with contextlib.suppress(av.FFmpegError):
            if container.format.name in SEEK_BY_BYTES:
                container.seek(place, unsupported_byte_offset=True)
            else:
                container.seek(stamp, stream=video)
            rest = itertools.dropwhile(
                lambda packet: packet.pos is not None and packet.pos < place, packets.packets(container, video)
            )
            for packet in itertools.islice(rest, REORDERED):  # The ends of earlier pictures may share its place.
                if zlib.crc32(packet) == crc:
                    return video, enumerate(itertools.chain([packet], rest), number)
        video, coded = self.from_packet(stack, None)
        return video, itertools.islice(coded, number - 1, None)

    def key_before(self, first: int) -> int | None:
        earlier = bisect.bisect_left(self.keys, first)
        return self.keys[earlier - 1] if first and earlier else None

    def run(self, first: int, stop: int) -> Generator[vs.VideoFrame]:
        """Those pictures. One that does not come out gives way to the one before it."""
        origins, key = self.coding.origins, self.key_before(first)
        numbers = {int(origins[n]): n for n in range(key or 0, min(stop + REORDERED, origins.size))}
        last_packet, due, shown = origins[key or 0 : stop].max() + REORDERED, first, None
        with contextlib.ExitStack() as stack:
            video, coded = self.from_packet(stack, key)
            video.codec_context.thread_count = 1
            for _, picture in packets.decoded(video, itertools.takewhile(lambda each: each[0] <= last_packet, coded)):
                if (n := numbers.get((picture.opaque or [-1])[0], -1)) < due - 1 and shown is not None:
                    continue
                aspect = video.codec_context.sample_aspect_ratio or video.sample_aspect_ratio
                frame = as_frame(picture, aspect, bool(self.coding.top_first[n]))
                self.rotation = picture.rotation
                for place in range(due, min(n + 1, stop)):
                    yield frame if place == n or shown is None else shown
                due, shown = max(due, n + 1), frame
        yield from itertools.repeat(self[first - 1] if shown is None else shown, stop - due)

    def _bounds(self, n: int) -> tuple[int, int]:
        """Of the run that has picture n."""
        run = bisect.bisect(self.starts, n)
        return self.starts[run - 1], self.starts[run] if run < len(self.starts) else self.coding.origins.size

    def __getitem__(self, n: int) -> vs.VideoFrame:
        if n in self.kept:
            return self.kept[n]
        first = self._bounds(n)[0]
        # A run that is nearly over is finished first, since its last pictures will be asked for soon.
        at = max((at for at in self.open if min(first, n - WAITING + 1) <= at <= n), default=first)
        playing = at in self.open or n - WAITING < self.last <= n
        for number in range(at, n + 1):
            first, stop = self._bounds(number)
            pictures = self.open.pop(number, None) or self.run(first, stop)
            frame = self.kept[number] = next(pictures)
            while len(self.kept) > (WAITING if playing else _room_for(frame)):
                del self.kept[next(iter(self.kept))]
            if number + 1 < stop:
                self.open[number + 1] = pictures
            else:
                pictures.close()
        if len(self.open) > OPEN_RUNS:
            del self.open[next(iter(self.open))]
        self.last = n
        return frame


def _field_owners(fields: Array, top_first: Array) -> tuple[Array, Array]:
    """For each frame, the pictures that give its top and its bottom field. Each field goes to the next free place."""
    tops = (fields + top_first) // 2
    owners = [np.arange(fields.size).repeat(counts) for counts in (tops, fields - tops)]
    # Lost pictures can leave one kind of field ahead, and it must not run away from its time.
    by_time = np.arange(fields.size).repeat(fields)
    earlier, later = by_time[::2], np.append(by_time[1::2], by_time[-1])[: (by_time.size + 1) // 2]
    top, bottom = (np.pad(each, (0, earlier.size), "edge")[: earlier.size].clip(earlier, later) for each in owners)
    return top, bottom


def keeps_fields_in_step(pictures: packets.Pictures, coding: packets.Coding) -> bool:
    """Whether the repeat flags never put top or bottom fields more than one ahead."""
    lead = np.cumsum((pictures.fields & 1) * np.where(coding.top_first, 1, -1))
    return bool(np.abs(lead).max() <= 1)


def as_clip(reader: Runs, pictures: packets.Pictures) -> vs.VideoNode:
    """Upright and with its repeat flags applied. Its size is variable if the recording's is."""
    top, bottom = (owners.tolist() for owners in _field_owners(pictures.fields, reader.coding.top_first))
    model, resized = reader[0], bool(np.ptp(pictures.widths) or np.ptp(pictures.heights))
    uses, used = np.bincount(top + [b for a, b in zip(top, bottom, strict=True) if a != b]), Counter[int]()

    def take(number: int) -> vs.VideoFrame:
        """When all the frames that have a part of a picture have taken it, it makes room for another."""
        picture = reader[number]
        used[number] += 1
        if used[number] >= uses[number]:
            del used[number], reader.kept[number]
        return picture

    def read(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
        taken = [take(number) for number in sorted({top[n], bottom[n]})]
        frame, other = taken[0], taken[-1]
        if frame is other or (frame.width, frame.height, frame.format) != (other.width, other.height, other.format):
            return frame
        return weave(frame, other, int(top[n] < bottom[n]))

    template = vs.core.std.BlankClip(
        None, model.width, model.height, model.format.id, len(top), varsize=resized, varformat=resized
    )
    clip = retained(template.std.ModifyFrame(carrier(len(top)), read), _room_for(model))
    quarters = round(reader.rotation / 90) % 4  # Anticlockwise.
    clip = clip.std.Transpose().std.FlipVertical() if quarters & 1 else clip
    return clip.std.Turn180() if quarters & 2 else clip


def salvaged(recording: Recording, pictures: packets.Pictures, coding: packets.Coding) -> vs.VideoNode:
    return as_clip(Runs(recording, coding), pictures)
