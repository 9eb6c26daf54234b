"""Opening the command's input: a video file or a VapourSynth script."""

import ast
import contextlib
import runpy
import sys
import threading
import traceback
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.console import progress, say
from vsfieldtools.media import images
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.timeline import Timeline, scan

SCRIPTS = {".vpy", ".py"}
SEARCH_BEHIND, SEARCH_LENGTH = 30, 700  # Frames: more than any filter here reads behind and ahead.


@dataclass
class Source:
    path: Path
    clip: vs.VideoNode
    timeline: Timeline = field(default_factory=Timeline)
    audio: vs.AudioNode | None = None  # A script's sound. A file's is copied from the file.

    def frame_at(self, time: float) -> int:
        return int(min(round(time * self.clip.fps), self.clip.num_frames - 1))

    def report_damage(self) -> None:
        if damaged := self.timeline.damaged:
            say(f"warning: damaged source frames, decoded as well as possible: {ranges(map(self.frame_at, damaged))}")
        if gaps := self.timeline.gaps:
            say(
                f"warning: {sum(length for _, length in gaps):.2f} s of picture is missing, before source frames "
                f"{ranges(self.frame_at(when) for when, _ in gaps)}; the last picture is held to keep sync"
            )

    def blame(self, time: float, error: vs.Error) -> MediaError:
        """The error for a result that failed at `time`. Filters read ahead, so the bad frame may come later."""
        first = max(0, self.frame_at(time) - SEARCH_BEHIND)
        for number in range(first, min(first + SEARCH_LENGTH, self.clip.num_frames)):
            try:
                self.clip.get_frame(number)
            except vs.Error as cause:
                return MediaError(f"frame {number} of {self.path} cannot be read: {str(cause).strip().splitlines()[0]}")
        reason = str(error).strip().splitlines()[-1].removeprefix("vapoursynth.Error: ")  # A traceback may come first.
        return MediaError(f"stopped near frame {self.frame_at(time)} of {self.path}: {reason}")

    def _held(self, result: vs.VideoNode) -> list[int]:
        held: list[int] = []
        missing = 0.0
        for when, length in self.timeline.gaps:
            missing += length
            before = min(max(round(when * result.fps) - 1, 0), result.num_frames - 1)
            held += [before] * (round(missing * result.fps) - len(held))
        return held

    def with_gaps_filled(self, result: vs.VideoNode) -> vs.VideoNode:
        """A result of the same duration as the clip, with a frame held wherever the file lacks pictures."""
        held = self._held(result)
        return result.std.DuplicateFrames(held) if held else result

    def gap_filled_numbers(self, result: vs.VideoNode) -> list[int]:
        """For each frame of that, the result's frame."""
        return sorted([*range(result.num_frames), *self._held(result)])

    def delay(self, time: float) -> float:
        """The seconds of picture that the file lacks before a time."""
        return sum(length for when, length in self.timeline.gaps if when <= time + 0.001)


def files_read(path: Path) -> list[Path]:
    """The input itself and, for a script or a folder, the files that it names or holds."""
    found = [path, *images.listed(path)] if path.is_dir() else [path]
    if path.suffix.lower() in SCRIPTS:
        with contextlib.suppress(OSError, SyntaxError, ValueError):
            constants = (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Constant))
            found += [path.parent / node.value for node in constants if isinstance(node.value, str)]
    return found


def _run_script(path: Path) -> Source:
    script = path.absolute()
    try:
        # As under vspipe, names in the script are relative to its folder.
        with contextlib.chdir(script.parent), contextlib.redirect_stdout(sys.stderr):
            runpy.run_path(str(script), run_name="__vapoursynth__")
    except (Exception, SystemExit) as error:
        lines = [step.lineno for step in traceback.extract_tb(error.__traceback__) if step.filename == str(script)]
        where = f", line {lines[-1]}" if lines else ""
        raise MediaError(f"{path}{where}: {type(error).__name__}: {error}") from error
    outputs = vs.get_outputs()
    video = outputs.get(0)
    if not isinstance(video, vs.VideoOutputTuple):
        raise MediaError(f"{path} sets no video as output 0; end it with clip.set_output()")
    return Source(path, video.clip, audio=next((o for o in outputs.values() if isinstance(o, vs.AudioNode)), None))


def _start_indexing(path: Path, **options: int) -> Future[vs.VideoNode]:
    """Indexing cannot be interrupted, so it runs on a thread that Ctrl-C can abandon."""
    core: Any = vs.core.core
    indexed: Future[vs.VideoNode] = Future()

    def index() -> None:
        try:
            # rff=1 applies soft telecine's repeat flags, so soft, hard and mixed files all arrive as fields.
            indexed.set_result(core.bs.VideoSource(bytes(path.absolute()), rff=1, cachemode=0, **options))
        except Exception as error:
            indexed.set_exception(MediaError(f"cannot decode {path}: {str(error).removeprefix('VideoSource: ')}"))

    threading.Thread(target=index, daemon=True).start()
    return indexed


def _open_file(path: Path) -> Source:
    indexed = _start_indexing(path)
    with progress("reading", None) as bar:
        timeline = scan(path, bar.update)
    if timeline.damaged or timeline.gaps:
        # BestSource refuses a frame that decodes differently the second time, as concealed ones do on several threads.
        indexed = _start_indexing(path, threads=1)
    while not indexed.done():
        wait([indexed], 0.1)  # On Windows, Ctrl-C does not end a wait without a time limit.
    clip = indexed.result()
    rate = timeline.rate(clip.num_frames, clip.fps)
    if rate != clip.fps:
        say(f"note: {path} is labelled {float(clip.fps):.3f} fps, but its timestamps give {float(rate):.3f}")
        clip = clip.std.AssumeFPS(fpsnum=rate.numerator, fpsden=rate.denominator)
    return Source(path, clip, timeline)


def open_source(path: Path) -> Source:
    if not path.is_file():
        raise MediaError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    return _run_script(path) if path.suffix.lower() in SCRIPTS else _open_file(path)
