"""Reviewing `perf_pan`."""

from typing import Any, ClassVar

import numpy as np

from vsfieldtools.kernels.arrays import Box
from vsfieldtools.perforation.measure.find_holes import overlap
from vsfieldtools.perforation.measure.pan import UNREAD
from vsfieldtools.review import crops
from vsfieldtools.review.frames import ByFrame, Entry, Nudge
from vsfieldtools.review.preview import preview
from vsfieldtools.review.subject import Saved

UNSURE = 0.5  # Below this confidence, the pan may be over a pixel wrong.


class Scan(ByFrame):
    TITLE = "Registration"
    KEYS: ClassVar[tuple[str, ...]] = ("PerfPanConfidence", "PerfPanX", "PerfPanY", "PerfPanScore", "PerfPanLimit")
    KEYS += ("PerfPanAngle", "PerfPanFilled", "PerfPanCropFrames")
    FILES = ("hintfile",)
    KEYBOARD = (("W A S D", "nudge by a pixel, or by a tenth with Shift"),)

    def overview(self) -> str:
        return crops.embedded(preview(self.source, self.result, "JPEG"), "jpeg")

    def doubtful(self) -> list[int]:
        return sorted((n for n, facts in enumerate(self.facts) if facts[0] < UNSURE), key=lambda n: self.facts[n][0])

    def draw(self, axes: Any) -> None:
        pans, doubtful = np.array([facts[1:3] for facts in self.facts]), np.array(self.doubtful(), int)
        for column, label in enumerate(("right", "down")):
            axes.plot(pans[:, column], ".-", linewidth=0.6, markersize=3, label=label)
        axes.plot(doubtful.repeat(2), pans[doubtful].ravel(), "rx", label="doubtful")
        axes.set(xlabel="frame", ylabel="pan, in pixels")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    def frame_entry(self, n: int) -> Entry:
        sure, x, y, score, limit, angle, *_ = self.facts[n]
        props: Any = self.result.get_frame(n).props
        box = Box(0, 0, self.source.width, self.source.height)
        if "PerfPanHole" in props:
            left, top, width, height = props["PerfPanHole"]
            box = Box(left - width // 2, top - height // 2, 2 * width, 2 * height)
        left, top = props.get("PerfPanOrigin", (0, 0))
        shown = box._replace(x=box.x - left, y=box.y - top)
        if overlap(shown, whole := Box(0, 0, self.result.width, self.result.height)) < 0.5:  # The hole is cropped off.
            box, shown = whole._replace(x=left, y=top), whole
        clear = max(range(len(self.facts)), key=lambda k: (self.facts[k][0] >= UNSURE, -abs(k - n)))
        guide = crops.cropped(crops.pixels(self.result[clear]), shown)
        why = "the hole was not read" if score == UNREAD else "panned to the limit" if limit else "few edges agree"
        nudge = Nudge(n, x, y, angle or 0, crops.WIDTH / box.width, guide)
        return Entry(f"{why}. Confidence {sure:.2f}", box, shown, nudge=nudge)

    def files(self) -> dict[str, Saved]:
        return {"hintfile": Saved(".hints.txt", "--hints", self.carried_over("hintfile"))}
