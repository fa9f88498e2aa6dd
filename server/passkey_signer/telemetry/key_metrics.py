"""The metrics of the keys and of the place that holds them."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from passkey_signer.keys import sources
from passkey_signer.keys.keyring import KeysAt
from passkey_signer.keys.manager import KeyManager
from passkey_signer.times import SECOND

_PREFIX = "passkey_signer_"


def collect(manager: KeyManager, verifications: Counter[str], now: int) -> Iterator[Metric]:
    yield from _each_key(manager.keyring().at(now), verifications, now)
    for name, text, step in (
        ("key_reload_errors", "Failed reads of the keys.", "reload"),
        ("key_rotation_errors", "Failed automatic rotations.", "rotation"),
    ):
        yield CounterMetricFamily(_PREFIX + name, text, value=manager.failures[step])
    if services := manager.key_services():
        up = GaugeMetricFamily(
            f"{_PREFIX}key_service_up",
            "0 from a failed call or probe of the key service until a probe succeeds, else 1.",
            labels=["uri"],
        )
        for service in services:
            up.add_metric([service.uri], service.failure is None)
        yield up
    if manager.source.name == sources.SHARED:
        yield GaugeMetricFamily(
            f"{_PREFIX}shared_keys_read_timestamp_seconds",
            "The last good read of the shared keys, or 0 before the first.",
            value=(manager.read_at or 0) / SECOND,
        )
        yield GaugeMetricFamily(
            f"{_PREFIX}shared_keys_unopened_entries",
            "Entries of the shared keys that no seal of this sidecar opens.",
            value=manager.unopened,
        )


def _each_key(keys: KeysAt, verifications: Counter[str], now: int) -> Iterator[Metric]:
    uses = CounterMetricFamily(
        f"{_PREFIX}key_verifications", "Tokens accepted, by key.", labels=["key_id"]
    )
    states = GaugeMetricFamily(
        f"{_PREFIX}key_state", "Always 1, for each key.", labels=["key_id", "state"]
    )
    ages = GaugeMetricFamily(
        f"{_PREFIX}key_age_seconds",
        "Since the key was put in service, if known. Negative while it is staged.",
        labels=["key_id", "state"],
    )
    for key, state in {key.id: (key, state) for key, state in reversed(keys.states)}.values():
        uses.add_metric([key.id], verifications[key.id])
        states.add_metric([key.id, state], 1)
        if (age := key.age(now)) is not None:
            ages.add_metric([key.id, state], age / SECOND)
    yield from (uses, states, ages)
