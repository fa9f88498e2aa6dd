import asyncio

from passkey_signer.replay.ledger import Ledger
from passkey_signer.replay.store import Record, Use

A, B, C, D = (Record.of(letter, 1) for letter in "abcd")


class HeldStore:
    """Answers a round trip when the test lets it."""

    name = scope = "held"

    def __init__(self):
        self.trips, self.entered, self.answers = [], asyncio.Event(), asyncio.Queue()

    async def claim(self, records):
        self.trips.append(list(records))
        self.entered.set()
        if error := await self.answers.get():
            raise error
        return [Use.REPEATED if record == C else Use.FIRST for record in records]


async def started(ledger, *records):
    task = asyncio.create_task(ledger.claim(records))
    await asyncio.sleep(0)
    return task


def test_waiting_claims_share_a_trip_and_the_excess_is_refused():
    async def scenario():
        store = HeldStore()
        ledger = Ledger(store, timeout=60_000, max_in_flight=4)
        first = await started(ledger, A)
        await store.entered.wait()
        gave_up, second = await started(ledger, D), await started(ledger, B, C)
        [refusal] = await ledger.claim([D])
        assert refusal.reason == "OVERLOADED"
        gave_up.cancel()
        store.answers.put_nowait(None)
        store.answers.put_nowait(None)
        assert (await first, await second) == ([Use.FIRST], [Use.FIRST, Use.REPEATED])
        assert store.trips == [[A], [B, C]]
        assert ledger.in_flight == 0

    asyncio.run(scenario())


def test_an_unexpected_failure_is_a_no_that_hides_its_text_and_clears():
    async def scenario():
        store = HeldStore()
        ledger = Ledger(store, timeout=60_000, max_in_flight=4)
        store.answers.put_nowait(KeyError("hunter2"))
        [refusal] = await ledger.claim([A])
        assert str(refusal) == "STORE_UNAVAILABLE: the replay store (held) failed with KeyError"
        assert "KeyError" in ledger.problems()[0].text
        store.answers.put_nowait(None)
        assert await ledger.claim([A]) == [Use.FIRST]
        assert ledger.problems() == []

    asyncio.run(scenario())
