"""A folder of images as a clip."""

import re
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import vapoursynth as vs
from PIL import Image, ImageFile, UnidentifiedImageError

from vsfieldtools.host.arguments import size_problem
from vsfieldtools.host.console import progress, say
from vsfieldtools.host.graph import timing
from vsfieldtools.media import scan
from vsfieldtools.media.errors import MediaError

CHECKED = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".webp", ".tga", ".ppm", ".pgm", ".jp2"}
SUFFIXES = CHECKED | {".dpx", ".exr"}  # Pillow cannot look into these beforehand.


def _natural(path: Path) -> tuple[list[str | int], str]:
    words = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(word) if k % 2 else word for k, word in enumerate(words)], path.name


def listed(folder: Path) -> list[Path]:
    """The images, with numbers in order of size. Hidden files are left out."""
    files = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and not path.name.startswith("."))
    return sorted((path for path in files if not path.is_dir()), key=_natural)


def _decoded(path: Path) -> vs.VideoNode:
    try:
        return vs.core.bs.VideoSource(bytes(path.absolute()), cachemode=0, threads=1)[0]
    except vs.Error as error:
        raise MediaError(f"cannot read the image {path}: {str(error).removeprefix('VideoSource: ')}") from None


def _storage(image: ImageFile.ImageFile) -> object:
    """Pillow's mode does not tell 16-bit colour from 8-bit, but the first thing that its decoder is told does."""
    told = image.tile[0].args if image.tile else None
    return told[0] if isinstance(told, tuple) and told else told


def _checked(path: Path) -> tuple[tuple[int, int], str]:
    """An image's size, and a name for how it stores pixels. It refuses a file cut short, which a decoder would not."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            size, layout = image.size, (image.format, image.mode, _storage(image), getattr(image, "layer", 0))
            if problem := size_problem(*size):
                raise MediaError(f"{path} {problem}")
            if image.format == "JPEG":
                image.draft("L", (1, 1))
                image.load()
            else:
                image.verify()
            return size, repr(layout)
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError) as error:
        if (
            isinstance(error, UnidentifiedImageError | Image.DecompressionBombError)
            or path.suffix.lower() not in CHECKED
        ):
            with scan.opened([path]) as container:
                stored = scan.main_video(container, path).codec_context
                if problem := size_problem(stored.width, stored.height):
                    raise MediaError(f"{path} {problem}") from None
            clip = _decoded(path)
            return (clip.width, clip.height), clip.format.name
        raise MediaError(f"cannot read the image {path}: {error}") from None


def open_images(paths: list[Path], rate: Fraction) -> vs.VideoNode:
    """The images, in the richest format that any has."""
    sizes, examples = [], {}
    with progress("checking", len(paths)) as bar:
        for path in paths:
            size, layout = _checked(path)
            sizes.append(size)
            examples[layout] = path
            bar.update()
    [(usual, _)] = Counter(sizes).most_common(1)
    for path, size in zip(paths, sizes, strict=True):
        if size != usual:
            raise MediaError(f"{path} is {size[0]}x{size[1]}, and the other images are {usual[0]}x{usual[1]}")
    kinds = [_decoded(path) for path in examples.values()]
    first = max(
        kinds, key=lambda clip: (clip.format.num_planes, -clip.format.subsampling_w - clip.format.subsampling_h)
    )
    deepest = max((clip.format for clip in kinds), key=lambda form: form.bits_per_sample)
    first = first.resize.Point(
        format=first.format.replace(sample_type=deepest.sample_type, bits_per_sample=deepest.bits_per_sample).id
    )
    if (first.width, first.height) != usual:
        say(f"note: the images are read as {first.width}x{first.height}, since their chroma needs an even size")
    template, durations = timing(first, len(paths), rate)
    rgb, full = first.format.color_family == vs.RGB, first.get_frame(0).props.get("_Range") != vs.RANGE_LIMITED

    def read(n: int) -> vs.VideoNode:
        image = _decoded(paths[n])
        if image.format.id != first.format.id:
            # Still images that are not RGB use JPEG's matrix.
            matrix, levels = "rgb" if rgb else "470bg", "full" if full else "limited"
            image = image.resize.Spline36(
                first.width, first.height, first.format.id, matrix_in_s="470bg", matrix_s=matrix, range_s=levels
            )
        return image.std.SetFrameProps(**durations)

    return template.std.FrameEval(read)
