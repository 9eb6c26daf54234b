"""Where one picture is kept."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

RAW = {".dng", ".arw", ".cr2", ".cr3", ".nef", ".orf", ".raf", ".rw2"}


class Page(NamedTuple):
    """An image file's picture. Only a TIFF can have several."""

    path: Path
    subimage: int = 0  # Its place among all that the file holds, thumbnails included.
    number: int | None = None  # From 1, if the file has several pictures.

    def __str__(self) -> str:
        return f"{self.path}{self._which}"

    @property
    def _which(self) -> str:
        return f" (page {self.number})" if self.number else ""

    @property
    def name(self) -> str:
        return self.path.name + self._which

    @property
    def is_raw(self) -> bool:
        return self.path.suffix.lower() in RAW

    @property
    def written_name(self) -> str:
        """What a result is called that keeps its source's name."""
        counter = f"_{self.number:06}" if self.number else ""
        return self.path.stem + counter + (".tif" if self.is_raw else self.path.suffix)


def by_file(pages: Iterable[Page]) -> list[list[Page]]:
    groups = dict[Path, list[Page]]()
    for page in pages:
        groups.setdefault(page.path, []).append(page)
    return list(groups.values())
