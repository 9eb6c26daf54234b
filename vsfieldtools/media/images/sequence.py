"""Images as a clip."""

import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.console import progress
from vsfieldtools.host.graph import in_lanes, lane_count
from vsfieldtools.host.planes import view
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import reading
from vsfieldtools.media.images.page import Page, by_file

HOME_MOVIE = Fraction(18)  # Frames a second.


def _checked(pages: Sequence[Page]) -> list[reading.Facts]:
    """Unpacking a raw file is slow, and one as long as several others is not cut short."""
    files = by_file(pages)
    pages, lengths = [page for file in files for page in file], Counter(file[0].path.stat().st_size for file in files)

    def facts(file: Sequence[Page]) -> list[reading.Facts]:
        return reading.facts(file, check=not file[0].is_raw or lengths[file[0].path.stat().st_size] < 3)

    found, pool = list[reading.Facts](), ThreadPoolExecutor(lane_count())
    try:
        with progress("checking", len(pages)) as bar:
            for of_file in pool.map(facts, files):
                found += of_file
                bar.update(len(of_file))
    finally:
        pool.shutdown(cancel_futures=True)
    [(usual, _)] = Counter(each[:2] for each in found).most_common(1)
    for page, each in zip(pages, found, strict=True):
        if each[:2] != usual:
            raise MediaError(f"{page} is {each.width}x{each.height}, and the other images are {usual[0]}x{usual[1]}")
    if extra := [page for page, each in zip(pages, found, strict=True) if each.extra]:
        warnings.warn(f"{extra[0]} has an extra channel, such as alpha or infrared, which is left out", stacklevel=1)
    return found


def open_images(frames: Sequence[Sequence[Page]]) -> vs.VideoNode:
    """RGB or Gray, in the richest format that any file has. A frame's several exposures are averaged."""
    found = _checked([page for pages in frames for page in pages])
    dtype = np.result_type(*{each.dtype for each in found}, np.uint16 if len(frames[0]) > 1 else np.uint8)
    family, rate = vs.RGB if any(each.colours > 1 for each in found) else vs.GRAY, found[0].rate or HOME_MOVIE
    form = vs.core.query_video_format(family, vs.FLOAT if dtype.kind == "f" else vs.INTEGER, 8 * dtype.itemsize)
    template = vs.core.std.BlankClip(
        None, found[0].width, found[0].height, form.id, len(frames), rate.numerator, rate.denominator, keep=True
    )
    props = {
        "_DurationNum": rate.denominator,
        "_DurationDen": rate.numerator,
        "_FieldBased": 0,
        "_Range": vs.RANGE_FULL,
    }

    def read(n: int, _: list[vs.VideoFrame]) -> vs.VideoFrame:
        pixels, *others = (reading.pixels(page, dtype) for page in frames[n])
        if others:
            pixels = sum(others, pixels.astype(np.float32)) / len(frames[n]) + (0 if dtype.kind == "f" else 0.5)
        frame = vs.core.create_video_frame(form, template.width, template.height)
        for plane in range(form.num_planes):
            view(frame, plane)[:] = pixels[..., plane % pixels.shape[2]]
        frame.props.update(props)
        return frame

    return in_lanes(template, [template.std.BlankClip(width=1, height=1, keep=True)], read)
