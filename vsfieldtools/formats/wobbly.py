"""Wobbly's project files.

Only the trims count in source frames. Every other frame number is after the trims, and before decimation.
"""

import itertools
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from vsfieldtools.formats import text
from vsfieldtools.formats.text import FormatError

LARGEST_FILE = 128 << 20  # Bytes. With all its metrics and indented, a two-hour project has about 50 MB.
NEWEST_FORMAT, WOBBLY_VERSION = 3, 8
CYCLE = 5  # Frames.
# Each match's two fields, and the one that stands for it if they comb, counted from its frame's earlier field.
FIELDS = {"p": (-2, 1), "c": (0, 1), "n": (1, 2), "b": (-1, 0), "u": (0, 3)}
KEPT_FIELD = {"p": 1, "c": 0, "n": 1, "b": -1, "u": 0}
UNUSED_FIELD = {"n": 0, "b": 1}  # The frame's own field that the match leaves over, which may be an orphan.
_SIGNATURE = {"written by": "vsfieldtools"}  # Wobbly drops the keys that it does not know when it saves.
_KINDS: dict[type, str] = {dict: "an object", list: "a list", str: "a string"}
_LARGEST_NUMBER = 2**31 - 1


def fields_of(frame: int, match: str) -> tuple[int, int]:
    first, second = FIELDS[match]
    return 2 * frame + first, 2 * frame + second


@dataclass(kw_only=True)
class Project:
    """What decides the result."""

    rate: Fraction
    size: tuple[int, int]  # As it was analysed, which may be after a crop.
    order: int | None
    trims: list[range]
    matches: str
    dropped: set[int]
    frozen: dict[int, int]  # The frame that is shown in each one's place.
    sections: set[int]  # Their first frames.
    combed: set[int]
    fades: set[int]
    unapplied: Sequence[str] = ()  # The names of what else it asks for.

    def cycles(self) -> Iterator[tuple[int, list[int]]]:
        """Each cycle's length, and the frames that it keeps."""
        for frames in itertools.batched(range(len(self.matches)), CYCLE):
            yield len(frames), [frame for frame in frames if frame not in self.dropped]

    def shown(self) -> list[int]:
        """For each frame of the result, the frame whose match it shows."""
        return [self.frozen.get(frame, frame) for frame in range(len(self.matches)) if frame not in self.dropped]

    def share(self) -> Fraction | None:
        """The share of the frames that every whole cycle keeps, or None if they differ."""
        counts = {len(kept) for length, kept in self.cycles() if length == CYCLE} or {CYCLE - len(self.dropped)}
        return Fraction(counts.pop(), CYCLE) if len(counts) == 1 else None

    def is_at_cut(self, frame: int) -> bool:
        """Whether the frame's unused field is the first or the last of its section: what Wobbly calls an orphan."""
        match = self.matches[frame]
        last = frame + 1 in self.sections or frame + 1 == len(self.matches)
        return (match == "n" and frame in self.sections) or (match == "b" and last)


class Guides(NamedTuple):
    """What only the editor uses."""

    input_file: str
    source_filter: str
    comb_test: Mapping[str, int]  # By VFM's names.
    mics: Sequence[Sequence[int]]  # By frame, for p, c, n, b and u.
    field_differences: Mapping[int, float]  # Of the fades.
    bookmarks: Mapping[int, str]


class _Value(NamedTuple):
    """A part of the file, which knows where it is."""

    content: Any
    file: str
    place: str = ""

    def error(self, message: str) -> FormatError:
        return FormatError(f"{self.file}{self.place and ', '}{self.place}: {message}")

    def expected(self, what: str) -> FormatError:
        found = self.content
        if isinstance(found, dict) or (isinstance(found, list) and any(type(each) in _KINDS for each in found)):
            return self.error(f"expected {what}, not {_KINDS[type(found)]} of {len(found)}")
        return self.error(f"expected {what}, not {json.dumps(found)[:60]}")

    def of_kind(self, kind: type) -> Any:
        if not isinstance(self.content, kind):
            raise self.expected(_KINDS[kind])
        return self.content

    def has(self, key: str) -> bool:
        return self.of_kind(dict).get(key) is not None

    def member(self, key: str, default: object = None) -> "_Value":
        if default is None and not self.has(key):
            raise self.error(f'"{key}" is missing' + ("" if self.place else "; is this a Wobbly project?"))
        return _Value(self.content[key] if self.has(key) else default, self.file, f'{self.place} "{key}"'.lstrip())

    def entries(self) -> Iterator["_Value"]:
        for k, entry in enumerate(self.of_kind(list)):
            yield _Value(entry, self.file, f"{self.place}[{k}]")

    def integer(self, low: int, high: int, what: str = "a whole number") -> int:
        number = self.content
        if type(number) not in (int, float) or not low <= number <= high or number != math.floor(number):
            raise self.expected(f"{what} from {low} to {high}")
        return int(number)

    def integers(self, count: int, low: int, high: int, what: str = "a whole number") -> list[int]:
        if not isinstance(self.content, list) or len(self.content) != count:
            raise self.expected(f"a list of {count} numbers")
        return [entry.integer(low, high, what) for entry in self.entries()]

    def frame(self, frames: int) -> int:
        return self.integer(0, frames - 1, "a frame")


def _unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members and members[key] != value:
            raise FormatError(f'"{key}" is given twice')
        members[key] = value
    return members


def _loaded(path: Path) -> _Value:
    content = text.decoded(path, LARGEST_FILE).content.strip("\ufeff\x1a")
    try:
        return _Value(json.loads(content, object_pairs_hook=_unrepeated), str(path))
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise FormatError(f"{place}: not the JSON of a Wobbly project: {error.msg}") from None
    except FormatError as error:
        raise FormatError(f"{path}: {error}") from None
    except (ValueError, RecursionError):
        raise FormatError(f"{path} is no Wobbly project: it has a huge number, or is nested too deeply") from None


def _spans(value: _Value, count: int, frames: int, what: str) -> list[list[int]]:
    """Entries of `count` frames that begin with an inclusive range, in ascending order."""
    spans = sorted(entry.integers(count, 0, frames - 1, what) for entry in value.entries())
    reached = -1
    for first, last, *_ in spans:
        if first > last or first <= reached:
            raise value.error(f"{first} to {last} {'runs backwards' if first > last else 'overlaps another range'}")
        reached = last
    return spans


def _matches(top: _Value, frames: int) -> str:
    key = next((key for key in ("matches", "original matches") if top.has(key)), None)
    if key is None:
        return "c" * frames
    value = top.member(key)
    letters = value.of_kind(list)
    if len(letters) != frames:
        raise value.error(f"there are {len(letters)}, and the trims leave {frames} frames")
    for frame, entry in enumerate(value.entries()):
        if not isinstance(entry.content, str) or entry.content not in FIELDS:
            raise entry.expected("one of p, c, n, b and u")
        first, second = fields_of(frame, entry.content)
        if first < 0 or second >= 2 * frames:
            raise entry.error(f"{entry.content} needs a frame {'before the first' if first < 0 else 'after the last'}")
    return "".join(letters)


def _unapplied(top: _Value) -> list[str]:
    def names(values: Iterator[_Value]) -> str:
        found = list(dict.fromkeys(repr(value.of_kind(str)[:40]) for value in values))
        return ", ".join(found[:10]) + (f" and {len(found) - 10} more" if len(found) > 10 else "")

    sections, lists = (top.member(key, []).entries() for key in ("sections", "custom lists"))
    presets = names(name for section in sections for name in section.member("presets", []).entries())
    custom = names(each.member("name") for each in lists if each.member("frames", []).content)
    found = [f"the {kind} {named}" for kind, named in (("presets", presets), ("custom lists", custom)) if named]
    return found + [f"the {key}" for key in ("crop", "resize", "depth") if top.has(key)]


def _check_drops(project: Project, value: _Value) -> None:
    for k, (length, kept) in enumerate(project.cycles()):
        if not kept and (length == CYCLE or k == 0):
            raise value.error(f"frames {CYCLE * k} to {CYCLE * k + length - 1} are all dropped; a cycle must keep one")


def read(path: Path, source_frames: int) -> Project:
    """The project for a clip of this length."""
    top = _loaded(path)
    version = top.member("project format version", 1)
    if version.integer(1, _LARGEST_NUMBER) > NEWEST_FORMAT:
        raise version.error(f"{version.content} is newer than {NEWEST_FORMAT}, the last that can be read")
    trim = top.member("trim")
    trims = [range(first, last + 1) for first, last in _spans(trim, 2, _LARGEST_NUMBER, "a frame")]
    if not trims:
        raise trim.expected("at least one range")
    if trims[-1].stop > source_frames:
        raise trim.error(
            f"it runs to frame {trims[-1][-1]}, and the clip ends at {source_frames - 1}; "
            "the project is for another clip, or for another source filter's frames"
        )
    frames, vfm = sum(map(len, trims)), top.member("vfm parameters", {})
    width, height = top.member("input resolution").integers(2, 1, _LARGEST_NUMBER)
    freezes, drops = _spans(top.member("frozen frames", []), 3, frames, "a frame"), top.member("decimated frames", [])
    project = Project(
        rate=Fraction(*top.member("input frame rate").integers(2, 1, _LARGEST_NUMBER)),
        size=(width, height),
        order=vfm.member("order").integer(0, 1) if vfm.has("order") else None,
        trims=trims,
        matches=_matches(top, frames),
        dropped={entry.frame(frames) for entry in drops.entries()},
        frozen={frame: replacement for first, last, replacement in freezes for frame in range(first, last + 1)},
        sections={0, *(entry.member("start").frame(frames) for entry in top.member("sections", []).entries())},
        combed={entry.frame(frames) for entry in top.member("combed frames", []).entries()},
        fades={entry.member("frame").frame(frames) for entry in top.member("interlaced fades", []).entries()},
        unapplied=_unapplied(top),
    )
    _check_drops(project, drops)
    return project


def compose(project: Project, guides: Guides) -> str:
    """The file's text, with a line for each key."""
    members = {
        **_SIGNATURE,
        "wobbly version": WOBBLY_VERSION,
        "project format version": NEWEST_FORMAT,
        "input file": guides.input_file,
        "source filter": guides.source_filter,
        "input frame rate": project.rate.as_integer_ratio(),
        "input resolution": project.size,
        "trim": [[trim[0], trim[-1]] for trim in project.trims],
        "vfm parameters": {"order": project.order, **guides.comb_test},
        "user interface": {
            "bookmarks": [{"frame": frame, "description": words} for frame, words in sorted(guides.bookmarks.items())]
        },
        "mics": guides.mics,
        "matches": list(project.matches),
        "original matches": list(project.matches),
        "decimated frames": sorted(project.dropped),
        "frozen frames": [[frame, frame, replacement] for frame, replacement in sorted(project.frozen.items())],
        "sections": [{"start": frame, "presets": []} for frame in sorted(project.sections)],
        "combed frames": sorted(project.combed),
        "interlaced fades": [
            {"frame": frame, "field difference": guides.field_differences[frame]} for frame in sorted(project.fades)
        ],
        "presets": [],
        "custom lists": [],
    }
    return "{" + ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in members.items()) + "}\n"


def is_ours(path: Path) -> bool:
    """Whether the file was written by `compose`, and Wobbly has not saved it since."""
    start = json.dumps(_SIGNATURE).removesuffix("}").encode()
    with path.open("rb") as stream:
        return stream.read(len(start)) == start
