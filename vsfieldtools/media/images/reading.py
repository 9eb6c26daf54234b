"""Reading one image, upright: with OpenImageIO, or with rawpy if it is a camera's raw file."""

import contextlib
import tempfile
import warnings
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from vsfieldtools.host.arguments import size_problem
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images.listing import RAW

SRGB_CURVE = (2.4, 12.92)
RATE_TAGS = ("dpx:FrameRate", "dpx:TemporalFrameRate", "FramesPerSecond")


class Facts(NamedTuple):
    width: int
    height: int
    colours: int  # 1 or 3.
    dtype: np.dtype[Any]
    extra: bool  # Whether it has further channels, such as alpha or infrared.
    rate: Fraction | None


def unreadable(path: Path, reason: object) -> MediaError:
    return MediaError(f"cannot read the image {path}: {[*str(reason).strip().splitlines(), 'it is damaged'][0]}")


@contextlib.contextmanager
def utf8_name(path: Path) -> Iterator[str]:
    """OpenImageIO takes no name in a legacy code page, so such a file is reached through a link."""
    name = str(path.absolute())
    if name.encode(errors="replace").decode() == name:
        yield name
        return
    with tempfile.TemporaryDirectory() as folder:
        (link := Path(folder, f"image{path.suffix}")).symlink_to(name)
        yield str(link)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Any]:
    import OpenImageIO  # It takes a while to load, and most sources are video.

    hints = OpenImageIO.ImageSpec()
    hints["oiio:UnassociatedAlpha"] = 1
    with utf8_name(path) as name:
        if not (image := OpenImageIO.ImageInput.open(name, hints)):
            raise unreadable(path, OpenImageIO.geterror())
        try:
            if problem := size_problem(image.spec().width, image.spec().height):
                raise MediaError(f"{path} {problem}")
            yield image
        finally:
            image.geterror()  # One that is never asked for is printed.
            image.close()


@contextlib.contextmanager
def _raw(path: Path) -> Iterator[Any]:
    try:
        import rawpy
    except ImportError:
        raise MediaError(f"{path} is a raw file, which needs an extra: pip install 'vsfieldtools[raw]'") from None
    try:
        with path.open("rb") as stream, rawpy.imread(stream) as raw:
            if problem := size_problem(raw.sizes.width, raw.sizes.height):
                raise MediaError(f"{path} {problem}")
            yield raw
    except rawpy.LibRawError as error:
        raise unreadable(path, "it is cut short, or is no raw file") from error


def _dtype(spec: Any) -> np.dtype[Any]:
    return np.dtype(
        {"uint8": np.uint8, "half": np.float32, "float": np.float32, "double": np.float32}.get(
            str(spec.format), np.uint16
        )
    )


def _rate(spec: Any) -> Fraction | None:
    for rate in (spec.getattribute(name) for name in RATE_TAGS):
        rate = rate[0] / max(rate[1], 1) if isinstance(rate, tuple) else rate
        if rate and 1 <= rate <= 1000:
            ntsc = Fraction(1000 * round(rate), 1001)
            return ntsc if abs(rate - ntsc) < 0.003 else Fraction(rate).limit_denominator(100)
    return None


def _check_whole(path: Path, image: Any) -> None:
    """A decoder makes up the rest of a JPEG that is cut short, so Pillow checks those, and PNG too."""
    spec = image.spec()
    if image.format_name() in ("jpeg", "png"):
        try:
            with warnings.catch_warnings(action="ignore"), Image.open(path) as picture:
                picture.draft("L", (1, 1))
                picture.load() if picture.format != "PNG" else picture.verify()
        except Image.DecompressionBombError:
            pass
        except (OSError, SyntaxError, ValueError) as error:
            raise unreadable(path, error) from None
    elif spec.tile_width:
        x, y = (
            size - 1 - (size - 1) % tile
            for size, tile in ((spec.width, spec.tile_width), (spec.height, spec.tile_height))
        )
        if image.read_tile(spec.x + x, spec.y + y, 0) is None:
            raise unreadable(path, "it is cut short")
    elif any(image.read_scanline(spec.y + y, 0) is None for y in (0, spec.height - 1)):
        raise unreadable(path, "it is cut short")


def facts(path: Path, *, check: bool) -> Facts:
    """With `check`, a file that is cut short is refused."""
    if path.suffix.lower() in RAW:
        with _raw(path) as raw:
            if check:
                raw.unpack()
            width, height = (raw.sizes.width, raw.sizes.height)[:: -1 if raw.sizes.flip & 4 else 1]
            return Facts(width, height, 3, np.dtype(np.uint16), False, None)
    with opened(path) as image:
        if check:
            _check_whole(path, image)
        spec = image.spec()
        width, height = (spec.width, spec.height)[:: -1 if spec.get_int_attribute("Orientation", 1) > 4 else 1]
        colours = 3 if spec.nchannels >= 3 else 1
        return Facts(width, height, colours, _dtype(spec), spec.nchannels > colours, _rate(spec))


def pixels(path: Path, dtype: np.dtype[Any]) -> Array:
    """By row, column and colour, of which there are one or three."""
    if path.suffix.lower() in RAW:
        with _raw(path) as raw:
            # Every frame is developed alike, or the film would flicker.
            developed: Array = raw.postprocess(
                use_camera_wb=True, no_auto_bright=True, adjust_maximum_thr=0, gamma=SRGB_CURVE, output_bps=16
            )
        return developed if dtype == np.uint16 else developed / np.float32(65535)
    with opened(path) as image:
        spec = image.spec()
        read: Array | None = image.read_image(
            0, 0, 0, 3 if spec.nchannels >= 3 else 1, "float" if dtype.kind == "f" else dtype.name
        )
        if read is None:
            raise unreadable(path, image.geterror())
        orientation = spec.get_int_attribute("Orientation", 1)
    read = read.swapaxes(0, 1) if orientation > 4 else read
    return read[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]
