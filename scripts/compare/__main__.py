"""List what the working tree does differently from an earlier commit. The status is 1 if there is anything."""

import argparse
import fnmatch
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from scripts.compare import facts, install, worker
from scripts.compare.cases import CASES, TEXTS, Case
from scripts.compare.differences import differences, listing


def digest(case: Case, folder: Path) -> str:
    """Of all that an earlier commit's results depend on."""
    total = hashlib.sha256(repr((case.jobs, shutil.which("ffmpeg"))).encode() + Path(worker.__file__).read_bytes())
    for path in sorted(filter(Path.is_file, folder.rglob("*"))):
        total.update(path.name.encode() + path.read_bytes())
    return total.hexdigest()[:12]


def work(python: Path | str, folders: dict[str, Path], stored: dict[str, Path], cache: Path) -> None:
    """Do the jobs that have no status yet, in as few processes as their failures allow."""
    jobs = [
        (folder / title, job, f"../{CASES[name].file}", stored[name])
        for name, folder in folders.items()
        for title, job in CASES[name].jobs.items()
    ]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    environment["XDG_CACHE_HOME"] = str(cache)
    status = None
    while jobs := [job for job in jobs if not (job[0] / "status").exists()]:
        if status is not None:
            (jobs[0][0] / "status").write_text(str(status or 1))
            status = None
            continue
        for folder, *_ in jobs:
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        listed = json.dumps(jobs, default=str).encode()
        status = subprocess.run([python, "-P", worker.__file__], input=listed, env=environment).returncode
        if not (jobs[0][0] / "stderr").exists():
            sys.exit(f"{python} cannot start vsfieldtools")


def compare(commit: str, names: list[str], scratch: Path) -> int:
    """Print the differences, and return the number of jobs that have any."""
    home = install.home_of(commit)
    python, old, new = install.python_in(home), {}, {name: scratch / name for name in names}
    for name, folder in new.items():
        folder.mkdir(parents=True)
        CASES[name].make(folder / CASES[name].file)
        for file, text in TEXTS.items():
            (folder / file).write_text(text)
        old[name] = home / "results" / f"{name}-{digest(CASES[name], folder)}"
        if not old[name].exists():
            shutil.copytree(folder, old[name].with_suffix(".partial"), dirs_exist_ok=True).rename(old[name])
    for label, program, folders in ((commit, python, old), ("the working tree", sys.executable, new)):
        print(f"running {label}", file=sys.stderr)
        work(program, folders, old, home / "cache")
    jobs = [(name, title) for name in names for title in CASES[name].jobs]
    shared = [
        (name, title) for name, title in jobs if (old[name] / title / "status").read_text() != str(worker.LACKING)
    ]
    found = {}
    for name, title in shared:
        before, after = (facts.of_job(side[name] / title, scan=name.startswith("scan")) for side in (old, new))
        found[f"{name}/{title}"] = differences(before, after)
        if before["failure"] == after["failure"] != "none":
            print(f"{name}/{title} fails in both: {after['failure']}", file=sys.stderr)
    print(*listing(found), sep="\n")
    count = sum(map(bool, found.values()))
    print(f"{count} of {len(shared)} jobs differ; {commit} lacks what {len(jobs) - len(shared)} others need")
    return count


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.compare", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("cases", nargs="*", default=["*"], help=f"names, or patterns with *, from: {', '.join(CASES)}")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder for the inputs and today's results")
    arguments = parser.parse_args()
    if unknown := [pattern for pattern in arguments.cases if not fnmatch.filter(CASES, pattern)]:
        parser.error(f"no case is called {unknown[0]}")
    if arguments.keep and arguments.keep.exists():
        parser.error(f"{arguments.keep} exists")
    names = [name for name in CASES if any(fnmatch.fnmatch(name, pattern) for pattern in arguments.cases)]
    for name in [name for name in names if CASES[name].needs and not shutil.which(CASES[name].needs)]:
        print(f"{name} is left out, since it needs {CASES[name].needs}", file=sys.stderr)
        names.remove(name)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(bool(compare(arguments.commit, names, (arguments.keep or Path(scratch)).resolve())))


if __name__ == "__main__":
    main()
