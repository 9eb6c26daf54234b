"""How a clip divides into blocks that are decided one at a time.

Blocks are fixed and each is decided from the same frames whoever asks, so seeking is exact.
"""

import itertools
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
STRAGGLERS = 40  # Frames that may be in flight besides, on up to eight threads.
LONGEST_CYCLE = 300
LONGEST_PATTERN = 25  # Frames. A rate that needs a longer one slips now and then against a pattern this long.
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
    # A share that makes no short cycle. `kept` is then a little more, and some blocks leave their last slot spare.
    drifting: Fraction | None = None

    @classmethod
    def of(cls, clip: Clip, kept: Fraction = Fraction(1), cycle: int = 1) -> "Layout":
        """The output's length is the one nearest to the source's duration."""
        large = clip.width * clip.height > LARGE_PICTURE
        wanted, batch = (SHORT_BLOCK, SHORT_BATCH) if large else (LONG_BLOCK, LONG_BATCH)
        length = max(1, math.floor(clip.num_frames * kept + Fraction(1, 2)))
        return cls(clip.num_frames, kept, -(-wanted // cycle) * cycle, length, batch)

    @classmethod
    def at_share(cls, clip: Clip, share: Fraction) -> "Layout":
        if share.denominator <= LONGEST_PATTERN:
            return cls.of(clip, share, share.denominator)
        plain = cls.of(clip, share)
        roomy = plain._replace(kept=Fraction(math.ceil(plain.block * share), plain.block), drifting=share)
        last = next(block for block in itertools.count() if roomy.first(block + 1) >= plain.length)
        return roomy._replace(length=last * roomy.slots + plain.length - roomy.first(last))

    @property
    def share(self) -> Fraction:
        """Frames shown for each source frame."""
        return self.drifting or self.kept

    @property
    def pattern(self) -> Fraction:
        """The share that the cadence's tracks have."""
        return self.drifting.limit_denominator(LONGEST_PATTERN) if self.drifting else self.kept

    def first(self, block: int) -> int:
        """The frames that are shown before a block's."""
        return math.floor(block * self.block * self.share + Fraction(1, 2))

    def filled(self, block: int) -> int:
        return min(self.first(block + 1) - self.first(block), self.length - block * self.slots)

    def lead(self, block: int) -> float:
        """The fields by which a block's first output frame is later than its first source frame."""
        return float(2 * (self.first(block) / self.share - block * self.block))

    @property
    def spare_slots(self) -> list[int]:
        return [(block + 1) * self.slots - 1 for block in range(self.blocks - 1) if self.filled(block) < self.slots]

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

    @property
    def held_by_matcher(self) -> int:
        """A decimator after it asks for a block's frames at once, and they lie in two of the matcher's."""
        return self.held + self.block

    def own(self, block: int) -> range:
        return range(block * self.block, min(self.frames, (block + 1) * self.block))

    def origin(self, block: int) -> int:
        """The block's first field, counted from the start of its window."""
        return 2 * (block * self.block - self.window(block)[0])

    def window(self, block: int) -> tuple[int, int]:
        """The first frame that a block is decided from, and the frame after its last."""
        return max(0, block * self.block - CONTEXT), min(self.frames, (block + 1) * self.block + CONTEXT)
