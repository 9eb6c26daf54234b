"""Bringing a stored pan log to today's frames, and to images that are turned as their EXIF says."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import vapoursynth as vs

from vsfieldtools.cli import stored_numbers
from vsfieldtools.formats import hints, notes
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.formats.hints import Hint
from vsfieldtools.formats.text import Text
from vsfieldtools.host.console import say
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.media.images import reading
from vsfieldtools.media.input.source import Source
from vsfieldtools.perforation.measure.pan import UNREAD
from vsfieldtools.review.scan import UNSURE

SAMPLES = 12  # Frames that are measured to tell which way a log is turned.
CLEARLY = 3  # How many times better a reading has to fit a frame than the other, and in how many times more frames.
LEAST_MISFIT = 0.75  # Pixels: more than rounding explains.


class StoredPans:
    """The logs and hints of one source. `turn` and `flip` are what the command does to it after EXIF."""

    def __init__(self, source: Source, turn: int | None, flip: str | None) -> None:
        self._source, self._turn, self._flip = source, turn or 0, flip
        self._orientations = reading.orientations(source.images)
        self._turned = any(each > 1 for each in self._orientations)
        self.notes = stored_numbers.notes_for(source) + [notes.UPRIGHT] * self._turned

    def rewritten(self, stored: Text, measure: Callable[[], vs.VideoNode]) -> list[str] | None:
        """The lines to use in place of the file's, if they differ. `measure` steadies the source without hints."""
        if not self.notes:
            return None
        pans = self._renumbered(stored)
        if self._turned:
            turned = {n: self._upright(n, hint) for n, hint in pans.items()}
            word = notes.said(stored.content, notes.PANS) or _way_up(stored, pans, turned, measure)
            pans = turned if word == notes.UNTURNED else pans
        return None if pans == hints.parse(stored, hints.MOST_FRAMES) else hints.compose(pans)

    def mark(self, log: Path) -> None:
        """Add the notes to a log, unless it is one for PerfPan, which knows no comments."""
        if not self.notes:
            return
        written = Text(str(log), log.read_text("utf-8"))
        if not hints.for_perfpan(hints.parse(written, hints.MOST_FRAMES)):
            with draft_of(log) as draft:
                draft.write_text(notes.added(written.content, self.notes), "utf-8")

    def _renumbered(self, stored: Text) -> dict[int, Hint]:
        def is_log(_: str, length: int) -> bool:
            return length == (hints.length_of_partial(stored) or len(hints.parse(stored, length)))

        # Only 3ea58af wrote an angle and no note.
        angled = _has_angles(hints.parse(stored, hints.MOST_FRAMES))
        presumed = notes.WITH_REPEATS if angled else notes.OWN_FRAMES
        found = stored_numbers.renumbered(stored, self._source, hints.parse, fits=is_log, presumed=presumed)
        if torn := sorted(n for n, each in found.items() if len({hint[:2] for hint in each}) > 1):
            message = f"{stored.name} pans a frame and its repeat differently; the later line is used for frames"
            warnings.warn(f"{message} {ranges(torn)}", stacklevel=1)
        return {n: each[-1] for n, each in sorted(found.items())}

    def _upright(self, frame: int, hint: Hint) -> Hint:
        """The pan of a stored image, for the image as it is steadied."""
        probe = np.array([[0, 0, 0], [0, 0, 1], [0, 2, 0]])  # A step to the right of the middle, and one down.
        probe = np.rot90(reading.upright(probe, self._orientations[frame]), -self._turn // 90)
        probe = np.flip(probe, int(self._flip == "horizontal")) if self._flip else probe
        right, down = (np.argwhere(probe == step)[0][::-1] - 1 for step in (1, 2))
        x, y = (hint.x * right + hint.y * down + 0.0).tolist()
        handedness = int(right[0] * down[1] - right[1] * down[0])
        return hint._replace(x=x, y=y, angle=hint.angle and hint.angle * handedness)


def _has_angles(pans: Mapping[int, Hint]) -> bool:
    return any(hint.angle is not None for hint in pans.values())


def _misfits(readings: list[Mapping[int, Hint]], steady: vs.VideoNode) -> Array:
    """By reading and sampled frame, the pixels by which its pan misses the hole, whatever the reference was."""
    read = [n for n, hint in readings[0].items() if hint.score != UNREAD]
    by_size = sorted(read, key=lambda n: -np.hypot(*readings[0][n][:2]))
    samples = {*by_size[: SAMPLES // 3], *read[:: 1 + len(read) // (SAMPLES - SAMPLES // 3)]}
    props = {n: steady.get_frame(n).props for n in sorted(samples)}
    sure = {n: (each["PerfPanX"], each["PerfPanY"]) for n, each in props.items() if each["PerfPanConfidence"] >= UNSURE}
    if not sure:
        return np.zeros((len(readings), 0))
    errors = np.array([[np.subtract(pans[n][:2], pan) for n, pan in sure.items()] for pans in readings])
    misfits: Array = np.linalg.norm(errors - np.median(errors, axis=1, keepdims=True), axis=2)
    return misfits


def _way_up(
    stored: Text, pans: Mapping[int, Hint], turned: Mapping[int, Hint], measure: Callable[[], vs.VideoNode]
) -> str:
    """Logs from before and after EXIF turns were applied look alike, so the holes have to tell."""
    if pans == turned or _has_angles(pans):
        return notes.UPRIGHT
    try:
        misfits = _misfits([pans, turned], measure())
    except ValueError:  # There is no hole to be found, which is one reason to give hints.
        misfits = np.zeros((2, 0))
    upright, unturned = (misfits[::-1] > np.maximum(CLEARLY * misfits, LEAST_MISFIT)).sum(axis=1).tolist()
    if unturned > CLEARLY * upright:
        say(f"note: the pans in {stored.name} fit the images before their EXIF turn, and are turned with them")
        return notes.UNTURNED
    if upright <= CLEARLY * unturned:
        warnings.warn(
            f"{stored.name} is taken to pan the images as their EXIF turns them, but may pan them as they are stored "
            f'(as release 20d8307 did); add the line "# {notes.UPRIGHT}" to it to confirm that, '
            f'or "# {notes.UNTURNED}" to choose the other',
            stacklevel=1,
        )
    return notes.UPRIGHT
