"""What the page needs from a tool."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import vapoursynth as vs

from vsfieldtools.formats.text import Text


class Choice(NamedTuple):
    label: str
    file: str = ""  # The argument whose file it changes,
    lines: str = ""  # by adding these lines
    removes: str = ""  # or by leaving this one out.
    image: str = ""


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
    before: str
    after: str
    choices: list[Choice] = field(default_factory=list)
    nudge: Nudge | None = None
    whole: Whole | None = None


class Saved(NamedTuple):
    """A file that the page can save."""

    suffix: str
    option: str  # The command's option that reads it.
    base: str  # What it holds if nothing is chosen.


class Subject(ABC):
    """One tool's result. `facts` has the properties that it names in KEYS, for each frame."""

    TITLE: ClassVar[str]
    ORDER: ClassVar[str] = "least sure"  # What the frames that come first are.
    KEYS: ClassVar[tuple[str, ...]]
    FILES: ClassVar[tuple[str, ...]]  # The filter's arguments whose files the page adds to.

    def __init__(self, result: vs.VideoNode, source: vs.VideoNode, earlier: Mapping[str, Text]) -> None:
        self.result, self.source, self.earlier = result, source, earlier
        self.facts: list[tuple[Any, ...]] = []

    def carried_over(self, argument: str) -> str:
        return self.earlier[argument].content.replace("\ufeff", "") if argument in self.earlier else ""

    def overview(self) -> str:
        """An image of what was found in the clip as a whole, if there is any."""
        return ""

    @abstractmethod
    def doubtful(self) -> list[int]:
        """The frames worth a look, in that order."""

    @abstractmethod
    def draw(self, axes: Any) -> None:
        """The timeline."""

    @abstractmethod
    def entry(self, n: int) -> Entry: ...

    @abstractmethod
    def files(self) -> dict[str, Saved]: ...
