"""Reviewing `repair_dropouts`."""

import functools
from typing import Any

from vsfieldtools.dropouts.decide.segments import Kind
from vsfieldtools.formats import frame_lists, mark_lists
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.review import crops
from vsfieldtools.review.frames import ByFrame, Choice, Entry, Whole
from vsfieldtools.review.subject import Saved

WIDEST = 960  # Pixels of a whole frame's image.


class Tape(ByFrame):
    TITLE = "Dropouts"
    ORDER = "worst"
    KEYS = ("DropoutTop", "DropoutBottom", "DropoutError", "DropoutKind", "DropoutUnmended")
    FILES = ("frames", "marks")
    KEYBOARD = (("1 2", "choose"),)

    @functools.cached_property
    def _listed(self) -> list[int]:
        """The frames that were mended, and any others that the user's list names, where damage may have been missed."""
        if text := self.earlier.get("frames"):
            listed = frame_lists.parse(text, len(self.facts))
            return [n for n, facts in enumerate(self.facts) if n in listed or Kind.MARKED.label in (facts[3] or "")]
        return [n for n, facts in enumerate(self.facts) if facts[2]]

    def doubtful(self) -> list[int]:
        """However many specks a frame has, it comes after those with anything larger."""
        return sorted(self._listed, key=lambda n: (self.facts[n][3] in (Kind.SPECK.label, ""), -self.facts[n][2]))

    def draw(self, axes: Any) -> None:
        axes.vlines(self._listed, 0, [self.facts[n][2] for n in self._listed], "C3")
        axes.set(xlabel="frame", ylabel="dropout error", xlim=(-0.5, len(self.facts) - 0.5))

    def frame_entry(self, n: int) -> Entry:
        top, bottom, error, kind, unmended = self.facts[n]
        before, after = crops.pixels(self.source[n]), crops.pixels(self.result[n])
        box, frame = crops.busiest(before, after, 1e-6), Box(0, 0, self.result.width, self.result.height)
        where = "both fields" if top and bottom else f"the {'top' if top else 'bottom'} field"
        reason = f"{kind} in {where}. Error {error:.1f}" if error else "nothing was found"
        return Entry(
            reason + (f". {unmended} pixels could not be mended" if unmended else ""),
            box,
            box,
            [Choice("Not a dropout: leave the frame alone", "frames", removes=str(n))],
            whole=Whole(crops.cropped(after, frame, min(frame.width, WIDEST)), frame.width, frame.height),
        )

    def files(self) -> dict[str, Saved]:
        return {
            "frames": Saved(".frames.txt", "--frames", "\n".join(["# Frames to mend", *map(str, self._listed)])),
            "marks": Saved(".marks.txt", "--marks", self.carried_over("marks") or mark_lists.HEADER),
        }
