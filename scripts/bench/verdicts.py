"""Count how often `ft.diagnose` is right, by how sure it says that it is."""

import gc
import warnings
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.cases import or_samples
from scripts.bench.material.footage import in_memory, middle_of
from scripts.bench.material.sources import MAKINGS, is_right, made, on_ones
from scripts.bench.models import leave_out
from scripts.bench.peers import options, print_head, print_row
from vsfieldtools.telecine.decide.explanations import SURENESS, sureness
from vsfieldtools.telecine.diagnose import UNKNOWN, Diagnosis

FRAMES, SIZE = 120, (352, 240)
OUTCOMES = ("right", "wrong", "cannot tell")


def diagnoses(footage: vs.VideoNode, only: str, random: np.random.Generator) -> Iterator[tuple[str, Diagnosis]]:
    """Of one clip, made in each way. It runs to and fro if it is too short."""
    footage = in_memory(on_ones(footage).resize.Spline36(*SIZE))
    looped = (footage + footage[-2:0:-1]) * (4 * FRAMES // footage.num_frames + 2)
    for name, making in MAKINGS.items():
        if only in name:
            start = int(random.integers(footage.num_frames))
            yield name, ft.diagnose(made(making, lambda count, _, start=start: looped[start:][:count], FRAMES, random))


def outcome(name: str, found: Diagnosis) -> str:
    making = MAKINGS[name]
    if found.kind == UNKNOWN:
        return "cannot tell"
    rate_is_right = found.kind not in ("film", "blended") or is_right(making, found.rate)
    return "right" if found.kind == making.kind and rate_is_right else "wrong"


def main() -> None:
    arguments = options(__doc__).parse_args()
    warnings.simplefilter("ignore")
    gc.freeze()
    by_kind, by_word = defaultdict(Counter), {word: Counter() for word in SURENESS.values()}
    print_head("Clip", "Made as", "Taken for", "Rate", "Confidence")
    for path in or_samples(arguments.footage):
        leave_out(path.stem, arguments.held_out)
        random = np.random.default_rng([arguments.seed, zlib.crc32(path.stem.encode())])
        for name, found in diagnoses(middle_of(path, 3 * FRAMES), arguments.only, random):
            by_kind[MAKINGS[name].kind][result := outcome(name, found)] += 1
            by_word[sureness(found.confidence)][result] += 1
            if result != "right":
                print_row(path.stem, name, found.kind, f"{float(found.rate or 0):.3f}", f"{found.confidence:.2f}")
    for title, table in (("Made as", by_kind), ("Called", by_word)):
        print_head(title, *map(str.capitalize, OUTCOMES))
        for row, counts in (*table.items(), ("**all**", sum(table.values(), Counter()))):
            print_row(row, *(counts[each] for each in OUTCOMES))


if __name__ == "__main__":
    main()
