"""Opening a video file, a DVD title, a folder of images or a VapourSynth script."""

import ast
import contextlib
import runpy
import sys
import traceback
import warnings
from pathlib import Path

import vapoursynth as vs

from vsfieldtools.media import pixel_formats
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import listing
from vsfieldtools.media.images.sequence import open_images
from vsfieldtools.media.input import cache, dvd
from vsfieldtools.media.input.recording import Piece, Recording
from vsfieldtools.media.input.source import Source
from vsfieldtools.media.input.video_file import check_size, is_video, open_video

SCRIPTS = {".vpy", ".py"}
MOST_PIECES = 32  # Each decoder keeps a file open for each piece of a title, so more than this are copied into one.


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
        if disc := dvd.disc_at(path):
            found += (piece.path for piece in disc.files.values())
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
    clip = video.clip
    check_size(path, clip.width, clip.height)
    if not (clip.width and clip.format.id):
        first = clip.get_frame(0)
        clip = pixel_formats.of_one_format(clip, [(first.width, first.height)] * clip.num_frames, path)
    return Source(path, clip, audio=next((o for o in outputs.values() if isinstance(o, vs.AudioNode)), None))


def _title_of(disc: dvd.Disc, number: int | None) -> dvd.Title:
    if number is not None:
        return disc.title(number)
    if len(titles := disc.titles()) > 1:
        names = "; ".join(map(dvd.describe, titles))
        _warn(f"{disc.path} has several titles and none was chosen (--title N, or title= in a script): {names}")
    if dvd.is_image(disc.path) and not disc.has_one_set() and is_video(whole := Piece.whole(disc.path)):
        return dvd.Title([whole])  # Stored frame numbers count an image's menus and all its title sets.
    return disc.longest_set()


def _open_disc(disc: dvd.Disc, number: int | None) -> Source:
    title = _title_of(disc, number)
    pieces = title.pieces if len(title.pieces) <= MOST_PIECES else [cache.joined(title.pieces)]
    return open_video(disc.path, Recording(pieces, track_order=list(title.languages)), title)


def open_source(
    path: Path, *, rgb: bool = False, brackets: int | None = None, title: int | None = None, program: int | None = None
) -> Source:
    """Unless `rgb`, the clip is Gray or YUV in whole numbers. `brackets` is the number of images in each frame."""
    if not ((files := _images_at(path)) or path.is_file() or path.is_dir()):
        raise MediaError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    disc, script = dvd.disc_at(path), path.suffix.lower() in SCRIPTS
    if title is not None and not disc:
        raise MediaError(f"{path} is no DVD, so it has no title {title}")
    if program is not None and (disc or files or script):
        raise MediaError(f"{path} is no transport stream, so it has no programme {program}")
    if disc:
        source = _open_disc(disc, title)
    elif files:
        frames = listing.by_frame(files, brackets)
        source = Source(path, open_images(frames), images=[paths[0] for paths in frames], fused=len(frames[0]) > 1)
    elif path.is_dir():
        raise MediaError(f"{path} holds no DVD, and no images ({', '.join(sorted(listing.SUFFIXES))})")
    else:
        source = _run_script(path) if script else open_video(path, Recording([Piece.whole(path)], program))
    if not rgb:
        source.clip = pixel_formats.in_whole_numbers(pixel_formats.as_yuv(source.clip, path))
    source.keep_time()
    return source
