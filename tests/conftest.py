import gc
import os
import shutil

import pytest
import vapoursynth as vs
from hypothesis import settings

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _quick_collections():
    """`frames()` ends with a full collection, which takes a tenth of a second if it has to go through numba too."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_cache(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "cache"))


@pytest.fixture(params=["installed", "bundled"])
def either_ffmpeg(request, monkeypatch):
    """Runs a test with the ffmpeg on PATH, and with the one from imageio-ffmpeg."""
    if request.param == "bundled":
        folders = (folder for folder in os.environ["PATH"].split(os.pathsep) if not shutil.which("ffmpeg", path=folder))
        monkeypatch.setenv("PATH", os.pathsep.join(folders))
    elif not shutil.which("ffmpeg"):
        pytest.skip("needs an ffmpeg on PATH")


@pytest.fixture
def threads():
    """Sets the core's thread count for one test."""
    before = vs.core.num_threads
    yield lambda count: setattr(vs.core, "num_threads", count)
    vs.core.num_threads = before


@pytest.fixture
def cache_size():
    """Sets the core's cache, in megabytes, for one test."""
    before = vs.core.max_cache_size
    yield lambda size: setattr(vs.core, "max_cache_size", size)
    vs.core.max_cache_size = before


@pytest.fixture
def written(tmp_path):
    """Saves text to a file and returns its path."""

    def write(text, name="file.txt"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write
