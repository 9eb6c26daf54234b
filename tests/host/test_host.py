import sys
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from material import core, props
from programs import run
from vsfieldtools.formats.files import draft_of
from vsfieldtools.host.graph import stepped


@given(st.integers(1, 30), st.integers(1, 9), st.integers(1, 9), st.integers(-12, 12), st.integers(1, 40))
def test_stepped(frames, span, count, offset, length):
    numbered = core.std.Splice([core.std.BlankClip(length=1).std.SetFrameProps(N=n) for n in range(frames)])
    [clip] = stepped(numbered, Fraction(span, count), [offset], length)
    clip = clip[:length]
    assert props(clip, "N") == [min(max(n * span // count + offset, 0), frames - 1) for n in range(length)]


def test_a_failed_draft_leaves_the_old_file(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    with pytest.raises(ZeroDivisionError), draft_of(path) as draft:
        draft.write_text("half")
        draft.write_text(str(1 / 0))
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"result.txt": "old"}


def test_a_finished_draft_is_kept_if_it_cannot_replace_the_old_file(tmp_path):
    with pytest.raises(OSError, match="the new file is kept as") as caught, draft_of(tmp_path / "film.mkv") as draft:
        draft.write_text("whole")
        (tmp_path / "film.mkv").mkdir()
    assert str(draft) in caught.value.strerror
    assert draft.read_text() == "whole"


def test_importing_loads_nothing_of_the_command():
    loaded = run(sys.executable, "-c", "import sys, vsfieldtools; print(*sys.modules)").stdout.decode().split()
    assert not {"tqdm", "imageio_ffmpeg", "vsfieldtools.cli"} & set(loaded)
