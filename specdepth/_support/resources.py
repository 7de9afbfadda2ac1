"""How many cores and how much memory this process may use, which in a container or a job is less than there is."""

import functools
import math
import os
from contextlib import suppress
from pathlib import Path

_GROUPS, _MEMBERSHIP = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cores() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    with suppress(ValueError):
        limits.append(int(os.environ.get("SLURM_CPUS_PER_TASK", "")))
    return min(limit for limit in (*limits, *_core_quotas()) if limit > 0)


@functools.cache
def _core_quotas() -> list[int]:
    names = "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"
    found = ([number for name in names for number in _numbers(folder / name)] for folder in _own_groups("cpu"))
    return [math.ceil(pair[0] / pair[1]) for pair in found if len(pair) == 2]


def usable_bytes() -> float:
    limits = [math.inf]
    for folder in _own_groups("memory"):
        limits += _numbers(folder / "memory.max") + _numbers(folder / "memory.limit_in_bytes")
    with suppress(ImportError):
        import resource

        limits += [resource.getrlimit(resource.RLIMIT_AS)[0], os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    return min(limit for limit in limits if limit > 0)


def _own_groups(controller: str) -> list[Path]:
    """Return the folders of this process's control group and of those above it, in either version."""
    folders = []
    with suppress(OSError):
        for _, controllers, place in (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()):
            if not controllers or controller in controllers.split(","):
                own = Path(place.lstrip("/"))
                folders += [_GROUPS / (controllers and controller) / each for each in (own, *own.parents)]
    return folders


def _numbers(path: Path) -> list[int]:
    try:
        return [int(word) for word in path.read_text().split() if word.isdigit()]
    except OSError:
        return []
