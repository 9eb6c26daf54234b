"""Gathering a result's properties, and writing the page and the scene list."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.formats.files import draft_of
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.console import progress
from vsfieldtools.host.results import writable
from vsfieldtools.review.blends import Blends
from vsfieldtools.review.film import Film
from vsfieldtools.review.page import LARGEST, MEGABYTES, SMALLEST, Limits, Page
from vsfieldtools.review.scan import Scan
from vsfieldtools.review.subject import Subject
from vsfieldtools.review.tape import Tape

MOST = 50  # Doubtful items on a script's page.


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

    def write_page(self, path: Path, name: str, limits: Limits) -> int:
        """Returns how many doubtful items had no room on it."""
        page = Page(self.subject, os.fsencode(name).decode(errors="replace"), self.times, self._noted, limits)
        html, left_out = page.written()
        with draft_of(path) as draft:
            draft.write_bytes(html.encode())
        return left_out


def _frames(check: Check, within: Any, source: vs.VideoNode) -> range:
    if not isinstance(within, tuple | list) or len(within) != 2:
        raise check.error(f"within must be a first and a last frame, such as (100, 250), not {within!r}")
    first = check.integer("within's first frame", within[0], 0, source.num_frames - 1)
    return range(first, check.integer("within's last frame", within[1], first, source.num_frames - 1) + 1)


def report(
    result: vs.VideoNode,
    source: vs.VideoNode,
    path: FileName = "",
    *,
    scenes: FileName = "",
    most: int | None = MOST,
    megabytes: float = MEGABYTES,
    within: tuple[int, int] | None = None,
    name: str = "",
    **earlier: FileName,
) -> list[int]:
    """Write a web page on which to check and correct a result's doubtful frames.

    The whole result is read.

    Args:
        result: What `ivtc`, `deblend`, `perf_pan` or `repair_dropouts` made of `source`.
        source: The clip that the filter was given.
        path: The file to write the page to. With an empty name, no page is written.
        scenes: A `.qp` or `.bookmarks` file in which to list all the doubtful frames for a previewer.
        most: The most items that the page shows, 1 or more. None shows as many as fit. An item is a range of frames for
            `ivtc` and `deblend`, and otherwise one frame.
        megabytes: The page's greatest size, from 0.1 to 500. If some items do not fit, the page says how to see them.
        within: `(first, last)`, the source frames that the page covers. By default it covers them all.
        name: What the page calls the source, and how it names the files that it saves. By default it uses its own file
            name.
        earlier: The files that the filter was given, as `ovr=`, `decimate_ovr=`, `hintfile=`, `frames=` or `marks=`.
            The files that the page saves keep what these say.

    Returns:
        The numbers of the doubtful frames, with the least certain or the most damaged first.

    Example:
        >>> ft.report(ft.ivtc(video, ovr="title.ovr"), video, "review.html", ovr="title.ovr")
    """
    check = Check("report")
    result, source = check.constant("result", result), check.constant("source", source)
    props = result.get_frame(0).props
    limits = Limits(
        None if most is None else check.integer("most", most, 1),
        check.number("megabytes", megabytes, SMALLEST, LARGEST),
        None if within is None else _frames(check, within, source),
    )
    # A later tool's result still has an earlier one's properties, and the source then has them too.
    kinds: list[type[Subject]] = [kind for kind in (Blends, Film, Scan, Tape) if kind.KEYS[0] in props]
    kinds.sort(key=lambda kind: kind.KEYS[0] in source.get_frame(0).props)
    if not kinds:
        raise check.error("result must come from ivtc, deblend, perf_pan or repair_dropouts")
    if unknown := sorted(earlier.keys() - set(kinds[0].FILES)):
        raise check.error(
            f"{unknown[0]} is not an argument for this result, which takes {' and '.join(kinds[0].FILES) or 'no files'}"
        )
    aspects: dict[type[Subject], list[str]] = {Scan: ["length"], Tape: ["length", "size"]}
    check.alike("source", source, result, *aspects.get(kinds[0], ["size"]))
    read = [check.path(argument, value) for argument, value in earlier.items()]
    page = writable(check, "path", path, read)
    bookmarks = writable(check, "scenes", scenes, [*read, page])
    if not page and (within is not None or megabytes != MEGABYTES):
        raise check.error(f"{'megabytes' if within is None else 'within'} is for the page, and needs path")
    review = Review(kinds[0], result, source, earlier)
    with progress("reviewing", result.num_frames) as bar:
        for n, frame in enumerate(result.frames(close=True)):
            review.watch(n, frame)
            bar.update()
    if page:
        review.write_page(page, name or page.name, limits)
    if bookmarks:
        review.write_scenes(bookmarks)
    return review.subject.doubtful()
