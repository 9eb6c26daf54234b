"""`help()` is enough to use any public function."""

import inspect
import re

import pytest

import vsfieldtools as ft


@pytest.mark.parametrize("name", ft.__all__)
def test_every_argument_is_described_and_there_is_an_example(name):
    function = getattr(ft, name)
    assert set(re.findall(r":param (\w+):", function.__doc__)) == set(inspect.signature(function).parameters)
    assert re.search(rf">>> .*ft\.{name}\(", function.__doc__)
