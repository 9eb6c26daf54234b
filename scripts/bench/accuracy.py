"""Count the film frames that each tool loses, repeats, mis-weaves or needlessly deinterlaces."""

import argparse
import gc
import json
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.faults import Fault, Judge
from scripts.bench.material.cases import Case, chain_cases, disc_cases, repeat_cases, short_films
from scripts.bench.material.footage import in_memory
from scripts.bench.material.mixtures import mixed_cases
from scripts.bench.peers import OURS, PEERS, encoded, options, print_head, print_row

GROUPS = {"discs": disc_cases, "signal chains": chain_cases, "repeated frames": repeat_cases, "mixtures": mixed_cases}
TOOLS = OURS | PEERS


@dataclass
class Doubts:
    """Whether `ft.ivtc` knows when it is wrong."""

    false_orphans: int = 0
    confidences: list[float] = field(default_factory=list)
    at_faults: list[float] = field(default_factory=list)

    def add(self, case: Case, restored: vs.VideoNode, faults: list[Fault]) -> None:
        lasts, sure = Counter(case.fields), []
        for frame in restored.frames():
            props = frame.props
            sure.append(props["IVTCConfidence"])
            self.false_orphans += props["OrphanField"] >= 0 and lasts[case.fields[props["IVTCFields"][0]]] > 1
        self.confidences += sure
        # A loss or a repeat lies between two frames, and either of them may be the one in doubt.
        for kind, n in faults:
            reach = kind in ("lost", "repeated")
            self.at_faults.append(min(sure[max(0, min(n, len(sure) - 1) - reach) : n + reach + 1]))

    def report(self) -> None:
        cutoff = sorted(self.confidences)[len(self.confidences) // 50]
        doubted = sum(sure < cutoff for sure in self.at_faults)
        print(f"\nOn discs and signal chains, ft.ivtc takes {self.false_orphans} fields of whole pictures for orphans.")
        print(f"{doubted} of its {len(self.at_faults)} faults there are in the 2% least sure frames.")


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


def calm_video(arguments: argparse.Namespace) -> Iterator[Case]:
    """True video with a quarter of the footage's motion, which is less than film has from frame to frame."""
    for name, film in short_films(arguments.footage, arguments.seed):
        between = [film[k // 4].std.Merge(film[k // 4 + 1], k % 4 / 4) for k in range(240)]
        yield Case(f"calm video/{name}", vs.core.std.Splice(between), range(240), noise=1.5)


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--modes", type=int, nargs="*", default=[], help="compare matches on discs in these TFM modes")
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "ivtc: frames flagged")
    gc.freeze()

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
    if doubts.confidences:
        doubts.report()
    kinds = Counter()
    for _, video in encoded(calm_video(arguments), arguments):
        kinds.update(frame.props["IVTCKind"] for frame in ft.ivtc(video).frames())
    print(f"It calls {kinds['film']} of {kinds.total()} frames of calm true video film.")
    if matching:
        print_head("Mode", "Frames", "Wrong matches, ft.tfm", "Wrong matches, TFM", "Same match")
    for mode, counts in matching.items():
        print_row(mode, counts["frames"], counts["ours"], counts["theirs"], f"{counts['same'] / counts['frames']:.1%}")


if __name__ == "__main__":
    main()
