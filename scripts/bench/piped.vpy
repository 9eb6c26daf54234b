"""One timed run of scaling.py under vspipe."""

import sys
from pathlib import Path

import vapoursynth as vs

sys.path.insert(0, str(Path(__file__).parents[2]))
from scripts.bench.every_tool import TOOLS, prepared

given = globals()
vs.core.num_threads = int(given["threads"])
TOOLS[given["tool"]](prepared(Path(given["folder"]), given["tool"], 8), None).set_output()
