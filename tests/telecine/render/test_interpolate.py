"""The interpolator beside a few lines of numpy."""

import numpy as np

from material import lumas, video_of
from vsfieldtools.host.planes import view
from vsfieldtools.telecine.render.fields import deinterlace


def test_interpolation_of_level_rows_is_a_cubic_held_near_the_fields_beside_it():
    fields = np.random.default_rng(0).integers(100, 140, (6, 40, 1)).repeat(24, axis=2)
    video = video_of(list(fields))
    found = view(deinterlace(video.get_frame, 2, 1, video))
    y = np.arange(3, 37, 2)
    now = fields[2]
    cubic = (9 * (now[y - 1] + now[y + 1]) - now[y - 3] - now[y + 3] + 8) // 16
    moves = [abs(now - fields[k])[y - 1] + abs(now - fields[k])[y + 1] for k in (0, 4)]
    slack, still = np.max([abs(fields[1] - fields[3])[y], *moves], axis=0), (fields[1] + fields[3] + 1)[y] // 2
    assert (found[y] == cubic.clip(still - slack, still + slack)).all()
    assert (found[::2] == lumas(video)[1][::2]).all()
