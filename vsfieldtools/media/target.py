"""Where a command's video goes, and whether it is safe to write there."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import listing
from vsfieldtools.media.images.page import Page
from vsfieldtools.media.opening import files_read

STANDARD_OUTPUT = Path("-")


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


@dataclass
class Target:
    path: Path
    force: bool = False
    encoder_arguments: Sequence[str] = ()
    is_folder: bool = False  # For images that keep their names.

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def is_stream(self) -> bool:
        """Standard output, a named pipe or a device: written in place, since there is nothing to lose."""
        return self.path == STANDARD_OUTPUT or self.path.is_fifo() or self.path.is_char_device()

    @property
    def is_image(self) -> bool:
        return self.is_folder or self.suffix in listing.WRITTEN

    @property
    def is_sequence(self) -> bool:
        """Numbered images, such as `frame%05d.png`."""
        return self.is_image and listing.is_pattern(self.path)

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

    def check(self, source: Path, others: Iterable[Path] = ()) -> None:
        """Refuse a place that is unsafe or impossible to write to. `others` are written along with it."""
        if self.path == STANDARD_OUTPUT and sys.stdout.isatty():
            raise MediaError("standard output is a terminal; pipe it to a program, or name a file with -o")
        if self.is_stream:
            return
        if self.path.exists() and self.path.is_dir() != self.is_folder:
            raise MediaError(f"{self.path} is {'no folder' if self.is_folder else 'a folder; name a file'}")
        if not self.path.parent.is_dir():
            raise MediaError(f"cannot write {self.path}: there is no folder {self.path.parent}")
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
