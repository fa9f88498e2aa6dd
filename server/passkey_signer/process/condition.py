"""How the sidecar is doing: one view for health, GetStatus, the log and the metrics."""

import logging
from dataclasses import dataclass, field

from passkey_signer import __version__
from passkey_signer.keys.keyring import KeysAt
from passkey_signer.keys.manager import KeyManager
from passkey_signer.process.audit import Audit
from passkey_signer.replay.ledger import Ledger
from passkey_signer.rpc.replies import timestamp
from passkey_signer.times import Clock
from passkey_signer_client.proto import signer_pb2 as pb

_log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Condition:
    keys: KeyManager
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
        return not self.draining and self.keys_now().current is not None

    def problems(self) -> dict[str, int]:
        """Each with its log level, errors first."""
        errors = [*self.keys.errors(), *self.ledger.errors(), *self.audit.errors()]
        warnings = [*self.keys.warnings(), *self.ledger.warnings(), *self.notes]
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
            replay_store=self.ledger.name,
            replay_scope=self.ledger.scope,
            # A path that is not UTF-8 cannot go into a protobuf string as it is.
            warnings=[text.encode(errors="replace").decode() for text in self.problems()],
        )
