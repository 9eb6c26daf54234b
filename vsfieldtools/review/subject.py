"""What the page needs from a tool."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import vapoursynth as vs

from vsfieldtools.formats.text import Text


class Item(NamedTuple):
    """Source frames that are judged together."""

    first: int
    last: int
    frame: int  # The frame of the result that is shown first.
    doubtful: tuple[int, ...] = ()  # Frames of the result.


class Section(NamedTuple):
    """A section of the source, for the timeline."""

    kind: str
    label: str
    item: Item


class Saved(NamedTuple):
    """A file that the page can save."""

    suffix: str
    option: str  # The command's option that reads it.
    base: str  # What it holds if nothing is chosen.


class Subject(ABC):
    """One tool's result. `facts` has the properties that it names in KEYS, for each frame."""

    TITLE: ClassVar[str]
    ORDER: ClassVar[str] = "least sure"  # What the items that come first are.
    KEYS: ClassVar[tuple[str, ...]]
    FILES: ClassVar[tuple[str, ...]]  # The filter's arguments whose files the page adds to.
    ITEM: ClassVar[str]  # What an item is. Its template and its script in web/ have this name.
    HELPERS: ClassVar[tuple[str, ...]] = ()  # The scripts that that one needs.
    KEYBOARD: ClassVar[tuple[tuple[str, str], ...]] = ()  # Its own keys, and what they do.

    def __init__(self, result: vs.VideoNode, source: vs.VideoNode, earlier: Mapping[str, Text]) -> None:
        self.result, self.source, self.earlier = result, source, earlier
        self.facts: list[tuple[Any, ...]] = []

    def carried_over(self, argument: str) -> str:
        return self.earlier[argument].content.replace("\ufeff", "") if argument in self.earlier else ""

    def overview(self) -> str:
        """An image of what was found in the clip as a whole, if there is any."""
        return ""

    def warning(self) -> str:
        """What the user must know before choosing, if anything."""
        return ""

    def sections(self, within: range) -> list[Section]:
        return []

    def settings(self) -> dict[str, Any]:
        """What its script needs to know of the clip as a whole."""
        return {}

    @abstractmethod
    def doubtful(self) -> list[int]:
        """The frames worth a look, in that order."""

    @abstractmethod
    def items(self, within: range) -> list[Item]:
        """Those of them that come from some source frames, in the page's order."""

    @abstractmethod
    def draw(self, axes: Any) -> None:
        """The timeline, by source frame."""

    @abstractmethod
    def entry(self, item: Item, longest: int) -> dict[str, Any]:
        """The values for an item's template. One with more than `longest` frames is shown in part."""

    @abstractmethod
    def files(self) -> dict[str, Saved]: ...
