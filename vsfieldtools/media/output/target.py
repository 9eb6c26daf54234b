"""Where a command's video goes, and whether it is safe to write there."""

import contextlib
import itertools
import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av

from vsfieldtools.formats.files import try_writing
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import listing
from vsfieldtools.media.images.page import Page
from vsfieldtools.media.input.opening import files_read
from vsfieldtools.media.output.ffmpeg import given

STANDARD_OUTPUT = Path("-")
_SOUND_CODEC = r"-(c|codec)(:a(:\d+)?|:[1-9]\d*)?|-acodec"
_SOUND_CHOICE = r"-(c|codec|b|q|filter)(:a(:\d+)?)|-(c|codec|acodec|af|ac|ar|ab)"


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _has_muxer(suffix: str) -> bool:
    for name in av.formats_available:
        with contextlib.suppress(ValueError):  # It can only be read.
            if suffix[1:] in av.ContainerFormat(name, "w").extensions:
                return True
    return False


@dataclass
class Target:
    path: Path
    force: bool = False
    encoder_arguments: Sequence[str] = ()
    is_folder: bool = False  # For images that keep their names.
    retime: Fraction | None = None  # The rate at which the frames are played, if not their own.

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def is_stream(self) -> bool:
        """Standard output, a named pipe or a device: written in place, since there is nothing to lose."""
        return self.path == STANDARD_OUTPUT or (
            os.path.exists(self.path) and (self.path.is_fifo() or self.path.is_char_device())
        )

    @property
    def is_image(self) -> bool:
        return self.is_folder or self.suffix in listing.WRITTEN

    @property
    def is_sequence(self) -> bool:
        """Numbered images, such as `frame%05d.png`."""
        return self.is_image and listing.is_pattern(self.path)

    @property
    def asks_for_copy(self) -> bool:
        """Whether the user's arguments have any sound copied."""
        pairs = itertools.pairwise(self.encoder_arguments)
        return any(value == "copy" and re.fullmatch(_SOUND_CODEC, name) for name, value in pairs)

    @property
    def copies_sound(self) -> bool:
        return self.asks_for_copy or (self.suffix == ".mkv" and not given(self.encoder_arguments, _SOUND_CHOICE))

    def image_files(self, sources: Sequence[Page], count: int) -> list[Path]:
        """Where each frame goes, given the images that they came from, if they did."""
        if self.is_folder:
            return [self.path / each.written_name for each in sources]
        if not self.is_sequence:
            if count > 1:
                raise MediaError(f"{self.path} can hold one frame of {count}; name images as in frame%06d{self.suffix}")
            return [self.path]
        before, counter, after = re.split(f"({listing.COUNTER.pattern})", self.path.name, maxsplit=1)
        first = listing.first_number(sources)
        return [self.path.with_name(before + counter % n + after) for n in range(first, first + count)]

    def check_format(self) -> None:
        """Refuse a video whose name does not say what to write."""
        if not (self.is_stream or self.is_image or given(self.encoder_arguments, "-f") or _has_muxer(self.suffix)):
            raise MediaError(f"cannot tell a format from the name {self.path}; end it in .mkv, .mp4 or the like")

    def check_writable(self) -> None:
        """Refuse a place where no file can be made, by making one."""
        if self.is_stream:
            return
        if not os.path.isdir(self.path.parent):
            raise MediaError(f"cannot write {self.path}: there is no folder {self.path.parent}")
        path = self.image_files([], 1)[0] if self.is_sequence and not self.is_folder else self.path
        try:
            try_writing(path / "image" if self.is_folder and os.path.isdir(path) else path)
        except OSError as error:
            raise MediaError(f"cannot write {self.path}: {error.strerror}") from None

    def check(self, source: Path, others: Iterable[Path] = ()) -> None:
        """Refuse a place that is unsafe to write to. `others` are written along with it."""
        if self.path == STANDARD_OUTPUT and sys.stdout.isatty():
            raise MediaError("standard output is a terminal; pipe it to a program, or name a file with -o")
        if self.is_stream:
            return
        if self.path.exists() and self.path.is_dir() != self.is_folder:
            raise MediaError(f"{self.path} is {'not a folder' if self.is_folder else 'a folder; name a file'}")
        written = [
            *(listing.numbered(self.path) if self.is_sequence else [] if self.is_folder else [self.path]),
            *others,
        ]
        if taken := sorted(filter(Path.exists, written)):
            inputs = {_identity(read) for read in files_read(source) if os.path.isfile(read)}
            for path in taken:
                if _identity(path) in inputs:
                    raise MediaError(f"{path} is the input, which is never overwritten")
            if not self.force:
                raise MediaError(f"{taken[0]} exists; pass --force to overwrite it")
