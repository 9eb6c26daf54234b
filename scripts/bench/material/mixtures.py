"""Cases in which a part of the picture does not follow the film's cadence, or the flags do not follow the picture."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vapoursynth as vs
from PIL import Image, ImageDraw, ImageFont

from scripts.bench.faults import Fault, Judge
from scripts.bench.material.captions import WORDS
from scripts.bench.material.cases import Case, short_films
from scripts.bench.material.footage import clip_of, in_memory
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.pulldown import spread

type Crop = Callable[[vs.VideoNode], vs.VideoNode]

EDGE = 416  # The film has the columns left of this to itself.
MARGIN = 32  # Columns beside that edge, which are not judged.
COMBED = 3.0  # Levels by which two fields differ over a block of 16 by 16, beyond what the clean picture's do.
COMBED_BLOCKS = 3


def _left(clip: vs.VideoNode) -> vs.VideoNode:
    return clip.std.Crop(right=clip.width - EDGE + MARGIN)


def _right(clip: vs.VideoNode) -> vs.VideoNode:
    return clip.std.Crop(left=EDGE)


def _stripes(frame: vs.VideoFrame) -> np.ndarray:
    """By block, how far the two fields lie apart."""
    pixels = view(frame).astype(np.float32)
    apart = np.abs(pixels[:-4] - 4 * pixels[1:-3] + 6 * pixels[2:-2] - 4 * pixels[3:-1] + pixels[4:]) / 8
    rows, columns = len(apart) // 16, apart.shape[1] // 16
    return apart[: 16 * rows, : 16 * columns].reshape(rows, 16, columns, 16).mean(axis=(1, 3))


class PartJudge(Judge):
    """Follows the film in one part of the frame, and also counts the frames in which another part combs."""

    def __init__(self, video: vs.VideoNode, case: Case, film_part: Crop, other_part: Crop) -> None:
        self.film_part, self.other_part = film_part, other_part
        self.clean = np.array([_stripes(frame) for frame in other_part(case.pictures()).frames()])
        super().__init__(film_part(video), film_part(case.film), case.fields, case.tff)

    def faults(self, restored: vs.VideoNode) -> list[Fault]:
        restored = in_memory(restored)
        found = super().faults(self.film_part(restored))
        pace, spoilt = len(self.fields) / restored.num_frames, {f.frame for f in found if f.kind != "lost"}
        for n, frame in enumerate(self.other_part(restored).frames()):
            field = int((n + 0.5) * pace)
            beyond = _stripes(frame) - self.clean[max(0, field - 3) : field + 4].max(axis=0)
            if n not in spoilt and np.count_nonzero(beyond > COMBED) >= COMBED_BLOCKS:
                found.append(Fault("combed", n))
        return sorted(found, key=lambda fault: fault.frame)


@dataclass
class OverlaidCase(Case):
    overlay: Callable[[vs.VideoNode], vs.VideoNode] = _right  # Gives the right side, from a picture for each field.

    def pictures(self) -> vs.VideoNode:
        plain = super().pictures()
        return vs.core.std.StackHorizontal([plain.std.Crop(right=plain.width - EDGE), self.overlay(plain)])

    def judge(self, video: vs.VideoNode) -> Judge:
        return PartJudge(video, self, _left, _right)


class LateChromaCase(Case):
    def pictures(self) -> vs.VideoNode:
        plain = super().pictures()
        return vs.core.std.ShufflePlanes([plain, plain[0] + plain[:-1]], [0, 1, 2], vs.YUV)

    def judge(self, video: vs.VideoNode) -> Judge:
        return PartJudge(video, self, lambda clip: clip, lambda clip: clip.std.ShufflePlanes(2, vs.GRAY))


def _other_phase(pictures: vs.VideoNode) -> vs.VideoNode:
    return _left(pictures[1:] + pictures[-1]).std.CropAbs(pictures.width - EDGE, pictures.height)


def _credits(pictures: vs.VideoNode) -> vs.VideoNode:
    side = _right(pictures)
    roll = Image.new("L", (side.width, side.height + 3 * side.num_frames))
    for line, y in enumerate(range(0, roll.height, 44)):
        text = " ".join((WORDS * 2)[line % len(WORDS) :][:3])
        ImageDraw.Draw(roll).text((side.width // 2, y), text, 255, ImageFont.load_default(24), "mt")
    masks = clip_of([np.asarray(roll)[3 * k :][: side.height] for k in range(side.num_frames)])
    ink = side.std.BlankClip(color=[235, 128, 128]).std.CopyFrameProps(side)
    return side.std.MaskedMerge(ink, masks, first_plane=True)


def mixed_cases(footage: Sequence[Path], seed: int) -> Iterator[Case]:
    for name, film in short_films(footage, seed):
        fields = spread(film.num_frames)
        yield OverlaidCase(f"split screen/{name}", film, fields, overlay=_other_phase)
        yield OverlaidCase(f"rolling credits/{name}", film, fields, tff=False, overlay=_credits)
        yield LateChromaCase(f"chroma a field late/{name}", film, fields)
        yield Case(f"wrong field order flag/{name}", film, fields, tff=bool(len(name) % 2), misflagged=True)
