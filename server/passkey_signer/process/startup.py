"""Starting the sidecar. Whatever may hang goes to a worker, so the start can be called off."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AsyncExitStack
from functools import partial

from passkey_signer.process import assembly, ending, workers
from passkey_signer.process.condition import Condition
from passkey_signer.process.config import Config
from passkey_signer.process.hardening import forbid_dumps
from passkey_signer.process.listener import CHECK_INTERVAL, Listener
from passkey_signer.process.unix_socket import SocketPath
from passkey_signer.process.workers import Worker
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.rpc.health import HealthService
from passkey_signer.rpc.server import make_server
from passkey_signer.rpc.service import Observer, SignerService
from passkey_signer.signer import Signer
from passkey_signer.telemetry.audit import Audit
from passkey_signer.telemetry.logs import fields
from passkey_signer.times import SECOND, Clock

_REPORT_INTERVAL = SECOND // 2
_LONGEST_UPKEEP_INTERVAL = 15 * SECOND

_log = logging.getLogger(__name__)


def grace(config: Config) -> int:
    """For calls in flight: enough for a verification that waits behind a stalled round trip."""
    return 2 * config.store_timeout + SECOND


async def open_parts(
    config: Config, environ: Mapping[str, str], clock: Clock, stack: AsyncExitStack
) -> Condition:
    socket = SocketPath(
        config.socket,
        mode=config.socket_mode,
        group=config.socket_group,
        state_dir=config.state_dir,
    )
    listener = Listener(socket, grace=grace(config))
    await listener.reserve()
    worker = Worker("keys")
    keys = await worker.run_at_start(
        partial(assembly.make_keys, config, environ, clock), needs="the keys"
    )
    stack.push_async_callback(worker.run_at_exit, keys.close)
    ledger = await worker.run_at_start(
        partial(assembly.make_ledger, config), needs="the replay store"
    )
    stack.push_async_callback(ledger.close)
    stack.callback(ending.leave_within, ending.CLOSING_TIME)
    audit = await worker.run_at_start(partial(Audit, config.audit_log), needs="the audit log")
    return Condition(
        keys=keys,
        key_worker=worker,
        listener=listener,
        ledger=ledger,
        audit=audit,
        clock=clock,
        notes=[] if forbid_dumps() else ["other processes of this user can read this one's memory"],
    )


async def start(
    config: Config, parts: Condition, orders: ending.Orders, stack: AsyncExitStack
) -> HealthService:
    keys, ledger, listener = parts.keys, parts.ledger, parts.listener
    signer = Signer(
        keyring=keys.keyring,
        ledger=ledger,
        clock=parts.clock,
        default_ttl=config.default_ttl,
        max_ttl=config.max_ttl,
    )
    health = HealthService(parts.serving)
    observers: list[Observer] = [parts.audit] if config.audit_verifications else []
    new_server = partial(make_server, SignerService(signer, parts.status, observers), health)
    stack.push_async_callback(listener.close)
    stack.callback(health.end_watches)
    refreshed = asyncio.Event()

    async def refresh() -> None:
        await parts.key_worker.run(keys.refresh)
        refreshed.set()

    async def report() -> None:
        parts.log_changes()
        health.notify()

    def repeat(
        work: Callable[[], Awaitable[None]],
        interval: Callable[[], int],
        sooner: asyncio.Event | None = None,
    ) -> None:
        # Each in a task of its own, so that a stalled disk or store holds up no other.
        rounds = workers.repeat(work, interval, sooner=sooner, on_fatal=orders.fail)
        stack.callback(asyncio.create_task(rounds).cancel)

    repeat(refresh, lambda: keys.poll_interval, orders.reload)
    await workers.wait(refreshed, workers.PATIENCE)  # So that the first call finds the keys.
    if config.metrics_address is not None:
        observers.append(await _start_metrics(config.metrics_address, parts))
    await listener.listen(new_server())
    parts.log_changes()
    upkeep_interval = max(SECOND, min(config.clock_skew, _LONGEST_UPKEEP_INTERVAL))
    repeat(lambda: ledger.maintain(parts.clock()), lambda: upkeep_interval)
    if isinstance(ledger.store, SqliteStore):
        repeat(ledger.store.check_files, lambda: _REPORT_INTERVAL)
    repeat(lambda: listener.keep(new_server), lambda: CHECK_INTERVAL)
    repeat(report, lambda: _REPORT_INTERVAL)
    return health


async def _start_metrics(address: tuple[str, int], parts: Condition) -> Observer:
    # Imported here, because they cost memory and are off by default.
    from passkey_signer.telemetry.metrics import Metrics
    from passkey_signer.telemetry.metrics_http import listen

    metrics = Metrics(parts)
    job = partial(listen, address, metrics.registry, parts.serving, asyncio.get_running_loop())
    host, port = await parts.listener.worker.run_at_start(job, needs="--metrics-address")
    _log.info("metrics", extra=fields(host=host, port=port))
    return metrics
