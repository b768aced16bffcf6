"""What each release offered and stored, and how today's is described to compare with it.

`v1/` is the first release's, written by the `make_fixtures.py` that commit a346b89 has here. Each later
release has a folder named after its version, written by `pin.py`. None ever changes. A failure here is a
broken promise to users: mend the product.
"""

import csv
import inspect
import io
import json
import re
import sys
from contextlib import redirect_stdout, suppress
from dataclasses import asdict, astuple
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from typer.main import get_command
from typer.testing import CliRunner

import kinelet
from kinelet_device import log

V1 = Path(__file__).with_name("v1")
LATER = sorted(V1.parent.glob("[0-9]*.*.*"))
RELEASES = V1, *LATER
ANALYSES = {
    "daily": "synced/0123abcd",
    "as-pendant": "synced/0123abcd --as-pendant",
    "three-sensors": "recordings/walk-3",
    "seven-sensors": "recordings/walk-7",
    "sway": "recordings/sway --test sway",
    "sts": "recordings/sts --test sts",
    "tug": "recordings/tug --test tug",
}
STUDY_FOLDERS = "synced/Anna", "walk-3", "tug"
"""Those of a later release's results that can be compared."""
REPLACED = "89abcdef"
"""The serial of the first of a later release's two pendants."""


def released(name, release=V1):
    return json.loads((release / name).read_text(encoding="utf-8"))


def each(name):
    """A test's case for each key of that file, in each release."""
    return [
        pytest.param(release, key, id=f"{release.name} {key}")
        for release in RELEASES
        for key in released(name, release)
    ]


def lacking(old, new, values=False, where=""):
    """What JSON `old` has and `new` has not: keys and types, and `values` if asked. Additions are fine.

    `values` may be a function that says whether two are the same, given where they stand.
    """
    if isinstance(old, dict) and isinstance(new, dict):
        return [
            found
            for key in old
            for found in (
                lacking(old[key], new[key], values, f"{where}.{key}") if key in new else [f"{where}.{key}"]
            )
        ]
    if isinstance(old, list) and isinstance(new, list) and (not values or len(old) == len(new)):
        return [
            found for a, b in zip(old, new, strict=False) for found in lacking(a, b, values, f"{where}[]")
        ]
    if values:
        same = values(old, new, where) if callable(values) else old == new
    else:
        same = None in (old, new) or type(old) is type(new) or {type(old), type(new)} == {int, float}
    return [] if same else [f"{where}: {old!r} became {new!r}"]


def kinelet_app():
    return sys.modules[_script("kinelet").__module__].app


def run(*arguments, stdin=None):
    """What `kinelet` prints. It runs in this process, which saves a second of imports each time."""
    result = CliRunner().invoke(kinelet_app(), list(map(str, arguments)), stdin, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def run_device(*arguments):
    with (
        patch("sys.argv", ["kinelet-device", *map(str, arguments)]),
        patch("os.umask"),
        redirect_stdout(io.StringIO()) as printed,
        suppress(SystemExit),
    ):
        _script("kinelet-device")()
    return printed.getvalue()


def _script(name):
    return entry_points(group="console_scripts")[name].load()


def parameters(name):
    """Of `kinelet.<name>`, each as its name, its kind and its default's repr (None where it has none)."""
    target = kinelet
    for part in name.split("."):
        target = getattr(target, part)
    return [
        [it.name, it.kind.name, None if it.default is it.empty else repr(it.default)]
        for it in inspect.signature(target).parameters.values()
    ]


def commands(command=None, path="kinelet"):
    """Every command's flags by name, and its arguments by position."""
    command = command or get_command(kinelet_app())
    takes, position = {}, 0
    for it in command.params:
        is_flag = it.param_type_name == "option"
        position += not is_flag
        for name in [*it.opts, *it.secondary_opts] if is_flag else [f"argument {position}"]:
            takes[name] = {
                "required": it.required,
                "values": 0 if getattr(it, "is_flag", False) else it.nargs,
                "repeats": it.multiple or it.nargs < 0,
                "choices": _choices(it, command) if is_flag else [],
                "default": None if it.default is None else str(it.default),
            }
    found = {path: takes}
    for name, below in getattr(command, "commands", {}).items():
        found |= commands(below, f"{path} {name}")
    return found


def _choices(flag, command):
    """As the help shows them, since Typer's own types differ between its versions."""
    shown, _ = flag.get_help_record(command.context_class(command)) or ("", "")
    listed = re.search(r"[<\[]([^|]+\|.+)[>\]]", shown)
    return listed[1].split("|") if listed else []


def device_flags(command):
    """From the usage line: whether each flag is required, and whether it takes a value."""
    usage = re.sub(r"\x1b\[[\d;]*m", "", run_device(command, "--help")).split("\n\n")[0]
    return {
        flag: {"required": not bracket, "takes_value": bool(value)}
        for bracket, flag, value in re.findall(r"(\[?)(--[\w-]+)( [A-Z{])?", usage)
    }


def analysed(case, out):
    """The columns of each table that `kinelet analyze` writes, and what it prints with --json."""
    source, *flags = ANALYSES[case].split()
    (printed,) = json.loads(run("analyze", V1 / source, *flags, "--out", out, "--no-report", "--json"))
    folder = out / Path(source).name
    assert printed["summary"] == json.loads((folder / "summary.json").read_bytes())
    columns = {
        path.name: " ".join(rows(path)[0]) for path in [*sorted(folder.glob("*.csv")), out / "study.csv"]
    }
    return {"columns": columns, "json": printed | {"folder": folder.name}}


def analyse_study(release, out):
    for arguments in (
        [release / "synced"],
        [V1 / "recordings/walk-3"],
        [V1 / "recordings/tug", "--test", "tug"],
    ):
        run("analyze", *arguments, "--out", out, "--no-report")


def compared(before, after, out):
    """By figure, its value in each of two folders of results."""
    printed = json.loads(run("compare", before, after, "--out", out, "--json"))
    return {f"{it['group']}: {it['figure']}": [it["before"], it["after"]] for it in printed["differences"]}


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def records(path):
    header, *others = rows(path)
    return [dict(zip(header, row, strict=True)) for row in others]


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def segments(pendants_log):
    """As a host names them."""
    return {name.removesuffix(".synced"): it for name, it in files(pendants_log).items() if ".klog" in name}


def latest_description(folder):
    data = max(folder.glob("*.events.klog")).read_bytes()
    *_, latest = (block for block in log.blocks(data) if block.kind == log.DESCRIPTION)
    return json.loads(log.payload(data, latest))


@cache
def stored(release):
    """The recordings in a release's synced folders and recording folders, by their path and wearer."""
    synced = sorted(release.glob("synced/*")) if release == V1 else [release / "synced"]
    return {
        (path.parent / recording.name).relative_to(release).as_posix(): recording
        for path in [*synced, *sorted(release.glob("recordings/*"))]
        for recording in kinelet.load_all(path)
    }


def contents(recording):
    """All that a recording holds, with each stream as a few sums."""
    streams = {}
    for kind in ("imu", "baro", "mag"):
        for place, stream in getattr(recording, f"{kind}s", {}).items():
            time_s, *channels = vars(stream.read()).values()
            values = np.column_stack(channels).astype(float)
            streams[f"{place}.{kind}"] = {
                "count": len(time_s),
                "rate_hz": stream.rate_hz,
                "times_s": np.quantile(time_s, [0, 0.5, 1]).tolist(),
                "values": np.r_[values[0], values[-1], values.mean(axis=0), values.std(axis=0)].tolist(),
            }
    return {
        "subject": asdict(recording.subject),
        "zone": recording.zone,
        "start_s": recording.start and recording.start.timestamp(),
        "events": [
            [*astuple(it)[:3], float(np.nan_to_num(it.height_change_m, nan=-99))]
            for it in recording.logged_events
        ],
        "streams": streams,
    }


def notes(recording):
    """What a recording has held beside that since 0.2.0. A warning is the numbers in it, not its words."""
    return {
        "logged": asdict(recording.logged),
        "standing_angles_deg": dict(recording.standing_angles_deg),
        "warned_of": [re.findall(r"\d+", line) for line in recording.warnings],
    }
