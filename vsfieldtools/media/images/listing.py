"""Which files make a sequence, and which of them are exposures of one frame."""

import glob
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from vsfieldtools.media.errors import MediaError
from vsfieldtools.media.images import reading
from vsfieldtools.media.images.page import RAW, Page

WRITTEN = {".jpg", ".jpeg", ".png", ".tif", ".tiff", ".bmp", ".webp", ".tga", ".ppm", ".pgm", ".jp2", ".dpx", ".exr"}
SUFFIXES = WRITTEN | RAW
COUNTER = re.compile(r"%[0-9]*d")  # Where a frame's number goes.
_EXPOSURE = re.compile(r"(.*[0-9])\.[0-9]")  # ALT-Scann8 adds .2, .3 and so on to a frame's name.


def _natural(path: Path) -> tuple[list[str | int], str]:
    words = re.split(r"([0-9]+)", path.stem.casefold())
    return [int(word) if k % 2 else word for k, word in enumerate(words)], path.name


def is_pattern(path: Path) -> bool:
    """Such as `frame%05d.png`."""
    return path.suffix.lower() in SUFFIXES and bool(COUNTER.search(path.name))


def numbered(pattern: Path) -> list[Path]:
    """The files that have any number in the pattern's place."""
    before, after = COUNTER.split(pattern.name, 1)
    found = pattern.parent.glob(f"{glob.escape(before)}*{glob.escape(after)}")
    return sorted((path for path in found if path.name[len(before) : -len(after)].isdecimal()), key=_natural)


def listed(folder: Path) -> list[Path]:
    """The images, with numbers in order of size. Hidden files are left out."""
    files = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES and not path.name.startswith("."))
    return sorted((path for path in files if not path.is_dir()), key=_natural)


def first_number(pages: Sequence[Page]) -> int:
    """Where the numbers of a result start: as the source's do, but not before 1."""
    numbers = re.findall(r"[0-9]{1,9}", pages[0].path.stem) if pages and not pages[0].number else []
    return max(1, int(numbers[-1])) if numbers else 1


def _pages(paths: Sequence[Path]) -> dict[Path, list[Page]]:
    found = {path: reading.pages(path) for path in paths}
    if odd := [path for path, (_, others) in found.items() if others]:
        what = "pages of another size or without colour, such as a preview or infrared"
        warnings.warn(f"{odd[0]} has {what}, which are left out", stacklevel=1)
    return {path: pages for path, (pages, _) in found.items()}


def by_frame(paths: Sequence[Path], brackets: int | None) -> list[list[Page]]:
    """The pictures of each frame: that many in a row, or else as their names say."""
    developed = {path.stem for path in paths if path.suffix.lower() not in RAW}
    if twins := {path for path in paths if path.suffix.lower() in RAW and path.stem in developed}:
        warnings.warn(f"{len(twins)} raw files are skipped, because other images have the same names", stacklevel=1)
        paths = [path for path in paths if path not in twins]
    pages = _pages(paths)
    if brackets:
        images = [page for path in paths for page in pages[path]]
        if len(images) % brackets:
            raise MediaError(
                f"{paths[0].parent} has {len(images)} images, which cannot be split into brackets of {brackets}"
            )
        return [list(group) for group in itertools.batched(images, brackets)]
    stems, groups = {path.stem for path in paths}, dict[Path, list[Path]]()
    for path in paths:
        base = (found := _EXPOSURE.fullmatch(path.stem)) and found[1] in stems and path.with_stem(found[1])
        groups.setdefault(base or path, []).append(path)
    [(usual, _)] = Counter(map(len, groups.values())).most_common(1)
    for path, group in groups.items():
        if len(group) != usual:
            raise MediaError(f"{path} has {len(group)} exposures, and the other frames have {usual}")
        if len({len(pages[each]) for each in group}) > 1:
            raise MediaError(f"the exposures of {path} have different numbers of pages")
    if usual > 1:
        warnings.warn(f"each frame has {usual} exposures, which are fused", stacklevel=1)
    return [list(frame) for group in groups.values() for frame in zip(*(pages[each] for each in group), strict=True)]
