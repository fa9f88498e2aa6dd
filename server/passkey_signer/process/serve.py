"""The sidecar's life: start, serve, drain."""

import asyncio
import gc
import logging
import math
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import TypeVar

from passkey_signer import __version__
from passkey_signer.errors import FatalError
from passkey_signer.process import assembly, descriptors, systemd
from passkey_signer.process.components import Components
from passkey_signer.process.config import Config
from passkey_signer.process.hardening import forbid_dumps
from passkey_signer.process.listener import Listener
from passkey_signer.process.shutdown import Shutdown
from passkey_signer.process.unix_socket import SocketPath
from passkey_signer.replay.sqlite import SqliteStore
from passkey_signer.rpc.health import HealthService
from passkey_signer.rpc.observers import Observer
from passkey_signer.rpc.server import make_server, make_services
from passkey_signer.signer import Signer
from passkey_signer.telemetry import log_queue
from passkey_signer.telemetry.audit import Audit
from passkey_signer.telemetry.logs import fields
from passkey_signer.threads import STALL_SECONDS, Worker
from passkey_signer.times import SECOND, Clock

_CHECK_INTERVAL = SECOND // 4
_LONGEST_MAINTENANCE_INTERVAL = 15 * SECOND
_CLOSING_TIME = 3 * SECOND  # For the store and the keys, once the last call is answered.

_log = logging.getLogger(__name__)
_T = TypeVar("_T")


async def serve(
    config: Config, environ: Mapping[str, str], clock: Clock, on_ready: Callable[[], None] | None
) -> int:
    """Serve until shutdown, and return the exit status. A failed start is an `OperatorError`."""
    shutdown = Shutdown(drain_delay=config.drain_delay, timeout=_grace(config) + _CLOSING_TIME)
    descriptors.raise_limit()
    try:
        async with AsyncExitStack() as stack:
            parts = await _open(config, environ, clock, stack)
            await _start(config, parts, shutdown, stack)
            gc.freeze()  # Keeps full collections from walking every module, which stalls calls.
            # Also without keys. Otherwise a Redis that is down at boot would hold back the app.
            if address := environ.get("NOTIFY_SOCKET"):
                await parts.listener.worker.run(partial(systemd.notify_ready, address))
            if on_ready:
                stack.callback(asyncio.create_task(_print_below_the_log(on_ready)).cancel)

            await shutdown.begun.wait()
            parts.draining = True
            _log.info("draining")
            await _wait(shutdown.hurry, config.drain_delay)
    except FatalError as error:
        shutdown.fail(error)
    if shutdown.failed:
        return 1
    _log.info("stopped")
    return 0


def _grace(config: Config) -> int:
    """How long open calls may take at shutdown: one stalled round trip, and then their own."""
    return 2 * config.store_timeout + SECOND


async def _open(
    config: Config, environ: Mapping[str, str], clock: Clock, stack: AsyncExitStack
) -> Components:
    socket = SocketPath(
        config.socket,
        alias=config.literal_socket,
        mode=config.socket_mode,
        group=config.socket_group,
        state_dir=config.state_dir,
    )
    worker = Worker("keys")
    await _run_step(worker, str(config.socket), socket.reserve)
    keys = await _run_step(worker, "the keys", partial(assembly.make_keys, config, environ, clock))
    ledger = await _run_step(worker, "the replay store", partial(assembly.make_ledger, config))
    audit = await _run_step(worker, "the audit log", partial(Audit, config.audit_log))
    stack.push_async_callback(worker.run_at_shutdown, keys.close)
    stack.push_async_callback(ledger.close)
    return Components(
        keys=keys,
        key_worker=worker,
        listener=Listener(socket, grace=_grace(config)),
        ledger=ledger,
        audit=audit,
        clock=clock,
        memory_is_private=forbid_dumps(),
        redis_prefix=config.redis_prefix,
        setting_warnings=config.warnings,
    )


async def _start(
    config: Config, parts: Components, shutdown: Shutdown, stack: AsyncExitStack
) -> None:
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
    if config.metrics_address is not None:
        observers.append(await _start_metrics(config.metrics_address, parts))
    new_server = partial(make_server, make_services(signer, parts.status, observers), health)
    stack.push_async_callback(listener.close)
    stack.callback(health.end_watches)
    refreshed = asyncio.Event()

    async def refresh() -> None:
        if shutdown.reload.is_set():
            shutdown.reload.clear()
            keys.retry_now()
        await parts.key_worker.run(keys.refresh)
        refreshed.set()

    async def report() -> None:
        ledger.lag.tick(_CHECK_INTERVAL / SECOND)
        parts.log_changes()
        health.notify()

    def repeat(
        work: Callable[[], Awaitable[None]],
        interval: Callable[[], int] = lambda: _CHECK_INTERVAL,
        sooner: asyncio.Event | None = None,
    ) -> None:
        # Each job has its own task, so that a stalled disk or store delays no other.
        rounds = _repeat(work, interval, sooner or asyncio.Event(), shutdown)
        stack.callback(asyncio.create_task(rounds).cancel)

    repeat(refresh, lambda: keys.poll_interval, shutdown.reload)
    await _wait(refreshed, STALL_SECONDS * SECOND)  # So that the first call finds the keys.
    shutdown.activate()
    await listener.listen(new_server())
    parts.log_changes()
    maintenance_interval = max(SECOND, min(config.clock_skew, _LONGEST_MAINTENANCE_INTERVAL))
    repeat(lambda: ledger.maintain(parts.clock(), config.max_ttl), lambda: maintenance_interval)
    if isinstance(ledger.store, SqliteStore):
        repeat(ledger.store.check_files)
    repeat(lambda: listener.restore_if_lost(new_server))
    repeat(report)
    stack.callback(ledger.lag.tick, math.inf)  # The ticks end at shutdown, which is no lag.
    prefix = {} if config.redis_prefix is None else {"redis_prefix": config.redis_prefix}
    _log.info(
        "serving",
        extra=fields(
            socket=str(config.socket),
            key_source=keys.source.name,
            replay_store=ledger.name,
            replay_scope=ledger.scope,
            **prefix,
            version=__version__,
        ),
    )


async def _start_metrics(address: tuple[str, int], parts: Components) -> Observer:
    # Imported here, because they cost memory and are off by default.
    from passkey_signer.telemetry.metrics import Metrics
    from passkey_signer.telemetry.metrics_http import listen

    metrics = Metrics(parts)
    job = partial(listen, address, metrics.registry, parts.serving, asyncio.get_running_loop())
    host, port = await _run_step(parts.listener.worker, "--metrics-address", job)
    _log.info("metrics", extra=fields(host=host, port=port))
    return metrics


async def _run_step(worker: Worker, needs: str, job: Callable[[], _T]) -> _T:
    """There is no status to ask for yet, so the log says what a slow start waits for."""
    words = "the start has waited over %ds for %s", STALL_SECONDS, needs
    warning = asyncio.get_running_loop().call_later(STALL_SECONDS, _log.warning, *words)
    try:
        return await worker.run(job)
    finally:
        warning.cancel()


async def _print_below_the_log(printing: Callable[[], None]) -> None:
    worker = Worker("stdout")  # stdout may be a pipe that nobody reads.
    await worker.run(log_queue.stderr().wait_until_written)
    await worker.run(printing)


async def _repeat(
    work: Callable[[], Awaitable[None]],
    interval: Callable[[], int],
    sooner: asyncio.Event,
    shutdown: Shutdown,
) -> None:
    """`sooner` ends the wait between rounds, and `work` must clear it."""
    while True:
        try:
            await work()
        except FatalError as error:
            shutdown.fail(error)
            return
        except Exception:  # One bad round must not end reloading or purging for good.
            _log.exception("periodic work failed")
        await _wait(sooner, interval())


async def _wait(event: asyncio.Event, at_most: int) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(at_most / SECOND):
            await event.wait()
