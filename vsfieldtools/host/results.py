"""Files that a filter writes about its frames.

Under vspipe nothing runs at exit, so a file is written as soon as its last frame is known. What is
known at teardown is written too, marked as partial, unless that would replace a fuller file.
"""

import contextlib
import re
import threading
import warnings
import weakref
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

import vapoursynth as vs

from vsfieldtools.formats.files import draft_of
from vsfieldtools.host.arguments import Check

_PARTIAL = "# PARTIAL: {} of {} frames"
_PARTIAL_MARK = re.compile(rb"# PARTIAL: (\d+) of")


def writable(check: Check, name: str, value: object, inputs: Iterable[Path | None] = ()) -> Path | None:
    """The path in an output argument, if it names one. It must be writable, and not one of the inputs."""
    path = check.path(name, value)
    if path is None:
        return None
    path = path.resolve()
    if any(other is not None and other.resolve() == path for other in inputs):
        raise check.error(f"{name} names {path}, which another argument names too")
    if path.exists() and not path.is_file():
        raise check.error(f"{name} must name a file, and {path} is not one")
    try:
        with contextlib.suppress(InterruptedError), draft_of(path) as draft:
            draft.touch()
            raise InterruptedError  # Only a trial: leave the real file alone.
    except OSError as error:
        raise check.error(f"{name}: cannot write {path}: {error.strerror}") from error
    return path


class _Collected[R]:
    def __init__(self, path: Path, frames: int, compose: Callable[[Mapping[int, R]], list[str]]) -> None:
        self.path, self.frames, self.compose = path, frames, compose
        self.records: dict[int, R] = {}
        self.written = 0
        self.lock = threading.Lock()

    def _frames_on_disk(self) -> int:
        if not self.path.exists() or not self.path.stat().st_size:
            return 0
        with self.path.open("rb") as stream:
            partial = _PARTIAL_MARK.match(stream.readline(100))
        return int(partial[1]) if partial else self.frames

    def write(self) -> None:
        with self.lock:
            records = dict(sorted(self.records.copy().items()))
            count = len(records)
            if count == self.written or count < min(self.frames, self._frames_on_disk()):
                return
            lines = self.compose(records)
            if count < self.frames:
                lines.insert(0, _PARTIAL.format(count, self.frames))
            with draft_of(self.path) as draft:
                draft.write_text("\n".join(lines) + "\n", "utf-8")
            self.written = count

    def write_at_teardown(self) -> None:
        try:
            self.write()
        except OSError as error:
            warnings.warn(f"cannot write {self.path}: {error.strerror}", stacklevel=1)


class ResultFile[R]:
    """Takes one record for each frame, in any order, from any thread. `compose` makes the file's lines."""

    def __init__(self, path: Path, frames: int, compose: Callable[[Mapping[int, R]], list[str]]) -> None:
        self._collected = _Collected(path, frames, compose)
        # Whichever comes first: the filter is freed, its script is closed, or Python exits.
        vs.register_on_destroy(weakref.finalize(self, self._collected.write_at_teardown))

    def add(self, frame: int, record: R) -> None:
        collected = self._collected
        collected.records[frame] = record
        if collected.written < collected.frames == len(collected.records):
            try:
                collected.write()
            except OSError as error:
                raise vs.Error(f"cannot write {collected.path}: {error.strerror}") from error
