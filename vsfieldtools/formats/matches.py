"""TFM's match file (`output`, `input`) and its list of c runs (`outputC`)."""

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from vsfieldtools.formats.overrides import MatchOverrides, reference_field
from vsfieldtools.formats.text import Text

# The same two fields, named from the other field.
FROM_OTHER_FIELD = str.maketrans("pnbu", "bupn")
NEARLY_COMBED = 0.75  # Frames above this share of MI are listed as worth a look.
SMALL_BREAK = 5  # Combed frames up to this far apart are listed as one range.

_LINE = re.compile(
    r"([0-9]{1,9})\s+([pcnbulh])(?:\s+([+-]))?(\s+1)?(?:\s+\[-?[0-9]+\])?(?:\s+\(\s*(?:-?[0-9]+\s+){2,4}-?[0-9]+\s*\))?"
)
_CRC = re.compile(r"crc32\s*=\s*([0-9a-f]{1,8})", re.IGNORECASE)


class Record(NamedTuple):
    """One frame's decision."""

    match: str  # p, c, n, b or u, counted from `field`.
    field: int
    order: int
    combed: bool | None  # None if it was not judged.
    duplicate: bool  # By the d2v file.
    mic: int  # -1 if it was not measured, here and in `mics`.
    mics: tuple[int, ...]  # None, three or five of them, as micout asks.
    limit: int  # MI.


@dataclass
class MatchFile:
    decisions: MatchOverrides
    duplicates: set[int] = field(default_factory=set)


def parse(text: Text, frames: int) -> MatchFile:
    result = MatchFile(MatchOverrides.none(frames))
    for number, line in text.lines():
        if found := _LINE.fullmatch(line):
            frame = text.frame_range(number, int(found[1]), int(found[1]), frames).start
            result.decisions.matches[frame] = ord(found[2])
            result.decisions.combed[frame] = ord(found[3] or "\0")
            if found[4]:
                result.duplicates.add(frame)
        elif (reference := reference_field(line)) is not None:
            result.decisions.reference = reference
        elif not _CRC.fullmatch(line):
            raise text.expected(number, "a frame and its match, as in '12 p - [4]' (override files go in ovr)", line)
    return result


def stated_crc(text: Text) -> int | None:
    """The CRC in a file's heading. It can be checked before frame numbers that may belong to another clip."""
    heading = (_CRC.fullmatch(line) for _, line in itertools.islice(text.lines(), 2))
    return next((int(found[1], 16) for found in heading if found), None)


def _code(record: Record, reference: int) -> str:
    if record.match == "c" and record.combed:
        return "lh"[record.field]
    return record.match if record.field == reference else record.match.translate(FROM_OTHER_FIELD)


def _line(frame: int, record: Record, reference: int) -> str:
    words = [str(frame), _code(record, reference)]
    words += [] if record.combed is None else ["-+"[record.combed]]
    if record.duplicate:
        words.append("1")
    if record.mic >= 0:
        words.append(f"[{record.mic}]")
    if record.mics:
        p, c, n, b, u = (*record.mics, -1, -1)[:5]
        mics = (p, c, n, b, u) if record.field == reference else (b, c, u, p, n)
        words.append(f"({' '.join(map(str, mics[: len(record.mics)]))})")
    return " ".join(words)


def runs_of(frames: Iterable[int], gap: int = 1) -> list[list[int]]:
    runs: list[list[int]] = []
    for frame in frames:
        if runs and frame - runs[-1][-1] <= gap:
            runs[-1].append(frame)
        else:
            runs.append([frame])
    return runs


def _advice(records: Mapping[int, Record], reference: int) -> Iterable[str]:
    combed = [frame for frame, record in records.items() if record.combed]
    sections = {
        "Combed frames: frame (MIC)": [f"{frame} ({records[frame].mic})" for frame in combed],
        "Combed ranges: first,last (share combed)": [
            f"{run[0]},{run[-1]} ({len(run) / (run[-1] - run[0] + 1):.0%})"
            for run in runs_of(combed, SMALL_BREAK)
            if len(run) > 1
        ],
        "Nearly combed: frame (MIC)": [
            f"{frame} ({record.mic})"
            for frame, record in records.items()
            if not record.combed and record.mic > NEARLY_COMBED * record.limit
        ],
        "u, b and against-order matches: frame match": [
            f"{frame} {_code(record, reference)}"
            for frame, record in records.items()
            if record.match not in ("cp" if record.field == record.order else "cn")
        ],
    }
    for title, entries in sections.items():
        yield from ("#", f"# {title}", *(f"#   {entry}" for entry in entries or ["none"]))


def match_lines(records: Mapping[int, Record], crc: int) -> list[str]:
    """A match file. The records are in frame order, and the first one's field is the reference."""
    reference = next(iter(records.values())).field
    head = ["# Field matches, written by vsfieldtools", f"field = {('bottom', 'top')[reference]}", f"crc32 = {crc:x}"]
    return [*head, *(_line(*entry, reference) for entry in records.items()), *_advice(records, reference)]


def c_run_lines(records: Mapping[int, Record], longer_than: int) -> list[str]:
    runs = runs_of(frame for frame, record in records.items() if record.match == "c")
    head = f"# Runs of more than {longer_than} c matches, written by vsfieldtools"
    return [head, *(f"{run[0]},{run[-1]}" for run in runs if len(run) > longer_than)]
