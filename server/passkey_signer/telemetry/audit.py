"""The audit trail: key changes and, on request, verifications."""

import logging
import os
from collections.abc import Sequence
from logging.handlers import WatchedFileHandler
from pathlib import Path
from typing import Any

from passkey_signer.errors import CallError, OperatorError, os_cause
from passkey_signer.keys.keyring import KeysAt, KeyState
from passkey_signer.rpc.observers import Observer, Subject
from passkey_signer.signer import MAX_PURPOSE_BYTES, MAX_USER_ID_BYTES, VerifiedToken
from passkey_signer.telemetry.log_queue import LogQueue, Output, Stream
from passkey_signer.telemetry.logs import JsonFormatter, fields

_log = logging.getLogger("passkey_signer.audit")


class Audit(Observer):
    """Writes JSON lines to its own file or, without one, to the process's log."""

    def __init__(self, path: Path | None) -> None:
        """This blocks, to open the file. A write that fails later never fails a login."""
        self.queue = _queue_for(path) if path else None
        self._states: dict[str, KeyState] = {}
        _log.setLevel(logging.INFO)  # --log-level does not silence the trail.
        if self.queue:
            _log.addHandler(self.queue)
            _log.propagate = False

    def record_key_changes(self, keys: KeysAt) -> None:
        """Record how the keys differ from the last call."""
        states = {key.id: state for key, state in reversed(keys.states)}
        for key_id, state in reversed(states.items()):
            if (before := self._states.get(key_id)) is None:
                _record("key_added", key_id=key_id, state=state)
            elif before is not state:
                _record("key_changed", key_id=key_id, state=state, was=before)
        for key_id in self._states.keys() - states.keys():
            _record("key_removed", key_id=key_id, was=self._states[key_id])
        self._states = states

    def verified(
        self, requests: Sequence[Subject], results: Sequence[VerifiedToken | CallError]
    ) -> None:
        for request, result in zip(requests, results, strict=True):
            if isinstance(result, CallError):
                outcome = {"result": str(result.reason)}
            else:
                outcome = {"result": "OK", "key_id": result.key_id}
            _record(
                "verification",
                user_id=request.user_id[:MAX_USER_ID_BYTES],
                purpose=request.purpose[:MAX_PURPOSE_BYTES],
                **outcome,
            )


def _record(event: str, **values: object) -> None:
    _log.info(event.replace("_", " "), extra=fields(event=event, **values))


def _queue_for(path: Path) -> LogQueue:
    try:
        file = _AuditFile(path)
    except OSError as error:
        raise OperatorError(
            f"cannot open the audit log {path}: {os_cause(error)}; choose another --audit-log"
        ) from None
    queue = LogQueue(f"the audit log {path}", file, lambda lost: _record("lines_lost", count=lost))
    queue.setFormatter(JsonFormatter())
    return queue


class _AuditFile(Output, WatchedFileHandler):
    """Opens the path again when the file is rotated, deleted or replaced."""

    def __init__(self, path: Path) -> None:
        # A FIFO may have no reader yet. If it is deleted, its reader makes the next one.
        is_fifo = path.is_fifo()
        self._flags = os.O_WRONLY | os.O_APPEND | os.O_NONBLOCK | (0 if is_fifo else os.O_CREAT)
        super().__init__(path, delay=is_fifo)

    def _open(self) -> Any:
        descriptor = os.open(self.baseFilename, self._flags, 0o600)
        os.set_blocking(descriptor, True)
        opened = os.fstat(descriptor)
        self.dev, self.ino = opened.st_dev, opened.st_ino  # After a delay, the base class omits it.
        return Stream(descriptor)
