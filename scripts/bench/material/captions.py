"""Captions burnt in at video rate, and a judge that also counts the frames that they tear."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from scripts.bench.faults import Fault, Judge
from scripts.bench.material.cases import Case, or_samples
from scripts.bench.material.footage import in_memory, load
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import spread

LINE = "we never found the harbour again but nobody on board would say so until morning came"
WORDS = LINE.split()
# Y, U and V of the letters, whether they have a dark outline, and their opacity.
INKS = {
    "white": ((235, 128, 128), True, 1.0),
    "yellow": ((210, 16, 146), True, 1.0),
    "red": ((110, 100, 220), False, 1.0),
    "faint": ((235, 128, 128), False, 0.25),
}
BAND = 0.25  # Captions stay in this share of the height, so the rest tells which picture a frame shows.
TORN = 0.4  # The share of a caption's change by which two fields may differ.
VISIBLE = 3.0  # Levels. A smaller change cannot tear.


class Caption(NamedTuple):
    text: str
    ink: str
    left: float  # As a share of the width.
    strength: float = 1.0


@functools.lru_cache(maxsize=8)
def _letters(text: str, size: int, outlined: bool) -> tuple[np.ndarray, np.ndarray]:
    """How far each pixel is covered by the letters, and by them and their outline."""
    font, layers = ImageFont.load_default(size), []
    for stroke in (size / 50, size / 12 if outlined else size / 50):
        image = Image.new("L", (int(font.getlength(text, "L")) + size, 2 * size))
        ImageDraw.Draw(image).text((size // 2, size // 3), text, 255, font, stroke_width=stroke)
        layers.append(np.asarray(image, np.float32) / 255)
    return layers[0], layers[1]


def burn(planes: list[np.ndarray], caption: Caption | None, top: bool) -> list[np.ndarray]:
    """4:2:0 planes with a caption in their top or bottom band."""
    if caption is None:
        return planes
    (height, width), (colour, outlined, opacity) = planes[0].shape, INKS[caption.ink]
    size, left = height // 17, round(caption.left * width)
    first, layers = (height // 20 if top else height * 4 // 5) & ~1, np.zeros((2, 2 * size, width), np.float32)
    for layer, letters in zip(layers, _letters(caption.text, size, outlined), strict=True):
        part = letters[:, max(-left, 0) : max(width - left, 0)]
        layer[:, max(left, 0) :][:, : part.shape[1]] = part * opacity * caption.strength
    results = []
    for plane, ink, dark in zip(planes, colour, (16, 128, 128), strict=True):
        step = height // len(plane)
        letters, covered = layers.reshape(2, -1, step, width // step, step).mean(axis=(2, 4))
        result = plane.copy()
        rows = result[first // step :][: len(letters)]
        rows[:] = np.rint(rows * (1 - covered) + dark * (covered - letters) + ink * letters)
        results.append(result)
    return results


def script(kind: str, count: int, random: np.random.Generator, cuts: Sequence[int] = ()) -> list[Caption | None]:
    """The caption on each field."""
    if kind == "crawl":
        return [Caption(" ".join(WORDS * 4), "white", 0.9 - k / 240) for k in range(count)]
    captions: list[Caption | None] = [None] * int(random.integers(10, 20))
    while len(captions) < count:
        start, length = int(random.integers(len(WORDS) - 7)), int(random.integers(20, 50))
        text = " ".join(WORDS[start : start + int(random.integers(2, 8))])
        caption = Caption(text, kind if kind in INKS else "white", 0.5 - len(text) / 100)
        fade = int(random.integers(4, 13)) if kind == "fading" else 1
        captions += [caption._replace(strength=min(1, (k + 1) / fade, (length - k) / fade)) for k in range(length)]
        gap = 0 if kind == "replaced" else int(random.integers(3, 20))
        if kind == "at cuts":
            gap = next((cut - len(captions) for cut in cuts if cut > len(captions)), gap) + int(random.integers(2))
        captions += [None] * gap
    return captions[:count]


def _planes(frame: vs.VideoFrame) -> list[np.ndarray]:
    return [view(frame, plane) for plane in range(3)]


@dataclass
class CaptionCase(Case):
    captions: Sequence[Caption | None] = ()
    top: bool = False

    def pictures(self) -> vs.VideoNode:
        pictures = super().pictures()

        def draw(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
            frame = f.copy()
            for plane, pixels in enumerate(burn(_planes(f), self.captions[n], self.top)):
                view(frame, plane)[:] = pixels
            return frame

        return pictures.std.ModifyFrame(pictures, draw)

    def judge(self, video: vs.VideoNode) -> Judge:
        return CaptionJudge(video, self)


class CaptionJudge(Judge):
    """Identifies pictures by the part that has no captions."""

    def __init__(self, video: vs.VideoNode, case: CaptionCase) -> None:
        self.case = case
        super().__init__(self._bare(video), self._bare(case.film), case.fields, case.tff)

    def _bare(self, clip: vs.VideoNode) -> vs.VideoNode:
        return clip.std.Crop(**{"top" if self.case.top else "bottom": int(clip.height * BAND) // 4 * 4})

    def _is_torn(self, frame: vs.VideoFrame, field: int) -> bool:
        """Whether one field has more of some change of caption than the other."""
        case = self.case
        picture = _planes(case.film.get_frame(case.fields[field]))
        for k in range(max(1, field - 2), min(field + 4, len(case.captions))):
            if case.captions[k] != case.captions[k - 1]:
                before, after = (burn(picture, case.captions[j], case.top) for j in (k - 1, k))
                for shown, old, new in zip(_planes(frame), before, after, strict=True):
                    rows = np.flatnonzero((old != new).any(axis=1))
                    shown, old, new = (each[rows.min(initial=len(old)) :][: rows.size] for each in (shown, old, new))
                    change = ndimage.convolve1d(new - old.astype(np.float32), [0.25, 0.5, 0.25], axis=0)
                    shares = ((shown - (old / 2 + new / 2)) * change).sum(axis=1)
                    strong = change.size and np.sqrt(np.mean(change**2)) > VISIBLE
                    if strong and abs(shares[::2].sum() - shares[1::2].sum()) > TORN * np.sum(change**2) / 2:
                        return True
        return False

    def faults(self, restored: vs.VideoNode) -> list[Fault]:
        restored = in_memory(restored)
        found = super().faults(self._bare(restored))
        pace, spoilt = len(self.fields) / restored.num_frames, {f.frame for f in found if f.kind != "lost"}
        for n, (frame, bare) in enumerate(zip(restored.frames(), self._bare(restored).frames(), strict=True)):
            if n not in spoilt and self._is_torn(frame, self.identify(bare, (n + 0.5) * pace)[0]):
                found.append(Fault("torn", n))
        return sorted(found, key=lambda fault: fault.frame)


def caption_cases(footage: Sequence[Path], seed: int) -> Iterator[CaptionCase]:
    """Captions over moving and calm footage, named "kind/footage"."""
    random = np.random.default_rng(seed)
    kinds = [*INKS, "replaced", "fading", "crawl", "at cuts"]
    for path in or_samples(footage):
        for width, height, length in ((720, 480, 120), (1920, 1080, 48)):
            film = load(path, width, height)
            film = in_memory(film[min(film.num_frames // 3, film.num_frames - length) :][:length])
            shuffled = vs.core.std.Splice([film[k : k + 24] for k in range(0, length, 24)][::-1])
            for index, kind in enumerate(kinds if height == 480 else random.choice(kinds, 3, replace=False)):
                fields = spread(length)
                captions = script(kind, len(fields), random, range(60, len(fields), 60))
                yield CaptionCase(
                    f"{kind}/{path.stem} {height}i",
                    shuffled if kind == "at cuts" else film,
                    fields,
                    kilobits=5000 if height == 480 else 16000,
                    noise=1.5,
                    tff=index % 3 != 2,
                    captions=captions,
                    top=index % 4 == 1,
                )
