"""`help()` is enough to use any public function."""

import inspect
import re

import pytest

import vsfieldtools as ft


@pytest.mark.parametrize("name", ft.__all__)
def test_every_argument_is_described_and_there_is_an_example(name):
    function = getattr(ft, name)
    described = re.findall(r"^(?::param |    )(\w+): ", inspect.getdoc(function), re.MULTILINE)
    assert set(described) == set(inspect.signature(function).parameters)
    assert re.search(rf">>> .*ft\.{name}\(", function.__doc__)
