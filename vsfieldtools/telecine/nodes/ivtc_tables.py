"""What `ivtc` decides, as tables: for the frames of a constant rate, or for every picture of a whole title."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.overrides import DropOverrides, MatchOverrides
from vsfieldtools.host.console import progress
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.decide import transitions
from vsfieldtools.telecine.decide.blocks import CONTEXT, Layout, film_share
from vsfieldtools.telecine.decide.cadence.sections import MOVED
from vsfieldtools.telecine.decide.cadence.solver import solve
from vsfieldtools.telecine.decide.evidence.examine import examine
from vsfieldtools.telecine.decide.mends import Mends
from vsfieldtools.telecine.decide.output_frames import Pick, pick_frames
from vsfieldtools.telecine.decide.overrides import Overrides, settings
from vsfieldtools.telecine.measure.grid import PACKED
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER, Measurements
from vsfieldtools.telecine.nodes.block_tables import Analysis, analyse

COLUMNS = PACKED + len(Pick._fields)  # A row holds the boxes to mend, and then a pick.
SLIGHT = 0.02  # A share of a title that does not change what it is.
SAMPLED_BLOCKS = 5
FILM_RATE = 24.5  # Below this, frames that are not flagged as interlaced are film already.


def column(name: str) -> int:
    return PACKED + Pick._fields.index(name)


@dataclass(kw_only=True)
class IvtcJob:
    """A clip, and the settings that it is decided with."""

    clip: vs.VideoNode
    layout: Layout
    cycle: int
    already_film: bool
    order: int = UNKNOWN_ORDER
    orphans: bool = True
    hardsubs: bool = True
    matches: MatchOverrides | None = None
    drops: DropOverrides | None = None
    guide: vs.VideoNode | None = None
    boxes: Sequence[Box] = ()
    every: bool = False  # Whether a block's table has every picture, not those that fill its frames.
    spares: bool = False  # Whether that includes the lone fields that are not worth a frame.

    def _decide(self, block: int, measurements: Measurements) -> list[list[int]]:
        layout, (start, stop) = self.layout, self.layout.window(block)
        given = settings(self.matches or MatchOverrides.none(0), "order", start, stop, self.order)
        findings = examine(
            measurements, given, trust_flags=False, trust_progressive=self.already_film, hardsubs=self.hardsubs
        )
        evidence, orders, _ = findings
        overruled = ((given == UNKNOWN_ORDER) & (measurements.orders == 1 - orders)).tolist()
        overrides = Overrides(self.matches, self.drops, self.cycle, start) if self.matches or self.drops else None
        cadence = solve(evidence, layout.pattern, 2 * start, overrides.constrain(evidence) if overrides else None)
        changing = transitions.find(measurements, findings, cadence, layout.pattern)
        cadence = transitions.in_step(cadence, changing)
        wanted = {"orphans": self.orphans, "every": self.every, "spares": self.spares}
        picks = pick_frames(layout, block, evidence, cadence, orders, overrides, **wanted)
        origin, intact, rows = layout.origin(block), [0] * PACKED, []
        for pick, area in map(Mends(measurements, findings, cadence, changing, origin).of, picks):
            flagged = pick._replace(overruled=True) if overruled[origin + pick.second >> 1] else pick
            rows.append([*(intact if area is None else measurements.grid.packed(area)), *flagged])
        return rows

    def analysis(self) -> Analysis:
        rows = 2 * (self.layout.block + 2 * CONTEXT) if self.every else self.layout.slots
        return analyse(self.clip, self.guide, self.boxes, self.layout, self._decide, COLUMNS, rows=rows)

    def every_picture(self) -> Array:
        """A row for each picture in the clip, with fields counted from its start."""
        parts, fields = [], [column(name) for name in ("first", "second", "start", "stop")]
        with progress("analysing", self.layout.frames) as bar:
            # One block at a time keeps the source's cache small and its decoder going forwards.
            for block, table in enumerate(replace(self, every=True).analysis().blocks.frames(1, close=True)):
                rows = view(table).astype(np.int32)
                rows = rows[rows[:, column("stop")] > rows[:, column("start")]]
                rows[:, fields] += 2 * block * self.layout.block
                parts.append(rows)
                bar.update(len(self.layout.own(block)))
        return np.concatenate(parts)


def field_order(rows: Array) -> str:
    """Of the pictures in `every_picture`'s rows: "tff", "bff", "mixed", or "progressive" if they are all whole."""
    moving = rows[rows[:, column("motion")] == MOVED]
    # A frame that is whole whichever field comes first says nothing of the order.
    apart = moving[(moving[:, column("start")] % 2 == 1) | (moving[:, column("first")] == moving[:, column("second")])]
    if len(apart) <= SLIGHT * len(moving):
        return "progressive"
    top = float(apart[:, column("order")].mean())
    return "tff" if top > 1 - SLIGHT else "bff" if top < SLIGHT else "mixed"


def order_of_content(clip: vs.VideoNode) -> str:
    """As `field_order`, from stretches spread over a clip. Where the order changes, it is the commoner."""
    stretch = Layout.of(clip).block
    if clip.num_frames > SAMPLED_BLOCKS * stretch:
        starts = [(2 * k + 1) * clip.num_frames // (2 * SAMPLED_BLOCKS) - stretch // 2 for k in range(SAMPLED_BLOCKS)]
        clip = vs.core.std.Splice([clip[start : start + stretch] for start in starts])
    layout = Layout.of(clip, kept := film_share(clip), kept.denominator)
    rows = IvtcJob(clip=clip, layout=layout, cycle=kept.denominator, already_film=False).every_picture()
    found = field_order(rows)
    return found if found != "mixed" else "tff" if rows[:, column("order")].mean() >= 0.5 else "bff"
