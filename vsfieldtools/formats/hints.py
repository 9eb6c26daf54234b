"""PerfPan's logs, which are also its hint files."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from vsfieldtools.formats.text import Text

# A decimal comma is read too: spreadsheets write one, and so does PerfPan in some locales.
_NUMBER = r"\s+([-+]?(?:[0-9]{1,6}(?:[.,][0-9]{0,20})?|[.,][0-9]{1,20})(?:[eE]-[0-9]{1,3})?)"
_LINE = re.compile(rf"([0-9]{{1,9}}){_NUMBER}{_NUMBER}(?:{_NUMBER}(?:\s+([0-9]{{1,2}}))?)?")


class Hint(NamedTuple):
    x: float
    y: float
    score: float = 0.0
    limit: int = 0


def parse(text: Text, frames: int) -> dict[int, Hint]:
    hints = {}
    for number, line in text.lines():
        found = _LINE.fullmatch(line)
        if not found:
            raise text.expected(number, "frame, x and y, and perhaps score and limit", line)
        [frame] = text.frame_range(number, int(found[1]), int(found[1]), frames)
        x, y, score = (float(word.replace(",", ".")) for word in found.groups("0")[1:4])
        hints[frame] = Hint(x, y, score, int(found[5] or 0))
    return hints


def compose(hints: Mapping[int, Hint]) -> list[str]:
    """The lines of a log. If every pan is whole, the original reads it."""
    form = "4.0f" if all(hint.x % 1 == hint.y % 1 == 0 for hint in hints.values()) else "8.3f"
    return [f" {frame:6d} {x:{form}} {y:{form}} {score:7.5f} {limit}" for frame, (x, y, score, limit) in hints.items()]
