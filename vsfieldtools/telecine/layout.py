"""How a clip divides into blocks that are decided one at a time.

Blocks are fixed and each is decided from the same frames whoever asks, so seeking is exact.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

# Source frames a block. In a longer block more edits can cancel each other out, but a seek reads
# the whole block and memory holds it, so large pictures get shorter ones.
LONG_BLOCK, SHORT_BLOCK = 120, 60
LARGE_PICTURE = 1024 * 576
CONTEXT = 20  # Frames read on each side of a block: four cycles of 3:2.


@dataclass(frozen=True)
class Layout:
    frames: int
    kept: Fraction  # Output frames for each source frame.
    block: int  # Source frames a block: whole cycles.

    @classmethod
    def of(cls, frames: int, pixels: int, kept: Fraction) -> "Layout":
        wanted = SHORT_BLOCK if pixels > LARGE_PICTURE else LONG_BLOCK
        return cls(frames, kept, -(-wanted // kept.denominator) * kept.denominator)

    @property
    def slots(self) -> int:
        """Output frames a block."""
        return int(self.block * self.kept)

    @property
    def length(self) -> int:
        """Output frames in all: the count nearest to the source's duration."""
        return max(1, math.floor(self.frames * self.kept + Fraction(1, 2)))

    @property
    def blocks(self) -> int:
        return -(-self.length // self.slots)

    def window(self, block: int) -> tuple[int, int]:
        """The first frame that a block is decided from, and the frame after its last."""
        return max(0, block * self.block - CONTEXT), min(self.frames, (block + 1) * self.block + CONTEXT)
