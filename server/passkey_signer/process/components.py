"""The sidecar's parts, and one view of their state for health, GetStatus, the log and metrics."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from passkey_signer.keys.keyring import KeysAt
from passkey_signer.keys.manager import KeyManager
from passkey_signer.problems import Problem
from passkey_signer.process.listener import Listener
from passkey_signer.replay.ledger import Ledger
from passkey_signer.rpc.replies import Status
from passkey_signer.telemetry import log_queue
from passkey_signer.telemetry.audit import Audit
from passkey_signer.threads import STALL_SECONDS, Worker
from passkey_signer.times import Clock

_log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Components:
    keys: KeyManager
    key_worker: Worker
    listener: Listener
    ledger: Ledger
    audit: Audit
    clock: Clock
    memory_is_private: bool
    redis_prefix: str | None
    setting_warnings: Sequence[str]
    draining: bool = False
    _logged: list[Problem] = field(default_factory=list)

    def keys_now(self) -> KeysAt:
        return self.keys.keyring().at(self.clock())

    def serving(self) -> bool:
        # The replay store does not count: its outage would take a whole fleet out of service.
        return self.listener.listening and not self.draining and self.keys_now().current is not None

    def log_queues(self) -> dict[str, log_queue.LogQueue]:
        audit = {"audit_log": self.audit.queue} if self.audit.queue else {}
        return {"log": log_queue.stderr(), **audit}

    def stalls(self) -> dict[str, bool]:
        """For the keys, the socket and each log: whether its thread waits for a disk or service."""
        logs = {name: queue.stalled for name, queue in self.log_queues().items()}
        return {"keys": self.key_worker.stalled, "socket": self.listener.worker.stalled, **logs}

    def problems(self) -> list[Problem]:
        """Errors come first."""
        found = [*self.keys.problems(), *self.ledger.problems(), *self.listener.problems()]
        found += [problem for queue in self.log_queues().values() for problem in queue.problems()]
        if self.key_worker.stalled:
            slow = (
                f"reading the keys ({self.keys.source.name}) has taken over {STALL_SECONDS}s; "
                "check the disk or the service that holds them. "
                "Until it answers, no new or revoked key is noticed"
            )
            found.append(Problem.error(slow))
        found += map(Problem.warning, self.setting_warnings)
        if not self.memory_is_private:
            exposed = "other processes of this user can read the sidecar's memory"
            found.append(Problem.warning(f"{exposed}; allow prctl in the sidecar's sandbox"))
        return sorted(dict.fromkeys(found), key=lambda problem: -problem.level)

    def log_changes(self) -> None:
        """Log a problem once when it comes and once when it goes."""
        self.audit.record_key_changes(self.keys_now())
        problems = self.problems()
        for problem in self._logged:
            if problem not in problems:
                _log.info("no longer: %s", problem.text)
        for problem in problems:
            if problem not in self._logged:
                _log.log(problem.level, "%s", problem.text)
        self._logged = problems

    def status(self) -> Status:
        return Status(
            key_source=self.keys.source.name,
            keys=self.keys_now(),
            next_rotation=self.keys.next_rotation(),
            keys_read_at=self.keys.read_at,
            unopened_key_entries=self.keys.unopened,
            replay_store=self.ledger.name,
            replay_scope=self.ledger.scope,
            redis_prefix=self.redis_prefix,
            warnings=[problem.text for problem in self.problems()],
        )
