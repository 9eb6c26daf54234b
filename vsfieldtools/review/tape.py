"""Reviewing `repair_dropouts`."""

import functools
from typing import Any

from vsfieldtools.formats import frame_lists
from vsfieldtools.review import crops
from vsfieldtools.review.subject import Choice, Entry, Saved, Subject


class Tape(Subject):
    TITLE = "Dropouts"
    KEYS = ("DropoutTop", "DropoutBottom", "DropoutError")
    FILES = ("frames",)

    @functools.cached_property
    def _mended(self) -> list[int]:
        text = self.earlier.get("frames")
        allowed = frame_lists.parse(text, len(self.facts)) if text else range(len(self.facts))
        return [n for n, facts in enumerate(self.facts) if facts[2] and n in allowed]

    def doubtful(self) -> list[int]:
        return sorted(self._mended, key=lambda n: self.facts[n][2])

    def draw(self, axes: Any) -> None:
        axes.vlines(self._mended, 0, [self.facts[n][2] for n in self._mended], "C3")
        axes.set(xlabel="frame", ylabel="dropout error", xlim=(-0.5, len(self.facts) - 0.5))

    def entry(self, n: int) -> Entry:
        top, bottom, error = self.facts[n]
        before, after = crops.pixels(self.source[n]), crops.pixels(self.result[n])
        box, where = (
            crops.busiest(before, after, 1e-6),
            "both fields" if top and bottom else f"the {'top' if top else 'bottom'} field",
        )
        choices = [Choice("Not a dropout: leave the frame alone", "frames", removes=str(n))]
        return Entry(
            f"damage in {where}. Error {error:.1f}", crops.cropped(before, box), crops.cropped(after, box), choices
        )

    def files(self) -> dict[str, Saved]:
        return {"frames": Saved(".frames.txt", "--frames", "\n".join(["# Frames to mend", *map(str, self._mended)]))}
