"""Count the harm done to ordinary video, and the film frames that each tool loses, repeats, mis-weaves or
needlessly deinterlaces."""

import argparse
import gc
import json
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench import harm
from scripts.bench.faults import Fault, Judge
from scripts.bench.material.cases import Case, chain_cases, disc_cases, repeat_cases
from scripts.bench.material.footage import in_memory
from scripts.bench.material.mixtures import mixed_cases
from scripts.bench.peers import OURS, PEERS, encoded, options, print_head, print_row

GROUPS = {"discs": disc_cases, "signal chains": chain_cases, "repeated frames": repeat_cases, "mixtures": mixed_cases}
LEVELS = (0.9, 0.75, 0.5, 0.25, 0.0)
TOOLS = OURS | PEERS


@dataclass
class Doubts:
    """Whether `ft.ivtc` knows when it is wrong."""

    false_orphans: int = 0
    frames: Counter[float] = field(default_factory=Counter)  # By level of confidence.
    wrong: Counter[float] = field(default_factory=Counter)

    def add(self, case: Case, restored: vs.VideoNode, faults: list[Fault]) -> None:
        lasts, levels = Counter(case.fields), []
        for frame in restored.frames():
            props = frame.props
            levels.append(next(level for level in LEVELS if props["IVTCConfidence"] >= level))
            self.false_orphans += props["OrphanField"] >= 0 and lasts[case.fields[props["IVTCFields"][0]]] > 1
        self.frames.update(levels)
        # A loss or a repeat lies between two frames, and either of them may be the one in doubt.
        blamed = set()
        for kind, n in faults:
            reach = kind in ("lost", "repeated")
            blamed.add(
                min(
                    range(max(0, min(n, len(levels) - 1) - reach), min(n + reach + 1, len(levels))),
                    key=levels.__getitem__,
                )
            )
        self.wrong.update(levels[n] for n in blamed)

    def report(self) -> None:
        print_head("`IVTCConfidence`", "Frames", "Wrong", "Share")
        for level in LEVELS:
            frames, wrong = self.frames[level], self.wrong[level]
            print_row(f"from {level:g}", frames, wrong, f"{wrong / max(frames, 1):.2%}")
        print(f"\nft.ivtc takes {self.false_orphans} fields of whole pictures for orphans.")


def peer_counts(case: Case, video: vs.VideoNode, judge: Judge, arguments: argparse.Namespace) -> dict[str, int]:
    """The peers' faults, which are kept with the video."""
    path = case.kept_as(arguments.keep, arguments.seed).with_suffix(".json") if arguments.keep else None
    if path and path.exists():
        return json.loads(path.read_text())
    counts = {name: len(judge.faults(tool(video, case))) for name, tool in PEERS.items()}
    if path:
        path.write_text(json.dumps(counts))
    return counts


def wrong_matches(case: Case, video: vs.VideoNode, judge: Judge, mode: int) -> Counter[str]:
    """The matchers mark combed frames without deinterlacing them, so only matching is judged."""
    ours, our_matches = judge.wrong_matches(ft.tfm(video, int(case.tff), mode=mode, PP=1))
    theirs, their_matches = judge.wrong_matches(video.tivtc.TFM(order=int(case.tff), mode=mode, PP=1))
    same = sum(a == b for a, b in zip(our_matches, their_matches, strict=True))
    return Counter(ours=ours, theirs=theirs, same=same, frames=video.num_frames)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--modes", type=int, nargs="*", default=[], help="compare matches on discs in these TFM modes")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "ivtc: frames flagged")
    gc.freeze()

    harm.report(arguments)
    totals: dict[str, dict[str, Counter[str]]] = defaultdict(lambda: defaultdict(Counter))
    matching: dict[int, Counter[str]] = defaultdict(Counter)
    doubts = Doubts()
    print_head("Case", *TOOLS, "Our faults")
    for group, cases in GROUPS.items():
        for case, video in encoded(cases(arguments.footage, arguments.seed), arguments):
            judge, restored = case.judge(video), {name: in_memory(tool(video, case)) for name, tool in OURS.items()}
            faults = {name: judge.faults(clip) for name, clip in restored.items()}
            counts = {name: len(found) for name, found in faults.items()} | peer_counts(case, video, judge, arguments)
            print_row(case.name, *counts.values(), ", ".join(f"{kind} {n}" for kind, n in faults["ft.ivtc"][:8]))
            totals[group][case.name.split("/")[0]].update(counts, frames=len(set(case.fields)))
            if cases in (disc_cases, chain_cases):
                doubts.add(case, restored["ft.ivtc"], faults["ft.ivtc"])
            for mode in arguments.modes if cases is disc_cases else ():
                matching[mode].update(wrong_matches(case, video, judge, mode))

    print_head("Kind", "Film frames", *TOOLS)
    for group, kinds in totals.items():
        for kind, counts in (*kinds.items(), (f"**{group}**", sum(kinds.values(), Counter()))):
            print_row(kind, counts["frames"], *(counts[name] for name in TOOLS))
    if doubts.frames:
        doubts.report()
    if matching:
        print_head("Mode", "Frames", "Wrong matches, ft.tfm", "Wrong matches, TFM", "Same match")
    for mode, counts in matching.items():
        print_row(mode, counts["frames"], counts["ours"], counts["theirs"], f"{counts['same'] / counts['frames']:.1%}")


if __name__ == "__main__":
    main()
