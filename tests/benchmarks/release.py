"""This code beside an earlier checkout, in turn. Name the folder of that, and perhaps words of the rows to run."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import xarray as xr
from harness import SHARED, header, row


def curves(n, n_frequencies, d):
    """Return estimates from ample data, of people who differ."""
    rng = np.random.default_rng(0)
    mixing = (np.eye(d) + rng.normal(size=(d, d)) / d**0.5 / 2) * rng.lognormal(0, 0.3, (n, 1, 1, d))
    draws = mixing @ rng.normal(size=(n, n_frequencies, d, 6 * d)).view(complex)
    coords = {"frequency": 2.0 * np.arange(1, 1 + n_frequencies), "age": ("subject", rng.uniform(20, 80, n))}
    return xr.DataArray(draws @ draws.conj().swapaxes(2, 3), coords, ("subject", "frequency", "channel_i", "channel_j"))


def calls():
    import specdepth as sd
    from specdepth.estimators import TangentVectors

    return {
        "compare_groups, 24 × 20 × 128": (lambda x: sd.compare_groups(x, np.arange(len(x)) % 2, rng=0), (24, 20, 128)),
        "rank with a covariate, the same": (lambda x: sd.rank(x, covariates="age"), (24, 20, 128)),
        "TangentVectors, 100 × 20 × 64": (lambda x: TangentVectors().fit_transform(x), (100, 20, 64)),
    }


COMMANDS = {
    "specdepth rank, the children": ["rank", SHARED / "data/children/study.csv"],
    "specdepth compare, eyes": ["compare", SHARED / "data/eyes/study.csv", "--events", "open", "closed"],
}


def seconds(name, package):
    with tempfile.TemporaryDirectory() as folder:
        options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(package)}}
        if name not in COMMANDS:
            return float(subprocess.check_output([sys.executable, Path(__file__).resolve(), "--time", name], **options))
        started = time.perf_counter()
        subprocess.check_call([sys.executable, "-m", "specdepth", *COMMANDS[name], "--quiet"], **options)
        return time.perf_counter() - started


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "--time":
        call, shape = calls()[sys.argv[2]]
        call(curves(24, 12, 24))  # Loads the kernels.
        x = curves(*shape)
        started = time.perf_counter()
        call(x)
        print(time.perf_counter() - started)
    else:
        header("work", "earlier, s", "now, s", "ratio")
        packages = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parents[2]
        for name in (name for name in [*COMMANDS, *calls()] if any(word in name for word in sys.argv[2:] or [""])):
            rounds = [[seconds(name, each) for each in packages] for _ in range(3 if name in COMMANDS else 1)]
            earlier, now = np.min(rounds, axis=0)
            row(name, f"{earlier:.1f}", f"{now:.1f}", f"{earlier / now:.1f}×")
