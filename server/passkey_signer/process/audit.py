"""The audit trail: key changes and, on request, verifications."""

import logging
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from passkey_signer.errors import CallError, OperatorError, os_cause
from passkey_signer.keys.keyring import KeysAt, KeyState
from passkey_signer.process.logs import JsonFormatter, fields
from passkey_signer.rpc.service import Observer
from passkey_signer.signer import (
    MAX_PURPOSE_BYTES,
    MAX_USER_ID_BYTES,
    VerifiedToken,
    VerifyRequest,
)

_log = logging.getLogger("passkey_signer.audit")


class Audit(Observer):
    """Writes JSON lines to its own file or, without one, to the process's log."""

    def __init__(self, path: Path | None) -> None:
        self._states: dict[str, KeyState] = {}
        self._file = _AuditFile(path) if path else None
        _log.setLevel(logging.INFO)  # --log-level does not silence the trail.
        if self._file:
            _log.addHandler(self._file)
            _log.propagate = False

    def errors(self) -> list[str]:
        return [self._file.error] if self._file and self._file.error else []

    def reopen(self) -> None:
        if self._file:
            self._file.release_file()

    def keys_are(self, keys: KeysAt) -> None:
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
        self, requests: Sequence[VerifyRequest], results: Sequence[VerifiedToken | CallError]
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


class _AuditFile(logging.Handler):
    """A write that fails is an error in the status, not a failed login."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.setFormatter(JsonFormatter())
        self.error: str | None = None
        self._path = path
        self._unsent = b""
        try:
            self._descriptor: int | None = self._open()
        except OSError as error:
            raise OperatorError(f"cannot open the audit log {path}: {os_cause(error)}") from None

    def release_file(self) -> None:
        """The next line opens the path again, which is what logrotate needs."""
        if self._descriptor is not None:
            with suppress(OSError):
                os.close(self._descriptor)
        self._descriptor = None

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._flush()  # A line that a full disk cut short is finished before the next begins.
            self._unsent = self.format(record).encode() + b"\n"
            self._flush()
        except OSError as error:
            self.error = f"the audit log {self._path} is losing lines: {os_cause(error)}"
        else:
            self.error = None

    def _flush(self) -> None:
        while self._unsent:
            if self._descriptor is None:
                self._descriptor = self._open()
            self._unsent = self._unsent[os.write(self._descriptor, self._unsent) :]

    def _open(self) -> int:
        return os.open(self._path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600)
