"""Field tools for VapourSynth, in pure Python."""

from vsfieldtools.dropouts.filters import dropout_mask, find_dropouts, repair_dropouts
from vsfieldtools.dropouts.line_errors import line_errors, replace_listed
from vsfieldtools.media.source import source
from vsfieldtools.perforation.perf_pan import perf_pan
from vsfieldtools.review.report import report
from vsfieldtools.review.wobbly import write_wobbly
from vsfieldtools.telecine.clean_hardsubs import clean_hardsubs
from vsfieldtools.telecine.comb import comb_mask, comb_score
from vsfieldtools.telecine.deblend import deblend
from vsfieldtools.telecine.decimate import decimate
from vsfieldtools.telecine.diagnose import diagnose
from vsfieldtools.telecine.ivtc import ivtc
from vsfieldtools.telecine.recover_orphans import recover_orphans
from vsfieldtools.telecine.tfm import tfm

__all__ = [
    "clean_hardsubs",
    "comb_mask",
    "comb_score",
    "deblend",
    "decimate",
    "diagnose",
    "dropout_mask",
    "find_dropouts",
    "ivtc",
    "line_errors",
    "perf_pan",
    "recover_orphans",
    "repair_dropouts",
    "replace_listed",
    "report",
    "source",
    "tfm",
    "write_wobbly",
]
