"""Reviewing a result that has a frame for each source frame. Each doubtful frame is an item."""

from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from vsfieldtools.kernels.arrays import Box
from vsfieldtools.review import crops
from vsfieldtools.review.subject import Item, Subject

NEIGHBOURS = 2  # Frames on each side.
UNKNOWN_RATE = 24  # Frames a second at which a clip with no rate is looped.


class Choice(NamedTuple):
    label: str
    file: str  # The argument whose file it changes,
    removes: str  # by leaving this line out.


class Nudge(NamedTuple):
    frame: int
    x: float
    y: float
    angle: float
    scale: float  # Of the images.
    guide: str  # An image of a well-read frame.


class Whole(NamedTuple):
    """The whole frame, on which rectangles can be drawn."""

    image: str
    width: int
    height: int


@dataclass
class Entry:
    reason: str
    before: Box  # The part of the source to show,
    after: Box  # and of the result.
    choices: list[Choice] = field(default_factory=list)
    nudge: Nudge | None = None
    whole: Whole | None = None


class ByFrame(Subject):
    ITEM = "frame"

    @abstractmethod
    def frame_entry(self, n: int) -> Entry: ...

    def settings(self) -> dict[str, Any]:
        return {"rate": float(self.result.fps or UNKNOWN_RATE)}

    def items(self, within: range) -> list[Item]:
        return [Item(n, n, n, (n,)) for n in self.doubtful() if n in within]

    def entry(self, item: Item, longest: int) -> dict[str, Any]:
        n, entry = item.frame, self.frame_entry(item.frame)
        images = {
            k: [
                crops.cropped(crops.pixels(clip[k]), box, compact=k != n)
                for clip, box in ((self.source, entry.before), (self.result, entry.after))
            ]
            for k in range(max(0, n - NEIGHBOURS), min(len(self.facts), n + NEIGHBOURS + 1))
        }
        before, after = images.pop(n)
        return {"entry": entry, "before": before, "after": after, "neighbours": images}
