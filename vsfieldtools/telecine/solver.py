"""What `ivtc` decides, as tables: for the frames of a constant rate, or for every picture of a whole title."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats.overrides import DropOverrides, MatchOverrides
from vsfieldtools.host.planes import Array, view
from vsfieldtools.host.progress import progress
from vsfieldtools.host.regions import Box
from vsfieldtools.telecine.analysis import Analysis, analyse
from vsfieldtools.telecine.cadence import solve
from vsfieldtools.telecine.decide.evidence import PROOF
from vsfieldtools.telecine.examine import examine
from vsfieldtools.telecine.forced import settings
from vsfieldtools.telecine.grid import PACKED, grown
from vsfieldtools.telecine.layout import CONTEXT, Layout
from vsfieldtools.telecine.measure.batches import UNKNOWN_ORDER, Measurements
from vsfieldtools.telecine.measure.parts import combed_blocks
from vsfieldtools.telecine.pictures import Overrides
from vsfieldtools.telecine.plan import Pick, Reason, plan

COLUMNS = PACKED + len(Pick._fields)  # A row holds the boxes to mend, and then a pick.
# A weave that costs more than the first to call clean, and combs in more than the second share of its blocks, is
# deinterlaced. Mending a smaller part needs proof.
SUSPECT, MOSTLY = 0.4, 0.6
FILM_RATE = 24.5  # Below this, frames that are not flagged as interlaced are film already.


def column(name: str) -> int:
    return PACKED + Pick._fields.index(name)


def _with_combing(pick: Pick, torn: Array, combed: Array, *, proven: bool) -> tuple[Pick, Array]:
    """What becomes of a weave in which captions tear some blocks and others comb, and the blocks to mend."""
    if combed.mean() > MOSTLY and not torn.any():
        return pick._replace(first=pick.second, reason=Reason.LONE), torn
    if not (proven and combed.any()):
        return pick, torn
    reason = Reason.PARTLY_COMBED if pick.reason in (Reason.MATCHED, Reason.CAPTION) else pick.reason
    return pick._replace(reason=reason, partly_combed=True), torn | grown(combed, 1, 1)


@dataclass
class Solver:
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

    def _decide(self, block: int, measurements: Measurements) -> list[list[int]]:
        layout, (start, stop) = self.layout, self.layout.window(block)
        given = settings(self.matches or MatchOverrides.none(0), "order", start, stop, self.order)
        evidence, orders, lag = examine(
            measurements, given, trust_flags=False, trust_progressive=self.already_film, hardsubs=self.hardsubs
        )
        overruled = (given == UNKNOWN_ORDER) & (measurements.orders == 1 - orders)
        overrides = Overrides(self.matches, self.drops, self.cycle, start) if self.matches or self.drops else None
        cadence = solve(evidence, layout.kept, 2 * start, overrides.constrain(evidence) if overrides else None)
        origin, intact, rows = 2 * (layout.own(block).start - start), [0] * PACKED, []
        energies, grid = measurements.energies, measurements.grid
        combing, any_overruled = evidence.combing.tolist(), overruled.any()
        for pick in plan(layout, block, evidence, cadence, orders, overrides, orphans=self.orphans, every=self.every):
            field, plain = origin + pick.second, pick.reason != Reason.OVERRIDE
            area, woven = evidence.torn[field], plain and pick.first != pick.second and not pick.even_levels
            mend = woven and evidence.any_torn[field]
            if woven and combing[field] > SUSPECT:
                combed = combed_blocks(energies, orders, grid, field)
                pick, area = _with_combing(pick, area, combed, proven=combing[field] > PROOF)
                mend = area.any()
            if lag or any_overruled:
                pick = pick._replace(chroma_lag=lag * plain, overruled=overruled[field >> 1])
            rows.append([*(grid.packed(area) if mend else intact), *pick])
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
