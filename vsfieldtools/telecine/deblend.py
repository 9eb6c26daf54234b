"""Undoing a standards conversion that blended neighbouring pictures."""

from typing import Any

import numpy as np
import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.console import say
from vsfieldtools.host.drawing import annotate
from vsfieldtools.host.frame_cache import has_small_cache, held
from vsfieldtools.host.graph import timing
from vsfieldtools.host.prefetch import prefetching
from vsfieldtools.host.regions import Exclude, parse_exclude
from vsfieldtools.host.tables import by_row
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.telecine.decide import picture_costs
from vsfieldtools.telecine.decide.blends import recipes
from vsfieldtools.telecine.decide.blends.recipes import COLUMNS, ONE, REACH, Reason, Recipe
from vsfieldtools.telecine.decide.blocks import Layout
from vsfieldtools.telecine.decide.evidence import field_order
from vsfieldtools.telecine.decide.evidence.mixtures import judge
from vsfieldtools.telecine.decide.explanations import sureness
from vsfieldtools.telecine.ivtc import ivtc
from vsfieldtools.telecine.measure.measurements import UNKNOWN_ORDER, Measurements
from vsfieldtools.telecine.measure.step_sizes import steps
from vsfieldtools.telecine.nodes.block_tables import analyse
from vsfieldtools.telecine.nodes.sampling import Blending, Rate, Sampler, as_fields, checked_rate, share_for
from vsfieldtools.telecine.render.builder import Builder
from vsfieldtools.telecine.render.fields import parity
from vsfieldtools.telecine.render.ivtc import REASONS as IVTC_REASONS
from vsfieldtools.telecine.render.ivtc import without_spare_slots

# What DeblendReason says, and what that means.
REASONS = {
    Reason.WOVEN: ("woven", "two clean fields"),
    Reason.CLEAN_FRAME: ("clean", "a frame of one picture"),
    Reason.ORPHAN: ("orphan", "rebuilt from its only clean field"),
    Reason.UNMIXED: ("unmixed", "the pictures beside it were taken out"),
    Reason.REPEATED: IVTC_REASONS[picture_costs.Reason.REPEATED],
    Reason.AFTER_LOSS: IVTC_REASONS[picture_costs.Reason.AFTER_LOSS],
}
MEANINGS = dict([*IVTC_REASONS.values(), *REASONS.values()])


def _picture(builder: Builder, recipe: Recipe, taps: list[int], origin: int, *, whole: bool) -> vs.VideoNode:
    first, second, order = origin + recipe.first, origin + recipe.second, recipe.order
    last = builder.source.num_frames - 1
    if not recipe.unmixed:
        if whole:
            return builder.source[min(first, last)]
        if first != second:
            return builder.woven(first, second, order)
        beside = [builder.woven(first + k - 1, first + k, order) for k in (recipe.before, recipe.after) if k]
        return builder.rebuilt(first, order, beside) if beside else builder.deinterlaced(first, order)
    weights: dict[int, Any] = {min(second, last) if whole else second >> 1: np.zeros((2, 2), np.float32)}
    for k, field in enumerate((first, second)):
        for step, tap in enumerate(taps[k * len(taps) // 2 :][: len(taps) // 2], -REACH):
            if tap:
                number = min(field + step, last) if whole else field + step >> 1
                place = (k, 0) if whole else (parity(field, order), step & 1)
                weights.setdefault(number, np.zeros((2, 2), np.float32))[place] += tap / ONE
    return builder.unmixed(list(weights), np.stack(list(weights.values()), axis=1))


def _deblended(clip: vs.VideoNode, found: Blending, order: int, boxes: list[Box]) -> vs.VideoNode:
    whole, samples = found.whole, 1 if found.whole else 2
    if whole:
        clip = held(clip, 2 * Layout.of(clip).held, has_small_cache(clip))
    measured, length = as_fields(clip) if whole else clip, Layout.of(clip, found.share).length
    layout = Layout.at_share(measured, 2 * found.share / samples)
    anchor = found.middle % float(2 / layout.share)

    def decide(block: int, measurements: Measurements) -> list[list[int]]:
        energies, inner = measurements.energies, measurements.grid.inner
        flagged = measurements.orders if order == UNKNOWN_ORDER or whole else np.full(len(energies), order)
        orders = field_order.detect(energies, inner, flagged, np.full(len(energies), whole or order != UNKNOWN_ORDER))
        mixtures = judge(steps(energies, orders, inner, whole=whole))
        return recipes.recipes(layout, block, mixtures, found.conversion, orders, anchor, whole=whole)

    source, tables, _, ahead = analyse(measured, None, boxes, layout, decide, COLUMNS, chroma=False)
    builder = Builder(clip if whole else source)
    template, durations = timing(clip, layout.length, clip.fps * found.share)

    def choose(n: int, row: list[int]) -> vs.VideoNode:
        recipe, origin = Recipe(*row[: len(Recipe._fields)]), n // layout.slots * 2 * layout.block
        fields = [origin + recipe.first, origin + recipe.second]
        return _picture(builder, recipe, row[len(recipe) :], origin, whole=whole).std.SetFrameProps(
            DeblendConfidence=recipe.confidence / 1000,
            DeblendReason=REASONS[Reason(recipe.reason)][0],
            DeblendFields=[2 * fields[0], 2 * fields[0] + 1] if whole else fields,
            DeblendMixture=recipe.mixture / 1000,
            _FieldBased=0,
            **durations,
        )

    film = without_spare_slots(prefetching(by_row(template, tables, choose), ahead), layout)
    return film[:length]


def _as_deblended(n: int, f: vs.VideoFrame) -> vs.VideoFrame:
    frame = f.copy()
    frame.props.update({f"Deblend{name}": f.props[f"IVTC{name}"] for name in ("Confidence", "Reason", "Fields")})
    frame.props["DeblendMixture"] = 0.0
    return frame


def _describe(n: int, frame: vs.VideoFrame) -> str:
    props: Any = frame.props
    (first, second), reason = props["DeblendFields"], props["DeblendReason"]
    return (
        f"deblend frame {n}: field{f's {first} and' if first != second else ''} {second} (source frame {second // 2})\n"
        f"{props['DeblendMixture']:.0%} of other pictures in the cleanest, "
        f"confidence {props['DeblendConfidence']:.2f}\n"
        f"{reason}: {MEANINGS[reason]}"
    )


def deblend(
    clip: vs.VideoNode, rate: Rate = "auto", *, order: int = -1, exclude: Exclude = None, show: bool = False
) -> vs.VideoNode:
    """Undo a standards conversion that blended neighbouring pictures, and return each picture once.

    A picture is woven from two clean fields, rebuilt from one, or else unmixed from the fields around it. A few
    stretches of the clip are read when the filter is built, and it prints what it found. A clip with no blends is
    passed to `ivtc`.

    Args:
        clip: The converted video, interlaced or progressive, in Gray or YUV at 8 to 16 bits.
        rate: The film's frame rate, from 5 up to the clip's own, as in `ivtc`. `"auto"` finds it. With a given rate,
            fainter blends are accepted.
        order: 1 or `vs.FIELD_TOP` if the top field comes first, and 0 or `vs.FIELD_BOTTOM` if the bottom one does. -1
            finds the order as `ivtc` does.
        exclude: Regions to ignore when deciding, such as a logo: `(first_row, last_row)`, `(x, y, width, height)`, or a
            list of those.
        show: Write on each frame how it was made, and why.

    Returns:
        The film at its own rate, with the `Deblend` frame properties.

    Example:
        >>> film = ft.deblend(ft.source("pal_from_ntsc.vob"))
    """
    check = Check("deblend")
    clip = check.video("clip", clip)
    order = check.field("order", order)
    boxes = parse_exclude(check, exclude, clip)
    show = check.flag("show", show)
    sampler = Sampler(clip, order, boxes, checked_rate(check, rate, clip))
    if found := sampler.blending():
        say(f"deblend: found blends of film at {float(clip.fps * found.share):.3f} fps ({sureness(found.confidence)})")
        film = _deblended(clip, found, order, boxes)
    else:
        say("deblend: found no blends, so the fields are only matched")
        film = ivtc(clip, order, rate=clip.fps * share_for(check, rate, sampler), exclude=exclude)
        film = film.std.ModifyFrame(film, _as_deblended)
    return annotate(check, "show", film, _describe) if show else film
