"""Bringing a stored file's frame numbers to the source's own frames, which `stabilize` and `dropouts` count."""

import contextlib
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from vsfieldtools.cli.console import CommandError
from vsfieldtools.formats import notes, text
from vsfieldtools.formats.text import FormatError, Text
from vsfieldtools.host.console import say
from vsfieldtools.media.input.source import Source

MEANINGS = {
    notes.OWN_FRAMES: "the source's own frames",
    notes.WITH_REPEATS: "the frames with the repeats that keep time (as release 3ea58af did)",
    notes.FIRST_PAGES: "only the first page of each file (as releases up to 3ea58af did)",
}


def countings(source: Source) -> dict[str, Sequence[int]]:
    """The ways in which a file may count this source's frames, each with the own frame that a number then means."""
    own = list(range(source.own.num_frames))
    first_pages = [n for n, page in enumerate(source.images) if page.number in (None, 1)]
    others = {notes.WITH_REPEATS: source.shown, notes.FIRST_PAGES: first_pages or own}
    return {notes.OWN_FRAMES: own} | {word: frames for word, frames in others.items() if list(frames) != own}


def notes_for(source: Source) -> list[str]:
    """What a file that is written now has to say, so as not to be taken for an older one."""
    return [notes.OWN_FRAMES] if len(countings(source)) > 1 else []


def renumbered[T](
    stored: Text,
    source: Source,
    parse: Callable[[Text, int], Mapping[int, T]],
    *,
    fits: Callable[[str, int], bool] = lambda word, length: False,
    presumed: str = notes.OWN_FRAMES,
) -> dict[int, list[T]]:
    """What the file has for each of the source's own frames.

    Unless it says what it counts, that is the one way that it can be read in, or that it `fits` by its form and that
    way's length. Failing that, there is a warning, and it counts first pages or else what is `presumed`.
    """
    ways, readings, refusals = countings(source), dict[str, dict[int, list[T]]](), []
    if word := notes.said(stored.content, notes.COUNTS):
        ways = {word: ways.get(word, ways[notes.OWN_FRAMES])}
    for word, frames in ways.items():
        try:
            parsed = parse(stored, len(frames))
        except FormatError as error:
            refusals.append((len(frames), error))
            continue
        readings[word] = {}
        for number, value in parsed.items():
            readings[word].setdefault(frames[number], []).append(value)
    if not readings:
        raise max(refusals, key=lambda refusal: refusal[0])[1]
    possible = [word for word in readings if fits(word, len(ways[word]))] or list(readings)
    chosen = next(word for word in (notes.FIRST_PAGES, presumed, *possible) if word in possible)
    if rivals := [word for word in possible if readings[word] != readings[chosen]]:
        warnings.warn(
            f"{stored.name} is taken to count {MEANINGS[chosen]}, but may count {MEANINGS[rivals[0]]}; "
            f'add the line "# {chosen}" to it to confirm that, or "# {rivals[0]}" to choose the other',
            stacklevel=1,
        )
    elif chosen != notes.OWN_FRAMES and len(possible) == 1 < len(ways):
        say(f"note: {stored.name} counts {MEANINGS[chosen]}, and is mapped to {MEANINGS[notes.OWN_FRAMES]}")
    return readings[chosen]


@contextlib.contextmanager
def up_to_date(option: str, path: Path | None, rewrite: Callable[[Text], list[str] | None]) -> Iterator[Path | None]:
    """The file that an option names, or a temporary one with the lines that `rewrite` gives in its place."""
    try:
        lines = rewrite(text.read(path)) if path else None
    except FormatError as error:
        raise CommandError(f"{option}: {error}") from None
    if path is None or lines is None:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, path.name)).write_text("\n".join([*lines, ""]), "utf-8")
        yield copy
