"""Asking the Sentinels where the master is, and going on when none answers."""

import asyncio
import time
from dataclasses import dataclass
from typing import Any, cast

from redis import exceptions
from redis.asyncio import Redis

from passkey_signer.redislink.failures import FAILURES, NoMasterError, cause_of

_STRAGGLER_SECONDS = 0.05
_TRUST_SECONDS = 15

_Masters = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Master:
    host: str
    port: int
    replicas: int
    """How many the Sentinels know of, those that are down included."""


class Sentinels:
    def __init__(self, clients: list[Redis], name: str, *, timeout_seconds: float) -> None:
        self.master: Master | None = None
        self.silence: str | None = None
        """Why no Sentinel answered last time. `master` is then the one last heard of."""
        self._clients = clients
        self._name = name
        self._timeout_seconds = timeout_seconds
        self._asked_at = time.monotonic()

    def due(self) -> bool:
        """A master that was voted out while cut off goes on answering, so we must keep asking."""
        return time.monotonic() - self._asked_at > _TRUST_SECONDS

    async def find_master(self) -> Master:
        self._asked_at = time.monotonic()
        answers, errors = await self._ask_all()
        self.silence = None if answers else _silence(errors)
        if answers:
            self.master = None  # What they no longer vouch for is nothing to fall back on.
            self.master = self._choose(answers, errors)
        if self.master is None:
            raise NoMasterError(f"has no known master: {self.silence}")
        return self.master

    async def close(self) -> None:
        await asyncio.gather(*(client.aclose() for client in self._clients), return_exceptions=True)

    async def _ask_all(self) -> tuple[list[_Masters], list[Exception]]:
        """At once, so that silent ones cannot use up the time before a live one is asked."""
        answers: list[_Masters] = []
        errors: list[Exception] = []
        loop = asyncio.get_running_loop()

        async def ask(client: Redis) -> None:
            try:
                answers.append(cast(_Masters, await client.sentinel_masters()))
            except FAILURES as error:
                errors.append(error)
            else:
                if self._name in answers[-1] and not limit.expired():
                    soon = loop.time() + _STRAGGLER_SECONDS
                    limit.reschedule(min(soon, limit.when() or soon))

        try:
            async with asyncio.timeout(self._timeout_seconds) as limit:
                await asyncio.gather(*map(ask, self._clients))
        except TimeoutError as error:
            errors.append(error)
        return answers, errors

    def _choose(self, answers: list[_Masters], errors: list[Exception]) -> Master:
        reports = [masters[self._name] for masters in answers if self._name in masters]
        if not reports:
            others = f", and {_silence(errors)}" if errors else ""
            raise NoMasterError(f"has no master of that name on any Sentinel that answers{others}")
        # A Sentinel that missed a failover names the old master, under an older epoch.
        epoch = max(report["config-epoch"] for report in reports)
        for report in reports:
            if report["config-epoch"] == epoch and not (report["is_sdown"] or report["is_odown"]):
                return Master(report["ip"], report["port"], max(r["num-slaves"] for r in reports))
        raise NoMasterError("has a master that the Sentinels report as down; a failover is due")


def _silence(errors: list[Exception]) -> str:
    if any(isinstance(error, exceptions.AuthenticationError) for error in errors):
        return (
            "a Sentinel refused the login; check --redis-sentinel-user and "
            "--redis-sentinel-password-file"
        )
    # One that answers with a refusal says more than one that is down.
    refusals = [error for error in errors if isinstance(error, exceptions.ResponseError)]
    return f"a Sentinel {cause_of((refusals or errors)[0])}"
