"""Saying how two sets of facts differ."""

from typing import Any

# By a fact's first word. They are seconds, but for pixels of position and 8-bit levels.
TOLERANCES = {"timing": 0.002, "sound": 0.01, "length": 0.05, "position": 0.3, "level": 1.5, "finding": 0.01}
MOST_SHOWN = 8


def same(old: Any, new: Any, tolerance: float) -> bool:
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(same(a, b, tolerance) for a, b in zip(old, new, strict=True))
    if isinstance(old, float) and isinstance(new, float):
        return abs(old - new) <= tolerance
    return old == new


def shown(value: Any) -> str:
    if isinstance(value, list):
        return f"[{' '.join(map(shown, value[:MOST_SHOWN]))}{' ...' * (len(value) > MOST_SHOWN)}]"
    return f"{value:.3f}" if isinstance(value, float) else str(value)


def differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """A line for each earlier fact that no longer holds. One that is only new, such as an added property, is none."""
    if old["failure"] != new["failure"]:
        return [f"failure: {old['failure']} -> {new['failure']}"]
    lines = []
    for name, before in old.items():
        after, tolerance = new.get(name, "nothing"), TOLERANCES.get(name.split()[0].rstrip(":"), 0)
        if same(before, after, tolerance):
            continue
        if isinstance(before, list) and isinstance(after, list) and max(len(before), len(after)) > MOST_SHOWN:
            pairs = enumerate(zip(before, after, strict=False))
            first = next((n for n, pair in pairs if not same(*pair, tolerance)), min(len(before), len(after)))
            name += f", {len(before)} -> {len(after)} values, from number {first}"
            before, after = before[first:], after[first:]
        lines.append(f"{name}: {shown(before)} -> {shown(after)}")
    return lines


def listing(found: dict[str, list[str]]) -> list[str]:
    """Each difference once, under the names of all the jobs that have it."""
    groups: dict[str, list[str]] = {}
    for line in dict.fromkeys(line for lines in found.values() for line in lines):
        groups.setdefault(", ".join(job for job, lines in found.items() if line in lines), []).append(f"    {line}")
    return [line for jobs, lines in groups.items() for line in (jobs, *lines)]
