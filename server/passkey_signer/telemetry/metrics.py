"""Prometheus metrics. Every label's value comes from the sidecar, never from a caller."""

from collections import Counter as Tally
from collections.abc import Iterator, Sequence
from typing import Protocol

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Histogram,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from passkey_signer import __version__
from passkey_signer.errors import CallError, Reason
from passkey_signer.keys.keyring import KeysAt
from passkey_signer.keys.manager import KeyManager
from passkey_signer.problems import Problem
from passkey_signer.replay.ledger import Ledger
from passkey_signer.rpc.observers import Observer, Subject
from passkey_signer.rpc.statuses import is_rejection
from passkey_signer.signer import Issued, VerifiedToken
from passkey_signer.telemetry import key_metrics
from passkey_signer.telemetry.log_queue import LogQueue
from passkey_signer.times import Clock

_PREFIX = "passkey_signer_"
_BUCKETS = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5)
_ISSUE_REASONS = (Reason.INVALID_ARGUMENT, Reason.NO_SIGNING_KEY, Reason.STORE_UNAVAILABLE)
_VERIFY_REASONS = [r for r in Reason if r not in (Reason.NO_SIGNING_KEY, Reason.INTERNAL)]


class _Listener(Protocol):
    losses: int


class Measured(Protocol):
    """What the metrics read from the running sidecar."""

    keys: KeyManager
    ledger: Ledger

    @property
    def clock(self) -> Clock: ...
    @property
    def listener(self) -> _Listener: ...
    def keys_now(self) -> KeysAt: ...
    def serving(self) -> bool: ...
    def problems(self) -> list[Problem]: ...
    def stalls(self) -> dict[str, bool]: ...
    def log_queues(self) -> dict[str, LogQueue]: ...


class Metrics(Observer, Collector):
    def __init__(self, parts: Measured) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = CollectorRegistry()
        self._parts = parts
        self._by_key: Tally[str] = Tally()
        self._calls = Counter(
            f"{_PREFIX}calls",
            "RPCs answered. A batch is one call, and ok whatever became of its items.",
            ["method", "result", "reason"],
            registry=self.registry,
        )
        self._tokens = Counter(
            f"{_PREFIX}tokens",
            "Requests to issue or verify one token, alone or in a batch.",
            ["operation", "result", "reason"],
            registry=self.registry,
        )
        self._latency = Histogram(
            f"{_PREFIX}call_duration_seconds",
            "Time in the handler, the replay store included.",
            ["method"],
            buckets=_BUCKETS,
            registry=self.registry,
        )
        # A series that starts at zero lets increase() see its first event.
        for reason in (None, *_ISSUE_REASONS):
            self._tokens.labels("issue", *_outcome(reason))
        for reason in (None, *_VERIFY_REASONS):
            self._tokens.labels("verify", *_outcome(reason))
        ProcessCollector(registry=self.registry)
        self.registry.register(self)

    def offered(self, method: str) -> None:
        self._calls.labels(method, *_outcome(Reason.INTERNAL))  # So that it starts at zero.

    def answered(self, method: str, error: CallError | None, seconds: float) -> None:
        self._calls.labels(method, *_outcome(error.reason if error else None)).inc()
        self._latency.labels(method).observe(seconds)

    def issued(self, results: Sequence[Issued | CallError]) -> None:
        self._count("issue", results)

    def verified(
        self, requests: Sequence[Subject], results: Sequence[VerifiedToken | CallError]
    ) -> None:
        self._count("verify", results)
        self._by_key.update(item.key_id for item in results if isinstance(item, VerifiedToken))

    def collect(self) -> Iterator[Metric]:
        yield from key_metrics.collect(self._parts.keys, self._by_key, self._parts.clock())
        yield from self._io_metrics()
        parts, ledger = self._parts, self._parts.ledger
        info = GaugeMetricFamily(
            f"{_PREFIX}info", "Always 1.", labels=["version", "keys_digest", "replay_store"]
        )
        info.add_metric([__version__, parts.keys_now().digest, ledger.name], 1)
        yield info
        for name, text, value in (
            ("ready", "1 while health is SERVING.", int(parts.serving())),
            ("warnings", "How many warnings GetStatus gives.", len(parts.problems())),
            ("verifications_in_flight", "Waiting for the replay store.", ledger.in_flight),
            (
                "rejects_new_tokens",
                "1 while a wrong clock makes the replay store refuse this sidecar's new tokens.",
                int(ledger.why_new_tokens_expire_early is not None),
            ),
        ):
            yield GaugeMetricFamily(_PREFIX + name, text, value=value)
        yield CounterMetricFamily(
            f"{_PREFIX}store_errors",
            "Failed round trips to the replay store.",
            value=ledger.failures,
        )

    def _io_metrics(self) -> Iterator[Metric]:
        stalls = GaugeMetricFamily(
            f"{_PREFIX}stalled", "1 while a read or a write does not get through.", labels=["what"]
        )
        for what, stalled in self._parts.stalls().items():
            stalls.add_metric([what], stalled)
        drops = CounterMetricFamily(
            f"{_PREFIX}lines_dropped", "Lines that found their queue full.", labels=["what"]
        )
        for what, queue in self._parts.log_queues().items():
            drops.add_metric([what], queue.dropped)
        yield from (stalls, drops)
        yield CounterMetricFamily(
            f"{_PREFIX}socket_losses",
            "Times that the socket was removed or replaced.",
            value=self._parts.listener.losses,
        )

    def _count(self, operation: str, results: Sequence[object]) -> None:
        reasons = Tally(item.reason if isinstance(item, CallError) else None for item in results)
        for reason, count in reasons.items():
            self._tokens.labels(operation, *_outcome(reason)).inc(count)


def _outcome(reason: Reason | None) -> tuple[str, str]:
    if reason is None:
        return "ok", ""
    return "rejected" if is_rejection(reason) else "error", reason
