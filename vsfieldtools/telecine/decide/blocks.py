"""How a clip divides into blocks that are decided one at a time.

Blocks are fixed and each is decided from the same frames whoever asks, so seeking is exact.
"""

import math
from fractions import Fraction
from typing import NamedTuple, Protocol

# Source frames a block. In a longer block more edits can cancel each other out, but a seek reads
# the whole block and memory holds it, so large pictures get shorter ones.
LONG_BLOCK, SHORT_BLOCK = 120, 60
# Frames a callback. Each costs time, but threads share shorter ones more evenly.
LONG_BATCH, SHORT_BATCH = 10, 4
# Batches of the next block that are measured while a block is being decided: about as much work.
LONG_LOOKAHEAD, SHORT_LOOKAHEAD = 3, 5
LARGE_PICTURE = 1024 * 576
CONTEXT = 20  # Frames read on each side of a block: four cycles of 3:2.
STRAGGLERS = 10  # Frames that may be in flight besides.
LONGEST_CYCLE = 300
# The share of frames that are film, by whole frames a second. At any other rate all of them are.
FILM_SHARE = {30: Fraction(4, 5), 60: Fraction(2, 5)}


class Clip(Protocol):
    num_frames: int
    width: int
    height: int
    fps: Fraction


def film_share(clip: Clip) -> Fraction:
    return FILM_SHARE.get(round(clip.fps), Fraction(1))


class Layout(NamedTuple):
    frames: int
    kept: Fraction  # Output frames for each source frame.
    block: int  # Source frames a block: whole cycles.
    length: int  # Output frames in all.
    batch: int  # Source frames that are measured at a time.

    @classmethod
    def of(cls, clip: Clip, kept: Fraction = Fraction(1), cycle: int = 1) -> "Layout":
        """The output's length is the one nearest to the source's duration."""
        large = clip.width * clip.height > LARGE_PICTURE
        wanted, batch = (SHORT_BLOCK, SHORT_BATCH) if large else (LONG_BLOCK, LONG_BATCH)
        length = max(1, math.floor(clip.num_frames * kept + Fraction(1, 2)))
        return cls(clip.num_frames, kept, -(-wanted // cycle) * cycle, length, batch)

    @property
    def slots(self) -> int:
        """Output frames a block."""
        return self.block * self.kept.numerator // self.kept.denominator

    @property
    def blocks(self) -> int:
        return -(-self.length // self.slots)

    @property
    def lookahead(self) -> int:
        return SHORT_LOOKAHEAD if self.batch == SHORT_BATCH else LONG_LOOKAHEAD

    @property
    def held(self) -> int:
        """Source frames to keep, so that none is made again between measuring and rendering."""
        return self.block + CONTEXT + (self.lookahead + 1) * self.batch + STRAGGLERS

    def own(self, block: int) -> range:
        return range(block * self.block, min(self.frames, (block + 1) * self.block))

    def window(self, block: int) -> tuple[int, int]:
        """The first frame that a block is decided from, and the frame after its last."""
        return max(0, block * self.block - CONTEXT), min(self.frames, (block + 1) * self.block + CONTEXT)
