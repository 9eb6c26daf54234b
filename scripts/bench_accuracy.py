"""Count the film frames that each tool loses, repeats, mis-weaves or needlessly deinterlaces."""

from collections import Counter, defaultdict

import vsfieldtools as ft
from bench.cases import cases
from bench.faults import Judge
from bench.peers import MATCHERS, OURS, PEERS, encoded, options, print_head, print_row


def main() -> None:
    parser = options(__doc__)
    parser.add_argument("--modes", type=int, nargs="*", default=[1], help="the TFM modes to compare matches in")
    arguments = parser.parse_args()

    tools = OURS | PEERS
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    margins, false_orphans, confidences, at_faults = [], 0, [], []
    matching: dict[int, Counter[str]] = defaultdict(Counter)
    print_head("Case", *tools, "Our faults")
    for case, video in encoded(cases(arguments.footage, arguments.seed), arguments):
        judge = Judge(video, case.film, case.fields, case.tff)
        faults = {name: judge.faults(tool(video, int(case.tff))) for name, tool in tools.items()}
        counts = {name: len(found) for name, found in faults.items()}
        print_row(case.name, *counts.values(), ", ".join(f"{kind} {n}" for kind, n in faults["ft.ivtc"][:8]))
        totals[case.name.split("/")[0]].update(counts, frames=len(set(case.fields)))
        margins.append(counts["ft.ivtc"] - min(counts[name] for name in PEERS))
        for mode in arguments.modes:
            results = {name: judge.wrong_matches(tool(video, int(case.tff), mode)) for name, tool in MATCHERS.items()}
            same = sum(ours == theirs for ours, theirs in zip(*(made for _, made in results.values()), strict=True))
            matching[mode].update(
                {name: wrong for name, (wrong, _) in results.items()}, same=same, frames=video.num_frames
            )

        lasts = Counter(case.fields)
        sure = []
        for frame in ft.ivtc(video).frames():
            sure.append(frame.props["IVTCConfidence"])
            false_orphans += frame.props["OrphanField"] >= 0 and lasts[case.fields[frame.props["IVTCFields"][0]]] > 1
        confidences += sure
        # A loss or a repeat lies between two frames, and either of them may be the one in doubt.
        for kind, n in faults["ft.ivtc"]:
            reach = kind in ("lost", "repeated")
            at_faults.append(min(sure[max(0, min(n, len(sure) - 1) - reach) : n + reach + 1]))

    print_head("Mode", "Frames", *(f"Wrong matches, {name}" for name in MATCHERS), "Same match")
    for mode, counts in matching.items():
        print_row(
            mode, counts["frames"], *(counts[name] for name in MATCHERS), f"{counts['same'] / counts['frames']:.1%}"
        )
    totals["**all**"] = whole = sum(totals.values(), Counter())
    print_head("Kind", "Film frames", *tools)
    for kind, counts in totals.items():
        print_row(kind, counts["frames"], *(counts[name] for name in tools))
    best = min(whole[name] for name in PEERS)
    print(f"\nft.ivtc makes {whole['ft.ivtc'] / max(best, 1):.2f} of the best peer's faults.")
    print(f"In its worst case it makes {max(margins):+d} against that case's best peer.")
    print(f"It takes {false_orphans} fields of whole pictures for orphans.")
    cutoff = sorted(confidences)[len(confidences) // 50]
    print(f"{sum(sure < cutoff for sure in at_faults)} of its {len(at_faults)} faults are in the 2% least sure frames.")


if __name__ == "__main__":
    main()
