"""How the sidecar is doing: one view for health, GetStatus, the log and the metrics."""

import logging
from dataclasses import dataclass, field

from passkey_signer import __version__
from passkey_signer.keys.keyring import KeysAt
from passkey_signer.keys.manager import KeyManager
from passkey_signer.process.listener import Listener
from passkey_signer.process.workers import PATIENCE, Worker
from passkey_signer.replay.ledger import Ledger
from passkey_signer.rpc.replies import timestamp
from passkey_signer.telemetry import logs
from passkey_signer.telemetry.audit import Audit
from passkey_signer.telemetry.outlet import Outlet
from passkey_signer.times import Clock, format_duration
from passkey_signer_client.proto import signer_pb2 as pb

_log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Condition:
    keys: KeyManager
    key_worker: Worker
    listener: Listener
    ledger: Ledger
    audit: Audit
    clock: Clock
    notes: list[str]
    draining: bool = False
    _logged: dict[str, int] = field(default_factory=dict)

    def keys_now(self) -> KeysAt:
        return self.keys.keyring().at(self.clock())

    def serving(self) -> bool:
        # The replay store does not count: its outage would take a whole fleet out of service.
        return self.listener.listening and not self.draining and self.keys_now().current is not None

    def outlets(self) -> dict[str, Outlet]:
        return {"log": logs.stderr()} | ({"audit_log": file} if (file := self.audit.outlet) else {})

    def stalls(self) -> dict[str, bool]:
        """For each thing outside the process, whether it keeps its thread waiting."""
        outlets = {name: outlet.stalled for name, outlet in self.outlets().items()}
        return {"keys": self.key_worker.stalled, "socket": self.listener.worker.stalled, **outlets}

    def problems(self) -> dict[str, int]:
        """Each with its log level, errors first."""
        errors = [*self.keys.errors(), *self.ledger.errors(), *self.listener.errors()]
        errors += [error for outlet in self.outlets().values() for error in outlet.errors()]
        if self.key_worker.stalled:
            errors.append(
                f"reading the keys ({self.keys.source.name}) has taken over "
                f"{format_duration(PATIENCE)}; check the disk or the service that holds them. "
                "Until it answers, no new or revoked key is noticed"
            )
        warnings = [*self.keys.warnings(), *self.ledger.warnings(), *self.listener.warnings()]
        warnings += self.notes
        return dict.fromkeys(errors, logging.ERROR) | dict.fromkeys(warnings, logging.WARNING)

    def log_changes(self) -> None:
        """Log a problem once when it comes and once when it goes."""
        self.audit.keys_are(self.keys_now())
        problems = self.problems()
        for text in self._logged.keys() - problems.keys():
            _log.info("no longer: %s", text)
        for text, level in problems.items():
            if text not in self._logged:
                _log.log(level, "%s", text)
        self._logged = problems

    def status(self) -> pb.GetStatusResponse:
        keys = self.keys_now()
        return pb.GetStatusResponse(
            version=__version__,
            key_source=self.keys.source.name,
            keys=[
                pb.Key(
                    id=key.id,
                    state=f"KEY_STATE_{state.name}",
                    rotate_time=timestamp(key.rotated_at),
                    activate_time=timestamp(key.activates_at),
                    expire_time=timestamp(key.expires_at),
                )
                for key, state in keys.states
            ],
            keys_digest=keys.digest,
            next_rotation_time=timestamp(self.keys.next_rotation()),
            keys_read_time=timestamp(self.keys.read_at),
            unopened_key_entries=self.keys.unopened,
            replay_store=self.ledger.name,
            replay_scope=self.ledger.scope,
            # A path that is not UTF-8 cannot go into a protobuf string as it is.
            warnings=[text.encode(errors="replace").decode() for text in self.problems()],
        )
