"""Reads requests a few at a time, so that a flood of large ones cannot fill the memory.

grpcio reads every unary request as soon as its call arrives. The service therefore takes each
call as a stream of one message, which is the same on the wire, and reads it here.
"""

import asyncio
from time import monotonic

from passkey_signer.errors import CallError, Reason
from passkey_signer.rpc.statuses import Context

# A turn is the right to read one request. On an overloaded host every turn may time out, and then
# a flood keeps up to _AT_ONCE * (1 + longest wait / longest turn) requests in memory.
_AT_ONCE = 4
_LONGEST_TURN_SECONDS = 0.5
_LONGEST_WAIT_SECONDS = 1.0


class Intake:
    def __init__(self) -> None:
        self._turns: dict[Context, float] = {}
        """When each turn began."""
        self._waiting: dict[Context, asyncio.Future[None]] = {}
        self._watching = False

    async def read(self, context: Context) -> bytes | None:
        """None if the caller sent no message."""
        try:
            if len(self._turns) < _AT_ONCE:
                self._turns[context] = monotonic()
            else:
                await self._wait_for_turn(context)
            data = await context.read()
        finally:
            self._end_turn(context)
        return data if isinstance(data, bytes) else None

    async def _wait_for_turn(self, context: Context) -> None:
        turn = self._waiting[context] = asyncio.Future()
        if not self._watching:
            self._end_long_turns()
        try:
            await asyncio.wait([turn], timeout=_LONGEST_WAIT_SECONDS)
        finally:
            self._waiting.pop(context, None)
        if not turn.done():
            raise CallError(
                Reason.OVERLOADED,
                "the request waited too long to be read: the sidecar is short of CPU, "
                "or too many large requests are arriving; try again",
            )

    def _end_long_turns(self) -> None:
        """While others wait, a sender that stalls loses its turn, though not its call."""
        for context, began in list(self._turns.items()):
            if monotonic() - began > _LONGEST_TURN_SECONDS:
                self._end_turn(context)
        self._watching = bool(self._waiting)
        if self._watching:
            asyncio.get_running_loop().call_later(_LONGEST_TURN_SECONDS / 4, self._end_long_turns)

    def _end_turn(self, context: Context) -> None:
        if self._turns.pop(context, None) is not None and self._waiting:
            # The newest goes first, so that a login does not queue behind the whole flood.
            newest, turn = self._waiting.popitem()
            self._turns[newest] = monotonic()
            turn.set_result(None)
