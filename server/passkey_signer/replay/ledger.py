"""The queue in front of the replay store: shared round trips, a time limit and a size limit."""

import asyncio
from collections.abc import Mapping, Sequence

from passkey_signer.errors import CallError, Reason, StoreError, StoreTimeoutError
from passkey_signer.lag import Lag
from passkey_signer.problems import Problem
from passkey_signer.replay.store import Record, ReplayStore, Use
from passkey_signer.times import SECOND, format_duration

# The ledger waits this much longer than the store, because the store's own timeout names the cause.
_MARGIN = 100

Answers = Mapping[Record, Use | CallError]
_Claim = tuple[Sequence[Record], asyncio.Future[Answers]]


class Ledger:
    """One round trip at a time; claims that arrive meanwhile share the next.

    So a claim is answered within about twice the timeout. With no store, every use is a first use.
    """

    def __init__(self, store: ReplayStore | None, *, timeout: int, max_in_flight: int) -> None:
        self.name = store.name if store else "off"
        self.scope = store.scope if store else "none"
        self.in_flight = 0
        self.failures = 0
        self.store = store
        self.lag = Lag()
        self.why_new_tokens_expire_early: str | None = None
        """Set while the store would refuse this sidecar's own new tokens."""
        self._timeout = timeout
        self._max_in_flight = max_in_flight
        self._waiting: list[_Claim] = []
        self._sender: asyncio.Task[None] | None = None
        self._claim_error: str | None = None
        self._maintenance_error: str | None = None
        self._warnings = [] if store else ["single use is off: a token is good until it expires"]

    async def claim(self, records: Sequence[Record]) -> Answers:
        """The answers of a whole round trip. A caller can look up only the records that it has."""
        if self.store is None or not records:
            return dict.fromkeys(records, Use.FIRST)
        # The claim's own size does not count, or a batch over the limit could never get in.
        if self.in_flight >= self._max_in_flight:
            detail = (
                f"{self._max_in_flight} verifications are already waiting for the replay store "
                "(--max-in-flight); the token is unused, so try again"
            )
            return dict.fromkeys(records, CallError(Reason.OVERLOADED, detail))
        answer: asyncio.Future[Answers] = asyncio.Future()
        self.in_flight += len(records)
        self._waiting.append((records, answer))
        if self._sender is None:
            self._sender = asyncio.create_task(self._send_waiting(self.store))
        return await answer

    def clock_lead(self, now: int) -> int:
        return self.store.clock_lead(now) if self.store else 0

    async def maintain(self, now: int, max_ttl: int) -> None:
        if self.store is None:
            return
        short_of_cpu = self.lag.watch()
        try:
            self._warnings = await self.store.maintain(now)
            cause = await self.store.why_new_tokens_expire_early(now, max_ttl)
            self.why_new_tokens_expire_early = cause
        except StoreError as error:
            self.failures += 1
            self._maintenance_error = self._cause(error, short_of_cpu())
        else:
            self._maintenance_error = None

    def problems(self) -> list[Problem]:
        errors = (self.why_new_tokens_expire_early, self._claim_error, self._maintenance_error)
        return [*map(Problem.error, filter(None, errors)), *map(Problem.warning, self._warnings)]

    async def close(self) -> None:
        if self._sender is not None:
            await self._sender
        if self.store is not None:
            await self.store.close()

    async def _send_waiting(self, store: ReplayStore) -> None:
        try:
            while self._waiting:
                claims, self._waiting = self._waiting, []
                try:
                    # A caller that has given up by now uses nothing up.
                    await self._send(store, [claim for claim in claims if not claim[1].done()])
                finally:
                    self.in_flight -= sum(len(records) for records, _ in claims)
        finally:
            self._sender = None

    async def _send(self, store: ReplayStore, claims: list[_Claim]) -> None:
        records = [record for its_records, _ in claims for record in its_records]
        if not records:
            return
        answers: Answers
        short_of_cpu = self.lag.watch()
        try:
            async with asyncio.timeout((self._timeout + _MARGIN) / SECOND):
                answers = await store.claim(records)
        except Exception as error:  # Whatever went wrong, every caller must get a "no".
            cause = self._cause(error, short_of_cpu())
            self.failures += 1
            self._claim_error = f"the latest attempt to record a token failed: {cause}"
            answers = dict.fromkeys(records, CallError(Reason.STORE_UNAVAILABLE, cause))
        # A full disk can still answer a replay, so only a write shows that the store works.
        if Use.FIRST in answers.values():
            self._claim_error = None
        for _, answer in claims:
            if not answer.done():
                answer.set_result(answers)

    def _cause(self, error: Exception, short_of_cpu: bool) -> str:
        store = f"the replay store ({self.name})"
        if short_of_cpu and isinstance(error, StoreTimeoutError | TimeoutError):
            return (
                f"the sidecar is short of CPU, and {store} gave no answer in time "
                "(--store-timeout); raise or remove the CPU limit, or add sidecars"
            )
        if isinstance(error, StoreError):
            return str(error)
        if isinstance(error, TimeoutError):
            return f"{store} gave no answer in {format_duration(self._timeout)} (--store-timeout)"
        return f"{store} failed with {type(error).__name__}"
