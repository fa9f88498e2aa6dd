"""Telling systemd that the socket answers, as sd_notify(3) describes."""

import logging
import socket

from passkey_signer.errors import os_cause

_log = logging.getLogger(__name__)


def notify_ready(address: str) -> None:
    """`address` is the value of NOTIFY_SOCKET, where "@" starts an abstract name."""
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.settimeout(5)
            sender.sendto(b"READY=1", "\0" + address[1:] if address[0] == "@" else address)
    except OSError as error:
        _log.warning("cannot report the start to NOTIFY_SOCKET %s: %s", address, os_cause(error))
