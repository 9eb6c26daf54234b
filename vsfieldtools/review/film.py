"""Reviewing `ivtc`."""

import functools
import itertools
from typing import Any

import numpy as np

from vsfieldtools.formats import overrides
from vsfieldtools.review import crops
from vsfieldtools.review.subject import Choice, Entry, Saved, Subject
from vsfieldtools.telecine.decide.tfm.modes import FROM_OTHER_FIELD, C, P, U
from vsfieldtools.telecine.render.builder import Builder
from vsfieldtools.telecine.render.ivtc import REASONS

UNSURE = 0.7  # About one frame in fifty of damaged footage is less sure than this.
NOTABLE = ("caption", "orphan")
_LATER_FIELD = {P: 0, C: 1, U: 2}  # Of each match, counted from its frame's first field.


class Film(Subject):
    TITLE = "Inverse telecine"
    KEYS = ("IVTCConfidence", "IVTCReason", "IVTCKind", "IVTCPattern", "IVTCFields", "TFMField")
    FILES = ("ovr", "decimate_ovr")

    def doubtful(self) -> list[int]:
        found = [n for n, (sure, reason, *_) in enumerate(self.facts) if sure < UNSURE or reason in NOTABLE]
        return sorted(found, key=lambda n: self.facts[n][0])

    def draw(self, axes: Any) -> None:
        labels = [kind if kind != "film" else f"film {pattern}" for _, _, kind, pattern, *_ in self.facts]
        edges = [0, *(n for n in range(1, len(labels)) if labels[n] != labels[n - 1]), len(labels)]
        for k, label in enumerate(dict.fromkeys(labels)):
            spans = [(a - 0.5, b - a) for a, b in itertools.pairwise(edges) if labels[a] == label]
            axes.broken_barh(spans, (1.05, 0.12), color=f"C{k % 10}", label=label)
        axes.plot([facts[0] for facts in self.facts], "k", linewidth=0.6)
        axes.set(xlabel="frame", ylabel="confidence", ylim=(-0.03, 1.2), yticks=np.linspace(0, 1, 3))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    @functools.cached_property
    def _reference(self) -> int | None:
        """The field that the user's own file counts matches from."""
        text = self.earlier.get("ovr")
        return overrides.parse_tfm(text, self.source.num_frames).reference if text else None

    def entry(self, n: int) -> Entry:
        sure, reason, _, _, (first, second), field = self.facts[n]
        order = field ^ first & 1 if first == second else field
        frame, builder = second >> 1, Builder(self.source)
        before, after = crops.pixels(self.source[frame]), crops.pixels(self.result[n])
        box, choices = crops.busiest(before, after, 0.25), []
        for match, offset in _LATER_FIELD.items():
            later = 2 * frame + offset
            if 0 < later < 2 * self.source.num_frames and (later - 1, later) != (first, second):
                code = overrides.MATCHES[match if self._reference in (None, order) else FROM_OTHER_FIELD[match]]
                image = crops.cropped(crops.pixels(builder.woven(later - 1, later, order)), box)
                choices.append(
                    Choice(f"Match {overrides.MATCHES[match]}", "ovr", f"{frame} {code}\n{frame} -", image=image)
                )
        if first != second:
            choices.append(Choice("Deinterlace", "ovr", f"{frame} {'lh'[order]}"))
        choices.append(Choice(f"Drop source frame {frame}", "decimate_ovr", f"{frame} -"))
        kept = max(0, frame - (reason == "after a loss"))
        choices.append(Choice(f"Keep source frame {kept}", "decimate_ovr", f"{kept} +"))
        why = f"{reason}: {dict(REASONS.values())[reason]}. Source frame {frame}, confidence {sure:.2f}"
        return Entry(why, crops.cropped(before, box), crops.cropped(after, box), choices)

    def files(self) -> dict[str, Saved]:
        return {
            "ovr": Saved(".ovr.txt", "--ovr", self.carried_over("ovr")),
            "decimate_ovr": Saved(".decimate.txt", "--decimate-ovr", self.carried_over("decimate_ovr")),
        }
