"""One programme or title: the bytes that hold it, and which of their streams belong to it."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import av

from vsfieldtools.media.errors import MediaError


class Piece(NamedTuple):
    """A run of bytes in a file."""

    path: Path
    start: int
    size: int

    @classmethod
    def whole(cls, path: Path) -> "Piece":
        return cls(path, 0, path.stat().st_size)

    def read(self, start: int, size: int) -> bytes:
        with self.path.open("rb") as stream:
            stream.seek(self.start + start)
            return stream.read(max(0, min(size, self.size - start)))

    def url(self) -> str:
        part = "" if self == Piece.whole(self.path) else f"subfile,,start,{self.start},end,{self.start + self.size},,:"
        return f"{part}{self.path.absolute()}"


def _pictures(streams: Sequence[Any]) -> list[Any]:
    """The video streams that can be decoded, without cover art."""
    return [
        each
        for each in streams
        if each.type == "video"
        and not each.disposition & av.stream.Disposition.attached_pic
        and each.codec_context is not None
        and each.codec_context.width
    ]


def programs(container: Any) -> dict[int, Any]:
    """A transport stream's programmes that have a picture, by number."""
    return {each.program_num: each for each in container.programs if _pictures(each.streams)}


@dataclass
class Recording:
    pieces: Sequence[Piece]
    program: int | None = None  # By default, that of the first video stream.
    track_order: Sequence[int] = ()  # Stream ids, as a disc lists them.

    @property
    def path(self) -> Path:
        return self.pieces[0].path

    def url(self) -> str:
        """What FFmpeg's libraries are given to open."""
        urls = [piece.url() for piece in self.pieces]
        if len(urls) > 1 and any("|" in url for url in urls):
            raise MediaError(f"the parts of {self.path} cannot be joined while their path has a | in it")
        return urls[0] if len(urls) == 1 else f"concat:{'|'.join(urls)}"

    @contextlib.contextmanager
    def opened(self, **options: str) -> Iterator[Any]:
        """PyAV's container."""
        try:
            container = av.open(self.url(), options=options)
        except av.FFmpegError as error:
            raise MediaError(f"cannot decode {self.path}: {error.strerror}") from None
        with container:
            yield container

    def video(self, container: Any) -> Any:
        streams = container.streams
        if self.program is not None:
            if self.program not in (known := programs(container)):
                offer = f"it has {', '.join(map(str, known))}" if known else "only a transport stream has programmes"
                raise MediaError(f"{self.path} has no programme {self.program} with a picture; {offer}")
            streams = known[self.program].streams
        if not (pictures := _pictures(streams)):
            raise MediaError(f"cannot decode {self.path}: it has no video")
        return pictures[0]

    def others(self, container: Any) -> list[Any]:
        """Its streams besides the picture, in the order that a player offers them."""
        video = self.video(container)
        members = {each.program_num: [stream.index for stream in each.streams] for each in container.programs}
        own = self.program or next((number for number in members if video.index in members[number]), None)
        foreign = {index for indexes in members.values() for index in indexes} - set(members.get(own, ()))
        streams = [
            each
            for each in container.streams
            if each.index != video.index and each.index not in foreign and each.name != "dvd_nav_packet"
        ]
        places = {stream_id: place for place, stream_id in enumerate(self.track_order)}
        return sorted(streams, key=lambda each: places.get(each.id, len(places)))
