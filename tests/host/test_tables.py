"""Frames that are chosen and labelled by the rows of tables."""

import random
from fractions import Fraction

import pytest

from material import core
from vsfieldtools.host.graph import carrier, stepped
from vsfieldtools.host.planes import view
from vsfieldtools.host.tables import by_row, noted


def squares(length, height):
    """Tables by frame, in which frame n's row is n squared and minus n."""

    def fill(n, f):
        table = f.copy()
        view(table)[:] = [(k * k, -k) for k in range(n * height, (n + 1) * height)]
        return table

    blank = carrier(-(-length // height), 2, height)
    return stepped(blank.std.ModifyFrame(blank, fill), Fraction(1, height), [0], length)[0]


@pytest.mark.parametrize(("length", "height"), [(1, 48), (100, 48), (96, 48), (90, 17), (9, 1)])
def test_every_frame_gets_its_own_row_in_any_order(length, height):
    tables, blank = squares(length, height), core.std.BlankClip(width=8, height=8, length=length)
    chosen = by_row(blank, tables, lambda n, row: blank.std.SetFrameProps(Row=row))
    clip = noted(chosen, tables, ["Pair", "Half"], lambda n, row: ([n, row[0]], row[1] / 2))
    order = random.Random(0).sample(range(length), length)
    found = [[clip.get_frame(n).props[name] for name in ("Row", "Pair", "Half")] for n in order]
    assert (clip.num_frames, found) == (length, [[[n * n, -n], [n, n * n], -n / 2] for n in order])
