"""Kernels and their cache, each in a new process on a copy of the package."""

import os
import shutil
import sys

import pytest

from programs import ROOT, run

HEAD = "from vsfieldtools.kernels.jit import expect, helper, kernel\n"
PAIR = f"{HEAD}@kernel('i8()')\ndef early(): return 1\n@kernel('i8()')\ndef late(): return 2\n"
# The sum of both kernels, how many this process compiled, and whether it set up numba's compiler.
USE_PAIR = """import sys, vapoursynth
from vsfieldtools.pair import early
from vsfieldtools.pair import expect
from vsfieldtools.pair import late
vapoursynth.core.num_threads = 2
expect(late)
{}
print(early() + late(), sum(len(k.code.stats.cache_misses) for k in (early, late)), 'numba.np.arraymath' in sys.modules)
"""


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "my tools é" / "vsfieldtools"
    shutil.copytree(ROOT / "vsfieldtools", folder, ignore=lambda *_: ["__pycache__"])
    (folder / "pair.py").write_text(PAIR)
    return folder


def use_pair(package, preparation=""):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    return run(sys.executable, "-c", USE_PAIR.format(preparation), cwd=package.parent, env=environment).stdout.split()


def test_kernels_notice_an_edited_helper_and_need_no_cache_folder(package):
    (package / "outer.py").write_text(f"{HEAD}from .inner import g\n@kernel('i8()')\ndef f(): return g()\nprint(f())")

    def answer(value, **environment):
        (package / "inner.py").write_text(f"{HEAD}@helper\ndef g(): return {value}")
        result = run(sys.executable, "-Bm", "vsfieldtools.outer", cwd=package.parent, env=os.environ | environment)
        return int(result.stdout), b"compiling" in result.stderr

    assert [answer(1), answer(1), answer(2)] == [(1, True), (1, False), (2, True)]
    shutil.rmtree(package / "__pycache__")
    (package / "__pycache__").touch()  # A file in the way stops even an administrator.
    blocked = str(package / "__pycache__" / "home")
    assert answer(3, HOME=blocked, XDG_CACHE_HOME=blocked, NUMBA_CACHE_DIR=blocked) == (3, True)


def test_a_second_process_shares_the_compiling_and_later_runs_need_no_compiler(package):
    assert [use_pair(package), use_pair(package)] == [[b"3", b"1", b"True"], [b"3", b"0", b"False"]]


@pytest.mark.parametrize("obstacle", ["sys.executable = 'editor'", "sys.executable += '-gone'"])
def test_without_a_second_process_the_first_compiles_everything(package, obstacle):
    assert use_pair(package, obstacle) == [b"3", b"2", b"True"]


def test_cache_files_that_were_cut_short_are_made_again(package):
    use_pair(package)
    files = list(package.parent.rglob("*.nb[ic]"))
    for path in files:
        path.write_bytes(path.read_bytes()[:40])
    assert (len(files), use_pair(package)[0]) == (4, b"3")
    assert use_pair(package) == [b"3", b"0", b"False"]


def test_compiling_sends_nothing_to_a_log_that_takes_everything(package):
    listen = "import logging; logging.basicConfig(level=logging.DEBUG, stream=sys.stdout)"
    assert use_pair(package, listen) == [b"3", b"1", b"True"]
