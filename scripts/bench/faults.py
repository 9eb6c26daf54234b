"""Counting a restoration's faults from its pixels, the same way for every tool."""

import zlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.planes import view

# Film frames show the same picture if no 8 by 8 block differs by this many levels on average.
# Showing one for the other cannot be seen, so it is no fault, provided the hold keeps its length.
SAME_PICTURE = 3.0
# The fields of TFM's matches p, c, n, b and u, counted from the frame's first, when matching from that field.
MATCH_FIELDS = ((-1, 0), (0, 1), (0, 3), (-2, 1), (1, 2))


class Fault(NamedTuple):
    kind: str  # "lost", "repeated", "mis-woven" or "deinterlaced"
    frame: int  # Where in the output.


def picture_numbers(film: vs.VideoNode) -> list[int]:
    """A number for each film frame, which stays the same through a hold."""
    numbers, last = [0], None
    for frame in film.frames():
        pixels = view(frame)[: film.height // 8 * 8, : film.width // 8 * 8].astype(np.int16)
        if last is not None:
            blocks = np.abs(pixels - last).reshape(-1, 8, film.width // 8, 8).mean(axis=(1, 3))
            numbers.append(numbers[-1] + int(blocks.max() >= SAME_PICTURE))
        last = pixels
    return numbers


def _checksum(frame: vs.VideoFrame, parity: int) -> int:
    return zlib.crc32(view(frame)[parity::2].tobytes())


class Judge:
    """Knows which film frame each field of a video came from."""

    def __init__(self, video: vs.VideoNode, film: vs.VideoNode, fields: Sequence[int], tff: bool) -> None:
        self.video, self.fields, self.tff = video, fields[: 2 * video.num_frames], tff
        numbers = picture_numbers(film)
        self.pictures = [numbers[k] for k in self.fields]
        self.by_checksum: dict[tuple[int, int], list[int]] = defaultdict(list)
        for n, frame in enumerate(video.frames()):
            for parity in range(2):
                self.by_checksum[parity, _checksum(frame, parity)].append(2 * n + (parity if tff else 1 - parity))

    def identify(self, frame: vs.VideoFrame, near: float) -> tuple[int, str]:
        """A source field that the frame shows, and "woven", "mis-woven" or "deinterlaced"."""
        tops, bottoms = (self.by_checksum.get((parity, _checksum(frame, parity)), []) for parity in range(2))
        for top in sorted(tops, key=lambda field: abs(field - near)):
            if any(self.pictures[top] == self.pictures[bottom] for bottom in bottoms):
                return top, "woven"
        field = min(tops + bottoms or [self._closest(frame, near)], key=lambda field: abs(field - near))
        return field, "mis-woven" if tops and bottoms else "deinterlaced"

    def _closest(self, frame: vs.VideoFrame, near: float) -> int:
        def distance(field: int) -> float:
            rows = slice((field & 1) ^ (not self.tff), None, 2)
            source = self.video.get_frame(field // 2)
            return float(np.abs(view(source)[rows].astype(np.int16) - view(frame)[rows]).mean())

        return min(range(max(0, int(near) - 6), min(len(self.fields), int(near) + 7)), key=distance)

    def wrong_matches(self, matched: vs.VideoNode) -> tuple[int, list[int]]:
        """How many frames join two pictures, or show another's, when a right match existed; and the matches made."""
        wrong, made, last = 0, [], len(self.pictures) - 1
        for n, frame in enumerate(matched.frames()):
            made.append(frame.props["TFMMatch"])
            first, second = (
                self.pictures[min(max(2 * n + k, k & 1), last - 1 + (k & 1))] for k in MATCH_FIELDS[made[-1]]
            )
            own = self.pictures[2 * n]
            possible = own in (self.pictures[2 * n + 1], self.pictures[max(2 * n - 1, 1)])
            wrong += possible and not first == second == own
        return wrong, made

    def faults(self, restored: vs.VideoNode) -> list[Fault]:
        """Every fault. A film frame that an edit left only one field of may be shown or not."""
        lasts = Counter(self.fields)
        least: Counter[int] = Counter()
        most: Counter[int] = Counter()
        for film_frame, picture in dict(zip(self.fields, self.pictures, strict=True)).items():
            least[picture] += lasts[film_frame] > 1
            most[picture] += 1
        pace = len(self.fields) / restored.num_frames
        found, shown = [], defaultdict(list)
        for n, frame in enumerate(restored.frames()):
            field, how = self.identify(frame, (n + 0.5) * pace)
            shown[self.pictures[field]].append(n)
            if how == "mis-woven" or (how == "deinterlaced" and lasts[self.fields[field]] > 1):
                found.append(Fault(how, n))
        for picture in most:
            found += [Fault("repeated", n) for n in shown[picture][most[picture] :]]
            where = int(self.pictures.index(picture) / pace)
            found += [Fault("lost", where)] * (least[picture] - len(shown[picture]))
        return sorted(found, key=lambda fault: fault.frame)
