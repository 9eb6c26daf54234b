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
    """Steady a film scan by moving each frame so that its sprocket hole stays in one place.

    A frame's move is called its pan. A few frames are read when the filter is built, to find the hole.

    Args:
        clip: The uncropped scan, in Gray, YUV or RGB, at 8 to 16 bits or float.
        perforation: A black-and-white clip that is cropped around one hole. Giving it selects PerfPan's own method,
            which moves frames by whole pixels. Without it, the hole is found in `clip` and measured by its edges.
        blank_threshold: With `perforation`, an overlap of two frames is rejected as blank if less than this share of it
            is white, or less than this share is black. From 0 to 1.
        reference_frame: The number of the frame that the others are lined up with. By default it is a clear frame whose
            hole is near its usual place, or frame 0 with `perforation`.
        max_search: With `perforation`, how many pixels to search around the best pan so far, 0 or more. -1 tries every
            pan.
        log: A file to write each frame's pan to.
        plot_scores: True writes each measured frame's scores in the current folder, and a name writes them in that
            folder, which must exist. Frame N gets `frameN.png`, and either a heat map for gnuplot, `frameN.plt`, or a
            trace of the search, `frameN.txt`.
        hintfile: A file of pans, such as an edited log. The frames that it lists are not measured.
        copy_on_limit: If a frame's pan reaches the limit of the search, use the last good frame's pan instead.
        window: `(x, y, width, height)` around the hole to follow, or around a corner of it. Inside the window the test
            for a hole is relaxed. If the window holds no hole, a patch of picture may be followed instead.
        subpixel: False rounds each pan to whole pixels, so that pixels are copied. Subsampled chroma is still resampled
            if it has to move by half a sample.
        border: The colour of the edges that a pan uncovers: `"green"`, `"black"`, `"white"`, or a sample value for each
            plane.
        crop: `"picture"` crops to the film frame, and `(x, y, width, height)` crops to that part of the steadied frame.
            True crops to the area that every frame fills. For that, the whole clip is measured before the function
            returns, which is quick if `hintfile` lists every frame.
        rotate: Also straighten the film. This takes out the tilt of the whole reel, up to about 3 degrees, and the turn
            of each frame, up to 1.5 degrees. It cannot be used with `perforation` or `subpixel=False`.
        gauge: `"8"`, `"super8"`, `"9.5"`, `"16"` or `"35"`, to try only that gauge. By default it is found from the
            scans.

    Returns:
        The steadied clip, with the `PerfPan` frame properties.

    Example:
        >>> steady = ft.perf_pan(scan, rotate=True, crop="picture")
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
