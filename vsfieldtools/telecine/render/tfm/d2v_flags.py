"""What a d2v file tells `tfm`: the field order, matches and duplicates."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from vsfieldtools.formats import d2v
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.text import Text
from vsfieldtools.host.arguments import Check
from vsfieldtools.telecine.decide.tfm.modes import C, N, P

# The values of `flags`.
DUPLICATES, FILM_MATCHES, ALL_MATCHES, ORDER_ONLY, CHECKED, CHECKED_AT_CUTS = range(6)


class RepeatFlags(NamedTuple):
    order: int
    use: int
    frames: d2v.Frames | None  # None if only the order is used.

    def match(self, frame: int, from_first: bool) -> int | None:
        """The match that the flags give, if they are trusted at this frame."""
        if self.frames is None or self.use == DUPLICATES:
            return None
        if self.use != ALL_MATCHES and not self.frames.film[frame].all():
            return None
        first, second = self.frames.pictures[frame]
        return C if first == second else P if from_first else N

    def duplicate(self, frame: int, from_first: bool, matched: bool) -> bool:
        """Whether the frame repeats a picture. Unless the flags chose the match, either field might."""
        if self.frames is None:
            return False
        repeats = self.frames.repeats[frame]
        return bool(repeats[1 - from_first] if matched else repeats.any())


def _write_fixed(check: Check, path: Path, project: d2v.Project) -> Path:
    content = d2v.with_flags(project, d2v.fixed(project.flags))
    target, attempt = path.with_stem(f"{path.stem}-FIXED"), 1
    try:
        with contextlib.suppress(FileNotFoundError):
            while target.read_bytes() != content:  # A file that the user may have edited is left alone.
                attempt += 1
                target = path.with_stem(f"{path.stem}-FIXED_{attempt}")
        with draft_of(target) as draft:
            draft.write_bytes(content)
    except OSError as error:
        raise check.error(f"d2v: {path} needs a fix, but {target} cannot be written: {error.strerror}") from error
    return target


def load(check: Check, value: object, trim: object, use: int, order: int, length: int) -> RepeatFlags | None:
    project = check.parsed("d2v", value, d2v.parse)
    if project is None:
        if trim:
            raise check.error("trimIn needs d2v")
        return None
    path = Path(project.text.name)
    if illegal := d2v.illegal_transitions(project.flags):
        raise check.error(
            f"d2v: {path} has {len(illegal)} illegal field order transitions, the first at picture {illegal[0]}; "
            f"open the corrected copy instead, in the source filter too: {_write_fixed(check, path, project)}"
        )
    stated = project.flags[0] >> 1
    if order not in (-1, stated):
        raise check.error(f"order is {order}, but the field order in {path} is {stated}")
    frames = d2v.frames(project.flags)
    count = len(frames.pictures)
    if isinstance(trim, str) and d2v.is_trim(trim):
        with check.reading("trimIn"):
            remaining = d2v.untrimmed(Text("the range", trim), count)
    elif (listed := check.parsed("trimIn", trim, lambda text: d2v.untrimmed(text, count))) is not None:
        remaining = listed
    else:
        remaining = d2v.untrimmed(Text("", ""), count)
    if use == ORDER_ONLY:
        return RepeatFlags(stated, use, None)
    if remaining.sum() != length:
        raise check.error(
            f"d2v: {path} gives {remaining.sum()} frames, but the clip has {length}; "
            "list the frames that were trimmed in trimIn, or pass flags=3"
        )
    return RepeatFlags(stated, use, d2v.Frames(*(column[remaining] for column in frames)))  # type: ignore[arg-type]
