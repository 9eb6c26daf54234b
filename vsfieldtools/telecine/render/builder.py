"""One-frame clips made of chosen source fields. A FrameEval returns them, so only what is needed is asked for."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import vapoursynth as vs

from vsfieldtools.host.arguments import Check
from vsfieldtools.host.graph import computed, in_lanes, stepped
from vsfieldtools.host.weaving import weave, woven
from vsfieldtools.kernels.arrays import Array, Box
from vsfieldtools.telecine.render import evening, local_combing
from vsfieldtools.telecine.render.captions import Mender
from vsfieldtools.telecine.render.fields import deinterlace, parity
from vsfieldtools.telecine.render.motion_fill import motion_fill
from vsfieldtools.telecine.render.unmixing import HALVES, unmixed

type FrameAt = Callable[[int], vs.VideoFrame]  # Gives a field's frame.
type Interpolator = str | Callable[..., vs.VideoNode] | None


def interpolated(check: Check, clip: vs.VideoNode, interpolator: Interpolator) -> list[vs.VideoNode] | None:
    """The clip remade from its top fields and from its bottom fields, or None for the built-in interpolator."""
    if interpolator is None:
        return None
    if not callable(interpolator):
        if interpolator != "nnedi3":
            raise check.error(f'interpolator must be "nnedi3" or a function, not {interpolator!r}')
        if not hasattr(vs.core, "znedi3"):
            raise check.error('interpolator="nnedi3" needs its plugin: pip install vapoursynth-znedi3')
    function: Callable[..., Any] = interpolator if callable(interpolator) else vs.core.znedi3.nnedi3
    results = []
    for field in (1, 0):
        flagged = clip.std.SetFieldBased(field + 1)
        try:
            inspect.signature(function).bind(flagged, field)
        except TypeError:
            result = function(flagged)
        else:
            result = function(flagged, field)
        results.append(check.alike("interpolator", result, clip, "length", "size", "format"))
    return results


@dataclass
class Builder:
    """Fields are numbered as in `fields`. Each result has the properties of its last field's frame."""

    source: vs.VideoNode
    boxes: Sequence[Box] = ()
    interpolations: Sequence[vs.VideoNode] | None = None

    @functools.cached_property
    def _with_earlier(self) -> list[vs.VideoNode]:
        """By parity, a clip whose frame n is the source's next frame with those rows from frame n."""
        return [woven(self.source[1:], self.source, rows) for rows in range(2)]

    def woven(self, first: int, second: int, order: int) -> vs.VideoNode:
        """`order` is that of the first field's frame."""
        rows = parity(first, order)
        if first >> 1 == second >> 1:
            return self.source[second >> 1]
        if (second >> 1) - (first >> 1) == 1:
            return self._with_earlier[rows][first >> 1]
        return computed([self.source[second >> 1], self.source[first >> 1]], lambda f: weave(f[0], f[1], rows))

    def weaves(self, second: int, order: int) -> vs.VideoNode:
        """A clip whose frame n is field 2n + `second` woven with the one before, wherever both exist."""
        whole = self.source if second & 1 else self._with_earlier[parity(second - 1, order)]
        return stepped(whole, 1, [second - 1 >> 1], self.source.num_frames)[0]

    def deinterlaced(self, field: int, order: int) -> vs.VideoNode:
        own: Any = self.source[field >> 1]
        if self.interpolations:
            rows = parity(field, order)
            return computed([own, self.interpolations[rows][field >> 1]], lambda f: weave(f[0], f[1], 1 - rows))
        numbers = range(max(0, (field >> 1) - 1), min(self.source.num_frames, (field >> 1) + 2))
        return computed(
            [self.source[number] for number in numbers],
            lambda frames: deinterlace(lambda number: frames[number - numbers[0]], field, order, self.source),
        )

    def all_deinterlaced(self, later: int, order: int) -> vs.VideoNode:
        """A clip whose frame n is field 2n + `later` through the built-in deinterlacer."""

        def make(n: int, frames: list[vs.VideoFrame]) -> vs.VideoFrame:
            return deinterlace(lambda number: frames[number - n + 1], 2 * n + later, order, self.source)

        return in_lanes(self.source, stepped(self.source, 1, [-1, 0, 1], self.source.num_frames), make)

    def _from_fields_near(self, second: int, make: Callable[[FrameAt], vs.VideoFrame]) -> vs.VideoNode:
        last = self.source.num_frames - 1
        numbers = range(max(0, second - 3 >> 1), min(last, second + 2 >> 1) + 1)

        def from_frames(frames: list[vs.VideoFrame]) -> vs.VideoFrame:
            def frame_at(field: int) -> vs.VideoFrame:
                # Beyond the clip's ends, a field from the other side stands in.
                field += 4 * ((field < 0) - (field >> 1 > last))
                return frames[min(max(field >> 1, numbers[0]), numbers[-1]) - numbers[0]]

            return make(frame_at)

        return computed([self.source[number] for number in numbers], from_frames)

    def mended(self, second: int, order: int, boxes: Sequence[Box], strength: int = 1) -> vs.VideoNode:
        """A field woven with the one before, without a caption's combing in the boxes, or any if there are none."""
        return self._from_fields_near(second, lambda at: Mender(self.source, at, second, order, strength).mended(boxes))

    def partly_mended(self, second: int, order: int, boxes: Sequence[Box]) -> vs.VideoNode:
        """A field woven with the one before, except where the boxes show something with another cadence."""
        return self._from_fields_near(second, lambda at: local_combing.mended(self.source, at, second, order, boxes))

    def evened(self, second: int, order: int) -> vs.VideoNode:
        """A field woven with the one before, which is brought to the same point in a fade or a dissolve."""
        return self._from_fields_near(second, lambda at: evening.evened(self.source, at, second, order, self.boxes))

    def between_mixtures(self, later: int) -> vs.VideoNode:
        """The picture that is half of frame `later` and half of the one before, less the frames beside those two."""
        return self.unmixed([later, later - 1, later - 2, later + 1], HALVES)

    def unmixed(self, numbers: Sequence[int], weights: Array) -> vs.VideoNode:
        """The sum of some frames' fields that `unmixing.unmixed` makes. The first frame gives the properties."""
        return computed([self.source[number] for number in numbers], lambda frames: unmixed(frames, weights))

    def rebuilt(self, field: int, order: int, neighbours: Sequence[vs.VideoNode]) -> vs.VideoNode:
        """A lone field, with its missing rows from the whole pictures beside it wherever those fit."""
        missing = 1 - parity(field, order)
        return computed([self.deinterlaced(field, order), *neighbours], lambda f: motion_fill(f[0], f[1:], missing))
