"""Describe what a release promises. Run with a release on the path, this prints the JSON that pins it."""

import contextlib
import functools
import inspect
import io
import json
import re
import tempfile
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pandas as pd

import specdepth as sd

MODULES = {"specdepth": sd, "geometry": sd.geometry, "plot": sd.plot, "simulate": sd.simulate}
COMMANDS = ("demo", "rank", "outliers", "compare")
(_SCRIPT,) = entry_points(group="console_scripts", name="specdepth")


def run(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            status = _SCRIPT.load()([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    assert status == 0
    return printed.getvalue()


def public_objects():
    """Yield each public name, and each public member of a class, with its object."""
    for prefix, module in MODULES.items():
        for name in module.__all__:
            thing = getattr(module, name)
            yield f"{prefix}.{name}", thing
            if inspect.isclass(thing) and not issubclass(thing, Warning):
                for member in {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}:
                    if not member.startswith("_"):
                        yield f"{prefix}.{name}.{member}", getattr(thing, member, None)


def parameters(thing):
    """Return each parameter's name, kind and default, or None for what takes none."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Warning)):
        return None
    return [
        f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}"
        for p in inspect.signature(thing).parameters.values()
    ]


def names():
    return {name: parameters(thing) for name, thing in sorted(public_objects(), key=lambda pair: pair[0])}


def flags():
    return {command: sorted(set(re.findall(r"--[a-z-]*[a-z]", run(command, "--help")))) for command in COMMANDS}


def fields(result):
    return sorted(map(str, [*getattr(result, "data_vars", ()), *result.coords, *(f"@{key}" for key in result.attrs)]))


@functools.cache
def outputs():
    """Return the columns, keys or fields of each file that the commands write."""
    found = {}
    with tempfile.TemporaryDirectory() as folder:
        run("demo", "--out", folder)
        for path in sorted(Path(folder).glob("*/*.*")):
            content = []
            if path.suffix == ".tsv":
                content = list(pd.read_csv(path, sep="\t"))
            elif path.suffix == ".json":
                content = list(json.loads(path.read_text("utf-8")))
            elif path.suffix == ".nc" and isinstance(result := sd.load(path), sd.GroupComparison):
                content = fields(result.by_frequency.assign_attrs(result.attrs)) + fields(result.by_observation)
            elif path.suffix == ".nc":
                content = fields(result)
            found[path.relative_to(folder).as_posix()] = content
    return found


def numbers():
    """Return the values that people publish, for curves of full rank."""
    study = sd.simulate.eeg_study(12, effect=0.3, seconds=10, rng=0)
    x = sd.multitaper(study.recordings, fmin=8, fmax=11, channels=["C3", "Pz", "O1"])
    trials = sd.multitaper(sd.simulate.eeg_trials(6, rng=0)[:, :2], bandwidth=3, fmax=2, segment=1)
    found = {
        "multitaper of a study": x.values[:2, ::3].view(float),
        "multitaper of trials": np.ascontiguousarray(trials[:2]).view(float),
        "rank_sum_test": tuple(sd.rank_sum_test(x[:5], x[5:])),
        "kruskal_test": tuple(sd.kruskal_test(x[:4], x[4:8], x[8:])),
        "signed_rank_test": tuple(sd.signed_rank_test(x.values[::2], x.values[1::2])),
        "bartels_test": tuple(sd.bartels_test(x)),
    }
    for metric in sd.geometry.METRICS:
        found[f"distance, {metric}"] = sd.distance(x[0], x[1], metric=metric)
        found[f"depth, {metric}"] = sd.depth(x / 100, metric=metric)
    for method, some in ("geodesic", x), ("spatial", x), ("zonoid", x[..., :1, :1]):
        found[f"depth, {method}"] = sd.depth(some[:3], some, method=method)
        ranking = sd.rank(some, method=method)
        found |= {f"rank, {method}: {name}": ranking[name] for name in ("depth", "rank", "unusual")}
    position = np.arange(12)
    for design, (groups, subjects) in {
        "independent": (study.groups, None),
        "three groups": (position % 3, None),
        "paired": (study.groups, position // 2),
        "clustered": (position // 6, [0, 0, 1, 2, 3, 3, 4, 5, 5, 6, 7, 7]),
    }.items():
        result = sd.compare_groups(x, groups, subjects=subjects, n_permutations=999, rng=7)
        four = result.pvalue, result.shift_pvalue, result.spread_pvalue, result.effect_size
        found[f"compare_groups, {design}"] = [*four, *result.by_frequency.to_dataarray().values.ravel()]
    return {name: [float(f"{v:.12g}") for v in np.ravel(values).astype(float)] for name, values in found.items()}


if __name__ == "__main__":
    parts = []
    for part in names, flags, outputs, numbers:
        rows = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in part().items())
        parts.append(f'"{part.__name__}": {{\n{rows}\n}}')
    print("{\n" + ",\n".join(parts) + "\n}")
