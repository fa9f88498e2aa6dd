"""Keeping the process's memory to itself."""

import ctypes
import resource
import sys

_PR_SET_DUMPABLE = 4


def forbid_dumps() -> bool:
    """No core file and, if this returns True, no ptrace or /proc access by the same user."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform != "linux":
        return False
    arguments = [ctypes.c_ulong(0)] * 4
    return bool(ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, *arguments) == 0)
