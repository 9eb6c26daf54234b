"""Reviewing film that was restored from video. Doubtful frames that lie together in a shot are one item."""

import functools
from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import vapoursynth as vs

from vsfieldtools.kernels.arrays import Array
from vsfieldtools.review.footage import Footage
from vsfieldtools.review.subject import Item, Section, Subject
from vsfieldtools.review.survey import Survey
from vsfieldtools.telecine.decide.explanations import sureness
from vsfieldtools.telecine.diagnose import UNKNOWN
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER
from vsfieldtools.telecine.pulldown import NTSC

GAP = 15  # Source frames, three cycles of 3:2. Doubtful frames that are no further apart belong together.
NEIGHBOURS = 5  # Source frames that are shown on each side of a range.
SAMPLE = 5  # Source frames from each end of a long range, and on each side of its worst frame.


class ByRange(Subject):
    """Each frame's facts begin with its confidence and its reason, and end with its duration."""

    ITEM = "range"
    HELPERS: ClassVar[tuple[str, ...]] = ("weave", "cadence", "overrides", "player")
    DURATION = ("_DurationNum", "_DurationDen")
    MEANINGS: ClassVar[Mapping[str, str]]  # Of the reasons.
    FIELDS: ClassVar[str]  # The property that names a frame's two fields.

    @functools.cached_property
    def pairs(self) -> Array:
        """The two source fields of each frame."""
        at = self.KEYS.index(self.FIELDS)
        return np.array([facts[at] for facts in self.facts]).clip(0, 2 * self.source.num_frames - 1)

    @functools.cached_property
    def origins(self) -> Array:
        """The source frame that each frame stands for."""
        return self.pairs[:, 1] >> 1

    @functools.cached_property
    def measurable(self) -> vs.VideoNode:
        """The source in a format that the kernels read, and with a rate."""
        clip, form = self.source, self.source.format
        if form.color_family == vs.RGB or form.sample_type == vs.FLOAT:
            clip = clip.resize.Point(format=vs.GRAY8, matrix=vs.MATRIX_BT709 if form.color_family == vs.RGB else None)
        return clip if clip.fps else clip.std.AssumeFPS(fpsnum=NTSC.numerator, fpsden=NTSC.denominator)

    @functools.cached_property
    def survey(self) -> Survey:
        return Survey(self.measurable, self.common_order())

    def common_order(self) -> int:
        return UNKNOWN_ORDER

    def order(self, n: int) -> int:
        """Of the fields that frame n is made from."""
        return int(self.survey.diagnosis.field_order != "bff")

    def reach(self, n: int) -> range:
        """The source frames that a doubt about frame n concerns."""
        return range(self.origins[n], self.origins[n] + 1)

    def rank(self, n: int) -> float:
        """The lowest comes first."""
        return float(self.facts[n][0])

    def reason(self, n: int) -> str:
        return str(self.facts[n][1])

    def choices(self, item: Item, excerpts: list[range]) -> dict[str, Any]:
        """What the script needs in order to offer choices for an item, of which those source frames are shown."""
        return {}

    def items(self, within: range) -> list[Item]:
        doubtful = [n for n in self.doubtful() if within.start <= self.origins[n] < within.stop]
        groups: list[list[int]] = []
        spans: list[range] = []
        whole = None  # The last reach of more than a frame in the group. Another needs a choice of its own.
        for reach, n in sorted(((self.reach(n), n) for n in doubtful), key=lambda each: (each[0][0], -len(each[0]))):
            near = spans and reach.start < spans[-1].stop + GAP and reach.start in self.survey.shot(spans[-1].start)
            if near and (len(reach) == 1 or whole in (None, reach)):
                groups[-1].append(n)
                spans[-1] = range(spans[-1].start, max(spans[-1].stop, reach.stop))
            else:
                groups.append([n])
                spans.append(reach)
                whole = None
            whole = reach if len(reach) > 1 else whole
        items = [
            Item(max(span[0], within[0]), min(span[-1], within[-1]), min(group, key=self.rank), tuple(group))
            for span, group in zip(spans, groups, strict=True)
        ]
        return sorted(items, key=lambda item: (self.rank(item.frame), -len(item.doubtful)))

    def _nearest(self, frame: int) -> int:
        """The frame of the result that is nearest to a source frame."""
        return int(np.abs(self.origins - frame).argmin())

    def _has_frames(self, span: range) -> bool:
        """Whether the result has any from those source frames. It may have been trimmed."""
        return bool(((self.origins >= span.start) & (self.origins < span.stop)).any())

    def sections(self, within: range) -> list[Section]:
        found = []
        for kind, first, last, rate, confidence in self.survey.diagnosis.sections:
            first, last = max(first, within[0]), min(last, within[-1])
            if first <= last and self._has_frames(range(first - NEIGHBOURS, last + NEIGHBOURS + 1)):
                at = f" at {float(rate):.3f} fps" if rate and self.source.fps else ""
                label = "cannot tell" if kind == UNKNOWN else f"{kind}{at} ({sureness(confidence)})"
                found.append(Section(kind, label, Item(first, last, self._nearest((first + last) // 2))))
        return found

    def settings(self) -> dict[str, Any]:
        rate, frames = float(2 * self.measurable.fps), self.source.num_frames
        return {"rate": rate, "frames": frames, "cuts": self.survey.cuts.tolist(), "cadences": None}

    def _excerpts(self, item: Item, longest: int) -> list[range]:
        """The source frames to show: all of a range, or else its start, its worst part and its end."""
        worst = int(self.origins[item.frame])
        parts = [(item.first, item.last)]
        if item.last - item.first >= longest:
            parts = [
                (item.first, item.first + SAMPLE),
                (worst - SAMPLE, worst + SAMPLE),
                (item.last - SAMPLE, item.last),
            ]
        (first, last), found = (item.first - NEIGHBOURS, item.last + NEIGHBOURS), list[range]()
        for low, high in parts:
            low, high = first if low <= item.first else low, last if high >= item.last else high
            span = range(max(0, low), min(self.source.num_frames, high + 1))
            if found and span.start <= found[-1].stop + SAMPLE:
                span = range(found[-1].start, max(found.pop().stop, span.stop))
            found.append(span)
        return list(filter(self._has_frames, found))

    def length(self, n: int) -> float:
        """In fields of the source."""
        numerator, denominator = self.facts[n][-2:]
        if numerator and denominator and self.source.fps:
            return float(2 * self.source.fps * numerator / denominator)
        return float(2 * self.source.num_frames / len(self.facts))

    def _note(self, n: int) -> str:
        sure, reason, *_ = self.facts[n]
        meaning = f": {self.MEANINGS[reason]}" if reason in self.MEANINGS else ""
        return f"{reason}{meaning}. Confidence {sure:.2f}"

    def _excerpt(self, footage: Footage, item: Item, span: range) -> dict[str, Any]:
        numbers = np.flatnonzero((self.origins >= span.start) & (self.origins < span.stop)).tolist()
        focus = item.frame if item.frame in numbers else numbers[len(numbers) // 2]
        box, order = footage.box(focus, int(self.origins[focus])), self.order(focus)
        frames = range(max(0, span.start - 1), span.stop)  # A match may borrow a field from the frame before.
        pairs = {n: tuple(self.pairs[n].tolist()) for n in numbers}
        images, doubtful = footage.results(pairs, frames, box, order), set(item.doubtful)
        results = [
            {"n": n, "pair": pair, "length": round(self.length(n), 4), "reason": self.facts[n][1]}
            | {"note": self._note(n), "doubtful": n in doubtful, "image": images.get(n)}
            for n, pair in pairs.items()
        ]
        shown = {"from": span[0], "to": span[-1], "size": box[2:], "order": order, "results": results}
        return footage.fields(frames, box, order) | shown

    def entry(self, item: Item, longest: int) -> dict[str, Any]:
        footage, spans = Footage(self.result, self.source, self.measurable), self._excerpts(item, longest)
        excerpts = [self._excerpt(footage, item, span) for span in spans]
        reasons = Counter(map(self.reason, item.doubtful)).most_common()
        data = {"first": item.first, "last": item.last, "frame": item.frame, "order": self.order(item.frame)}
        return {
            "summary": ", ".join(reason if count == 1 else f"{reason} ({count} frames)" for reason, count in reasons),
            "thumbnail": footage.thumbnail(item.frame, footage.box(item.frame, int(self.origins[item.frame]))),
            "in_part": item.first not in spans[0] or item.last not in spans[0],
            "data": data | {"excerpts": excerpts} | self.choices(item, spans),
        }
