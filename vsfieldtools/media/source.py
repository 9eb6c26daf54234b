"""Opening media in a script, as the command does."""

import warnings

import vapoursynth as vs

from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.media.errors import MediaError


def source(path: FileName, *, rgb: bool = False, title: int | None = None, program: int | None = None) -> vs.VideoNode:
    """Open a video file, a DVD title or a folder of images, at its true frame rate and in sync with its sound.

    Repeat flags are applied, so soft, hard and mixed telecine all arrive as the same fields. Where frames are missing
    or cannot be decoded, the last picture is held and a warning says so. The file is read through once, and its index
    is kept in the user's cache folder.

    Args:
        path: A video file, a DVD or images. Name a DVD by its folder, its `VIDEO_TS.IFO` or its ISO image, or name one
            title set by `VTS_01_1.VOB` or `VTS_01_0.IFO`. Name images by their folder, or by a pattern such as
            `scan%06d.tif`.
        rgb: Leave an RGB source as RGB. By default it is converted to YUV 4:4:4, with the usual matrix for its size.
        title: The DVD title to open, from 1 to 99. By default, the longest title set is read from end to end.
        program: The number of the programme to open in a transport stream, from 1 to 65535. By default it is the first
            one that has a picture.

    Returns:
        The video, with `_FieldBased` and the `_Duration` properties set.

    Example:
        >>> film = ft.ivtc(ft.source("VIDEO_TS", title=2))
    """
    from vsfieldtools.media.input.opening import (
        SCRIPTS,
        open_source,  # PyAV and Pillow take a while to load.
    )

    check = Check("source")
    name = check.path("path", path)
    if name is None or name.suffix.lower() in SCRIPTS:
        raise check.error(f"path must name a video file, a DVD or a folder of images, not {path!r}")
    title = None if title is None else check.integer("title", title, 1, 99)
    program = None if program is None else check.integer("program", program, 1, 65535)
    try:
        opened = open_source(name, rgb=check.flag("rgb", rgb), title=title, program=program)
    except (MediaError, OSError) as error:
        raise check.error(f"path: {error}") from None
    if opened.crop:
        warnings.warn(f"{name} asks players to crop it; to do so, end with .std.Crop{tuple(opened.crop)}", stacklevel=2)
    if not opened.timeline.gaps:
        return opened.clip
    return opened.with_gaps_filled(opened.clip, interlaced=bool(opened.clip.get_frame(0).props.get("_FieldBased")))
