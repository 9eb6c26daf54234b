"""An earlier commit, installed with its own dependencies in the user's cache folder."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import platformdirs

ROOT = Path(__file__).parents[2]


def git(*words: str) -> bytes:
    done = subprocess.run(["git", "-C", ROOT, *words], capture_output=True)
    if done.returncode:
        sys.exit(f"git {' '.join(words)}: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout


def home_of(commit: str) -> Path:
    """The folder for this commit's environment and results."""
    full = git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    return platformdirs.user_cache_path("vsfieldtools-compare") / full


def python_in(home: Path) -> Path:
    """The Python that has this folder's commit, which is installed on the first call."""
    environment = home / "environment"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (finished := environment / "installed").exists():
        with tempfile.TemporaryDirectory() as source:
            with tarfile.open(fileobj=io.BytesIO(git("archive", home.name))) as archive:
                archive.extractall(source, filter="data")
            subprocess.run(["uv", "venv", "-q", "--clear", "--python", sys.executable, environment], check=True)
            subprocess.run(["uv", "pip", "install", "-q", "--python", python, source], check=True)
        finished.touch()
    return python
