"""TFM's and TDecimate's override files. Where lines overlap, the later wins."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vsfieldtools.formats.text import Text

MATCHES = "pcnbu"
UNSET = -(2**31)
# TFM's one-letter codes for parameters, with their names and ranges.
PARAMETERS = {
    "f": ("field", -1, 1),
    "o": ("order", -1, 1),
    "m": ("mode", 0, 7),
    "M": ("mthresh", -1, 255),
    "P": ("PP", 0, 7),
    "i": ("MI", 0, 2048 * 2048),
}

_LINE = re.compile(r"([0-9]{1,9})(?:\s*,\s*([0-9]{1,9}))?(?![0-9])\s*(.*)")
_REMARK = r"(?P<remark>\s.*)?"  # People leave out the comment sign.
_MATCH_PATTERN = re.compile(r"([pcnbulh]+)" + _REMARK)
_SIGNS = re.compile(r"([+-]+)" + _REMARK)
_SETTING = re.compile(r"(PP|[A-Za-z])\s+(-?[0-9]{1,9})" + _REMARK)
_KIND = re.compile(r"([fv])" + _REMARK)
_REFERENCE = re.compile(r"field\s*=\s*(top|bottom)", re.IGNORECASE)


def reference_field(line: str) -> int | None:
    """1 or 0 if the line is `field = top` or `field = bottom`."""
    found = _REFERENCE.fullmatch(line)
    return int(found[1].lower() == "top") if found else None


@dataclass
class Unread:
    """The numbers of the lines that were not used in full."""

    skipped: list[int] = field(default_factory=list)  # A stray character, or the code of another TIVTC version.
    remarks: list[int] = field(default_factory=list)  # Words after the code, with no comment sign.

    def notes(self) -> list[str]:
        kinds = (
            (self.skipped, "skipped {} with a stray character or a code of another TIVTC version"),
            (self.remarks, "took the words after the code for a remark in {}"),
        )
        return [
            f"{text.format('1 line' if len(lines) == 1 else f'{len(lines)} lines')}, the first at line {lines[0]}"
            for lines, text in kinds
            if lines
        ]


@dataclass
class MatchOverrides:
    """What a file forces, by frame. A zero byte forces nothing."""

    matches: bytearray  # p, c, n, b, u, l or h.
    combed: bytearray  # + or -.
    reference: int | None = None  # The field that the matches are counted from.
    settings: dict[str, NDArray[np.int32]] = field(default_factory=dict)  # By parameter name; UNSET elsewhere.
    unread: Unread = field(default_factory=Unread)

    @classmethod
    def none(cls, frames: int) -> "MatchOverrides":
        return cls(bytearray(frames), bytearray(frames))

    def setting(self, name: str, frame: int, default: int) -> int:
        value = int(self.settings[name][frame]) if name in self.settings else UNSET
        return default if value == UNSET else value


@dataclass
class DropOverrides:
    """What a TDecimate file forces, by frame. A zero byte forces nothing."""

    drops: bytearray  # - to drop, + to keep.
    kinds: bytearray  # f for film, v for video.
    unread: Unread = field(default_factory=Unread)


def _split(text: Text, number: int, line: str, frames: int) -> tuple[range, str]:
    found = _LINE.fullmatch(line)
    if not found:
        raise text.expected(number, "a frame number or first,last and then a code", line)
    first = int(found[1])
    last = first if found[2] is None else int(found[2]) or frames - 1
    return text.frame_range(number, first, last, frames), found[3]


def _repeat(codes: bytearray, span: range, pattern: str) -> None:
    codes[span.start : span.stop] = (pattern.encode() * (len(span) // len(pattern) + 1))[: len(span)]


def _lines(text: Text, unread: Unread) -> Iterator[tuple[int, str]]:
    for number, line in text.lines():
        if len(line) == 1 and line not in "0123456789":
            unread.skipped.append(number)
        else:
            yield number, line


def _set(result: MatchOverrides, text: Text, number: int, span: range, setting: re.Match[str]) -> None:
    name, low, high = PARAMETERS[setting[1][0]]
    if not low <= int(setting[2]) <= high:
        raise text.expected(number, f"{name} from {low} to {high}", setting[2])
    if name not in result.settings:
        result.settings[name] = np.full(len(result.matches), UNSET, np.int32)
    result.settings[name][span.start : span.stop] = int(setting[2])


def parse_tfm(text: Text, frames: int) -> MatchOverrides:
    result = MatchOverrides.none(frames)
    for number, line in _lines(text, result.unread):
        if (reference := reference_field(line)) is not None:
            if result.reference != reference and (result.reference is not None or any(result.matches)):
                raise text.error(number, "expected one reference field, before the first match")
            result.reference = reference
            continue
        span, code = _split(text, number, line, frames)
        if found := _MATCH_PATTERN.fullmatch(code):
            _repeat(result.matches, span, found[1])
            if "l" in found[1] or "h" in found[1]:  # These say "combed" too, over any earlier line.
                codes = np.frombuffer(result.matches, np.uint8)[span.start : span.stop]
                np.frombuffer(result.combed, np.uint8)[span.start : span.stop][np.isin(codes, list(b"lh"))] = 0
        elif found := _SIGNS.fullmatch(code):
            _repeat(result.combed, span, found[1])
        elif found := _SETTING.fullmatch(code):
            if found[1][0] not in PARAMETERS:
                result.unread.skipped.append(number)
                continue
            _set(result, text, number, span, found)
        elif code:
            raise text.expected(number, "matches (p c n b u l h), + and -, or one of f o m M P i and a number", code)
        if found and found["remark"]:
            result.unread.remarks.append(number)
    return result


def parse_tdecimate(text: Text, frames: int) -> DropOverrides:
    result = DropOverrides(bytearray(frames), bytearray(frames))
    for number, line in _lines(text, result.unread):
        span, code = _split(text, number, line, frames)
        if found := _SIGNS.fullmatch(code):
            _repeat(result.drops, span, found[1])
        elif found := _KIND.fullmatch(code):
            _repeat(result.kinds, span, found[1])
        elif code:
            raise text.expected(number, "- (drop), + (keep), a pattern of those, f or v", code)
        if found and found["remark"]:
            result.unread.remarks.append(number)
    return result


class ForcingLine(NamedTuple):
    number: int
    first: int
    last: int
    code: str  # One with a space in it holds for every frame. Any other is a pattern with a character for each.


def forcing_lines(text: Text, frames: int) -> Iterator[ForcingLine]:
    """The lines of either kind of file that force matches, combing, drops, film or video, or forbid deinterlacing."""
    for number, line in _lines(text, Unread()):
        if reference_field(line) is None:
            span, code = _split(text, number, line, frames)
            if (found := _SETTING.fullmatch(code)) and found[1][0] in PARAMETERS:
                if found[1][0] == "P" and int(found[2]) < 2:
                    yield ForcingLine(number, span[0], span[-1], f"{found[1]} {found[2]}")
            elif found := _MATCH_PATTERN.fullmatch(code) or _SIGNS.fullmatch(code) or _KIND.fullmatch(code):
                yield ForcingLine(number, span[0], span[-1], found[1])
