"""The nodes that make `tfm`'s frames, and what they report."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import vapoursynth as vs

from vsfieldtools.formats.matches import Record
from vsfieldtools.formats.overrides import MATCHES
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import in_lanes, stepped
from vsfieldtools.host.overlay import annotate, outline
from vsfieldtools.host.planes import weave
from vsfieldtools.host.regions import Box
from vsfieldtools.host.results import ResultFile
from vsfieldtools.telecine.matcher import MIC_SETS, Decision, Matcher
from vsfieldtools.telecine.matching import SOURCES, Advice, C
from vsfieldtools.telecine.postprocess import FIRST_PLAIN, postprocess

HINTS = ["TFMMatch", "TFMField", "TFMMics", "TFMPP", "TFMD2VFilm", "_Combed"]
_TEXT, _BOX = "vsfieldtoolsText", "vsfieldtoolsBox"  # Carried as far as the display.


def describe(n: int, decision: Decision) -> str:
    rules, mics = decision.rules, decision.mics
    verdict = {None: "not judged", False: "clean", True: "combed"}[decision.combed]
    verdict += ", deinterlaced" * (bool(decision.combed) and decision.pp >= FIRST_PLAIN)
    counts = " ".join(f"{code}={mic}" for code, mic in zip(MATCHES, mics, strict=True) if mic >= 0) or "not measured"
    return (
        f"tfm frame {n}: match {MATCHES[decision.match]} by {decision.basis}, {verdict}\n"
        f"order {decision.order}, field {decision.field}, mode {rules.mode}, PP {decision.pp}, MI {rules.limit}\n"
        f"MIC {counts}"
    )


def _record(decision: Decision, micout: int) -> Record:
    mics = [max(mic, -1) for mic in decision.mics]
    listed = tuple(mics[: len(MIC_SETS[micout])])
    match, field, order = decision[:3]
    limit = decision.rules.limit
    return Record(MATCHES[match], field, order, decision.combed, decision.duplicate, mics[match], listed, limit)


@dataclass
class Renderer:
    matcher: Matcher
    mthresh: int
    files: Sequence[ResultFile[Record]]
    debug: bool
    display: bool

    def _deinterlaced(self, n: int, frames: list[vs.VideoFrame], clip: vs.VideoNode) -> vs.VideoFrame:
        """`frames` are the matched one, the source's before and after, and perhaps clip2's."""
        props: Any = frames[0].props
        mthresh = self.matcher.overrides.setting("mthresh", n, self.mthresh)
        return postprocess(frames, clip, props["TFMPP"], props["TFMField"], mthresh)

    def matched(
        self,
        source: vs.VideoNode,
        guide: vs.VideoNode | None,
        advisor: vs.VideoNode,
        advice_from: Callable[[vs.VideoFrame, int], Advice],
        clip2: vs.VideoNode | None,
    ) -> vs.VideoNode:
        """`advice_from` reads frame n's advice out of the advisor's frame n."""

        def make(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
            advice = advice_from(frames[0], n)
            decision = self.matcher.decide(n, advice, frames[-3:])
            kept, other = (frames[2 + offset] for offset in SOURCES[decision.match])
            if decision.match == C:
                frame = frames[2].copy()
            elif kept is frames[2]:
                frame = weave(kept, other, decision.field)
            else:
                frame = weave(other, kept, 1 - decision.field)
            props = frame.props
            props["TFMMatch"], props["TFMField"], props["TFMMics"] = decision.match, decision.field, decision.mics
            props["TFMPP"], props["TFMD2VFilm"] = decision.pp, int(decision.duplicate)
            props["_Combed"], props["_FieldBased"] = int(bool(decision.combed)), 0
            if self.display:
                props[_TEXT], props[_BOX] = describe(n, decision), list(decision.box or (0, 0, 0, 0))
            if self.debug:
                metric = f"; metric {' '.join(map(str, advice.costs))}" * (decision.basis == "metric")
                sys.stderr.write(describe(n, decision).replace("\n", "; ") + metric + "\n")
            for file in self.files:
                file.add(n, _record(decision, self.matcher.micout))
            if clip2 is None and _needs_deinterlacing(frame):
                return self._deinterlaced(n, [frame, frames[1], frames[3]], source)
            return frame

        around = stepped(source, 1, (-1, 0, 1), source.num_frames)
        guides = [] if guide is None else stepped(guide, 1, (-1, 0, 1), source.num_frames)
        matched = in_lanes(source, [advisor, *around, *guides], make)
        if clip2 is None:
            return matched
        mended = in_lanes(source, [matched, around[0], around[2], clip2], lambda n, f: self._deinterlaced(n, f, source))
        return matched.std.FrameEval(lambda n, f: mended if _needs_deinterlacing(f) else matched, prop_src=matched)


def _needs_deinterlacing(frame: vs.VideoFrame) -> bool:
    props: Any = frame.props
    return bool(props["_Combed"] and props["TFMPP"] >= FIRST_PLAIN)


def displayed(check: Check, matched: vs.VideoNode) -> vs.VideoNode:
    """The decision in words, and a box round the window that made a frame count as combed."""

    def draw(_: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        frame = frames[0].copy()
        outline(frame, Box(*frame.props[_BOX]))
        return frame

    text = annotate(check, "display", in_lanes(matched, [matched], draw), lambda n, frame: str(frame.props[_TEXT]))
    return text.std.RemoveFrameProps([_TEXT, _BOX])
