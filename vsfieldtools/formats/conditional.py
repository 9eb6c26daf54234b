"""AviSynth's ConditionalReader files, and the orphan overrides that are written in them."""

import re
from collections.abc import Callable

from vsfieldtools.formats.text import Text

_KEYWORD = re.compile(r"(type|default|offset)(?:\s+(.*))?", re.IGNORECASE)
_WHOLE = r"(-?[0-9]{1,9})"
# R first last, I first last, first-last (from the VapourSynth RecoverOrphanFields), and one frame.
_SPANS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"([RI])\s+{_WHOLE}\s+{_WHOLE}(?:\s+(.*))?",
        r"()([0-9]{1,9})\s*-\s*([0-9]{1,9})(?:\s+(.*))?",
        rf"(){_WHOLE}()(?:\s+(.*))?",
    )
]
_TYPES = ("bool", "int", "float", "string")
_SENS = re.compile(r"s\s*(-?[0-9]{1,4}(?:\.[0-9]{1,9})?)", re.IGNORECASE)


def parse[T](text: Text, frames: int, convert: Callable[[str], T], wanted: str) -> list[T]:
    """Each frame's value. `convert` raises ValueError for a value that is not `wanted`, and takes "" for none."""

    def value(number: int, word: str) -> T:
        try:
            return convert(word.strip('"'))
        except ValueError:
            raise text.expected(number, wanted, word) from None

    default, offset = convert(""), 0
    values: list[tuple[T] | None] = [None] * frames
    for number, line in text.lines():
        if keyword := _KEYWORD.fullmatch(line):
            name, rest = keyword[1].lower(), keyword[2] or ""
            if name == "default":
                default = value(number, rest)
            elif name == "offset" and re.fullmatch(_WHOLE, rest):
                offset = int(rest)
            elif name == "offset" or rest.lower() not in _TYPES:
                raise text.expected(number, "TYPE bool, int, float or string, or OFFSET and a number", line)
            continue
        found = next(filter(None, (pattern.fullmatch(line) for pattern in _SPANS)), None)
        if not found:
            raise text.expected(number, "a frame number, first-last or R first last, and then a value", line)
        if found[1].upper() == "I":
            raise text.error(number, f"I lines interpolate numbers, and this file takes {wanted}; use R")
        span = text.frame_range(number, int(found[2]) + offset, int(found[3] or found[2]) + offset, frames)
        values[span.start : span.stop] = [(value(number, found[4] or ""),)] * len(span)
    return [default if entry is None else entry[0] for entry in values]


def _orphan_instruction(word: str) -> str | float:
    if sens := _SENS.fullmatch(word):
        return float(sens[1])
    if word.lower() not in ("", "+", "-", "b", "t"):
        raise ValueError(word)
    return word.lower()


def parse_orphans(text: Text, frames: int) -> list[str | float]:
    """For each frame: "", "+", "-", "b", "t", or the sens to use."""
    return parse(text, frames, _orphan_instruction, "one of + - b t, or s and a number")
