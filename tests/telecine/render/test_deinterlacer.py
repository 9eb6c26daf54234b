"""The fitted deinterlacer beside the numpy that it was fitted with, and the plain interpolator beside a cubic."""

import numpy as np
import pytest
import vapoursynth as vs

from material import lumas, noisy, pan, video_of
from scripts.fit.adam import forwards
from scripts.fit.deinterlacer import REACH, Example, table_of
from vsfieldtools.host.planes import view
from vsfieldtools.kernels.arrays import Box
from vsfieldtools.telecine.render.captions import interpolated
from vsfieldtools.telecine.render.comb_masks import Part
from vsfieldtools.telecine.render.deinterlacer import CELL, LINES, WEIGHTS, layers_in
from vsfieldtools.telecine.render.fields import deinterlace


@pytest.mark.parametrize(("form", "width"), [(vs.GRAY8, 330), (vs.GRAY10, 64), (vs.GRAY16, 256)])
def test_the_kernel_gives_what_the_network_does(form, width):
    fields = np.rint(noisy(pan(6, width=width), 12)).clip(0, 255).astype(np.uint8)
    video = video_of(list(fields), form)
    found = view(deinterlace(video.get_frame, 2, 1, video)) / (1 << video.format.bits_per_sample - 8)
    assert (found[::2] == fields[2, ::2]).all()
    rows, starts = (each.reshape(-1, 1) for each in np.mgrid[7:89:2, : width - CELL + 1 : CELL])
    columns = (starts + np.arange(-REACH, CELL + REACH)).clip(0, width - 1)
    lines = np.stack([fields[2 + field, rows + row, columns] for field, row in LINES], axis=1)
    gaps, taps, wanted = table_of(Example(lines, found[rows, columns[:, REACH:-REACH]]))
    added = np.einsum("cpt,ct->cp", taps, forwards(layers_in(WEIGHTS), gaps)[0])
    assert (abs(added - wanted) < 0.51).mean() > 0.995  # The rest are held near the fields beside them, or in range.


@pytest.mark.parametrize("flutter", [0, 1, 20])
def test_interpolation_of_level_rows_is_held_near_the_fields_beside_it(flutter):
    random = np.random.default_rng(0)
    fields = (random.integers(100, 140, (40, 1)) + random.integers(0, flutter + 1, (6, 40, 1))).repeat(24, axis=2)
    video = video_of(list(fields))
    found = view(deinterlace(video.get_frame, 2, 1, video))
    y = np.arange(3, 37, 2)
    now = fields[2]
    moves = [abs(now - fields[k])[y - 1] + abs(now - fields[k])[y + 1] for k in (0, 4)]
    slack, still = 2 * (abs(fields[1] - fields[3])[y] + sum(moves)), (fields[1] + fields[3])[y] // 2
    assert (abs(found[y] - still) <= slack).all()
    assert (found[::2] == lumas(video)[1][::2]).all()


def test_one_field_of_level_rows_is_interpolated_by_a_cubic():
    video = video_of(list(np.random.default_rng(0).integers(100, 140, (2, 40, 1)).repeat(24, axis=2)))
    found, now, y = (
        interpolated(Part(0, Box(0, 0, 24, 40)), [video.get_frame(0)], 1),
        lumas(video)[0],
        np.arange(3, 37, 2),
    )
    assert (found[y] == (9 * (now[y - 1] + now[y + 1]) - now[y - 3] - now[y + 3] + 8) // 16).all()
