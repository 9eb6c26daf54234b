"""TFM's and TDecimate's override files. Where lines overlap, the later wins."""

import re
from dataclasses import dataclass, field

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
_MATCH_PATTERN = re.compile(r"[pcnbulh]+")
_SIGNS = re.compile(r"[+-]+")
_SETTING = re.compile(r"(PP|[A-Za-z])\s+(-?[0-9]{1,9})")
_REFERENCE = re.compile(r"field\s*=\s*(top|bottom)", re.IGNORECASE)


def reference_field(line: str) -> int | None:
    """1 or 0 if the line is `field = top` or `field = bottom`."""
    found = _REFERENCE.fullmatch(line)
    return int(found[1].lower() == "top") if found else None


@dataclass
class MatchOverrides:
    """What a file forces, by frame. A zero byte forces nothing."""

    matches: bytearray  # p, c, n, b, u, l or h.
    combed: bytearray  # + or -.
    reference: int | None = None  # The field that the matches are counted from.
    settings: dict[str, NDArray[np.int32]] = field(default_factory=dict)  # By parameter name; UNSET elsewhere.
    skipped: list[int] = field(default_factory=list)  # Lines with the codes of other TIVTC versions.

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


def _split(text: Text, number: int, line: str, frames: int) -> tuple[range, str]:
    found = _LINE.fullmatch(line)
    if not found:
        raise text.expected(number, "a frame number or first,last and then a code", line)
    first = int(found[1])
    last = first if found[2] is None else int(found[2]) or frames - 1
    return text.frame_range(number, first, last, frames), found[3]


def _repeat(codes: bytearray, span: range, pattern: str) -> None:
    codes[span.start : span.stop] = (pattern.encode() * (len(span) // len(pattern) + 1))[: len(span)]


def parse_tfm(text: Text, frames: int) -> MatchOverrides:
    result = MatchOverrides.none(frames)
    for number, line in text.lines():
        if (reference := reference_field(line)) is not None:
            if result.reference != reference and (result.reference is not None or any(result.matches)):
                raise text.error(number, "expected one reference field, before the first match")
            result.reference = reference
            continue
        span, code = _split(text, number, line, frames)
        if _MATCH_PATTERN.fullmatch(code):
            _repeat(result.matches, span, code)
            if "l" in code or "h" in code:  # These say "combed" too, over any earlier line.
                codes = np.frombuffer(result.matches, np.uint8)[span.start : span.stop]
                np.frombuffer(result.combed, np.uint8)[span.start : span.stop][np.isin(codes, list(b"lh"))] = 0
        elif _SIGNS.fullmatch(code):
            _repeat(result.combed, span, code)
        elif (setting := _SETTING.fullmatch(code)) and setting[1][0] not in MATCHES:
            if setting[1][0] not in PARAMETERS:
                result.skipped.append(number)
                continue
            name, low, high = PARAMETERS[setting[1][0]]
            if not low <= int(setting[2]) <= high:
                raise text.expected(number, f"{name} from {low} to {high}", setting[2])
            if name not in result.settings:
                result.settings[name] = np.full(frames, UNSET, np.int32)
            result.settings[name][span.start : span.stop] = int(setting[2])
        elif code:
            raise text.expected(number, "matches (p c n b u l h), + and -, or one of f o m M P i and a number", code)
    return result


def parse_tdecimate(text: Text, frames: int) -> DropOverrides:
    result = DropOverrides(bytearray(frames), bytearray(frames))
    for number, line in text.lines():
        span, code = _split(text, number, line, frames)
        if _SIGNS.fullmatch(code):
            _repeat(result.drops, span, code)
        elif code in ("f", "v"):
            _repeat(result.kinds, span, code)
        elif code:
            raise text.expected(number, "- (drop), + (keep), a pattern of those, f or v", code)
    return result
