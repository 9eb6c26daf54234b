"""What was found of a reel: its holes, its gauge and its film frame, and how sure those are."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.perforation.decide.strip import accounts
from vsfieldtools.perforation.measure.find_holes import Hole, shared
from vsfieldtools.perforation.measure.pan import UNREAD, Pan, turning
from vsfieldtools.perforation.measure.strip_maps import mapped
from vsfieldtools.perforation.nodes.survey import Candidate

ACCOUNTS = 16
SURE_HOLE, SURE_LEAD = -2.5, 2.0  # Log odds: of the hole, and over any other patch.
SURE_FRAME = 1.0  # The log odds by which the frame beats any that differs from it.
SURE_PITCH = 1.0  # With these log odds from the other holes, two of its sides are enough to place it.
SAME_FRAME = 0.88  # The share of what two frames cover that both do.


class Holes(NamedTuple):
    own: Hole
    others: list[Box]
    pitch: tuple[float, float]  # From one to the next, across and down.


class Findings(NamedTuple):
    """Places are in the steadied scan."""

    holes: Holes | None
    gauge: str  # Empty if it fits none.
    frame: Box | None
    sure_of_hole: bool
    sure_of_frame: bool

    def props(self) -> dict[str, Any]:
        props: dict[str, Any] = {"PerfPanFrame": list(self.frame)} if self.frame else {}
        if self.holes:
            every = [side for box in (self.holes.own.box, *self.holes.others) for side in box]
            props |= {"PerfPanHole": every[:4], "PerfPanHoles": every, "PerfPanGauge": self.gauge}
        return props

    def warn(self, check: Check, *, of_hole: bool, of_frame: bool) -> None:
        doubts = []
        if of_hole and self.holes and not self.sure_of_hole:
            doubts.append(
                f"the patch being followed, at {tuple(self.holes.own.box)}, may not be a sprocket hole. "
                "Check it, and if it is wrong pass window=(x, y, width, height) round one"
            )
        if of_frame and self.frame and not self.sure_of_frame:
            doubts.append(
                f"the film frame, at {tuple(self.frame)}, is not certain. "
                "Check it, and if it is wrong pass gauge, or crop=(x, y, width, height)"
            )
        for doubt in doubts:
            warnings.warn(f"{check.function}: {doubt}", stacklevel=3)


def _holes(found: Candidate, pan: Pan, size: tuple[int, int]) -> Holes:
    """`pan` is that of the reference frame."""
    reference, box, middle = found.reference, found.hole.box, np.divide(size, 2)
    half, boxes = np.divide(box[2:], 2), []
    for shift in (0, *(reference.row.others if reference.row else ())):
        centre = half + box[:2] + (reference.x, reference.y) + shift
        x, y = turning(pan.angle) @ (centre - middle) + middle + pan[:2] - half
        boxes.append(box._replace(x=round(x), y=round(y)))
    pitch = tuple(reference.row.pitch.tolist()) if reference.row else (0.0, 0.0)
    return Holes(found.hole._replace(box=boxes[0]), boxes[1:], pitch)


def _brightness(frame: vs.VideoFrame) -> Array:
    """Luma, or the brightest of red, green and blue, since a picture that has faded may lack any of them."""
    planes = range(3 if frame.format.color_family == vs.RGB else 1)
    brightest: Array = functools.reduce(np.maximum, [view(frame, plane) for plane in planes])
    return brightest


def findings(clip: vs.VideoNode, pans: Mapping[int, Pan], found: Candidate | None, gauge: str | None) -> Findings:
    """From the frames that have those pans, among which is the reference."""
    holes = _holes(found, pans[found.reference.frame], (clip.width, clip.height)) if found else None
    read = {n: pan for n, pan in pans.items() if pan.score != UNREAD} or pans
    maps = mapped([(_brightness(clip.get_frame(n)), pan) for n, pan in read.items()]) if read else None
    strips = accounts(maps, holes.own if holes else None, gauge, ACCOUNTS) if maps else []
    sure_of_hole = found is not None and found.odds > SURE_HOLE and found.lead > SURE_LEAD
    if not strips:
        return Findings(holes, gauge or "", None, sure_of_hole, sure_of_frame=False)
    best = strips[0]
    settled = best.gauge != "" and best.row > SURE_PITCH
    rivals = (each for each in strips if shared(each.frame, best.frame) < SAME_FRAME and (each.gauge or not settled))
    sure_of_frame = best.edges >= (2 if settled else 4) and all(best.odds > each.odds + SURE_FRAME for each in rivals)
    return Findings(holes, best.gauge, best.frame, sure_of_hole, sure_of_frame)
