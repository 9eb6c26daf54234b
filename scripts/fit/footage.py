"""The outside clips that the fits use, as footage.tsv lists them."""

import argparse
import csv
import hashlib
from pathlib import Path

LIST = Path(__file__).with_name("footage.tsv")


def add_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("footage", type=Path, help=f"the folder that holds the clips in {LIST.name}")


def clips_for(fit: str, folder: Path) -> list[Path]:
    """A clip that is missing stops the fit. One that differs is named, since the model will differ too."""
    with LIST.open(encoding="utf-8", newline="") as stream:
        rows = [row for row in csv.DictReader(stream, delimiter="\t") if fit in row["fits"].split()]
    for row in rows:
        if not (path := folder / row["file"]).is_file():
            raise SystemExit(f"{path} is missing. Its source: {row['source']}")
        if hashlib.sha256(path.read_bytes()).hexdigest() != row["sha256"]:
            print(f"{path} is not the copy that the shipped model was fitted on", flush=True)
    return [folder / row["file"] for row in rows]
