"""Refuse work that would not fit, before the memory is spent.

Linux grants more memory than it has, and kills the process that then uses it. So before a large
allocation we ask how much is free, on the machine and under any limit of a container or a job.
"""

import os
from contextlib import suppress
from pathlib import Path

DEFAULT_MAX_BYTES = 2**30
_WORTH_CHECKING = 2**26  # bytes; asking the system takes longer than filling a smaller array
_OWN_GROUPS, _GROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# Linux limits memory by control groups, in two versions. For each: the name of its controller,
# the files with the limit and the usage, and the entry for the part that can be reclaimed.
_GROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def format_bytes(n_bytes: float) -> str:
    """A size such as "1.5 GiB"."""
    for unit, size in (("GiB", 2**30), ("MiB", 2**20), ("KiB", 2**10)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.1f} {unit}"
    return f"{n_bytes:.0f} bytes"


def require_memory(n_bytes: float, job: str) -> None:
    """Raise MemoryError now, since Linux would grant the memory and then kill the process."""
    if n_bytes > _WORTH_CHECKING and n_bytes > (free := available_memory()):
        raise MemoryError(
            f"{job} needs about {format_bytes(n_bytes)}, and only {format_bytes(free)} is free. "
            "Round the endpoints to a coarser grid, use fewer rows or axes, or free some memory."
        )


def available_memory() -> float:
    """Bytes that this process can still use, or infinity where the system does not say."""
    free = float("inf")
    with suppress(OSError, ValueError, AttributeError):
        free = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        free = 1024 * _entry(Path("/proc/meminfo"), "MemAvailable:")
    with suppress(OSError, ValueError):  # as `ulimit -v` sets it, on the address space
        most = _entry(Path("/proc/self/limits"), "space")
        free = min(free, max(most - 1024 * _entry(Path("/proc/self/status"), "VmSize:"), 0))
    for controller, (limit, usage, reclaimable) in _GROUP_FILES.items():
        for group in _groups(controller):
            with suppress(OSError, ValueError):  # no such group, or a limit of "max"
                room = int((group / limit).read_text()) - int((group / usage).read_text())
                with suppress(OSError, ValueError):
                    room += _entry(group / "memory.stat", reclaimable)
                free = min(free, max(room, 0))
    return free


def _groups(controller: str) -> list[Path]:
    """The folders of this process's control group and of its parents, whose limits all apply."""
    own = Path()
    with suppress(OSError, ValueError):
        for line in _OWN_GROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = Path(path.lstrip("/"))
    return [_GROUP_ROOT / controller / group for group in (own, *own.parents)]


def _entry(path: Path, key: str) -> int:
    words = path.read_text().split()
    return int(words[words.index(key) + 1])
