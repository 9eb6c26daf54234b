"""Compare our mends with the truth, beside what people use now: fades, dissolves, ghosts and true video."""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import vapoursynth as vs

import vsfieldtools as ft
from scripts.bench.material.cases import Case
from scripts.bench.material.footage import in_memory
from scripts.bench.material.ghosts import ghost_cases, video_cases
from scripts.bench.material.transitions import Transition, transitions
from scripts.bench.peers import PEERS, Tool, encoded, options, print_head, print_row
from vsfieldtools.host.planes import view

STRIPES, STRIPED_BLOCKS = 2.0, 0.003  # Levels either way beyond the truth's, and the share of the blocks.
BEST = 60.0  # Decibels, which a frame that is exact counts as.


def _fields_levelled(clip: vs.VideoNode) -> vs.VideoNode:
    """The usual fix for a fade: each field is scaled from black to the mean level of the two."""
    fields = clip.std.SeparateFields(True).std.PlaneStats()
    means = clip.std.PlaneStats().std.SelectEvery(2, [0, 0, 1, 1], modify_duration=False)

    def scaled(n: int, f: list[vs.VideoFrame]) -> vs.VideoFrame:
        own, wanted = (max(255 * each.props["PlaneStatsAverage"] - 16, 0.01) for each in f)
        frame = f[0].copy()
        view(frame)[:] = np.clip((view(frame) - 16.0) * wanted / own + 16.5, 0, 255)
        return frame

    return fields.std.ModifyFrame([fields, means], scaled).std.DoubleWeave(True)[::2]


def _combed_from(deinterlace: Callable[[vs.VideoNode, int], vs.VideoNode]) -> Tool:
    def tool(video: vs.VideoNode, case: Case) -> vs.VideoNode:
        matched = video.vivtc.VFM(int(case.tff))
        made = deinterlace(matched.std.SetFieldBased(case.flag), int(case.tff))
        return matched.std.FrameEval(lambda n, f: made if f.props["_Combed"] else matched, matched).vivtc.VDecimate()

    return tool


MENDERS: dict[str, Tool] = {
    "ft.ivtc": lambda video, _: ft.ivtc(video),
    "VFM, bwdif": _combed_from(lambda clip, field: clip.bwdif.Bwdif(field)),
    "VFM, nnedi3": _combed_from(lambda clip, field: clip.znedi3.nnedi3(field)),
    "VFM, fade fix": lambda video, case: _fields_levelled(PEERS["VFM+VDecimate"](video, case)),
}
DEINTERLACERS: dict[str, Tool] = {
    "bwdif": lambda video, case: video.bwdif.Bwdif(2 + case.tff),
    "nnedi3": lambda video, case: video.znedi3.nnedi3(2 + case.tff),
}


def _planes(clip: vs.VideoNode, plane: int = 0) -> list[np.ndarray]:
    return [view(frame, plane).astype(np.float32) for frame in clip.frames(close=True)]


def psnr(a: np.ndarray, b: np.ndarray) -> float:
    return min(BEST, float(10 * np.log10(255**2 / (np.square(a - b).mean() + 1e-6))))


def stripes(picture: np.ndarray) -> np.ndarray:
    """By block of 8 rows and 4 columns, how far its rows alternate."""
    rows, columns = (len(picture) - 4) // 8, picture.shape[1] // 4
    fine = np.diff(picture, 4, axis=0)[: 8 * rows, : 4 * columns] / 16 * (-1) ** np.arange(8 * rows)[:, None]
    return np.abs(fine.reshape(rows, 8, columns, 4).mean(axis=(1, 3)))


def judged(case: Transition, truths: list[np.ndarray], result: vs.VideoNode) -> Iterator[tuple[float, bool, bool]]:
    """For each frame inside the transition: its PSNR, whether it is striped, and whether either shot stutters there.

    Its truth is the nearest of the fields' whole pictures, or the mean of two that show the same film.
    """
    shown, last = list(zip(case.fields, case.other_fields, strict=True)), None
    for n, picture in enumerate(_planes(result)):
        if 0.1 < case.shares[field := int(2.5 * n + 1)] < 0.9:
            near = [(k, j) for k in range(field - 4, field + 5) for j in (k, k + 1) if shown[k] == shown[j]]
            k, j = max(near, key=lambda pair: psnr(picture[::2, ::2], sum(truths[k][::2, ::2] for k in pair) / 2))
            truth = (truths[k] + truths[j]) / 2
            striped = (stripes(picture) > 2 * stripes(truth) + STRIPES).mean() > STRIPED_BLOCKS
            steps = np.subtract(shown[k], last or np.subtract(shown[k], 1))[: 1 + case.name.startswith("dissolve")]
            yield psnr(picture, truth), striped, bool((steps != 1).any())
            last = shown[k]


def report_transitions(arguments: argparse.Namespace) -> None:
    scores = defaultdict(lambda: defaultdict(list))
    for case, video in encoded(transitions(arguments.footage, arguments.seed), arguments):
        truths = _planes(case.pictures())
        for name, tool in MENDERS.items():
            scores[case.name.split("/")[0]][name] += judged(case, truths, tool(video, case))
    print_head("dB; striped; uneven", "Frames", *MENDERS)
    for kind, by_tool in scores.items():
        columns = [np.transpose(each) for each in by_tool.values()]
        print_row(kind, len(columns[0][0]), *(f"{a.mean():.1f}; {b.sum():.0f}; {c.sum():.0f}" for a, b, c in columns))


def report_ghosts(arguments: argparse.Namespace) -> None:
    scores = defaultdict(list)
    for case, video in encoded(ghost_cases(arguments.footage, arguments.seed), arguments):
        ours = ft.deblend(video) if case.blended else ft.ivtc(video)
        theirs = video.vivtc.VDecimate() if case.progressive else PEERS["VFM+VDecimate"](video, case)
        truths, row = _planes(case.truth(), case.plane), []
        for result in (ours, theirs):
            got = _planes(result, case.plane)
            best = [max(psnr(each, truths[k]) for each in got[k - 2 : k + 3]) for k in range(4, len(got) - 4)]
            row.append(np.sort(best)[: len(best) // 4].mean())
        scores[case.name.split("/")[0]].append(row)
    print_head("dB of the worst quarter of the pictures", "Ours", "VFM+VDecimate")
    for kind, rows in scores.items():
        print_row(kind, *(f"{each:.1f}" for each in np.mean(rows, axis=0)))


def report_video(arguments: argparse.Namespace) -> None:
    print_head("dB", "ft.ivtc", *DEINTERLACERS)
    rows = []
    for case, video in encoded(video_cases(arguments.footage, arguments.seed), arguments):
        ours = in_memory(ft.ivtc(video, vfr=True, video_rate="field"))
        pairs = [frame.props["IVTCFields"] for frame in ours.frames()]
        made = {
            first: picture for (first, second), picture in zip(pairs, _planes(ours), strict=True) if first == second
        }
        truths, results = (
            _planes(case.pictures()),
            [made, *(_planes(tool(video, case)) for tool in DEINTERLACERS.values())],
        )
        rows.append([np.mean([psnr(each[k], truths[k]) for k in made]) for each in results])
        print_row(case.name, *(f"{each:.1f}" for each in rows[-1]))
    if rows:
        print_row("**mean**", *(f"{each:.1f}" for each in np.mean(rows, axis=0)))


def main() -> None:
    arguments = options(__doc__).parse_args()
    for report in (report_transitions, report_ghosts, report_video):
        report(arguments)


if __name__ == "__main__":
    main()
