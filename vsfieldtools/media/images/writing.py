"""Writing a frame as an image that keeps its source's depth, profile and other tags."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import vapoursynth as vs
from PIL import Image

from vsfieldtools.host.planes import view
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import reading
from vsfieldtools.media.images.page import Page

LEAST_QUALITY = 95
USUAL_TABLE = 3688  # The sum of JPEG's luma quantisers at a quality of 50.
FLOATS, WORDS = {".exr", ".tif", ".tiff"}, {".png", ".tif", ".tiff", ".dpx", ".jp2", ".ppm", ".pgm"}
COMPRESSION = {"tiff": "zip", "openexr": "zip", "webp": "lossless:50"}
LOSSLESS = {"none", "lzw", "zip", "zips", "packbits", "rle", "piz"}
# These describe the file or its pixels' layout, and not the picture.
STALE = ("tiff:.*", "planarconfig", "jpeg:subsampling", "Exif:Pixel.Dimension", "dpx:ImageDescriptor", "thumbnail_.*")
STACK_DESCRIPTIONS = ("ImageJ=", '{"shape"', "<?xml")  # How ImageJ, tifffile and OME say what pages a file has.


def _quality(like: Page | None) -> int:
    if like is None or like.path.suffix.lower() not in (".jpg", ".jpeg"):
        return LEAST_QUALITY
    with Image.open(like.path) as picture:
        table = getattr(picture, "quantization", {}).get(0, [USUAL_TABLE])
    return min(max(LEAST_QUALITY, math.ceil(100.5 - 50 * sum(table) / USUAL_TABLE)), 100)


def _sample_type(suffix: str, own: str) -> str:
    """As near to `own` as the format holds."""
    floats = own in ("half", "float", "double")
    if suffix in FLOATS and floats:
        return own
    return "half" if suffix == ".exr" else "uint16" if suffix in WORDS and own != "uint8" else "uint8"


def write(frame: vs.VideoFrame, path: Path, like: Page | None, *, same_depth: bool) -> None:
    """An RGB or Gray frame at 8 or 16 bits or float. With `same_depth`, it has the depth and colours of its source."""
    import OpenImageIO  # It takes a while to load.

    if not (image := OpenImageIO.ImageOutput.create(path.suffix[1:].lower())):
        raise MediaError(f"cannot write {path.name}: {OpenImageIO.geterror()}")
    source: Any = OpenImageIO.ImageSpec()
    same_kind, colours, suffix = False, frame.format.num_planes, path.suffix.lower()
    own = {1: "uint8", 2: "uint16", 4: "float"}[frame.format.bytes_per_sample]
    if like and not like.is_raw:
        with reading.opened(like) as original:
            source, same_kind = OpenImageIO.ImageSpec(original.spec()), original.format_name() == image.format_name()
        if same_depth:
            own, colours = str(source.format), min(colours, 3 if source.nchannels >= 3 else 1)
    planes = [view(frame, plane % colours) for plane in range({".ppm": 3, ".webp": 3}.get(suffix, colours))]
    spec = OpenImageIO.ImageSpec(frame.width, frame.height, len(planes), _sample_type(suffix, own))
    spec.extra_attribs.merge(source.extra_attribs)  # As bytes, since a tag's text may be in any code page.
    if like and like.number and source.get_string_attribute("ImageDescription").startswith(STACK_DESCRIPTIONS):
        spec.erase_attribute("ImageDescription")
    for name in (*STALE, *([] if same_kind and same_depth else ["oiio:BitsPerSample"])):
        spec.erase_attribute(name)
    spec["Orientation"] = 1
    if image.format_name() == "jpeg":
        spec["compression"], spec["jpeg:subsampling"] = f"jpeg:{_quality(like)}", "4:4:4"
    elif not (same_kind and source.get_string_attribute("compression") in LOSSLESS):
        spec["compression"] = COMPRESSION.get(image.format_name(), "zip" if suffix == ".png" else "none")
    with reading.utf8_name(path) as name:
        if not (image.open(name, spec) and image.write_image(np.stack(planes, axis=2)) and image.close()):
            raise OSError(0, " ".join(image.geterror().split()))
