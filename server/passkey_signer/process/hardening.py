"""Keeping the process's memory to itself."""

import ctypes
import resource
import sys

_PR_SET_DUMPABLE = 4


def forbid_dumps() -> bool:
    """No core file and, on Linux, no ptrace or /proc access by the same user. False if refused."""
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if sys.platform != "linux":
        return True  # Nothing more can be set, so an operator could do nothing about a warning.
    arguments = [ctypes.c_ulong(0)] * 4
    return bool(ctypes.CDLL(None).prctl(_PR_SET_DUMPABLE, *arguments) == 0)
