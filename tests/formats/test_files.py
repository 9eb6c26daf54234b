"""What a killed run leaves behind."""

import subprocess
import sys

import pytest

from vsfieldtools.formats.files import draft_of

WRITER = """
import sys
from pathlib import Path
from vsfieldtools.formats.files import draft_of
with draft_of(Path(sys.argv[1])) as draft:
    draft.write_text(draft.name)
    print(flush=True)
    sys.stdin.read()
"""


def writing(path):
    process = subprocess.Popen([sys.executable, "-c", WRITER, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    process.stdout.readline()
    return process


def test_only_a_dead_runs_files_are_cleared_away(tmp_path):
    (tmp_path / "kept").mkdir()
    with pytest.raises(OSError, match="is kept as"), draft_of(tmp_path / "kept") as kept:
        kept.write_text("finished")
    with writing(tmp_path / "live"):
        with writing(tmp_path / "dead") as dead:
            dead.kill()
            dead.wait()
        assert list(tmp_path.rglob("dead"))
        with writing(tmp_path / "next"):
            pass
    assert {path.name for path in tmp_path.iterdir()} == {"kept", kept.parent.name, "live", "next"}
    assert (kept.read_text(), (tmp_path / "live").read_text()) == ("finished", "live")
