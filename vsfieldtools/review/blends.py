"""Reviewing `deblend`."""

from typing import Any

from vsfieldtools.review import crops
from vsfieldtools.review.subject import Entry, Saved, Subject
from vsfieldtools.telecine.deblend import MEANINGS

UNSURE = 0.5


class Blends(Subject):
    TITLE = "Deblending"
    KEYS = ("DeblendConfidence", "DeblendReason", "DeblendFields", "DeblendMixture")
    FILES = ()

    def doubtful(self) -> list[int]:
        return sorted((n for n, facts in enumerate(self.facts) if facts[0] < UNSURE), key=lambda n: self.facts[n][0])

    def draw(self, axes: Any) -> None:
        axes.plot([facts[0] for facts in self.facts], "k", linewidth=0.6, label="confidence")
        axes.plot([facts[3] for facts in self.facts], "C1", linewidth=0.6, label="mixture in the cleanest field")
        axes.set(xlabel="frame", ylim=(-0.03, 1.03))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    def entry(self, n: int) -> Entry:
        sure, reason, (_, field), _ = self.facts[n]
        frame = min(field >> 1, self.source.num_frames - 1)
        before, after = crops.pixels(self.source[frame]), crops.pixels(self.result[n])
        box, why = crops.busiest(before, after, 0.25), f"{reason}: {MEANINGS[reason]}. Source frame {frame}"
        return Entry(f"{why}, confidence {sure:.2f}", crops.cropped(before, box), crops.cropped(after, box))

    def files(self) -> dict[str, Saved]:
        return {}
