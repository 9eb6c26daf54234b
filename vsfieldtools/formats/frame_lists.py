"""Lists of frames, in the three forms that top_line_errors writes."""

import re
from collections.abc import Callable, Mapping

from vsfieldtools.formats import conditional
from vsfieldtools.formats.text import Text

HEADER = "frame_number,error"
_CONDITIONAL = re.compile(r"(type|default|offset|r)\b|.*\b(true|false|yes|no|t|f)$", re.IGNORECASE)
_ROW = re.compile(r'"?([0-9]{1,9})"?(?:\s*[,\t].*)?')
_FRAMES = re.compile(r"([0-9]{1,9})(?:\s*[,\s]\s*([0-9]{1,9})|\s*,\s*[0-9]+\.[0-9]*)?")
_TRUTHS = {"true": True, "t": True, "yes": True, "false": False, "f": False, "no": False, "": False}


def _truth(word: str) -> bool:
    if word.lower() not in _TRUTHS:
        raise ValueError(word)
    return _TRUTHS[word.lower()]


def parse(text: Text, frames: int) -> set[int]:
    """The frames that a ConditionalReader, FrameSel or CSV file lists."""
    lines = list(text.lines())
    table = bool(lines) and lines[0][1].lstrip('"').lower().startswith("frame")
    if lines and not table and _CONDITIONAL.match(lines[0][1]):
        return {n for n, listed in enumerate(conditional.parse(text, frames, _truth, "true or false")) if listed}
    listed: set[int] = set()
    for number, line in lines[table:]:
        if not line.strip(","):
            continue
        found = (_ROW if table else _FRAMES).fullmatch(line)
        if not found:
            raise text.expected(number, "a frame number" + ("" if table else ", or first,last"), line)
        listed.update(text.frame_range(number, int(found[1]), int(found[1] if table else found[2] or found[1]), frames))
    return listed


def worst_first(errors: Mapping[int, float]) -> list[tuple[int, float]]:
    return sorted(errors.items(), key=lambda item: (-item[1], item[0]))


def _commented(errors: Mapping[int, float], value: str) -> list[str]:
    return [line for n, error in worst_first(errors) for line in ("", f"# frame {n} error: {error}", f"{n}{value}")]


COMPOSERS: dict[str, Callable[[Mapping[int, float]], list[str]]] = {
    "avisynth": lambda errors: [
        "# Damaged frames, worst first",
        "TYPE bool",
        "DEFAULT false",
        *_commented(errors, " true"),
    ],
    "csv": lambda errors: [HEADER, *(f"{n},{error}" for n, error in worst_first(errors))],
    "framesel": lambda errors: ["# Damaged frames, worst first", *_commented(errors, "")],
}
