"""Count the orphans that come back, and compare their luma with the film's, beside nnedi3 on the same fields."""

from collections import Counter, defaultdict

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.cases import orphan_cases
from scripts.bench.peers import OURS, PEERS, encoded, options, print_head, print_row
from vsfieldtools.host.planes import view

TOOLS = {
    "ft.ivtc": OURS["ft.ivtc"],
    "TFM+ft.recover_orphans+TDecimate": lambda video, case: ft.recover_orphans(
        video.tivtc.TFM(order=int(case.tff)), video
    ).tivtc.TDecimate(),
    "TFM+TDecimate": PEERS["TFM+TDecimate"],
}


def psnr(a: vs.VideoFrame, b: vs.VideoFrame) -> float:
    return float(10 * np.log10(255**2 / np.mean((view(a).astype(float) - view(b)) ** 2)))


def main() -> None:
    arguments = options(__doc__).parse_args()
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    head = ("Frames", "Orphans", *(f"Shown by {name}" for name in TOOLS), "False", "Other faults", "PSNR", "nnedi3")

    def report(name: str, counts: Counter[str]) -> None:
        means = (f"{counts[key] / max(counts['rebuilt'], 1):.1f}" for key in head[-2:])
        print_row(name, *(counts[key] for key in head[:-2]), *means)

    print_head("Case", *head)
    for case, video in encoded(orphan_cases(arguments.footage, arguments.seed), arguments):
        judge = case.judge(video)
        # A lone field counts if it is visibly unlike both its neighbours.
        lengths, lasts = Counter(judge.pictures), Counter(case.fields)
        orphans = {picture for picture in lengths if lengths[picture] == 1}
        counts = Counter({"Frames": len(lasts), "Orphans": len(orphans)})
        for name, tool in TOOLS.items():
            seen = [judge.identify(f, 2.5 * n + 1) for n, f in enumerate(tool(video, case).frames())]
            counts[f"Shown by {name}"] = len(orphans & {judge.pictures[k] for k, how in seen if how != "mis-woven"})
        restored = ft.ivtc(video)
        counts["Other faults"] = len(judge.faults(restored))
        for frame in restored.frames():
            field, kept = frame.props["IVTCFields"][0], frame.props["OrphanField"]
            if kept >= 0 and lasts[case.fields[field]] > 1:
                counts["False"] += 1
            elif kept >= 0:
                truth = case.film.get_frame(case.fields[field])
                peer = video[field // 2].std.SetFieldBased(kept + 1).znedi3.nnedi3(kept).get_frame(0)
                counts.update(rebuilt=1, PSNR=psnr(frame, truth), nnedi3=psnr(peer, truth))
        report(case.name, counts)
        totals[case.name.split("/")[0]].update(counts)
    print_head("Kind", *head)
    for kind, counts in totals.items():
        report(kind, counts)


if __name__ == "__main__":
    main()
