"""Asking the Sentinels where the master is, and going on when none answers."""

import asyncio
from dataclasses import dataclass, replace
from typing import Any

from redis import exceptions
from redis.asyncio import Redis

from passkey_signer.redislink.failures import FAILURES, LOGIN_FAILURES, ExplainedError, cause_of
from passkey_signer.times import SECOND, stopwatch

# After one Sentinel has named a master, the other Sentinels have this long to answer.
_STRAGGLER_SECONDS = 0.05
# Asking silent Sentinels can take a whole timeout, and meanwhile the replicas confirm each write.
_ASK_EVERY_WHILE_SILENT = 15 * SECOND
_FAILOVER = "a failover is in progress"


@dataclass(frozen=True, kw_only=True)
class Master:
    address: tuple[str, int]
    replicas: int
    """How many replicas the Sentinels know of, including replicas that are down."""
    doubt: str | None = None
    """Why one of the replicas may have been promoted."""


@dataclass(frozen=True, kw_only=True)
class _Report:
    """What one Sentinel says."""

    master: Master
    epoch: int
    down: bool


class Sentinels:
    def __init__(
        self, clients: list[Redis], name: str, *, timeout_seconds: float, ask_every: int
    ) -> None:
        self.master: Master | None = None
        self.silence: str | None = None
        """Why no Sentinel answered last time. `master` is then the last known master."""
        self._clients = clients
        self._name = name
        self._timeout_seconds = timeout_seconds
        self._ask_every = ask_every
        self._asked_at = stopwatch()

    def due(self) -> bool:
        """A master that has been replaced goes on accepting writes, so we must keep asking."""
        return stopwatch() - self._asked_at >= (
            _ASK_EVERY_WHILE_SILENT if self.silence else self._ask_every
        )

    async def find_master(self) -> Master:
        self._asked_at = stopwatch()
        answers, errors = await self._ask_all()
        self.silence = None if answers else _silence(errors)
        if answers:
            self.master = None  # If the Sentinels now name no master, the old one must not be used.
            self.master = _choose([report for report in answers if report], errors)
        elif self.master is None:
            raise ExplainedError(f"has no known master: {self.silence}")
        else:
            # Silent Sentinels may be alive beyond a network split, and have promoted any replica.
            self.master = replace(self.master, doubt="no Sentinel answers; bring a Sentinel back")
        return self.master

    async def close(self) -> None:
        await asyncio.gather(*(client.aclose() for client in self._clients), return_exceptions=True)

    async def _ask_all(self) -> tuple[list[_Report | None], list[Exception]]:
        """Asks all Sentinels together, so that silent Sentinels cannot use up the timeout."""
        answers: list[_Report | None] = []
        errors: list[Exception] = []
        loop = asyncio.get_running_loop()

        async def ask(client: Redis) -> None:
            try:
                answers.append(await self._ask(client))
            except FAILURES as error:
                errors.append(error)
            else:
                if answers[-1] and not limit.expired():
                    soon = loop.time() + _STRAGGLER_SECONDS
                    limit.reschedule(min(soon, limit.when() or soon))

        try:
            async with asyncio.timeout(self._timeout_seconds) as limit:
                await asyncio.gather(*map(ask, self._clients))
        except TimeoutError as error:
            errors.append(error)
        return answers, errors

    async def _ask(self, client: Any) -> _Report | None:
        if (said := (await client.sentinel_masters()).get(self._name)) is None:
            return None
        address, down, doubt = (
            (said["ip"], said["port"]),
            said["is_sdown"] or said["is_odown"],
            None,
        )
        if "failover_in_progress" in said["flags"]:
            # The Sentinel that leads a failover lists the old master until the very end.
            try:
                host, port = await client.sentinel_get_master_addr_by_name(
                    self._name, return_responses=True
                )
            except exceptions.ResponseError:
                rule = "+sentinel|get-master-addr-by-name"
                doubt = f"{_FAILOVER}; allow {rule} on the Sentinels to learn its result sooner"
            else:
                promoted = (host.decode() if isinstance(host, bytes) else host, port)
                if promoted == address:
                    doubt = _FAILOVER
                else:
                    address, down = promoted, False
        master = Master(address=address, replicas=said["num-slaves"], doubt=doubt)
        return _Report(master=master, epoch=said["config-epoch"], down=down)


def _choose(reports: list[_Report], errors: list[Exception]) -> Master:
    if not reports:
        others = f", and {_silence(errors)}" if errors else ""
        raise ExplainedError(f"has no master of that name on any Sentinel that answers{others}")
    # A Sentinel that missed a failover names the old master, under an older epoch.
    epoch = max(report.epoch for report in reports)
    named = [report.master for report in reports if report.epoch == epoch and not report.down]
    if not named:
        raise ExplainedError("has a master that the Sentinels report as down; a failover is due")
    # If Sentinels of one epoch name different masters, prefer a master that is not in doubt.
    address = min(named, key=lambda master: master.doubt is not None).address
    return Master(
        address=address,
        # A replica that only one Sentinel knows of can be promoted too, so it must confirm too.
        replicas=max(report.master.replicas for report in reports),
        doubt=next((m.doubt for m in named if m.address == address and m.doubt), None),
    )


def _silence(errors: list[Exception]) -> str:
    if any(isinstance(error, LOGIN_FAILURES) for error in errors):
        return (
            "a Sentinel refused the login; check --redis-sentinel-user and "
            "--redis-sentinel-password-file"
        )
    # A Sentinel's refusal tells the operator more than another Sentinel's silence.
    refusals = [error for error in errors if isinstance(error, exceptions.ResponseError)]
    cause = cause_of((refusals or errors)[0], "SENTINEL MASTERS", "--redis-sentinel-password-file")
    return f"a Sentinel {cause}"
