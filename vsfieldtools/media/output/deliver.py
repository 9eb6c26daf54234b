"""Delivering a clip: as y4m, as images, or through ffmpeg with the source's other tracks."""

import contextlib
import errno
import os
import re
import subprocess
import sys
import tempfile
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import av
import vapoursynth as vs

from vsfieldtools.formats.files import draft_of, scratch_folder
from vsfieldtools.host.console import progress, say
from vsfieldtools.host.graph import lane_count
from vsfieldtools.media import pixel_formats
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import writing
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.output import decode_sound, ffmpeg, ffmpeg_options, pipe, tracks
from vsfieldtools.media.output.target import STANDARD_OUTPUT, Target

type Watch = Callable[[int, vs.VideoFrame], None]

MOST_WARNINGS = 5
CLIPPED = "warning: any values above 1 or below 0 are clipped; EXR and TIFF keep them"
_YUV_FORMAT = re.compile(r"yuv(420|422|444|411)p(?:([0-9]+)le)?")
_SUBSAMPLING = {"420": (1, 1), "422": (1, 0), "444": (0, 0), "411": (2, 0)}
PIXELS_AHEAD = 24 * 720 * 480  # Asking this far ahead keeps the decoder busy while frames are written.


def _mean_rate(clip: vs.VideoNode, source: Source) -> Fraction:
    return Fraction(clip.fps or (source.clip.fps * clip.num_frames / source.clip.num_frames).limit_denominator(1001))


def _frames(clip: vs.VideoNode, source: Source, watch: Watch, label: str) -> Generator[vs.VideoFrame]:
    done, pace = 0, _mean_rate(clip, source) or 1
    ahead = max(vs.core.num_threads, PIXELS_AHEAD // max(clip.width * clip.height, 720 * 480))
    with progress(label, clip.num_frames) as bar:
        try:
            for frame in clip.frames(ahead, ahead + 2 * vs.core.num_threads, close=True):
                watch(done, frame)
                yield frame
                done += 1
                bar.update()
        except vs.Error as error:
            raise source.blame(float(done / pace), error) from error


def _first_props(clip: vs.VideoNode, source: Source) -> dict[str, Any]:
    try:
        return dict(clip.get_frame(0).props)
    except vs.Error as error:
        raise source.blame(0, error) from error


def _for_encoder(clip: vs.VideoNode, source: Source, target: Target) -> vs.VideoNode:
    """The clip in the format that is wanted. ffmpeg would mix the fields' chroma, and take any size for BT.601."""
    if target.is_image:
        return clip
    named, codec = ffmpeg_options.pixel_format(target), ffmpeg_options.video_codec(target)
    if named.startswith(("yuv", "nv", "p0")) if named else codec not in ffmpeg_options.RGB_CODECS:
        clip = pixel_formats.as_yuv(clip)
    clip = pixel_formats.tagged(clip, _first_props(clip, source))
    for_players = target.suffix in ffmpeg_options.FOR_PLAYERS and not named and codec not in ffmpeg_options.RGB_CODECS
    if wanted := _YUV_FORMAT.fullmatch("yuv420p" if for_players else named or ""):
        form = vs.core.query_video_format(vs.YUV, vs.INTEGER, int(wanted[2] or 8), *_SUBSAMPLING[wanted[1]])
        clip = pixel_formats.as_layout(clip, _first_props(clip, source), form, for_players=for_players)
    return clip


def _script_sound(source: Source, folder: Path, speed: Fraction) -> list[str]:
    assert source.audio is not None
    wave = folder / "decode_sound.w64"
    try:
        with wave.open("wb") as stream:
            source.audio.output(stream, w64=True)
    except OSError as error:
        raise MediaError(f"cannot put the script's sound in a file for ffmpeg: {error.strerror}") from error
    return ["-i", ffmpeg.url(wave if speed == 1 else decode_sound.retimed(wave, speed))]


def _encoder_arguments(
    source: Source, target: Target, form: pipe.Stream, props: Any, rate: Fraction, folder: Path
) -> tuple[list[str], list[str]]:
    """All but the destination, and the names of what is left out. Other inputs are prepared in the folder."""
    tags = ffmpeg_options.colour_tags(props, rgb=isinstance(form, pipe.Planes))
    words = ffmpeg_options.for_video(target, props, list(target.encoder_arguments))
    inputs, left_out, lead, speed = list[str](), list[str](), 0.0, (target.retime or rate) / rate
    if target.is_image or target.suffix == ".y4m":
        left_out = tracks.names(source)
    elif source.audio is not None:
        inputs, words = _script_sound(source, folder, speed), ffmpeg_options.for_sound(target, words)
    elif source.recording:
        found = tracks.extract(source, target, folder, rate, speed)
        inputs, words, unfit = ffmpeg_options.for_tracks(target, found, folder, words)
        left_out, lead = [*found.left_out, *unfit, *(["the closed captions"] if source.captioned else [])], found.lead
    picture = [*form.input_arguments, *tags, "-itsoffset", f"{lead:.6f}", "-i", "pipe:0"]
    output = [*form.output_arguments, *([] if target.is_image else tags), *words]
    return ["-v", "level+warning", "-y", "-copyts", *picture, *inputs, *output], left_out


def _destination(path: Path, target: Target, frames: int) -> list[str]:
    """ffmpeg's last arguments. In an image's path it takes any %d for the frame's number, even in a folder's name."""
    if path == STANDARD_OUTPUT:
        return ["pipe:1"]
    if target.is_sequence:
        return [ffmpeg.url(Path(str(path.parent).replace("%", "%%"), path.name))]
    if target.is_image and frames == 1:
        return ["-update", "1", ffmpeg.url(path)]
    return [ffmpeg.url(path)]


def _encode(words: list[str], target: Target, feed: Callable[[IO[bytes]], None]) -> None:
    with (
        ThreadPoolExecutor(1) as reader,
        ffmpeg.running(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as encoder,
    ):
        assert encoder.stdin and encoder.stderr
        log = reader.submit(encoder.stderr.read)  # In a file, it could not tell of a full disk.
        # If the encoder stops reading, its status and log say why. Windows reports that as EINVAL.
        with contextlib.suppress(OSError):
            feed(encoder.stdin)
        with contextlib.suppress(OSError):
            encoder.stdin.close()
        status = encoder.wait()
        text = log.result().replace(os.fsencode(words[-1]), os.fsencode(target.path))
    lines = ffmpeg.messages(text)
    if status:
        reason = "; ".join(dict.fromkeys(lines[:1] + lines[-3:])) or "it gave no reason"
        raise MediaError(f"ffmpeg failed with status {status}: {reason}")
    codec = ffmpeg_options.video_codec(target) or "the codec"
    for option in ffmpeg.unused_options(text):
        say(f"warning: -{option} had no effect, since {codec} does not use it")
    for line in lines[:MOST_WARNINGS]:
        say(f"ffmpeg: {line}")


def _write_images(clip: vs.VideoNode, source: Source, target: Target, watch: Watch) -> None:
    files = target.image_files(source.images, clip.num_frames)
    if len(set(files)) < len(files):
        raise MediaError(f"two images of {source.path} would have one name in {target.path}")
    target.check(source.path, files)
    clip, pending = pixel_formats.for_images(clip, _first_props(clip, source)), deque[Future[None]]()
    if clip.format.sample_type == vs.FLOAT and files[0].suffix.lower() not in writing.FLOATS:
        say(CLIPPED)
    files[0].parent.mkdir(exist_ok=True)
    with draft_of(files[0].parent.resolve() / files[0].name) as draft, ThreadPoolExecutor(lane_count()) as writers:
        for n, frame in enumerate(_frames(clip, source, watch, "writing")):
            like, path = source.images[n] if source.images else None, draft.with_name(files[n].name)
            alike = not source.fused and (target.is_folder or (like is not None and like.path.suffix == path.suffix))
            pending.append(writers.submit(writing.write, frame.copy(), path, like, same_depth=alike))
            while len(pending) > (lane_count() if n + 1 < clip.num_frames else 0):
                pending.popleft().result()
        target.check(source.path, files)


def deliver(
    clip: vs.VideoNode, source: Source, target: Target | None, watch: Watch, *, variable: bool = False
) -> list[str]:
    """Show each frame to `watch`, and write it if there is a target. At a `variable` rate, durations give the times.

    Returns the names of what the source has and the result lacks.
    """
    if target is None:
        for _ in _frames(clip, source, watch, "measuring"):
            pass
        return []
    if source.crop and (clip.width, clip.height) == (source.clip.width, source.clip.height):
        clip = pixel_formats.cropped(clip, source.crop, _first_props(clip, source))
    if target.is_image and not (target.encoder_arguments or target.is_stream):
        try:
            _write_images(clip, source, target, watch)
        except OSError as error:
            raise MediaError(f"cannot write {target.path}: {error.strerror}") from error
        return tracks.names(source)
    if not clip.fps:
        source.require_rate()
    if clip.format.sample_type == vs.FLOAT:
        say(CLIPPED)
    encoded = bool(target.encoder_arguments) or not (
        target.suffix == ".y4m" or (target.is_stream and not target.suffix)
    )
    clip = pixel_formats.in_whole_numbers(clip)
    clip = _for_encoder(clip, source, target) if encoded else pixel_formats.as_yuv(clip)
    props = _first_props(clip, source)
    codec = ffmpeg_options.video_codec(target) or ""
    if (
        props.get("_FieldBased")
        and ffmpeg_options.PROGRESSIVE_CODECS.fullmatch(codec)
        and not ffmpeg_options.deinterlaces(target)
    ):
        say(f"warning: the picture is interlaced, and {codec} codes it as whole frames; libx264 can code fields")
    rate = _mean_rate(clip, source)
    form = (
        pipe.Ivf(clip, props, source.delay)
        if variable and encoded
        else pipe.stream_for(clip, props, target.retime or rate)
    )
    if target.retime:
        say(f"note: the result is retimed from {float(rate):.3f} to {float(target.retime):.3f} fps")

    def feed(stream: IO[bytes]) -> None:
        with contextlib.closing(_frames(clip, source, watch, "writing")) as frames:
            form.write(stream, frames)

    try:
        with contextlib.nullcontext(target.path) if target.is_stream else draft_of(target.path) as path:
            if encoded:
                # Hours of sound may not fit in the system's temporary folder.
                with scratch_folder(Path(tempfile.gettempdir()) if target.is_stream else path.parent) as folder:
                    words, left_out = _encoder_arguments(source, target, form, props, rate, folder)
                    _encode([*words, *_destination(path, target, clip.num_frames)], target, feed)
            else:
                left_out = tracks.names(source)
                with (
                    contextlib.nullcontext(sys.stdout.buffer) if path == STANDARD_OUTPUT else path.open("wb") as stream
                ):
                    feed(stream)
            if not target.is_stream:  # The name may have been taken meanwhile, and ffmpeg may have made up others.
                target.check(source.path, [path.parent.with_name(made.name) for made in path.parent.iterdir()])
    except (OSError, av.FFmpegError) as error:
        closed = target.is_stream and error.errno in (errno.EPIPE, errno.EINVAL)
        reason = "the program reading the pipe closed it" if closed else error.strerror or error
        raise MediaError(f"cannot write {'the video' if target.is_stream else target.path}: {reason}") from error
    return left_out
