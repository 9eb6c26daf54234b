"""Deciding what has to be done to each weave, once the cadence has chosen it."""

from dataclasses import dataclass

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.telecine.decide import copies, transitions
from vsfieldtools.telecine.decide.cadence.solver import Cadence
from vsfieldtools.telecine.decide.combed_parts import PROVEN, SUSPECT, with_combing
from vsfieldtools.telecine.decide.evidence.examine import Findings
from vsfieldtools.telecine.decide.output_frames import Mend, Pick
from vsfieldtools.telecine.decide.picture_costs import Reason
from vsfieldtools.telecine.measure.by_field import combed_blocks
from vsfieldtools.telecine.measure.measurements import Measurements
from vsfieldtools.telecine.measure.notes import BLOCKINESS, of_fields


@dataclass
class Mends:
    """For one window. Its picks count their fields from `origin`."""

    measurements: Measurements
    findings: Findings
    cadence: Cadence
    changing: transitions.Transitions
    origin: int

    def __post_init__(self) -> None:
        self._blocky = of_fields(self.measurements.notes, self.findings.orders)[:, BLOCKINESS].tolist()

    def _has_no_frame(self, field: int) -> bool:
        """Whether it ends a picture of two fields, whose frames lie between whole frames of its neighbours."""
        return field >= 4 and self.cadence.starts[field - 3 : field + 4].tolist() == [0, 0, 1, 0, 1, 0, 0]

    def of(self, pick: Pick) -> tuple[Pick, Array | None]:
        """The pick as it is to be made, and a map of any blocks that are to be mended."""
        if pick.reason == Reason.OVERRIDE:
            return pick, None
        pick = pick._replace(chroma_lag=self.findings.chroma_lag) if self.findings.chroma_lag else pick
        if self.changing.reasons[self.origin + pick.second]:
            pick = transitions.mended(pick, self.changing, self.origin)
        if pick.first == pick.second or pick.even_levels:
            return pick, None
        evidence, orders, _ = self.findings
        pick = copies.with_better_copy(pick, evidence, self._blocky, self.origin)
        field = self.origin + pick.second
        area = evidence.torn[field] if evidence.any_torn[field] else None
        if evidence.combing[field] > SUSPECT:
            combed = combed_blocks(self.measurements.energies, orders, self.measurements.grid, field)
            pick, blocks = with_combing(pick, evidence.torn[field], combed, proven=evidence.combed[field] > PROVEN)
            area = blocks if blocks.any() else None
        if evidence.ghosts[field] and self._has_no_frame(field) and pick.first != pick.second:
            pick = pick._replace(mend=Mend.CHROMA_GHOST)
        return pick, area
