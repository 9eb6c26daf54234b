"""What the telecine fits share: their clips, their kept examples, and the models that leave some clips out."""

import argparse
import contextlib
import gc
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

import vapoursynth as vs

from scripts.bench.material.cases import SAMPLES
from scripts.bench.material.footage import middle_of, sample
from scripts.bench.models import FOLDS, use
from scripts.fit.footage import add_folder, clips_for

MOST_FRAMES = 600  # Of one clip, from its middle.
DRAWN = "drawn"


@dataclass
class Sources:
    paths: dict[str, Path | None]  # None for drawn scenes.
    folder: Path
    held_out: Path | None

    def examples[T](
        self, name: str, count: int, make: Callable[[vs.VideoNode | None, tuple[int, int]], T]
    ) -> Iterator[T]:
        """From one source, each with its own seed. Those that are in the folder already are not made again."""
        footage = None
        for k in range(count):
            if not (file := self.folder / f"{make.__name__}-{name}-{k}.pickle").exists():
                if footage is None and (path := self.paths[name]):
                    footage = middle_of(path, MOST_FRAMES)
                    gc.freeze()  # Every pass over a clip ends with a collection.
                file.write_bytes(pickle.dumps(make(footage, (zlib.crc32(name.encode()), k))))
            yield pickle.loads(file.read_bytes())

    def fits(self, *modules: ModuleType) -> Iterator[list[str]]:
        """The sources for each fit in turn, the shipped one first. Meanwhile the package uses that fit's models."""
        yield list(self.paths)
        for number, left_out in enumerate(FOLDS if self.held_out else ()):
            (folder := self.held_out / str(number)).mkdir(parents=True, exist_ok=True)
            use(folder, modules)
            yield [name for name in self.paths if name not in left_out]


@contextlib.contextmanager
def from_command_line(fit: str, description: str | None) -> Iterator[Sources]:
    parser = argparse.ArgumentParser(description=description)
    add_folder(parser)
    parser.add_argument("--keep", type=Path, help="keep the examples in this folder, and reuse those there")
    parser.add_argument("--held-out", type=Path, help="also write here models that each leave out a third of the clips")
    arguments = parser.parse_args()
    paths = {path.stem: path for path in (*map(sample, SAMPLES), *clips_for(fit, arguments.footage))}
    with tempfile.TemporaryDirectory() as scratch:
        (folder := arguments.keep or Path(scratch)).mkdir(exist_ok=True)
        yield Sources(paths | {DRAWN: None}, folder, arguments.held_out)
