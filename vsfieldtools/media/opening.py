"""Opening a video file, a DVD title, a folder of images or a VapourSynth script."""

import ast
import contextlib
import runpy
import sys
import threading
import traceback
import warnings
from concurrent.futures import Future, wait
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.host.arguments import size_problem
from vsfieldtools.host.console import progress
from vsfieldtools.media import conversion, dvd, scan
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import listing
from vsfieldtools.media.images.sequence import open_images
from vsfieldtools.media.opened import Source
from vsfieldtools.media.recording import Recording
from vsfieldtools.media.timeline import Timeline, timeline

SCRIPTS = {".vpy", ".py"}
DECODER_CACHE = 32  # MB. The filters hold the frames that they need again.


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=1)


def _images_at(path: Path) -> list[Path]:
    if path.is_dir():
        return listing.listed(path)
    if path.is_file():
        return [path] if path.suffix.lower() in listing.SUFFIXES else []
    return listing.numbered(path) if listing.is_pattern(path) else []


def files_read(path: Path) -> list[Path]:
    """The input itself and, for a script, a disc or a folder, the files that it names or holds."""
    found = [path, *_images_at(path)]
    with contextlib.suppress(MediaError, OSError):
        if disc := dvd.title_set_at(path):
            found += disc.parts[0].parent.glob("[Vv][TtIi]*_*.*")
    if path.suffix.lower() in SCRIPTS:
        with contextlib.suppress(OSError, SyntaxError, ValueError):
            constants = (node for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.Constant))
            found += [path.parent / node.value for node in constants if isinstance(node.value, str)]
    return found


def _check_size(path: Path, width: int, height: int) -> None:
    if problem := size_problem(width, height):
        raise MediaError(f"{path} {problem}")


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
    clip = video.clip
    _check_size(path, clip.width, clip.height)
    if not (clip.width and clip.format.id):
        first = clip.get_frame(0)
        clip = conversion.of_one_format(clip, [(first.width, first.height)] * clip.num_frames, path)
    return Source(path, clip, audio=next((o for o in outputs.values() if isinstance(o, vs.AudioNode)), None))


def _start_indexing(parts: list[Path], cache: Path | None, track: int, threads: int) -> Future[vs.VideoNode]:
    """Indexing cannot be interrupted, so it runs on a thread that Ctrl-C can abandon."""
    core: Any = vs.core
    environment = vs.get_current_environment()  # Under vspipe or a previewer, a new thread has none.
    indexed: Future[vs.VideoNode] = Future()
    name = scan.location(parts).encode(sys.getfilesystemencoding(), sys.getfilesystemencodeerrors())

    def load(**caching: object) -> vs.VideoNode:
        # rff=1 applies soft telecine's repeat flags, so soft, hard and mixed files all arrive as fields.
        with environment.use():
            return core.bs.VideoSource(
                name, track, rff=1, threads=threads, cachesize=DECODER_CACHE, showprogress=False, **caching
            )

    def index() -> None:
        try:
            with contextlib.suppress(vs.Error):  # The cache's disk may be full.
                if cache:
                    return indexed.set_result(load(cachemode=4, cachepath=bytes(cache) + b"-%d" % threads))
            indexed.set_result(load(cachemode=0))
        except Exception as error:
            indexed.set_exception(MediaError(f"cannot decode {parts[0]}: {str(error).removeprefix('VideoSource: ')}"))

    threading.Thread(target=index, daemon=True).start()
    return indexed


def _with_unreadable_held(clip: vs.VideoNode, damaged: list[int]) -> vs.VideoNode:
    """A frame that fails gives way to the last one before it that does not. Each damaged frame is named once."""

    def fails(n: int) -> bool:
        try:
            clip.get_frame(n)
        except vs.Error:
            return True
        return False

    runs: list[tuple[int, int]] = []
    for n in sorted({min(n, clip.num_frames - 1) for n in (*damaged, clip.num_frames)}):
        if (not runs or n > runs[-1][1]) and fails(n):
            first = next((k + 1 for k in range(n - 1, -1, -1) if not fails(k)), 0)
            runs.append(
                (first, next((k - 1 for k in range(n + 1, clip.num_frames) if not fails(k)), clip.num_frames - 1))
            )
    unreadable = {n for first, last in runs for n in range(first, last + 1)}
    if concealed := [n for n in damaged if n not in unreadable]:
        _warn(f"damaged source frames, decoded as well as possible: {ranges(concealed)}")
    if len(unreadable) in (0, clip.num_frames):
        return clip
    _warn(f"source frames that cannot be decoded, so a picture is held: {ranges(sorted(unreadable))}")
    firsts, lasts = map(list, zip(*runs, strict=True))
    return clip.std.FreezeFrames(firsts, lasts, [first - 1 if first else last + 1 for first, last in runs])


def _open_file(path: Path, disc: dvd.TitleSet | None) -> Source:
    parts = disc.parts if disc else [path]
    recording = Recording(parts)
    for part in parts:
        dvd.refuse_encrypted(part)
    with scan.opened(parts) as container:
        video, broadcast = scan.main_video(container, path), container.format.name in scan.DISCONTINUOUS
        _check_size(path, video.codec_context.width, video.codec_context.height)
        track, cache = video.index, scan.cache_name(parts)
        codec = video.codec_context.codec
        # BestSource refuses a frame that decodes differently the second time. Concealed ones do on several threads,
        # and in HEVC even on one, so that has to be searched for damage.
        unsteady = codec.canonical_name == "hevc"
        threads = 0 if unsteady or codec.intra_only or codec.canonical_name == "ffv1" else 1
    indexed = _start_indexing(parts, cache, track, threads)

    def scanned(*, decode: bool) -> scan.Pictures:
        with progress("reading", None) as bar:
            return scan.scan(parts, cache, bar.update, decode=decode)

    def timed(label: Fraction) -> Timeline:
        return timeline(pictures.times, pictures.fields, pictures.packets, label, broadcast=broadcast)

    pictures = scanned(decode=unsteady)
    if not threads and (pictures.damaged.any() or (broadcast and timed(Fraction(0)).gaps)):
        indexed = _start_indexing(parts, cache, track, threads=1)
    while not indexed.done():
        wait([indexed], 0.1)  # On Windows, Ctrl-C does not end a wait without a time limit.
    clip = indexed.result()
    if not (clip.width and abs(2 * clip.num_frames - pictures.fields.sum()) < 2):
        pictures = scanned(decode=True)
    flagged = (pictures.fields != 2).any()  # BestSource then only estimates the rate.
    line, frames = timed(Fraction(0) if flagged else clip.fps), np.cumsum(pictures.fields) - pictures.fields >> 1
    clip = _with_unreadable_held(clip, frames[pictures.damaged].tolist())
    if (pictures.fields & 1).any():  # BestSource then sets no field order.
        clip = clip.std.SetFieldBased(1 + clip.get_frame(0).props.get("TopFieldFirst", 1))
    if not (clip.width and clip.format.id):
        own = np.searchsorted(frames, np.arange(clip.num_frames), "right") - 1
        sizes = list(zip(pictures.widths[own].tolist(), pictures.heights[own].tolist(), strict=True))
        clip = conversion.of_one_format(clip, sizes, path)
    return Source(
        path,
        clip.std.AssumeFPS(fpsnum=line.rate.numerator, fpsden=line.rate.denominator),
        timeline=line,
        recording=recording,
        disc=disc,
        flagged_frames=int(pictures.fields.sum()) // 2 - pictures.fields.size,
        captioned=bool(pictures.captioned.any()),
    )


def open_source(path: Path, *, rgb: bool = False, brackets: int | None = None) -> Source:
    """Unless `rgb`, the clip is Gray or YUV in whole numbers. `brackets` is the number of images in each frame."""
    if not ((files := _images_at(path)) or path.is_file() or path.is_dir()):
        raise MediaError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    if path.exists() and (disc := dvd.title_set_at(path)):
        source = _open_file(path, disc)
    elif files:
        frames = listing.by_frame(files, brackets)
        source = Source(path, open_images(frames), images=[paths[0] for paths in frames], fused=len(frames[0]) > 1)
    elif path.is_dir():
        raise MediaError(f"{path} holds no DVD, and no images ({', '.join(sorted(listing.SUFFIXES))})")
    else:
        source = _run_script(path) if path.suffix.lower() in SCRIPTS else _open_file(path, None)
    if not rgb:
        source.clip = conversion.in_whole_numbers(conversion.as_yuv(source.clip, path))
    source.keep_time()
    return source
