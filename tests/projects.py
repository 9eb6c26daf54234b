"""Wobbly projects, and the result that Wobbly's own script gives for one."""

import json

from material import core


def project_for(clip, path, **members):
    """Save a top-first project for the clip. In the names of further members, _ stands for a space."""
    content = {
        "input file": "title.d2v",
        "source filter": "d2v.Source",
        "input frame rate": [clip.fps.numerator, clip.fps.denominator],
        "input resolution": [clip.width, clip.height],
        "trim": [[0, clip.num_frames - 1]],
        "vfm parameters": {"order": 1},
    } | {key.replace("_", " "): list(value) if key == "matches" else value for key, value in members.items()}
    path.write_text(json.dumps({key: value for key, value in content.items() if value is not None}), "utf-8")
    return path


def loaded(path):
    return json.loads(path.read_text("utf-8"))


def replayed(path, clip):
    project = loaded(path)
    clip = core.std.Splice([clip[first : last + 1] for first, last in sorted(project["trim"])])
    clip = clip.fh.FieldHint(tff=int(project["vfm parameters"]["order"]), matches="".join(project["matches"]))
    if frozen := project.get("frozen frames"):
        clip = clip.std.FreezeFrames(*map(list, zip(*frozen, strict=True)))
    return clip.std.DeleteFrames(dropped) if (dropped := project.get("decimated frames")) else clip
