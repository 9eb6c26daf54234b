"""Lists of frames, in the three forms that top_line_errors writes."""

import re
from collections.abc import Callable, Iterable, Mapping

from vsfieldtools.formats import conditional
from vsfieldtools.formats.matches import runs_of
from vsfieldtools.formats.text import Text

MOST_LISTED = 12  # Runs of frames in a message.
HEADER = "frame_number,error"
_CONDITIONAL = re.compile(r"(type|default|offset|r)\b|.*\b(true|false|yes|no|t|f)$", re.IGNORECASE)
_FRAME_COLUMN, _CELL = re.compile("frame[ _-]?(number)?", re.IGNORECASE), re.compile(r"([0-9]{1,9})(?:\.0+)?")
_FRAMES = re.compile(r"([0-9]{1,9})(?:\s*[,\s]\s*([0-9]{1,9})|\s*,\s*[0-9]+\.[0-9]*)?")
_TRUTHS = {"true": True, "t": True, "yes": True, "false": False, "f": False, "no": False, "": False}


def _truth(word: str) -> bool:
    if word.lower() not in _TRUTHS:
        raise ValueError(word)
    return _TRUTHS[word.lower()]


def _table(text: Text, frames: int) -> set[int] | None:
    """The frames in a file whose first line names a column of them, split by commas, semicolons or tabs."""
    rows = [
        (n, [cell.strip('" ') for cell in re.split("[,;\t]", line)]) for n, line in text.lines("#") if line.strip(",;")
    ]
    rows = rows[bool(rows) and rows[0][1][0].lower().startswith("sep=") :]
    column = next((k for k, name in enumerate(rows[0][1] if rows else ()) if _FRAME_COLUMN.fullmatch(name)), None)
    if column is None:
        return None
    listed: set[int] = set()
    for number, cells in rows[1:]:
        if not (found := _CELL.fullmatch(cells[min(column, len(cells) - 1)])):
            raise text.expected(number, "a frame number", ",".join(cells))
        listed.update(text.frame_range(number, int(found[1]), int(found[1]), frames))
    return listed


def parse(text: Text, frames: int) -> set[int]:
    """The frames that a ConditionalReader, FrameSel or CSV file lists."""
    if (listed := _table(text, frames)) is not None:
        return listed
    lines, listed = list(text.lines()), set()
    if lines and _CONDITIONAL.match(lines[0][1]):
        return {n for n, chosen in enumerate(conditional.parse(text, frames, _truth, "true or false")) if chosen}
    for number, line in lines:
        if not (found := _FRAMES.fullmatch(line)):
            raise text.expected(number, "a frame number, or first,last", line)
        listed.update(text.frame_range(number, int(found[1]), int(found[2] or found[1]), frames))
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


def ranges(numbers: Iterable[int]) -> str:
    """Ascending numbers as "3, 7-9", cut short when there are many."""
    runs = [(run[0], run[-1]) for run in runs_of(numbers)]
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:MOST_LISTED])
    return shown + (f" and {len(runs) - MOST_LISTED} more places" if len(runs) > MOST_LISTED else "")
