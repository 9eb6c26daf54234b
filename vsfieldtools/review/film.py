"""Reviewing `ivtc`."""

import functools
import itertools
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
import scipy

from vsfieldtools.formats import overrides
from vsfieldtools.host.arguments import Check
from vsfieldtools.kernels.arrays import Array
from vsfieldtools.review.contradictions import contradictions
from vsfieldtools.review.footage import mismatch
from vsfieldtools.review.ranges import ByRange
from vsfieldtools.review.subject import Item, Saved
from vsfieldtools.review.survey import UNSURE
from vsfieldtools.telecine.decide.blocks import LONGEST_PATTERN, film_share
from vsfieldtools.telecine.decide.cadence.patterns import FILM, tracks
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER
from vsfieldtools.telecine.render.ivtc import REASONS

# Any other reason is worth a look, however sure.
ORDINARY = ("matched", "video", "fade", "dissolve", "override")
TRIED = 16  # Wrongly forced frames of a range, among which the plainest is sought.
COLOURS = {"film 3:2": "C0", "60i": "C1", "30p": "C2"}  # As those of the sections.


def is_doubtful(confidence: float, reason: str) -> bool:
    return confidence < UNSURE or reason not in ORDINARY


class Film(ByRange):
    TITLE = "Inverse telecine"
    ORDER = "worst"
    KEYS = ("IVTCConfidence", "IVTCReason", "IVTCKind", "IVTCPattern", "IVTCFields", "TFMField", *ByRange.DURATION)
    FILES = ("ovr", "decimate_ovr")
    FIELDS = "IVTCFields"
    MEANINGS: ClassVar = dict(REASONS.values())
    KEYBOARD: ClassVar[tuple[tuple[str, str], ...]] = (
        ("F", "next phase"),
        ("G", "next pattern"),
        ("P", "30p"),
        ("V", "video"),
        ("A", "automatic"),
        ("U", "undo"),
        ("S", "whole shot"),
        ("[ ]", "start or end the range here"),
        ("1\N{EN DASH}7", "this frame only"),
    )

    @functools.cached_property
    def _lines(self) -> dict[str, list[overrides.ForcingLine]]:
        """Those of the user's files."""
        found: dict[str, list[overrides.ForcingLine]] = {argument: [] for argument in self.FILES}
        for argument, text in self.earlier.items():
            with Check("report").reading(argument):
                found[argument] = list(overrides.forcing_lines(text, self.source.num_frames))
        return found

    @functools.cached_property
    def _in_files(self) -> Array:
        """Whether the user's files force each source frame."""
        named = np.zeros(self.source.num_frames, bool)
        for line in itertools.chain(*self._lines.values()):
            named[line.first : line.last + 1] = True
        return named

    @functools.cached_property
    def _forced(self) -> Array:
        """Those, and any others that the result shows to be forced."""
        forced = self._in_files.copy()
        forced[self.origins[[facts[1] == "override" for facts in self.facts]]] = True
        return forced

    @functools.cached_property
    def _free(self) -> Array:
        """The source frames that are not forced, with one beyond each end of the clip."""
        return np.flatnonzero(np.pad(~self._forced, 1, constant_values=True)) - 1

    @functools.cached_property
    def _faults(self) -> dict[int, str]:
        if not self._forced.any():
            return {}
        dropped = np.zeros_like(self._forced)
        if text := self.earlier.get("decimate_ovr"):
            with Check("report").reading("decimate_ovr"):
                dropped = np.frombuffer(overrides.parse_tdecimate(text, dropped.size).drops, np.uint8) == ord("-")
        return contradictions(self.survey, self.pairs, self._forced, dropped)

    def doubtful(self) -> list[int]:
        found = [n for n, (sure, reason, *_) in enumerate(self.facts) if is_doubtful(sure, reason)]
        return sorted({*found, *self._faults}, key=lambda n: (self.facts[n][0], n))

    def warning(self) -> str:
        # A forced match can decide the frame beside it too.
        if not (self._forced & ~scipy.ndimage.binary_dilation(self._in_files)).any():
            return ""
        return (
            "Some frames were forced by a file that this page was not given, so the saved files will not keep what it "
            "says. Give override files to ft.report too, and correct a Wobbly project in Wobbly."
        )

    def rank(self, n: int) -> float:
        return -1.0 if n in self._faults else super().rank(n)

    def reason(self, n: int) -> str:
        if n in self._faults:
            return f"the override {self._faults[n]}"
        return "an unsure match" if self.facts[n][1] == "matched" else super().reason(n)

    def reach(self, n: int) -> range:
        """A wrong override is wrong for as much of the shot as it covers, or until the cadence breaks."""
        if n not in self._faults:
            return super().reach(n)
        shot, after = self.survey.unbroken(self.origins[n]), np.searchsorted(self._free, self.origins[n])
        return range(max(shot.start, self._free[after - 1] + 1), min(shot.stop, self._free[after]))

    def order(self, n: int) -> int:
        (first, second), field = self.facts[n][4:6]
        return int(field ^ first & 1 if first == second else field)

    def common_order(self) -> int:
        orders = set(map(self.order, range(len(self.facts))))
        return orders.pop() if len(orders) == 1 else UNKNOWN_ORDER

    def draw(self, axes: Any) -> None:
        labels = [kind if kind != "film" else f"film {pattern}" for _, _, kind, pattern, *_ in self.facts]
        edges = [0, *(n for n in range(1, len(labels)) if labels[n] != labels[n - 1]), len(labels)]
        at = np.append(self.origins, self.origins[-1] + 1) - 0.5
        for k, label in enumerate(dict.fromkeys(labels)):
            spans = [(at[a], at[b] - at[a]) for a, b in itertools.pairwise(edges) if labels[a] == label]
            axes.broken_barh(spans, (1.05, 0.12), color=COLOURS.get(label, f"C{4 + k % 6}"), label=f"taken as {label}")
        axes.plot(self.origins, [facts[0] for facts in self.facts], "k", linewidth=0.6)
        if self._faults:
            axes.plot(self.origins[list(self._faults)], [0] * len(self._faults), "r|", label="wrongly forced")
        axes.set(xlabel="source frame", ylabel="confidence", ylim=(-0.03, 1.2), yticks=np.linspace(0, 1, 3))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    @property
    def _variable(self) -> bool:
        return bool(self.source.fps and not self.result.fps)

    @property
    def _share(self) -> Fraction:
        """The pictures of film for each source frame."""
        if self._variable:
            return self.survey.diagnosis.share or film_share(self.source)
        if self.source.fps and self.result.fps <= self.source.fps:
            return Fraction(self.result.fps / self.source.fps)
        return min(Fraction(len(self.facts), self.source.num_frames).limit_denominator(LONGEST_PATTERN), Fraction(1))

    def settings(self) -> dict[str, Any]:
        share, reference = self._share, None
        if text := self.earlier.get("ovr"):
            with Check("report").reading("ovr"):
                reference = overrides.parse_tfm(text, self.source.num_frames).reference
        known = tracks(share.limit_denominator(LONGEST_PATTERN))
        films = sorted((each for each in known if each.kind == FILM and not each.phase), key=lambda each: each.cost)
        videos = [n for n, facts in enumerate(self.facts) if facts[2] == "60i"]
        cadences = {
            "patterns": [{"name": track.name, "runs": track.runs} for track in films],
            "period": None if self._variable else float(2 / share),
            # A rate with no short cycle takes no TDecimate file.
            "decimates": share.denominator <= LONGEST_PATTERN or "decimate_ovr" in self.earlier,
            "byField": self._variable and bool(videos) and bool(np.median([self.length(n) for n in videos]) < 1.5),
            "reference": reference,
            "lines": self._lines,
            "joins": self.survey.joins(),
        }
        return super().settings() | {"cadences": cadences}

    def entry(self, item: Item, longest: int) -> dict[str, Any]:
        """Wrongly forced frames rank alike, so the one to show is found by looking. One across a cut tells little."""
        wrong = [n for n in item.doubtful if n in self._faults and self.pairs[n, 1] not in self.survey.cuts]
        if wrong:
            tried = {n: self.pairs[n].tolist() for n in wrong[:: -(-len(wrong) // TRIED)]}
            item = item._replace(frame=max(tried, key=lambda n: mismatch(self.measurable, tried[n], self.order(n))))
        return super().entry(item, longest)

    def choices(self, item: Item, excerpts: list[range]) -> dict[str, Any]:
        """Where the files force anything, the pictures that are found without them."""
        survey, frames = self.survey, self.survey.pairs[:, 1] >> 1
        if not self._in_files[item.first : item.last + 1].any():
            return {}
        pictures = np.flatnonzero(np.any([(frames >= span.start) & (frames < span.stop) for span in excerpts], axis=0))
        return {"automatic": np.column_stack([survey.pairs[pictures], survey.kinds[pictures]]).tolist()}

    def files(self) -> dict[str, Saved]:
        return {
            "ovr": Saved(".ovr.txt", "--ovr", self.carried_over("ovr")),
            "decimate_ovr": Saved(".decimate.txt", "--decimate-ovr", self.carried_over("decimate_ovr")),
        }


class FollowedProject(Film):
    """A result that follows a Wobbly project, with which override files cannot go."""

    KEYBOARD = ()

    def warning(self) -> str:
        return "This result follows a Wobbly project, so make your corrections in Wobbly."

    def settings(self) -> dict[str, Any]:
        return ByRange.settings(self)

    def files(self) -> dict[str, Saved]:
        return {}
