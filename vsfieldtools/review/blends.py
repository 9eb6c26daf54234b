"""Reviewing `deblend`."""

from typing import Any

from vsfieldtools.review.ranges import ByRange
from vsfieldtools.review.subject import Saved
from vsfieldtools.telecine.deblend import MEANINGS

UNSURE = 0.5


class Blends(ByRange):
    TITLE = "Deblending"
    KEYS = ("DeblendConfidence", "DeblendReason", "DeblendFields", "DeblendMixture", *ByRange.DURATION)
    FILES = ()
    FIELDS = "DeblendFields"
    MEANINGS = MEANINGS

    def doubtful(self) -> list[int]:
        return sorted((n for n, facts in enumerate(self.facts) if facts[0] < UNSURE), key=self.rank)

    def draw(self, axes: Any) -> None:
        for at, colour, label in ((0, "k", "confidence"), (3, "C1", "mixture in the cleanest field")):
            axes.plot(self.origins, [facts[at] for facts in self.facts], colour, linewidth=0.6, label=label)
        axes.set(xlabel="source frame", ylabel="confidence", ylim=(-0.03, 1.03))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    def files(self) -> dict[str, Saved]:
        return {}
