"""Count each tool's faults, torn captions included, on film with captions burnt in at video rate."""

from collections import Counter, defaultdict

import vsfieldtools as ft
from scripts.bench.material.captions import caption_cases
from scripts.bench.peers import OURS, PEERS, Tool, encoded, options, print_head, print_row

CLEANED: dict[str, Tool] = {
    "ft.clean_hardsubs+TDecimate": lambda video, case: ft.clean_hardsubs(video).tivtc.TDecimate(),
    "ft.clean_hardsubs+VDecimate": lambda video, case: ft.clean_hardsubs(video).vivtc.VDecimate(),
}


def main() -> None:
    arguments = options(__doc__).parse_args()
    tools = {
        "ft.ivtc": OURS["ft.ivtc"],
        **CLEANED,
        **{name: PEERS[name] for name in ("TFM+TDecimate", "VFM+VDecimate")},
    }
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    lost = 0
    print_head("Case", *tools, "Our faults")
    for case, video in encoded(caption_cases(arguments.footage, arguments.seed), arguments):
        judge = case.judge(video)
        faults = {name: judge.faults(tool(video, case)) for name, tool in tools.items()}
        counts = {name: len(found) for name, found in faults.items()}
        print_row(case.name, *counts.values(), ", ".join(f"{kind} {n}" for kind, n in faults["ft.ivtc"][:8]))
        lost += sum(fault.kind == "lost" for name in CLEANED for fault in faults[name])
        for row in (case.name.split("/")[0], f"**all at {video.height}i**"):
            totals[row].update(counts, frames=case.film.num_frames)
    print_head("Captions", "Film frames", *tools)
    for row in sorted(totals, key=lambda row: "*" in row):
        print_row(row, totals[row]["frames"], *(totals[row][name] for name in tools))
    print(f"\nThe C++ decimators lose {lost} film frames after ft.clean_hardsubs.")


if __name__ == "__main__":
    main()
