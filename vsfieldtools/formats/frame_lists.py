"""Lists of frames, in the three forms that top_line_errors writes."""

import re
from collections.abc import Iterable, Mapping

from vsfieldtools.formats import conditional, tables
from vsfieldtools.formats.matches import runs_of
from vsfieldtools.formats.text import Text

MOST_LISTED = 12  # Runs of frames in a message.
FORMS = ("avisynth", "csv", "framesel")
HEADER = "frame_number,error"
_KEYWORD = re.compile(r"(type|default|offset|r)\b", re.IGNORECASE)
_TRUTH = re.compile(r"[0-9].*\b(true|false|yes|no|t|f)$", re.IGNORECASE)
_FRAME_COLUMN = re.compile("frame[ _-]?(number)?", re.IGNORECASE)
_FRAMES = re.compile(r"([0-9]{1,9})(?:\s*[-, \t]\s*([0-9]{1,9})|\s*,\s*[0-9]+\.[0-9]*)?", re.ASCII)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[, ][0-9]{3}(\.0+)?")
_SPLIT_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}\b")
_UNGROUPED = re.compile(r"^([0-9]{4}|[0-9]+\s*[-, ]\s*[0-9]+$)")
_KINDS = re.compile(r"frame_number\W+error\W+kind|# frame [0-9]+ error: [0-9.]+ \(")
_TRUTHS = {"true": True, "t": True, "yes": True, "false": False, "f": False, "no": False, "": False}


def _truth(word: str) -> bool:
    if word.lower() not in _TRUTHS:
        raise ValueError(word)
    return _TRUTHS[word.lower()]


def _table(text: Text, frames: int) -> set[int] | None:
    """The frames in a file with a header that names a column of them, split by commas, semicolons or tabs."""
    rows = [(number, line) for number, line in text.lines("#", keep="\t") if line.strip(',;\t" ')]
    for k, (_, line) in enumerate(rows[: tables.MOST_TITLES]):
        separator = tables.separator_in(line) or "\t"
        names = tables.cells(line, separator)
        if column := [place for place, name in enumerate(names) if _FRAME_COLUMN.fullmatch(name)]:
            rows = rows[k + 1 :]
            break
    else:
        return None
    listed: set[int] = set()
    for number, line in rows:
        cells = tables.cells(line, separator)
        if separator == "," and len(cells) > len(names) and _SPLIT_THOUSANDS.match(",".join(cells[column[0] :])):
            raise tables.ambiguous(text, number, line, "one frame number or two columns")
        frame = tables.frame_number(text, number, cells[column[0]]) if column[0] < len(cells) else None
        if frame is None:
            raise text.expected(number, "a frame number", line)
        listed.update(text.frame_range(number, frame, frame, frames))
    return listed


def _frames_in(text: Text, number: int, line: str, frames: int, *, has_ranges: bool) -> range:
    """A line of a FrameSel file, or of a table that has lost its header."""
    single, found = None, _FRAMES.fullmatch(line)
    if line.startswith('"') or not found:
        first = tables.cells(line, "\t" if "\t" in line else ",")[0] if line.startswith('"') else line.split("\t")[0]
        single = tables.frame_number(text, number, first)
    elif _THOUSANDS.fullmatch(line) and not has_ranges:
        single = tables.frame_number(text, number, line)
        if found[2] and (found[2].startswith("0") or int(found[1]) > int(found[2])):
            found = None
        elif single is not None and single < frames:
            readings = (
                f"frame {single} or frames {found[1]} to {found[2]}" if found[2] else f"frame {single} or {found[1]}"
            )
            raise text.error(number, f"{line!r} could be {readings}; write {single}, or a range as first-last")
        else:
            single = None
    if single is not None:
        return text.frame_range(number, single, single, frames)
    if not found:
        raise text.expected(number, "a frame number, or first,last", line)
    return text.frame_range(number, int(found[1]), int(found[2] or found[1]), frames)


def parse(text: Text, frames: int) -> set[int]:
    """The frames that a ConditionalReader, FrameSel or CSV file lists."""
    if (listed := _table(text, frames)) is not None:
        return listed
    lines = list(text.lines())
    if lines and (_KEYWORD.match(lines[0][1]) or _TRUTH.match(lines[0][1])):
        return {n for n, chosen in enumerate(conditional.parse(text, frames, _truth, "true or false")) if chosen}
    rows = [(number, line.rstrip(",")) for number, line in tables.split_titles(lines)[1]]
    # A spreadsheet separates the thousands in every number or in none.
    has_ranges = any(_UNGROUPED.search(line) and not _THOUSANDS.fullmatch(line) for _, line in rows)
    return {n for number, line in rows for n in _frames_in(text, number, line, frames, has_ranges=has_ranges)}


def names_kinds(text: Text) -> bool:
    """Whether `compose` wrote this with the kinds of damage."""
    return bool(_KINDS.search(text.content))


def worst_first(errors: Mapping[int, float]) -> list[tuple[int, float]]:
    return sorted(errors.items(), key=lambda item: (-item[1], item[0]))


def compose(
    form: str, errors: Mapping[int, float], kinds: Mapping[int, str] | None = None, counts: str | None = None
) -> str:
    """A list in one of the `FORMS`, with each frame's kind of damage and a note of what it `counts`, if given."""
    if form == "csv":
        lines = [HEADER + (",kind" if kinds is not None else "")]
        lines += [f"{n},{error}" + (f',"{kinds[n]}"' if kinds else "") for n, error in worst_first(errors)]
        if counts:  # A table has no comments.
            lines = [f"{lines[0]},counts", *(f"{line},{counts}" for line in lines[1:])]
    else:
        head, value = (["TYPE bool", "DEFAULT false"], " true") if form == "avisynth" else ([], "")
        lines = ["# Damaged frames, worst first", *([f"# {counts}"] if counts else []), *head]
        for n, error in worst_first(errors):
            lines += ["", f"# frame {n} error: {error}" + (f" ({kinds[n]})" if kinds else ""), f"{n}{value}"]
    return "\n".join(lines) + "\n"


def ranges(numbers: Iterable[int]) -> str:
    """Ascending numbers as "3, 7-9", cut short when there are many."""
    runs = [(run[0], run[-1]) for run in runs_of(numbers)]
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:MOST_LISTED])
    return shown + (f" and {len(runs) - MOST_LISTED} more places" if len(runs) > MOST_LISTED else "")
