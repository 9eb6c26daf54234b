"""Gathering a result's properties, and writing the page and the scene list."""

import io
import os
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.formats import notes
from vsfieldtools.formats.files import draft_of
from vsfieldtools.formats.plots import plot
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.console import progress
from vsfieldtools.host.results import writable
from vsfieldtools.review import crops
from vsfieldtools.review.blends import Blends
from vsfieldtools.review.film import Film
from vsfieldtools.review.scan import Scan
from vsfieldtools.review.subject import Subject
from vsfieldtools.review.tape import Tape

MOST = 50  # Frames on a page.
TIMELINE_INCHES = (12, 3)


def clock(seconds: float) -> str:
    minutes, thousandths = divmod(round(1000 * seconds), 60000)
    return f"{minutes // 60}:{minutes % 60:02}:{thousandths / 1000:06.3f}"


class Review:
    """Is shown every frame of a result in order, and can then write about it. Saved files get the `noted` words."""

    def __init__(
        self,
        kind: type[Subject],
        result: vs.VideoNode,
        source: vs.VideoNode,
        earlier: Mapping[str, FileName],
        noted: Sequence[str] = (),
    ) -> None:
        texts = {name: Check("report").parsed(name, value, lambda text: text) for name, value in earlier.items()}
        self.subject = kind(result, source, {name: text for name, text in texts.items() if text})
        self.times, self._noted = [0.0], noted

    def watch(self, n: int, frame: vs.VideoFrame) -> None:
        props: Any = frame.props
        self.subject.facts.append(tuple(props.get(key) for key in self.subject.KEYS))
        self.times.append(self.times[-1] + props.get("_DurationNum", 0) / props.get("_DurationDen", 1))

    def write_scenes(self, path: Path) -> None:
        """The doubtful frames as x264's QP file if the name ends in .qp, or else as VSEdit's bookmarks."""
        frames, qp = sorted(self.subject.doubtful()), path.suffix.lower() == ".qp"
        with draft_of(path) as draft:
            draft.write_text("".join(f"{n} I -1\n" for n in frames) if qp else ", ".join(map(str, frames)), "ascii")

    def write_page(self, path: Path, name: str, most: int = MOST) -> None:
        import jinja2  # Few scripts need it.

        subject, doubtful = self.subject, self.subject.doubtful()
        with plot(timeline := io.BytesIO(), TIMELINE_INCHES) as axes:
            subject.draw(axes)
        template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
        name = os.fsencode(name).decode(errors="replace")
        page = (
            jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
            .from_string(template)
            .render(
                title=subject.TITLE,
                order=subject.ORDER,
                name=name,
                stem=Path(name).stem,
                length=len(subject.facts),
                doubtful=len(doubtful),
                overview=subject.overview(),
                timeline=crops.embedded(timeline.getvalue(), "png"),
                entries=[(n, clock(self.times[n]), subject.entry(n)) for n in doubtful[:most]],
                files={
                    argument: saved._asdict() | {"base": notes.added(saved.base, self._noted)}
                    for argument, saved in subject.files().items()
                },
            )
        )
        with draft_of(path) as draft:
            draft.write_text(page, "utf-8")


def report(
    result: vs.VideoNode,
    source: vs.VideoNode,
    path: FileName = "",
    *,
    scenes: FileName = "",
    most: int = MOST,
    name: str = "",
    **earlier: FileName,
) -> list[int]:
    """Read a whole result, write a page on its doubtful frames, and return those: the least sure or worst first.

    >>> ft.report(ft.ivtc(video, ovr="title.ovr"), video, "review.html", ovr="title.ovr")

    :param result: What `ivtc`, `deblend`, `perf_pan` or `repair_dropouts` made of `source`.
    :param source: The clip that the filter was given.
    :param path: The page's file. An empty name writes none.
    :param scenes: A `.qp` or `.bookmarks` file of all the doubtful frames, for a previewer.
    :param most: The most frames that the page shows, 1 or more.
    :param name: What the page calls the source, and the files that it saves. By default, its own name.
    :param earlier: The `ovr`, `decimate_ovr`, `hintfile`, `frames` or `marks` file that the filter was given.
        The files that the page saves keep what those say.
    """
    check = Check("report")
    result, source = check.constant("result", result), check.constant("source", source)
    props, most = result.get_frame(0).props, check.integer("most", most, 1)
    # A later tool's result still has an earlier one's properties, and the source then has them too.
    kinds = [kind for kind in (Blends, Film, Scan, Tape) if kind.KEYS[0] in props]
    kinds.sort(key=lambda kind: kind.KEYS[0] in source.get_frame(0).props)
    if not kinds:
        raise check.error("result must come from ivtc, deblend, perf_pan or repair_dropouts")
    if unknown := sorted(earlier.keys() - set(kinds[0].FILES)):
        raise check.error(
            f"{unknown[0]} is not an argument for this result, which takes {' and '.join(kinds[0].FILES) or 'no files'}"
        )
    check.alike("source", source, result, *{Scan: ["length"], Tape: ["length", "size"]}.get(kinds[0], ["size"]))
    read = [check.path(argument, value) for argument, value in earlier.items()]
    page = writable(check, "path", path, read)
    bookmarks = writable(check, "scenes", scenes, [*read, page])
    review = Review(kinds[0], result, source, earlier)
    with progress("reviewing", result.num_frames) as bar:
        for n, frame in enumerate(result.frames(close=True)):
            review.watch(n, frame)
            bar.update()
    if page:
        review.write_page(page, name or page.name, most)
    if bookmarks:
        review.write_scenes(bookmarks)
    return review.subject.doubtful()
