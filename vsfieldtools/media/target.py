"""Where a command's video goes, and whether it is safe to write there."""

import glob
import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vsfieldtools.media import images
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.opening import files_read

STANDARD_OUTPUT = Path("-")
_COUNTER = re.compile(r"%[0-9]*d")  # Where ffmpeg puts a frame's number.


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


@dataclass
class Target:
    path: Path
    force: bool = False
    encoder_arguments: Sequence[str] = ()

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def is_stream(self) -> bool:
        """Standard output, a named pipe or a device: written in place, since there is nothing to lose."""
        return self.path == STANDARD_OUTPUT or self.path.is_fifo() or self.path.is_char_device()

    @property
    def is_image(self) -> bool:
        return self.suffix in images.SUFFIXES

    @property
    def is_sequence(self) -> bool:
        """Numbered images, such as `frame%05d.png`."""
        return self.is_image and bool(_COUNTER.search(self.path.name))

    def _numbered(self) -> list[Path]:
        before, after = _COUNTER.split(self.path.name, 1)
        found = self.path.parent.glob(f"{glob.escape(before)}*{glob.escape(after)}")
        return [path for path in found if path.name[len(before) : -len(after)].isdecimal()]

    def check(self, source: Path, others: Iterable[Path] = ()) -> None:
        """Refuse a place that is unsafe or impossible to write to. `others` are written along with it."""
        if self.path == STANDARD_OUTPUT and sys.stdout.isatty():
            raise MediaError("standard output is a terminal; pipe it to a program, or name a file with -o")
        if self.is_stream:
            return
        if self.path.is_dir():
            raise MediaError(f"{self.path} is a folder; name a file")
        if not self.path.parent.is_dir():
            raise MediaError(f"cannot write {self.path}: there is no folder {self.path.parent}")
        written = [*(self._numbered() if self.is_sequence else [self.path]), *others]
        if taken := sorted(filter(Path.exists, written)):
            inputs = {_identity(read) for read in files_read(source) if os.path.isfile(read)}
            for path in taken:
                if _identity(path) in inputs:
                    raise MediaError(f"{path} is the input, which is never overwritten")
            if not self.force:
                raise MediaError(f"{taken[0]} exists; pass --force to overwrite it")
