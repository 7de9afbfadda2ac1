"""How much memory this process may use, which in a container or a job is less than there is."""

import math
import os
from contextlib import suppress
from pathlib import Path

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_LIMIT_FILES = {"": "memory.max", "memory": "memory.limit_in_bytes"}
"""By controller, in the second and in the first version of Linux's control groups."""


def usable_bytes() -> float:
    limits = [math.inf]
    with suppress(ImportError, OSError):
        import resource

        limits += [resource.getrlimit(resource.RLIMIT_AS)[0], os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            for folder in Path(group), *Path(group).parents:
                with suppress(OSError, KeyError, ValueError):
                    limit = _GROUPS / controller / folder.relative_to("/") / _LIMIT_FILES[controller]
                    limits.append(int(limit.read_text()))
    return min(limit for limit in limits if limit > 0)
