"""The sidecar's life: start, serve, drain."""

import gc
import logging
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack

from passkey_signer import __version__
from passkey_signer.process import ending, startup, workers
from passkey_signer.process.condition import Condition
from passkey_signer.process.config import Config
from passkey_signer.telemetry import logs
from passkey_signer.telemetry.logs import fields
from passkey_signer.times import Clock

_log = logging.getLogger(__name__)


async def serve(
    config: Config, environ: Mapping[str, str], clock: Clock, on_ready: Callable[[], None]
) -> None:
    """Run, under `ending.run`, until told to end. A failure to start is an `OperatorError`."""
    grace = startup.grace(config)
    orders = ending.Orders(drain_delay=config.drain_delay, grace=grace)
    async with AsyncExitStack() as stack:
        try:
            parts = await orders.unless_ended(startup.open_parts(config, environ, clock, stack))
            health = await orders.unless_ended(startup.start(config, parts, orders, stack))
            _announce(config, parts)
            gc.freeze()  # Or each full collection would walk every imported module, stalling calls.
            logs.print_after(on_ready)

            await orders.drain.wait()
            parts.draining = True
            health.notify()
            _log.info("draining")
            await workers.wait(orders.stop, config.drain_delay)
        except ending.CalledOffError:
            pass
        finally:
            ending.leave_within(grace + ending.CLOSING_TIME)
    if orders.failed:
        raise SystemExit(1)
    _log.info("stopped")


def _announce(config: Config, parts: Condition) -> None:
    _log.info(
        "serving",
        extra=fields(
            socket=str(config.socket),
            key_source=parts.keys.source.name,
            replay_store=parts.ledger.name,
            replay_scope=parts.ledger.scope,
            version=__version__,
        ),
    )
