"""`help()` is enough to use any public function, and the manual agrees with it."""

import dataclasses
import inspect
import re

import pytest

import vsfieldtools as ft
from programs import ROOT
from scripts.write_reference import COMMAND, PAGE, entries, page, sections
from vsfieldtools.telecine.diagnose import Diagnosis


@pytest.mark.parametrize("name", ft.__all__)
def test_every_argument_is_described_and_there_is_an_example(name):
    function = getattr(ft, name)
    parts = sections(function)
    assert list(parts) == ["", "Args", "Returns", "Example"]
    assert list(entries(parts["Args"])) == list(inspect.signature(function).parameters)
    assert re.search(rf">>> .*ft\.{name}\(", parts["Example"])


def test_every_member_of_a_diagnosis_is_described():
    assert list(entries(sections(Diagnosis)["Attributes"])) == [each.name for each in dataclasses.fields(Diagnosis)]


def test_the_reference_is_current():
    current = PAGE.read_text("utf-8") == page()
    assert current, f"docs/reference.md is out of date; run: {COMMAND}"


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_in_the_manual_leads_somewhere():
    broken = []
    for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text("utf-8")):
            target = path.parent / name if name else path
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{path.name}: {name}#{anchor}")
    assert broken == []
