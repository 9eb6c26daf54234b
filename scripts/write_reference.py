"""Write docs/reference.md from the docstrings of the public functions."""

import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import vsfieldtools as ft
from vsfieldtools.telecine.diagnose import Diagnosis

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
COMMAND = "uv run python -m scripts.write_reference"
HEAD = f"""<!-- Made from the docstrings by `{COMMAND}`. Edit those, not this page. -->

# Reference

This page describes every function. `help(ft.ivtc)` and your editor show the same text. The examples assume
`import vsfieldtools as ft`, `import vapoursynth as vs` and `core = vs.core`. Arguments after a `*` must be given by
name. Other pages describe the [files](files.md) and the [frame properties](properties.md).
"""


def sections(documented: Any) -> dict[str, str]:
    """The parts of a docstring by their headings. The opening has the heading ""."""
    opening, *rest = re.split(r"^(Args|Attributes|Returns|Example):\n", inspect.getdoc(documented), flags=re.MULTILINE)
    return {"": opening.strip()} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section: str) -> dict[str, str]:
    """What a section says of each name."""
    found = re.findall(r"^    \**(\w+): (.*(?:\n {8}.*)*)", section, re.MULTILINE)
    return {name: _one_line(meaning) for name, meaning in found}


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _default(parameter: inspect.Parameter) -> str:
    return "" if parameter.default is parameter.empty else f"`{parameter.default!r}`".replace("'", '"')


def _table(*rows: tuple[str, ...]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], ("---",) * len(rows[0]), *rows[1:]))


def _function(function: Callable[..., Any]) -> str:
    name, parts, parameters = function.__name__, sections(function), inspect.signature(function).parameters
    bare = inspect.Signature([each.replace(default=each.empty, annotation=each.empty) for each in parameters.values()])
    rows = ((f"`{each}`", _default(parameters[each]), meaning) for each, meaning in entries(parts["Args"]).items())
    example = "\n".join(line.strip()[len(">>> ") :] for line in parts["Example"].splitlines())
    return "\n\n".join(
        [
            f"## {name}",
            f"`ft.{name}{bare}`",
            parts[""],
            _table(("Argument", "Default", "Meaning"), *rows),
            f"**Returns:** {_one_line(parts['Returns'])}",
            f"```python\n{example}\n```",
        ]
    )


def _result(kind: type) -> str:
    parts = sections(kind)
    rows = ((f"`{name}`", meaning) for name, meaning in entries(parts["Attributes"]).items())
    return "\n\n".join([f"## {kind.__name__}", parts[""], _table(("Member", "Meaning"), *rows)])


def page() -> str:
    functions = [getattr(ft, name) for name in ft.__all__]
    index = ((f"[{each.__name__}](#{each.__name__})", each.__doc__.splitlines()[0]) for each in functions)
    parts = [_table(("Function", "What it does"), *index), *map(_function, functions)]
    return HEAD + "\n" + "\n\n".join([*parts, _result(Diagnosis)]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
