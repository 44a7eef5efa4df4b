"""Ask Linux for real-time treatment, and say what it refused."""

import ctypes
import gc
import os
import resource
from contextlib import suppress
from pathlib import Path

RELAY_PRIORITY = 49  # of the stock software's control and SPI threads, which must never wait for us
PRIORITY = 45
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4
_LARGE_MAPPING = 8 << 20  # bytes
_PR_SET_PDEATHSIG = 1
# A kernel with CONFIG_RT_GROUP_SCHED, as a Jetson's is, gives a login's control group no real-time budget.
_REFUSED_TO_ROOT = (
    "this kernel refuses it even to root. Others report that `sudo sysctl kernel.sched_rt_runtime_us=-1` helps, "
    "after each boot; we have not tried it"
)


def raise_priority(priority: int = PRIORITY) -> list[str]:
    """For this thread, and those that it starts later, such as LCM's receiver. Returns warnings.

    What stands in for the relay shares the runtime's CPU. A virtual machine can take milliseconds to wake an idle
    CPU, and on two CPUs that would look like a stalled runtime.
    """
    warnings = []
    try:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    except OSError as error:
        warnings.append(f"not pinned to a CPU ({error.strerror})")
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except OSError as error:
        remedy = _REFUSED_TO_ROOT if os.geteuid() == 0 else f"run as root, or raise `ulimit -r` to {priority}"
        warnings.append(f"no real-time priority ({error.strerror}); {remedy}")
    return warnings


def ordinary_children() -> None:
    """Keep this thread's priority, but do not hand it on to the programs that it starts."""
    with suppress(OSError):
        os.sched_setscheduler(0, os.sched_getscheduler(0) | os.SCHED_RESET_ON_FORK, os.sched_getparam(0))


def freeze_memory() -> list[str]:
    """Call once all is loaded: from here on no page is swapped out and no garbage is collected. Returns warnings."""
    gc.collect()
    gc.disable()
    # Under a limit, locking future pages would turn a later allocation into a crash.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY or os.geteuid() == 0
    libc = ctypes.CDLL(None, use_errno=True)
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT | (_MCL_FUTURE if unlimited else 0)):
        remedy = f"{'run as root, or ' if os.geteuid() else ''}set `ulimit -l unlimited`"
        return [f"memory is not locked ({os.strerror(ctypes.get_errno())}); {remedy}"]
    # Read everything in now, so that no tick waits for the disk. The few large mappings are left to be locked page by
    # page as they are used: OpenBLAS's routines for other processors and its scratch space would double our size.
    with suppress(OSError):
        for line in Path("/proc/self/maps").read_bytes().splitlines():
            start, end = (int(address, 16) for address in line.split()[0].split(b"-"))
            if end - start < _LARGE_MAPPING:
                libc.mlock(ctypes.c_void_p(start), ctypes.c_size_t(end - start))
    return []


def signal_on_parent_death(number: int) -> None:
    """Have the kernel send this process that signal when its parent ends, however it ends."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(number))
