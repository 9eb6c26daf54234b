"""One programme or title: the bytes that hold it, and which of their streams belong to it."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vsfieldtools.media import scan


@dataclass
class Recording:
    parts: list[Path]

    def opened(self, **options: str) -> contextlib.AbstractContextManager[Any]:
        """PyAV's container."""
        return scan.opened(self.parts, **options)

    def video(self, container: Any) -> Any:
        return scan.main_video(container, self.parts[0])

    def others(self, container: Any) -> list[Any]:
        """Its streams besides the picture, in the order that a player offers them."""
        video = self.video(container)
        return [each for each in container.streams if each.index != video.index and each.name != "dvd_nav_packet"]
