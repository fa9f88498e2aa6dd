"""The limit on open files. Each connection takes one descriptor."""

import errno
import os
import resource
from contextlib import suppress

from passkey_signer.problems import Problem

_MACOS_OPEN_MAX = 10240


def raise_limit() -> None:
    """The usual soft limit of 1,024 protects programs that call select(), as this one does not."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    # The hard limit of macOS is "unlimited", which macOS may refuse as a soft limit.
    for wanted in (max(soft, _MACOS_OPEN_MAX), hard):
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def problems() -> list[Problem]:
    try:
        os.close(os.open(os.devnull, os.O_RDONLY))
    except OSError as error:
        if error.errno == errno.EMFILE:
            text = (
                "no file descriptor is left, so new clients and probes cannot connect. Raise the "
                f"limit of {resource.getrlimit(resource.RLIMIT_NOFILE)[0]} open files "
                "(LimitNOFILE, or `ulimit -n`), and check that each app process reuses one client"
            )
            return [Problem.error(text)]
    return []
