"""The audit trail: key changes and, on request, verifications."""

import logging
from collections.abc import Sequence
from pathlib import Path

from passkey_signer.errors import CallError, OperatorError, os_cause
from passkey_signer.keys.keyring import KeysAt, KeyState
from passkey_signer.process.held_files import AppendedFile, NoReaderError
from passkey_signer.rpc.service import Observer
from passkey_signer.signer import (
    MAX_PURPOSE_BYTES,
    MAX_USER_ID_BYTES,
    VerifiedToken,
    VerifyRequest,
)
from passkey_signer.telemetry.logs import JsonFormatter, fields
from passkey_signer.telemetry.outlet import Outlet

_log = logging.getLogger("passkey_signer.audit")


class Audit(Observer):
    """Writes JSON lines to its own file or, without one, to the process's log."""

    def __init__(self, path: Path | None) -> None:
        """This blocks, to open the file. A write that fails later never fails a login."""
        self.outlet = _outlet_to(path) if path else None
        self._states: dict[str, KeyState] = {}
        _log.setLevel(logging.INFO)  # --log-level does not silence the trail.
        if self.outlet:
            _log.addHandler(self.outlet)
            _log.propagate = False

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


def _outlet_to(path: Path) -> Outlet:
    file = AppendedFile(path)
    try:
        file.descriptor()
    except NoReaderError:
        pass  # The lines wait for one, and the status says so.
    except OSError as error:
        raise OperatorError(
            f"cannot open the audit log {path}: {os_cause(error)}; choose another --audit-log"
        ) from None
    outlet = Outlet(
        f"the audit log {path}",
        descriptor=file.descriptor,
        on_gap=lambda count: _record("lines_lost", count=count),
    )
    outlet.setFormatter(JsonFormatter())
    return outlet
