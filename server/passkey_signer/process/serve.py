"""The sidecar's life: start, periodic work, signals, drain."""

import asyncio
import gc
import logging
import signal
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import AsyncExitStack, suppress

from passkey_signer import __version__, files
from passkey_signer.process import assembly, unix_socket
from passkey_signer.process.audit import Audit
from passkey_signer.process.condition import Condition
from passkey_signer.process.config import Config
from passkey_signer.process.hardening import forbid_dumps
from passkey_signer.process.logs import fields
from passkey_signer.rpc.health import HealthService
from passkey_signer.rpc.server import make_server
from passkey_signer.rpc.service import Observer, SignerService
from passkey_signer.signer import Signer
from passkey_signer.times import SECOND, Clock

_POLL_INTERVAL = SECOND // 2
_LONGEST_UPKEEP_INTERVAL = 15 * SECOND

_log = logging.getLogger(__name__)


async def serve(
    config: Config, environ: Mapping[str, str], clock: Clock, on_ready: Callable[[], None]
) -> None:
    """Run until SIGTERM or SIGINT. A failure to start is an `OperatorError`."""
    signals = _Signals()
    if config.socket.is_relative_to(config.state_dir):
        files.make_state_directory(config.state_dir)  # 0700, whatever the socket's mode.
    async with AsyncExitStack() as stack:
        stack.enter_context(
            unix_socket.reserve(config.socket, mode=config.socket_mode, group=config.socket_group)
        )
        keys = assembly.make_keys(config, environ, clock)
        ledger = assembly.make_ledger(config)
        stack.push_async_callback(ledger.close)
        audit = Audit(config.audit_log)
        condition = Condition(
            keys=keys, ledger=ledger, audit=audit, clock=clock, notes=[*_notes(config)]
        )
        signals.on_hangup = audit.reopen

        signer = Signer(
            keyring=keys.keyring,
            ledger=ledger,
            clock=clock,
            default_ttl=config.default_ttl,
            max_ttl=config.max_ttl,
        )
        health = HealthService(condition.serving)
        observers: list[Observer] = [audit] if config.audit_verifications else []
        server = make_server(SignerService(signer, condition.status, observers), health)
        keys.refresh()
        condition.log_changes()
        unix_socket.bind(server, config.socket, mode=config.socket_mode, group=config.socket_group)
        stack.callback(config.socket.unlink, missing_ok=True)  # In case the start fails from here.
        if config.metrics_address is not None:
            observers.append(_start_metrics(config.metrics_address, condition, stack))
        await server.start()
        # Long enough for a verification that waits behind a stalled round trip.
        stack.push_async_callback(server.stop, 2 * config.store_timeout / SECOND + 1)
        stack.callback(health.end_watches)

        async def report() -> None:
            condition.log_changes()
            health.notify()

        upkeep_interval = max(SECOND, min(config.clock_skew, _LONGEST_UPKEEP_INTERVAL))
        # Apart, so that a stalled disk or store holds up only its own.
        for task in (
            _repeat(lambda: asyncio.to_thread(keys.refresh), _POLL_INTERVAL, signals.reload),
            _repeat(lambda: ledger.maintain(clock()), upkeep_interval),
            _repeat(report, _POLL_INTERVAL),
        ):
            stack.callback(task.cancel)
        _log.info(
            "serving",
            extra=fields(
                socket=str(config.socket),
                key_source=keys.source.name,
                replay_store=ledger.name,
                replay_scope=ledger.scope,
                version=__version__,
            ),
        )
        gc.freeze()  # Or each full collection would walk every imported module, stalling calls.
        on_ready()

        await signals.drain.wait()
        condition.draining = True
        health.notify()
        _log.info("draining")
        await _wait(signals.stop, config.drain_delay)
    _log.info("stopped")


class _Signals:
    """SIGTERM drains; SIGINT or a second SIGTERM skips the delay; SIGHUP reloads."""

    def __init__(self) -> None:
        self.drain, self.stop, self.reload = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self.on_hangup: Callable[[], None] = lambda: None
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, self._terminate)
        loop.add_signal_handler(signal.SIGINT, self._interrupt)
        loop.add_signal_handler(signal.SIGHUP, self._hang_up)

    def _terminate(self) -> None:
        (self.stop if self.drain.is_set() else self.drain).set()

    def _interrupt(self) -> None:
        self.drain.set()
        self.stop.set()

    def _hang_up(self) -> None:
        self.reload.set()
        self.on_hangup()


def _notes(config: Config) -> Iterator[str]:
    if not forbid_dumps():
        yield "other processes of this user can read this one's memory"
    directory = config.socket.parent
    if config.socket_group is not None and not directory.stat().st_mode & 0o011:
        yield f"--socket-group cannot enter {directory}; put --socket in a directory that it can"


def _start_metrics(
    address: tuple[str, int], condition: Condition, stack: AsyncExitStack
) -> Observer:
    # Imported here, because they cost memory and are off by default.
    from passkey_signer.process.metrics import Metrics
    from passkey_signer.process.metrics_http import listening

    metrics = Metrics(condition)
    port = stack.enter_context(listening(address, metrics.registry, condition.serving))
    _log.info("metrics", extra=fields(host=address[0] or "0.0.0.0", port=port))  # noqa: S104
    return metrics


def _repeat(
    work: Callable[[], Awaitable[None]], interval: int, sooner: asyncio.Event | None = None
) -> asyncio.Task[None]:
    woken = sooner or asyncio.Event()

    async def forever() -> None:
        while True:
            woken.clear()
            try:
                await work()
            except Exception:  # One bad round must not end reloading or purging for good.
                _log.exception("periodic work failed")
            await _wait(woken, interval)

    return asyncio.create_task(forever())


async def _wait(event: asyncio.Event, at_most: int) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(at_most / SECOND):
            await event.wait()
