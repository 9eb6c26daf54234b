"""Registering film scans on a sprocket hole, with the controls of PerfPan."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import vapoursynth as vs

from vsfieldtools.formats import hints
from vsfieldtools.host.arguments import Check, FileName
from vsfieldtools.host.console import progress
from vsfieldtools.host.graph import carrier, in_lanes, retained
from vsfieldtools.host.regions import parse_box
from vsfieldtools.host.results import ResultFile, writable
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.perforation.decide.fill_gaps import Pans
from vsfieldtools.perforation.decide.gauges import NAMES
from vsfieldtools.perforation.measure.pan import UNREAD, Pan
from vsfieldtools.perforation.nodes.findings import findings
from vsfieldtools.perforation.nodes.methods import by_edges, by_overlap, grey
from vsfieldtools.perforation.nodes.survey import sample_numbers, survey
from vsfieldtools.perforation.render.crop import Framing, checked_crop, common_area, on_chroma
from vsfieldtools.perforation.render.shift import Border, checked_border

BLANK_THRESHOLD, MAX_SEARCH = 0.01, 3
SPARE_FRAMES = 6  # Scans kept beyond one a thread, so that a neighbour that was measured early is not read again.


def _plot_folder(check: Check, value: Any) -> Path | None:
    folder = (Path() if value else None) if value in (False, True) else check.path("plot_scores", value)
    if folder:
        writable(check, "plot_scores", folder / "frame0.png")
    return folder and folder.absolute()


def _once_known(
    clip: vs.VideoNode,
    pans: Pans,
    measuring: vs.VideoNode,
    wanted: Callable[[int], list[int]],
    make: Callable[[int, list[Pan]], vs.VideoNode],
) -> vs.VideoNode:
    """A clip like `clip`, whose frames `make` gives from the pans of the `wanted` frames.

    Asking for a frame of `measuring` records its pan.
    """

    def step(number: int) -> vs.VideoNode:
        numbers = wanted(number)
        found = [pans.resolve(each) for each in numbers]
        if missing := {other for pan in found if isinstance(pan, list) for other in pan}:
            return clip[number].std.FrameEval(
                lambda n, f: step(number), [measuring[other] for other in sorted(missing)]
            )
        # Another thread may have measured meanwhile, and so changed what is wanted.
        return (
            make(number, [pan for pan in found if isinstance(pan, Pan)]) if numbers == wanted(number) else step(number)
        )

    return clip.std.FrameEval(lambda n: step(n))


def perf_pan(
    clip: vs.VideoNode,
    perforation: vs.VideoNode | None = None,
    blank_threshold: float = BLANK_THRESHOLD,
    reference_frame: int | None = None,
    max_search: int = MAX_SEARCH,
    log: FileName = "",
    plot_scores: bool | FileName = False,
    hintfile: FileName = "",
    copy_on_limit: bool = False,
    *,
    window: Sequence[int] | None = None,
    subpixel: bool = True,
    border: Border = "green",
    crop: bool | str | Sequence[int] = False,
    rotate: bool = False,
    gauge: str | None = None,
) -> vs.VideoNode:
    """Move every frame of a film scan so that its sprocket hole lies where the reference frame's does.

    >>> steady = ft.perf_pan(scan, rotate=True, crop="picture")

    :param clip: Gray, YUV or RGB, 8 to 16 bits or float.
    :param perforation: A black-and-white crop round a hole, to be measured in whole pixels as PerfPan does.
        Without it, the hole is found in `clip` and measured on its edges.
    :param blank_threshold: With `perforation`, 0 to 1: an overlap with under this share of white or black is blank.
    :param reference_frame: The number of the frame that the others are brought to. By default 0 with `perforation`,
        and otherwise a clear frame near the hole's usual place.
    :param max_search: With `perforation`: how far to look round a top, in pixels from 0 up. -1 tries every pan.
    :param log: A file to write each frame's pan to.
    :param plot_scores: Write each measured frame's scores to files, in the current folder or the one named.
    :param hintfile: A file of pans to use in place of measuring, such as an edited log.
    :param copy_on_limit: A frame that is panned as far as the search goes takes the last good frame's pan.
    :param window: (x, y, width, height) round the hole to follow, or round a corner of it.
    :param subpixel: False rounds each pan, so that pixels are copied.
    :param border: "green", "black", "white", or a sample value for each plane.
    :param crop: True crops to the area that every frame fills, and measures the whole clip before this returns.
        "picture" crops to the film frame, and (x, y, width, height) to that part of the steadied frame. With those two,
        what a slipped frame lacks is filled from the pictures beside it.
    :param rotate: Also take out each frame's turn and the reel's tilt, up to about 3 degrees.
    :param gauge: "8", "super8", "9.5", "16" or "35". By default it is found.
    """
    check = Check("perf_pan")
    clip = check.constant("clip", clip)
    length = clip.num_frames
    if clip.format.sample_type == vs.INTEGER and clip.format.bits_per_sample > 16:
        raise check.unsupported("clip", clip, "8 to 16 bits or float samples")
    blank_threshold = check.number("blank_threshold", blank_threshold, 0, 1)
    max_search = check.integer("max_search", max_search, -1)
    if reference_frame is not None:
        reference_frame = check.integer("reference_frame", reference_frame, 0, length - 1)
    box = None if window is None else parse_box(check, "window", window, clip)
    if perforation is None and (blank_threshold, max_search) != (BLANK_THRESHOLD, MAX_SEARCH):
        raise check.error("blank_threshold and max_search apply only to a perforation clip")
    if perforation is not None and box:
        raise check.error("window and perforation both say where the hole is; pass one")
    if gauge is not None:
        gauge = check.choice("gauge", gauge, NAMES)
        if perforation is not None:
            raise check.error("gauge is for finding the hole in clip, so it cannot go with perforation")
    subpixel = check.flag("subpixel", subpixel)
    rotate = check.flag("rotate", rotate)
    area = checked_crop(check, crop, clip)
    if rotate and (perforation is not None or not subpixel):
        raise check.error(
            "rotate measures the scan itself and resamples it, so it cannot go with perforation or subpixel=False"
        )
    fill, plots = checked_border(check, border, clip.format), _plot_folder(check, plot_scores)
    given = check.parsed("hintfile", hintfile, lambda text: hints.parse(text, length)) or {}
    path = writable(check, "log", log, [check.path("hintfile", hintfile)])
    if not subpixel:
        given = {frame: hint._replace(x=round(hint.x), y=round(hint.y)) for frame, hint in given.items()}
    whole = not subpixel or perforation is not None
    pans = Pans(length, given, copy_on_limit=check.flag("copy_on_limit", copy_on_limit), whole=whole, rotate=rotate)

    source = retained(clip, vs.core.num_threads + SPARE_FRAMES)
    measured = source if perforation is None else check.alike("perforation", perforation, clip, "length")
    blank = measuring = carrier(length)
    surveyed = None
    # The film frame is found from the hole, so that a run with every pan given crops as the first did.
    if perforation is None and (not pans.complete or area == "picture" or gauge):
        surveyed = survey(lambda n: grey(source.get_frame(n)), length, box, reference_frame, gauge)
    if not pans.complete:
        if surveyed:
            measure = by_edges(check, source, surveyed, given if rotate else None)
        elif perforation is None:
            raise check.error(
                f"found no sprocket hole{f' of gauge {gauge}' if gauge else ''} in {'window' if box else 'clip'}. "
                "Pass window=(x, y, width, height) round one "
                "hole or a corner of it, and a reference_frame that shows it clearly"
                "; or a black-and-white perforation clip"
            )
        else:
            measure = by_overlap(check, measured, reference_frame or 0, blank_threshold, max_search)

        def record(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
            pans.record(n, measure(n, frames[1], plots))
            return frames[0]

        measuring = in_lanes(blank, [blank, measured], record)
    logged = ResultFile(path, length, hints.compose) if path else None

    def note(n: int, pan: Pan) -> None:
        if logged:
            logged.add(n, hints.Hint(*pan[:4], pan.angle if rotate or pan.angle else None))

    def pans_of(numbers: Sequence[int]) -> dict[int, Pan]:
        found: dict[int, Pan] = {}

        def collect(k: int, pan: list[Pan]) -> vs.VideoNode:
            found[numbers[k]] = pan[0]
            return blank[k]

        with progress("measuring", len(numbers)) as bar:
            for _ in _once_known(blank[: len(numbers)], pans, measuring, lambda k: [numbers[k]], collect).frames(
                close=True
            ):
                bar.update()
        return dict(sorted(found.items()))

    sampled = sorted({*sample_numbers(length), *([surveyed.reference.frame] if surveyed else ())})
    if area == "picture" or (surveyed and pans.complete):
        samples = pans_of(sampled)
    else:
        samples = {n: measure(n, source.get_frame(n), None) for n in sampled if surveyed}
    found = findings(source, samples, surveyed, gauge)
    found.warn(check, of_hole=not (box or pans.complete), of_frame=area == "picture")
    props: dict[str, Any] = found.props()
    if area is True:
        for n, pan in (every := pans_of(range(length))).items():
            note(n, pan)
        area, props["PerfPanCropFrames"] = common_area(check, every, clip)
    elif area == "picture":
        if found.frame is None:
            raise check.error('crop="picture" found no film frame; give its rectangle instead')
        area = found.frame
    if isinstance(area, Box):
        area = on_chroma(area, clip.format)
        props["PerfPanOrigin"] = [area.x, area.y]
    framing = Framing(
        source, area if isinstance(area, Box) else None, fill, found.holes.pitch if found.holes else (0, 0)
    )

    def wanted(n: int) -> list[int]:
        pan = pans.resolve(n)
        return [n, *(framing.beside(n, pan) if isinstance(pan, Pan) else ())]

    def render(n: int, known: list[Pan]) -> vs.VideoNode:
        note(n, pan := known[0])
        if pan.score == UNREAD and n not in given:
            message = f"perf_pan: the hole in frame {n} cannot be read; its pan comes from its neighbours"
            vs.core.log_message(vs.MESSAGE_TYPE_WARNING, message)
        return framing.frame(list(zip(wanted(n), known, strict=True))).std.SetFrameProps(
            PerfPanX=pan.x,
            PerfPanY=pan.y,
            PerfPanAngle=pan.angle,
            PerfPanScore=pan.score,
            PerfPanLimit=pan.limit,
            PerfPanConfidence=pan.confidence,
            **props,
        )

    return _once_known(framing.cropped(source), pans, measuring, wanted, render)
