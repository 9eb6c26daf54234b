"""The nodes that make `tfm`'s frames, and what they report."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import vapoursynth as vs

from vsfieldtools.formats.matches import Record
from vsfieldtools.formats.overrides import MATCHES
from vsfieldtools.host.arguments import Check
from vsfieldtools.host.batches import in_batches
from vsfieldtools.host.drawing import annotate, outline
from vsfieldtools.host.graph import in_lanes, stepped
from vsfieldtools.host.prefetch import Work, prefetching
from vsfieldtools.host.results import ResultFile
from vsfieldtools.host.weaving import weave_all
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.tfm.modes import FIRST_PLAIN, MatchScores
from vsfieldtools.telecine.render.tfm.match import MIC_SETS, Decision, Matcher, fields_of
from vsfieldtools.telecine.render.tfm.postprocess import postprocess

HINTS = ["TFMMatch", "TFMField", "TFMMics", "TFMPP", "TFMD2VFilm", "_Combed"]
_TEXT, _BOX = "vsfieldtoolsText", "vsfieldtoolsBox"  # Carried as far as the display.


def describe(n: int, decision: Decision) -> str:
    rules, mics = decision.rules, decision.mics
    verdict = {None: "not judged", False: "clean", True: "combed"}[decision.combed]
    if decision.combed and decision.pp >= FIRST_PLAIN:
        verdict += ", deinterlaced"
    counts = " ".join(f"{code}={mic}" for code, mic in zip(MATCHES, mics, strict=True) if mic >= 0) or "not measured"
    return (
        f"tfm frame {n}: match {MATCHES[decision.match]} by {decision.basis}, {verdict}\n"
        f"order {decision.order}, field {decision.field}, mode {rules.mode}, PP {decision.pp}, MI {rules.limit}\n"
        f"MIC {counts}"
    )


def _record(decision: Decision, micout: int) -> Record:
    mics = [max(mic, -1) for mic in decision.mics]
    return Record(
        match=MATCHES[decision.match],
        field=decision.field,
        order=decision.order,
        combed=decision.combed,
        duplicate=decision.duplicate,
        mic=mics[decision.match],
        mics=tuple(mics[: len(MIC_SETS[micout])]),
        limit=decision.rules.limit,
    )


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

    def _label(self, n: int, frame: vs.VideoFrame, scores: MatchScores, decision: Decision) -> None:
        props = frame.props
        props["TFMMatch"], props["TFMField"], props["TFMMics"] = decision.match, decision.field, decision.mics
        props["TFMPP"], props["TFMD2VFilm"] = decision.pp, int(decision.duplicate)
        props["_Combed"] = int(bool(decision.combed))
        if self.display:
            props[_TEXT], props[_BOX] = describe(n, decision), list(decision.box or (0, 0, 0, 0))
        if self.debug:
            metric = f"; metric {' '.join(map(str, scores.costs))}" if decision.basis == "metric" else ""
            sys.stderr.write(describe(n, decision).replace("\n", "; ") + metric + "\n")
        for file in self.files:
            file.add(n, _record(decision, self.matcher.micout))

    def matched(
        self,
        source: vs.VideoNode,
        guide: vs.VideoNode | None,
        tables: vs.VideoNode,
        scores_from: Callable[[vs.VideoFrame, int], MatchScores],
        clip2: vs.VideoNode | None,
        ahead: Work | None = None,
    ) -> vs.VideoNode:
        """`scores_from` reads frame n's scores out of any of the tables's frames in the same batch."""
        # What is reported goes frame by frame, so that it covers only the frames that were asked for.
        length, size = source.num_frames, 1 if self.debug or self.files else Layout.of(source).batch

        def make(batch: int, frames: list[vs.VideoFrame]) -> list[vs.VideoFrame]:
            numbers, shown = range(batch * size, min(length, (batch + 1) * size)), frames[1 : size + 3]
            batch_scores = [scores_from(frames[0], n) for n in numbers]
            decisions = self.matcher.decide(numbers[0], batch_scores, frames[-size - 2 :])
            made = weave_all(source, [fields_of(d.match, d.field, shown[k : k + 3]) for k, d in enumerate(decisions)])
            for k, (n, decision) in enumerate(zip(numbers, decisions, strict=True)):
                self._label(n, made[k], batch_scores[k], decision)
                if clip2 is None and decision.combed and decision.pp >= FIRST_PLAIN:
                    made[k] = self._deinterlaced(n, [made[k], shown[k], shown[k + 2]], source)
            return made

        inputs = stepped(tables, size, [0], -(-length // size))
        for clip in (source,) if guide is None else (source, guide):
            inputs += stepped(clip, size, range(-1, size + 1), -(-length // size))
        pixels, next_batch = in_batches(source, size, inputs, make)
        matched = pixels.std.CopyFrameProps(source).std.SetFrameProps(_FieldBased=0)
        matched = matched.std.CopyFrameProps(pixels, props=[*HINTS, _TEXT, _BOX] if self.display else HINTS)
        works = [ahead.early(size)] if ahead else []
        matched = prefetching(matched, next_batch, *works)
        if clip2 is None:
            return matched
        around = stepped(source, 1, (-1, 1), length)
        mended = in_lanes(source, [matched, *around, clip2], lambda n, f: self._deinterlaced(n, f, source))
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
