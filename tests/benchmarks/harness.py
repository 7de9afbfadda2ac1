"""What the benchmarks share: timing, tables and the place of the real recordings."""

import os
import time
from pathlib import Path

import numpy as np

SHARED = Path(os.environ.get("SPECDEPTH_SHARED", Path(__file__).resolve().parents[3] / "shared"))


def times_in_turn(*calls, rounds):
    """Warm each call up, then time them in turn, so that a busy moment hits all of them."""
    times = [[] for _ in calls]
    for _ in range(1 + rounds):
        for record, call in zip(times, calls, strict=True):
            started = time.perf_counter()
            call()
            record.append(time.perf_counter() - started)
    return np.array(times)[:, 1:]


def best_times(*calls, rounds=5):
    return times_in_turn(*calls, rounds=rounds).min(1).tolist()


def header(*names):
    print()
    row(*names)
    print("|" + "---|" * len(names))


def row(*cells):
    print("| " + " | ".join(f"{c:.3f}" if isinstance(c, float) else str(c) for c in cells) + " |", flush=True)
