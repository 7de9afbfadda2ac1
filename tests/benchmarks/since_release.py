"""Time the work of speed.py beside the last release, call by call in turn, which cancels the machine's load."""

import importlib
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import LAST_RELEASE, header, row, unpack_release
from speed import cases
from threadpoolctl import threadpool_limits

import specdepth

SECONDS_A_CASE, FEWEST_ROUNDS = 8, 5


def released(folder):
    """Import the release under another name, so that both run in one process."""
    unpack_release(folder, LAST_RELEASE)
    for path in (folder / "specdepth").rename(folder / "released").rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        path.write_text(re.sub(r'(from |import |")specdepth(?=\.\w| import)', r"\1released", text), encoding="utf-8")
    sys.path.insert(0, str(folder))
    return importlib.import_module("released")


def times_in_turn(*calls):
    # Small calls load a kernel only once they have added up.
    for call in calls:
        end = time.perf_counter() + 1
        while time.perf_counter() < end:
            call()
    times, end = [], time.perf_counter() + SECONDS_A_CASE
    while time.perf_counter() < end or len(times) < FEWEST_ROUNDS * len(calls):
        for call in calls:
            started = time.perf_counter()
            call()
            times.append(time.perf_counter() - started)
    return np.reshape(times, (-1, len(calls))).T


def main(folder):
    header("work", "now, ms", f"at {LAST_RELEASE}, ms", "median ratio")
    for (name, _, _, ours, _), (_, _, _, old, _) in zip(cases(specdepth), cases(released(folder)), strict=True):
        now, then = times_in_turn(ours, old)
        row(name, f"{1e3 * np.median(now):.1f}", f"{1e3 * np.median(then):.1f}", f"{np.median(then / now):.2f}×")


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
