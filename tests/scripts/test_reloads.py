"""Reloading the example scripts, as a previewer does: one process, and a new core each time.

The environment policy must be set before any core exists, so the tests run this file as a program.
"""

import gc
import json
import os
import runpy
import sys

import psutil
import pytest
import vapoursynth as vs

from material import clip_of, pan, scenery, telecined
from programs import ROOT, run, save
from scripts.bench.material.scans import SUPER_8, reel
from vsfieldtools.host.memory import release_freed

SCRIPTS = sorted((ROOT / "scripts").glob("*.vpy"))
RELOADS = 20


class Previewer(vs.EnvironmentPolicy):
    """One environment at a time, shared by all threads."""

    current = None

    def on_policy_registered(self, api):
        self.api = api

    def get_current_environment(self):
        return self.current

    def set_environment(self, environment):
        previous, self.current = self.current, environment
        return previous

    def show(self, script, source, small_cache):
        """Load a script, seek in each output, and close it."""
        self.current = environment = self.api.create_environment()
        vs.core.num_threads = 2
        if small_cache:
            vs.core.max_cache_size = 100
        runpy.run_path(script, {"source": source})
        for output in vs.get_outputs().values():
            for n in (0, output.clip.num_frames - 1, output.clip.num_frames // 2):
                output.clip.get_frame(n).close()
        self.api.destroy_environment(environment)
        self.current = None


def remains():
    """What the process holds while no script is open."""
    gc.collect()
    release_freed()
    kinds = (vs.RawNode, vs.RawFrame, vs.Core)
    return {
        "alive": [type(each).__name__ for each in gc.get_objects() if issubclass(type(each), kinds)],
        "megabytes": psutil.Process().memory_info().rss / 2**20,
    }


def reload(loads):
    """Open each (script, source) in turn in one new process. Returns what remains after each, and the messages."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(ROOT / name) for name in ("tests", "scripts"))}
    result = run(sys.executable, __file__, *(word for load in loads for word in load), env=environment)
    return [json.loads(line) for line in result.stdout.splitlines()], result.stderr.decode(errors="replace")


@pytest.fixture
def title(tmp_path):
    runs = [2, 3] * 6 + [1, 4] + [2, 3] * 9  # With an orphan.
    return save(telecined(pan(32, width=320, height=240), runs, vs.YUV420P8)[1], tmp_path / "title.y4m")


def test_twenty_reloads_leave_nothing_behind(tmp_path, title):
    scans, _ = reel(SUPER_8, 360, [scenery(seed) / 200 for seed in range(10)])
    scan = save(clip_of(scans, vs.YUV420P8), tmp_path / "scan.y4m")
    first = [(script, scan if script.stem == "perf_pan" else title) for script in SCRIPTS]
    states, messages = reload(first + [first[n % len(first)] for n in range(RELOADS)])
    assert [state["alive"] for state in states] == [[]] * (len(first) + RELOADS)
    assert "Core freed" not in messages
    # The first loads import and compile. Later ones vary by some megabytes, so compare the least of a round.
    sizes = [state["megabytes"] for state in states[len(first) :]]
    assert min(sizes[-len(first) :]) - min(sizes[: len(first)]) < 12, sizes


@pytest.mark.parametrize(("kept", "kind"), [("clip", "VideoNode"), ("clip.get_frame(0)", "VideoFrame")])
def test_a_leak_would_be_seen(written, kept, kind):
    lines = ["import sys, vapoursynth as vs", "clip = vs.core.std.BlankClip()", f"sys.kept = {kept}"]
    (state,), _ = reload([(written("\n".join(lines), "leaky.vpy"), "")])
    assert kind in state["alive"]


if __name__ == "__main__":
    previewer = Previewer()
    vs.register_policy(previewer)
    for n, load in enumerate(zip(sys.argv[1::2], sys.argv[2::2], strict=True)):
        previewer.show(*load, small_cache=n % 5 == 1)
        print(json.dumps(remains()))
