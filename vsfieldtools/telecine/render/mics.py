"""Giving `ivtc`'s frames the comb counts that `tfm` would report."""

from collections.abc import Sequence
from typing import Any

import vapoursynth as vs

from vsfieldtools.host.graph import computed
from vsfieldtools.telecine.measure.comb_count import UNMEASURED, CombTest
from vsfieldtools.telecine.render.tfm.match import fields_of


def with_mics(film: vs.VideoNode, judged: vs.VideoNode, test: CombTest, matches: Sequence[int]) -> vs.VideoNode:
    """Fill in `TFMMics` for these matches and the one used, of the source frame that holds each later field."""

    def count(frames: list[vs.VideoFrame]) -> vs.VideoFrame:
        result = frames[0].copy()
        props: Any = result.props
        wanted = sorted({*matches, props["TFMMatch"]})
        counts = test.counts([frame for match in wanted for frame in fields_of(match, props["TFMField"], frames[1:])])
        found = dict(zip(wanted, counts, strict=True))
        props["TFMMics"] = [found[match].mic if match in found else UNMEASURED for match in range(5)]
        return result

    def around(n: int, f: Any) -> vs.VideoNode:
        frame = f.props["IVTCFields"][1] >> 1
        return computed([film[n], *(judged[min(max(frame + k, 0), judged.num_frames - 1)] for k in (-1, 0, 1))], count)

    return film.std.FrameEval(around, film)
