"""Delivering a clip: as y4m, or through ffmpeg with the source's sound and colour tags."""

import contextlib
import errno
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any

import vapoursynth as vs

from vsfieldtools.formats.files import draft_of
from vsfieldtools.host.console import progress, say
from vsfieldtools.media import ffmpeg, pipe
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.source import Source
from vsfieldtools.media.target import STANDARD_OUTPUT, Target
from vsfieldtools.media.timeline import clock_streams

type Watch = Callable[[int, vs.VideoFrame], None]

# Both sides number these as ITU-T H.273 does, where 2 means unspecified.
_COLOUR_TAGS = {"_Matrix": "-colorspace", "_Primaries": "-color_primaries", "_Transfer": "-color_trc"}
_DISC_PCM = {"pcm_dvd", "pcm_bluray"}  # Matroska cannot hold these as they are.
_VIDEO_CODEC = re.compile(r"-(c|codec)(:[vV](:0)?|:0)?|-vcodec")
_AUDIO_CHOICE = re.compile(r"-(c|codec|b|q|filter)(:a(:\d+)?)|-(c|codec|acodec|af|ac|ar|ab)")
MOST_WARNINGS = 5


def _frames(clip: vs.VideoNode, source: Source, watch: Watch, label: str) -> Generator[vs.VideoFrame]:
    done, pace = 0, clip.fps or source.clip.fps * clip.num_frames / source.clip.num_frames or 1
    with progress(label, clip.num_frames) as bar:
        try:
            for frame in clip.frames(close=True):
                watch(done, frame)
                yield frame
                done += 1
                bar.update()
        except vs.Error as error:
            raise source.blame(float(done / pace), error) from error


def _audio_input(source: Source, folder: Path) -> list[str]:
    if source.audio is not None:
        wave = folder / "sound.w64"
        try:
            with wave.open("wb") as stream:
                source.audio.output(stream, w64=True)
        except OSError as error:
            raise MediaError(f"cannot put the script's sound in {folder.parent}: {error.strerror}") from error
        return ["-i", ffmpeg.url(wave)]
    if source.timeline.audio_codecs:
        # Our video starts at zero, so the sound moves by as much as the first picture did.
        shifted = ["-itsoffset", f"{-source.timeline.start:.6f}", "-i", ffmpeg.url(source.path)]
        return [*shifted, *clock_streams(1), "-c:v", "copy", "-t", "0", "-f", "null", "-"]
    return []


def _encoder_arguments(source: Source, target: Target, form: pipe.Stream, props: Any, folder: Path) -> list[str]:
    arguments = ["-v", "warning", "-y", *form.input_arguments]
    for key, option in _COLOUR_TAGS.items():
        if props.get(key, 2) not in (0, 2):
            arguments += [option, str(int(props[key]))]
    audio = [] if target.is_image else _audio_input(source, folder)
    arguments += ["-i", "pipe:0", *audio]
    chosen = target.encoder_arguments
    if "-map" not in chosen:
        arguments += ["-map", "0:v", "-map", "1:a"] if audio else ["-map", "0:v"]
    if props.get("_Range") == vs.RANGE_FULL and not isinstance(form, pipe.Planes) and "-color_range" not in chosen:
        arguments += ["-color_range", "pc"]  # Or ffmpeg would squeeze it into the limited range.
    if props.get("_FieldBased") and not (chosen or target.is_image) and target.path.suffix.lower() != ".mkv":
        arguments += ["-flags:v", "+ildct+ilme"]  # Or the usual encoders would take the frames for whole ones.
    if target.path.suffix.lower() == ".mkv":
        if not any(_VIDEO_CODEC.fullmatch(word) for word in chosen):
            arguments += ["-c:v", "ffv1", "-level", "3", "-g", "1"]
        if not any(_AUDIO_CHOICE.fullmatch(word) for word in chosen):
            arguments += ["-c:a", "flac" if _DISC_PCM & set(source.timeline.audio_codecs) else "copy"]
    return [*arguments, *form.output_arguments, *chosen]


def _destination(path: Path, target: Target, frames: int) -> list[str]:
    """ffmpeg's last arguments. In an image's path it takes any %d for the frame's number, even in a folder's name."""
    if path == STANDARD_OUTPUT:
        return ["pipe:1"]
    if target.is_sequence:
        return [ffmpeg.url(Path(str(path.parent).replace("%", "%%"), path.name))]
    if target.is_image and frames == 1:
        return ["-update", "1", ffmpeg.url(path)]
    return [ffmpeg.url(path)]


def _encode(arguments: list[str], target: Target, feed: Callable[[IO[bytes]], None]) -> None:
    with (
        ThreadPoolExecutor(1) as reader,
        ffmpeg.running(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder,
    ):
        assert encoder.stdin and encoder.stderr
        log = reader.submit(encoder.stderr.read)  # In a file, it could not tell of a full disk.
        # If the encoder stops reading, its status and log say why. Windows reports that as EINVAL.
        with contextlib.suppress(OSError):
            feed(encoder.stdin)
        with contextlib.suppress(OSError):
            encoder.stdin.close()
        status = encoder.wait()
        lines = ffmpeg.messages(log.result().replace(os.fsencode(arguments[-1]), os.fsencode(target.path)))
    if status:
        reason = "; ".join(dict.fromkeys(lines[:1] + lines[-3:])) or "it gave no reason"
        raise MediaError(f"ffmpeg failed with status {status}: {reason}")
    for line in [line for line in lines if "/null]" not in line][:MOST_WARNINGS]:  # That output only sets the clock.
        say(f"ffmpeg: {line}")


def deliver(clip: vs.VideoNode, source: Source, target: Target | None, watch: Watch, *, variable: bool = False) -> None:
    """Show each frame to `watch`, and write it if there is a target. At a `variable` rate, durations give the times."""
    if target is None:
        for _ in _frames(clip, source, watch, "measuring"):
            pass
        return
    if not (clip.fps or variable):
        raise MediaError(f"{source.path} has no frame rate; set one with std.AssumeFPS")
    suffix = target.path.suffix.lower()
    encoded = bool(target.encoder_arguments) or not (suffix == ".y4m" or (target.is_stream and not suffix))
    clip = pipe.carried(clip, rgb=encoded)
    try:
        props = dict(clip.get_frame(0).props)
    except vs.Error as error:
        raise source.blame(0, error) from error
    rate = clip.fps or (source.clip.fps * clip.num_frames / source.clip.num_frames).limit_denominator(1001)
    form = pipe.Ivf(clip, props, source.delay) if variable and encoded else pipe.stream_for(clip, props, rate)

    def feed(stream: IO[bytes]) -> None:
        with contextlib.closing(_frames(clip, source, watch, "writing")) as frames:
            form.write(stream, frames)

    try:
        with contextlib.nullcontext(target.path) if target.is_stream else draft_of(target.path) as path:
            piped = path == STANDARD_OUTPUT
            if encoded:
                with tempfile.TemporaryDirectory() as folder:
                    arguments = _encoder_arguments(source, target, form, props, Path(folder))
                    _encode([*arguments, *_destination(path, target, clip.num_frames)], target, feed)
            else:
                with contextlib.nullcontext(sys.stdout.buffer) if piped else path.open("wb") as stream:
                    feed(stream)
            if not target.is_stream:  # The name may have been taken meanwhile, and ffmpeg may have made up others.
                target.check(source.path, [path.parent.with_name(made.name) for made in path.parent.iterdir()])
    except OSError as error:
        closed = target.is_stream and error.errno in (errno.EPIPE, errno.EINVAL)
        reason = "the program reading the pipe closed it" if closed else error.strerror or error
        raise MediaError(f"cannot write {'the video' if target.is_stream else target.path}: {reason}") from error
