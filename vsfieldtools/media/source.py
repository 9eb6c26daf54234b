"""Opening media in a script, as the command does."""

import warnings

import vapoursynth as vs

from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.media.errors import MediaError


def source(path: FileName, *, rgb: bool = False, title: int | None = None, program: int | None = None) -> vs.VideoNode:
    """Open a video file, a DVD title or a folder of images, at its true rate and in sync with its sound.

    Soft, hard and mixed telecine all arrive as fields. A picture is held over gaps and over frames that cannot be
    decoded, with a warning. The file is read through once, and what was found is kept in the user's cache folder.

    >>> film = ft.ivtc(ft.source("VIDEO_TS"))

    :param path: A video file; a DVD, as its folder, `VIDEO_TS.IFO` or an ISO image; `VTS_01_1.VOB` or `VTS_01_0.IFO`
        for that title set; or images, as a folder or as `scan%06d.tif`.
    :param rgb: Leave RGB as it is. By default it becomes YUV 4:4:4, with the usual matrix for its size.
    :param title: The DVD's title to open, counted from 1. By default, the longest title set is read from end to end.
    :param program: The number of the programme to open in a transport stream. By default, the first with a picture.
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
