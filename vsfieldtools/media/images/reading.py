"""Reading one image, upright: with OpenImageIO, or with rawpy if it is a camera's raw file."""

import contextlib
import math
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, TiffImagePlugin

from vsfieldtools.host.arguments import size_problem
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images.page import Page, by_file

SRGB_CURVE = (2.4, 12.92)
RATE_TAGS = ("dpx:FrameRate", "dpx:TemporalFrameRate", "FramesPerSecond")
THUMBNAIL_OR_MASK = 1 | 4  # Bits of a TIFF page's NewSubfileType.
TIFF_HEADERS = (b"II*\0", b"MM\0*", b"II+\0")  # Those that Pillow reads.
MIN_IS_WHITE = 0  # A TIFF's PhotometricInterpretation.


class Facts(NamedTuple):
    width: int
    height: int
    colours: int  # 1 or 3.
    dtype: np.dtype[Any]
    extra: bool  # Whether it has further channels, such as alpha or infrared.
    rate: Fraction | None


def unreadable(path: Path | Page, reason: object) -> MediaError:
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
def opened(page: Page) -> Iterator[Any]:
    import OpenImageIO  # It takes a while to load, and most sources are video.

    hints = OpenImageIO.ImageSpec()
    hints["oiio:UnassociatedAlpha"] = 1
    with utf8_name(page.path) as name:
        if not (image := OpenImageIO.ImageInput.open(name, hints)):
            raise unreadable(page, OpenImageIO.geterror())
        try:
            if page.subimage and not image.seek_subimage(page.subimage, 0):
                raise unreadable(page, image.geterror())
            if problem := size_problem(image.spec().width, image.spec().height):
                raise MediaError(f"{page} {problem}")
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
        raise unreadable(path, "it is cut short, or is not a raw file") from error


def _colours(spec: Any) -> int:
    return 3 if spec.nchannels >= 3 else 1


def _names_more_pages(path: Path, count: int) -> bool:
    """OpenImageIO takes a broken link to the next page for the end of the file."""
    with path.open("rb") as stream, warnings.catch_warnings(action="ignore"):
        header = stream.read(8)
        if header[:4] not in TIFF_HEADERS:
            return False
        tags = TiffImagePlugin.ImageFileDirectory_v2(header + stream.read(8 if header.startswith(b"II+") else 0))
        for _ in range(count):
            stream.seek(tags.next)
            tags.load(stream)
    return bool(tags.next)


def pages(path: Path) -> tuple[list[Page], int]:
    """A file's pictures, and how many pages are unlike them without being marked as thumbnails or masks."""
    if path.suffix.lower() not in (".tif", ".tiff"):
        return [Page(path)], 0
    sizes, colours = dict[int, tuple[int, int]](), dict[int, int]()
    with opened(Page(path)) as image:
        count = 0
        while image.seek_subimage(count, 0):
            if not (spec := image.spec()).get_int_attribute("tiff:subfiletype") & THUMBNAIL_OR_MASK:
                sizes[count], colours[count] = (spec.width, spec.height), _colours(spec)
            count += 1
    if _names_more_pages(path, count):
        warnings.warn(f"{path} is cut short or damaged; any pages after page {count} are lost", stacklevel=1)
    if not sizes:
        return [Page(path)], 0
    largest = max(map(math.prod, sizes.values()))
    first = next(k for k, size in sizes.items() if 2 * math.prod(size) > largest)
    alike = [k for k, size in sizes.items() if size == sizes[first] and colours[k] >= colours[first]]
    return [Page(path, k, n if len(alike) > 1 else None) for n, k in enumerate(alike, 1)], len(sizes) - len(alike)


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


def _check_whole(page: Page, image: Any) -> None:
    """A decoder makes up the rest of a JPEG that is cut short, so Pillow checks those, and PNG too."""
    spec = image.spec()
    if image.format_name() in ("jpeg", "png"):
        try:
            with warnings.catch_warnings(action="ignore"), Image.open(page.path) as picture:
                picture.draft("L", (1, 1))
                picture.load() if picture.format != "PNG" else picture.verify()
        except Image.DecompressionBombError:
            pass
        except (OSError, SyntaxError, ValueError) as error:
            raise unreadable(page, error) from None
    elif spec.tile_width:
        x, y = (
            size - 1 - (size - 1) % tile
            for size, tile in ((spec.width, spec.tile_width), (spec.height, spec.tile_height))
        )
        if image.read_tile(spec.x + x, spec.y + y, 0) is None:
            raise unreadable(page, "it is cut short")
    elif any(image.read_scanline(spec.y + y, 0) is None for y in (0, spec.height - 1)):
        raise unreadable(page, "it is cut short")


def _in_turn(pages: Sequence[Page]) -> Iterator[tuple[Page, Any]]:
    """One file, at each of these pages. To open it for each would mean passing all the pages before it again."""
    with opened(pages[0]) as image:
        for page in pages:
            if page != pages[0] and not image.seek_subimage(page.subimage, 0):
                raise unreadable(page, image.geterror())
            yield page, image


def facts(pages: Sequence[Page], *, check: bool) -> list[Facts]:
    """For pages of one file. With `check`, a file that is cut short is refused."""
    if pages[0].is_raw:
        with _raw(pages[0].path) as raw:
            if check:
                raw.unpack()
            width, height = (raw.sizes.width, raw.sizes.height)[:: -1 if raw.sizes.flip & 4 else 1]
            return [Facts(width, height, 3, np.dtype(np.uint16), False, None)]
    found = []
    for page, image in _in_turn(pages):
        if check:
            _check_whole(page, image)
        spec = image.spec()
        width, height = (spec.width, spec.height)[:: -1 if spec.get_int_attribute("Orientation", 1) > 4 else 1]
        colours = _colours(spec)
        found.append(Facts(width, height, colours, _dtype(spec), spec.nchannels > colours, _rate(spec)))
    return found


def orientations(pages: Sequence[Page]) -> list[int]:
    """EXIF's numbers for how the stored pictures are turned and mirrored. A raw file has no stored picture."""
    found = dict.fromkeys(pages, 1)
    for group in by_file(page for page in pages if not page.is_raw):
        found |= {page: image.spec().get_int_attribute("Orientation", 1) for page, image in _in_turn(group)}
    return list(found.values())


def upright(stored: Array, orientation: int) -> Array:
    turned = stored.swapaxes(0, 1) if orientation > 4 else stored
    return turned[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def pixels(page: Page, dtype: np.dtype[Any]) -> Array:
    """By row, column and colour, of which there are one or three."""
    if page.is_raw:
        with _raw(page.path) as raw:
            # Every frame is developed alike, or the film would flicker.
            developed: Array = raw.postprocess(
                use_camera_wb=True, no_auto_bright=True, adjust_maximum_thr=0, gamma=SRGB_CURVE, output_bps=16
            )
        return developed if dtype == np.uint16 else developed / np.float32(65535)
    with opened(page) as image:
        spec = image.spec()
        read: Array | None = image.read_image(
            page.subimage, 0, 0, _colours(spec), "float" if dtype.kind == "f" else dtype.name
        )
        if read is None:
            raise unreadable(page, image.geterror())
        # OpenImageIO inverts only unsigned samples of up to 8 bits.
        if spec.getattribute("tiff:PhotometricInterpretation") == MIN_IS_WHITE and str(spec.format) != "uint8":
            read = 1 - read if dtype.kind == "f" else ~read
        return upright(read, spec.get_int_attribute("Orientation", 1))
