"""Writing `ivtc`'s decisions as a Wobbly project."""

import itertools
import os
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import vapoursynth as vs

from vsfieldtools.formats import wobbly
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.frame_lists import ranges
from vsfieldtools.formats.wobbly import CYCLE, KEPT_FIELD, Guides, Project, fields_of
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.console import progress
from vsfieldtools.host.results import writable
from vsfieldtools.review.film import is_doubtful
from vsfieldtools.telecine.decide import wobbly_cycles
from vsfieldtools.telecine.decide.evidence.costs import SURE_CUT, Cut, cuts
from vsfieldtools.telecine.decide.wobbly_cycles import Placed, Setting, Ways, matches_for
from vsfieldtools.telecine.decide.wobbly_frames import marked, renumbered
from vsfieldtools.telecine.measure.comb_count import CombTest
from vsfieldtools.telecine.measure.field_survey import Surveyed, survey

BESTSOURCE = "bs.VideoSource"
COMB_TEST = {"cthresh": 9, "mi": 80, "blockx": 16, "blocky": 16}  # The defaults of VFM, and of `CombTest`.
SPORADIC = 10  # Frames. So many in a row with a duration that no cycle gives are a rate, not a correction.


class Shown(NamedTuple):
    """One frame of the result."""

    first: int
    second: int
    order: int
    woven: bool
    reason: str
    confidence: float
    length: Fraction  # In source frames.

    def in_order(self, order: int) -> "Shown":
        first, second = renumbered(self.first, self.second, self.order, order)
        return self._replace(first=first, second=second, order=order)

    @property
    def doubtful(self) -> bool:
        return is_doubtful(self.confidence, self.reason)


def _ways(shown: list[Shown], n: int, frames: int) -> Ways:
    """The settings from which `wobbly_frames` makes this frame again."""
    first, second, _, woven, reason, *_ = shown[n]
    if first != second:
        matches = matches_for((first, second), frames)
        fade = bool(matches) and reason == "fade"
        combed = not fade and not (woven and matches)
        matches = matches or matches_for((second - 1, second), frames)
        return {frame: Setting(match, combed, fade) for frame, match in matches.items()}
    # If a neighbour's picture has the frame's other field, Wobbly had better repeat that than show a combed frame.
    frame, later = divmod(first, 2)
    match, step = ("b", -1) if later else ("n", 1)
    beside = shown[n + step] if 0 <= n + step < len(shown) else shown[n]
    fields = {beside.first, beside.second}
    repeats = len(fields) == 2 and (first ^ 1 in fields or (reason == "orphan" and first + 2 * step in fields))
    if repeats and reason != "override" and 0 <= frame + step < frames:
        return {frame: Setting(match, combed=True)}
    # Otherwise it is a combed weave that this field stands for.
    matches = matches_for((first, first + 1), frames) if first + 1 < 2 * frames else {frame: "p" if frame else "c"}
    return {frame: Setting(match, combed=True) for frame, match in matches.items()}


def _sections(project: Project, surveyed: list[Surveyed]) -> set[int]:
    """The first frame that shows each shot."""
    changes = np.array([each.changes for each in surveyed]).ravel()
    starts = {0}
    for field in np.flatnonzero(cuts(changes, Cut.REACH) > SURE_CUT)[1:].tolist():
        frame, match = field >> 1, project.matches[field >> 1]
        starts.add(frame + (2 * frame + KEPT_FIELD[match] < field))
    return starts - {len(surveyed)}


def _mics(surveyed: list[Surveyed]) -> list[tuple[int, ...]]:
    """For p, c, n, b and u. A frame's p and b are the u and n of the one before."""
    own = [each.mics for each in surveyed]
    return [(p, c, n, b, u) for (_, b, p), (c, n, u) in zip([(own[0][0],) * 3, *own], own, strict=False)]


class ProjectWriter:
    """Refuses at once what it can tell that Wobbly cannot hold. It is then shown every frame of the result in order."""

    def __init__(
        self,
        check: Check,
        result: vs.VideoNode,
        source: vs.VideoNode,
        input_file: Path | None = None,
        source_filter: str = BESTSOURCE,
    ) -> None:
        self.check, self.source, self.source_filter, self.shown = check, source, source_filter, list[Shown]()
        if not source.fps:
            raise check.error("source has no frame rate; set one with std.AssumeFPS")
        self.share: Fraction = result.fps / source.fps
        if (CYCLE * self.share).denominator > 1 or self.share > 1:
            raise self._wrong_rate(result.fps)
        if self.share and abs(result.num_frames - self.share * source.num_frames) >= CYCLE * self.share:
            raise self._not_whole()
        props: Any = source.get_frame(0).props
        if source_filter == BESTSOURCE and (own := props.get("SourceFrames", source.num_frames)) != source.num_frames:
            raise check.error(
                f"the source has {source.num_frames} frames, but Wobbly would get {own} from its file, so the frame "
                f"numbers would not fit; in a script, open all of it with core.{BESTSOURCE}(path, rff=1)"
            )
        known = props.get("SourceFile", "") if source_filter == BESTSOURCE else ""
        self.input_file = os.fsdecode(input_file.absolute() if input_file else known)

    def _wrong_rate(self, rate: Fraction) -> ValueError:
        rates = ", ".join(f"{float(self.source.fps * kept / CYCLE):.3f}" for kept in range(CYCLE, 0, -1))
        return self.check.error(
            f"Wobbly drops frames in cycles of five, so it cannot hold {float(rate):.3f} fps, but only {rates}"
        )

    def _not_whole(self) -> ValueError:
        return self.check.error("result must be all that ivtc made of source, with neither trimmed since")

    def watch(self, frame: vs.VideoFrame) -> None:
        props: Any = frame.props
        (first, second), field = props["IVTCFields"], props["TFMField"]
        length = Fraction(props["_DurationNum"], props["_DurationDen"]) * self.source.fps
        order = field ^ first & 1 if first == second else field
        self.shown.append(
            Shown(first, second, order, props["IVTCWoven"], props["IVTCReason"], props["IVTCConfidence"], length)
        )

    def _counts(self, ways: list[Ways]) -> list[int]:
        """The frames that each cycle keeps."""
        frames = self.source.num_frames
        if self.share:
            counts = wobbly_cycles.even_counts(len(ways), int(CYCLE * self.share), frames)
            if sum(counts) != len(ways) or counts[-1] > frames - CYCLE * (len(counts) - 1):
                raise self._not_whole()
            return counts
        for length, run in itertools.groupby(each.length for each in self.shown):
            if (length < 1 or (CYCLE / length).denominator > 1) and len(list(run)) >= SPORADIC:
                raise self._wrong_rate(self.source.fps / length)
        if len(ways) > frames:
            raise self.check.error(f"Wobbly cannot make {len(ways)} frames out of {frames}; use a constant rate")
        counts = wobbly_cycles.natural_counts(ways, frames)
        if abs(sum(each.length for each in self.shown) - frames) > 1 or 0 in counts[:-1]:
            raise self._not_whole()
        return counts

    def _project(self, order: int, placed: Placed, surveyed: list[Surveyed]) -> Project:
        source, settings = self.source, placed.settings
        project = Project(
            rate=source.fps,
            size=(source.width, source.height),
            order=order,
            trims=[range(source.num_frames)],
            matches=wobbly_cycles.all_matches(settings, _mics(surveyed), COMB_TEST["mi"]),
            dropped=set(range(source.num_frames)) - set(placed.hosts),
            frozen={host: giver for host, giver in zip(placed.hosts, placed.givers, strict=True) if host != giver},
            sections=set(),
            combed={frame for frame, setting in settings.items() if setting.combed},
            fades={frame for frame, setting in settings.items() if setting.fade},
        )
        project.sections = _sections(project, surveyed)
        for marks in marked(project).values():
            # A repeat beside a cut would be read back as room for an orphan, so the section starts a frame later.
            if marks.spare is not None and not marks.combed:
                start = marks.spare + 1 >> 1
                if 0 < start < source.num_frames - 1:
                    project.sections = project.sections - {start} | {start + 1}
        return project

    def write(self, path: Path) -> list[int]:
        """Read the source through, and write the project. Returns the frames that Wobbly will show differently."""
        source, frames = self.source, self.source.num_frames
        if max(each.second for each in self.shown) >= 2 * frames:
            raise self._not_whole()
        # A whole frame is the same in either order.
        orders = [each.order for each in self.shown if each.first & 1 or each.second != each.first + 1]
        order = Counter(orders or [each.order for each in self.shown]).most_common(1)[0][0]
        shown = [each.in_order(order) for each in self.shown]
        ways = [_ways(shown, n, frames) for n in range(len(shown))]
        placed, surveyed = wobbly_cycles.place(ways, self._counts(ways), frames), []
        with progress("counting combing", frames) as bar:
            for each in survey(source, order, CombTest(self.check, source, ())):
                surveyed.append(each)
                bar.update()
        project = self._project(order, placed, surveyed)

        def gap(frame: int) -> float:
            one, other = (surveyed[field >> 1].means[field & 1] for field in fields_of(frame, project.matches[frame]))
            return abs(one - other) / 255

        bookmarks = {
            host: f"{each.reason}, confidence {each.confidence:.2f}"
            for host, each in zip(placed.hosts, shown, strict=True)
            if each.doubtful
        }
        gaps = {frame: gap(frame) for frame in project.fades}
        guides = Guides(self.input_file, self.source_filter, COMB_TEST, _mics(surveyed), gaps, bookmarks)
        with draft_of(path) as draft:
            draft.write_text(wobbly.compose(project, guides), "ascii")
        marks = project.combed | project.fades
        different = sorted({*placed.missed, *(n for n, giver in enumerate(placed.givers) if giver in marks)})
        self._warn(path, different, placed.missed)
        return different

    def _warn(self, path: Path, different: list[int], missed: list[int]) -> None:
        notes = []
        if marks := sorted(set(different) - set(missed)):
            reasons = ", ".join(dict.fromkeys(self.shown[n].reason for n in marks))
            notes.append(
                f"Wobbly can only weave, so {len(marks)} frames of the result that were rebuilt or mended ({reasons}) "
                f"are marked as combed or as fades instead: {ranges(marks)}"
            )
        if missed:
            notes.append(f"{len(missed)} need a source frame that another uses, and repeat that one: {ranges(missed)}")
        if not self.input_file:
            notes.append('the source\'s file is not known, so "input file" is empty; in a script, pass input_file')
        if notes:
            warnings.warn(f"{path}: {'; '.join(notes)}", stacklevel=4)


def write_wobbly(
    result: vs.VideoNode,
    source: vs.VideoNode,
    path: FileName,
    *,
    input_file: FileName = "",
    source_filter: str = BESTSOURCE,
) -> list[int]:
    """Write what `ivtc` decided as a Wobbly project, to be finished by hand.

    The project has the matches, the drops, a section for each shot, the comb counts, the fades and the combed frames.
    The doubtful frames are its bookmarks. Both clips are read from end to end.

    Args:
        result: All that `ivtc` made of `source`. Its rate must keep a whole number of frames in five, as 23.976 fps
            does in 29.97, or be a mixture of such rates from `vfr=True`.
        source: The clip that `ivtc` was given. It must have the frames that `source_filter` gives, untrimmed.
        path: The file to write, usually ending in `.wob`. A project that Wobbly has saved is never replaced.
        input_file: The video that Wobbly is to open. It is known already if `source` came from `ft.source`.
        source_filter: The filter that Wobbly is to open it with, such as "d2v.Source".

    Returns:
        The frames of `result` that Wobbly cannot express, such as rebuilt orphans. A warning lists them too.

    Example:
        >>> ft.write_wobbly(ft.ivtc(video), video, "title.wob")
    """
    check = Check("write_wobbly")
    result, source = check.constant("result", result), check.video("source", source)
    if "IVTCWoven" not in (props := result.get_frame(0).props) or "DeblendReason" in props:
        raise check.error("result must come from ivtc")
    check.alike("source", source, result, "size")
    words = source_filter.split(".") if isinstance(source_filter, str) else []
    if len(words) != 2 or not all(word.isidentifier() for word in words):
        raise check.error(f'source_filter must be a name such as "d2v.Source", not {source_filter!r}')
    video = check.path("input_file", input_file)
    file = writable(check, "path", path, [video])
    if file is None:
        raise check.error("path must name the file to write")
    if file.exists() and file.stat().st_size and not wobbly.is_ours(file):
        raise check.error(f"path: {file} was saved by Wobbly or another program; remove it, or name another file")
    writer = ProjectWriter(check, result, source, video, source_filter)
    with progress("reading", result.num_frames) as bar:
        for frame in result.frames(close=True):
            writer.watch(frame)
            bar.update()
    return writer.write(file)
